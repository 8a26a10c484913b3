#include "fsw/control/adaptive/authority.h"

#define LISTENING_TICKS 10
#define CLEARANCE 12.0     /* how many times the noise an answer must be */
#define SMALLEST_TURN 1e-4 /* [rad] over a block, so that perfect sensors still need an answer */
#define CALM_TURN 0.07     /* [rad] over a block */
#define PUSHED_TURN 1e-3   /* [rad] that a steady torque may add over a block */
#define MOST_BALANCING 40  /* blocks */
#define MOST_TRIALS 24
#define LONGEST_PULSE 300.0 /* [s] */

/* A trial is four blocks. These signs bring rate and attitude back to where they were, and cancel
 * any other torque that is steady or changes steadily. */
static const double SIGNS[] = {1, -1, -1, 1};

static int ticks_in(double seconds, const Vehicle *vehicle)
{
    return 1 + (int)clamp(seconds / vehicle->period - 1e-6, 0, 1e6);
}

/* Coils give no torque along the field, so only the size of B can be had. */
static bool scalar_only(const Vehicle *vehicle)
{
    return vehicle->actuators.primary == ACTUATORS_PRIMARY_MAGNETORQUERS;
}

/* Sets the next trial's impulse, as amplitude up to the limit and then as length. Each pulse is
 * followed by a rest, so that a delay cannot carry its effect into the next block. */
static void plan(Authority *self, const Vehicle *vehicle, double impulse)
{
    const int shortest = ticks_in(0.1, vehicle);
    const int needed = vehicle->limited ? ticks_in(lesser(impulse, LONGEST_PULSE), vehicle) : 0;
    self->pulse = needed > shortest ? needed : shortest;
    self->amplitude =
        lesser(impulse / (self->pulse * vehicle->period), vehicle->limited ? 1 : 1e12);
    self->block_length = self->pulse + ticks_in(0.15 + self->delay, vehicle);
    self->blocks = 0;
    self->cause = self->effect = VEC3_ZERO;
}

static void begin(Authority *self, AuthorityPhase phase, vec3 rate)
{
    self->phase = phase;
    self->ticks = self->blocks = 0;
    self->rates[0] = rate;
    self->impulse = VEC3_ZERO;
}

static void plan_gently(Authority *self, const Vehicle *vehicle)
{
    plan(self, vehicle,
         (vehicle->limited ? 1.0 / 16 : 1e-4) * ticks_in(0.1, vehicle) * vehicle->period);
}

/* Brakes in pulses that double until one takes a fifth off the rate. It ends when the body would
 * turn little during a trial and the rotors raise little torque, or when the rate has reversed. */
static void calm(Authority *self, const Vehicle *vehicle, vec3 rate, vec3 stored)
{
    const double speed = vec3_norm(rate);
    if (!self->pulse) {
        plan_gently(self, vehicle);
        self->longest_block = greater(self->longest_block, self->block_length * vehicle->period);
        self->rates[1] = rate;
    } else if (++self->ticks == self->block_length) {
        const double growth = speed > 0.8 * vec3_norm(self->rates[1]) ? 2 : 0.8;
        plan(self, vehicle, growth * self->amplitude * self->pulse * vehicle->period);
        self->ticks = 0;
        self->rates[1] = rate;
    }
    const double gyroscopic =
        vehicle->limited ? speed * vec3_norm(vec3_over(stored, vehicle->reach)) : 0;
    if ((speed * self->longest_block < CALM_TURN && gyroscopic < 0.3) ||
        vec3_dot(rate, self->rates[0]) < 0) {
        plan_gently(self, vehicle);
        begin(self, AUTHORITY_LISTENING, rate);
    }
    self->rates[0] = rate;
}

/* The third difference of white noise has 20 times its variance; smooth motion has next to none. */
static void listen(Authority *self, const Vehicle *vehicle, vec3 rate)
{
    const vec3 third =
        vec3_step(vec3_sub(rate, self->rates[2]), 3, vec3_sub(self->rates[1], self->rates[0]));
    const int skipped = 2 + ticks_in(self->delay, vehicle);
    self->rates[2] = self->rates[1];
    self->rates[1] = self->rates[0];
    self->rates[0] = rate;
    self->noise += ++self->ticks > skipped ? vec3_dot(third, third) : 0;
    self->effect = self->ticks == skipped ? rate : self->effect;
    if (self->ticks == skipped + LISTENING_TICKS - 3) {
        self->noise = sqrt(self->noise / (3 * 20 * (LISTENING_TICKS - 3)));
        self->direction = vec3_axis(0);
        const vec3 change = vec3_sub(rate, self->effect);
        const double span = (LISTENING_TICKS - 3) * vehicle->period, size = vec3_norm(change);
        const bool pushed = vehicle->limited && !scalar_only(vehicle) &&
                            size > CLEARANCE * self->noise &&
                            size / span * self->longest_block * self->longest_block > PUSHED_TURN;
        self->effect = VEC3_ZERO;
        if (pushed) {
            self->cause = self->bias;
            self->effect = vec3_scale(change, 1 / span);
            self->bias = vec3_step(self->bias, -0.25 / size, change);
            self->block_length = ticks_in(self->longest_block + 2 * self->delay, vehicle);
        }
        begin(self, pushed ? AUTHORITY_BALANCING : AUTHORITY_PROBING, rate);
    }
}

/* Seeks the steady command that brings the body to rest and keeps it there, by Broyden's method
 * on each block's mean command and acceleration. */
static void balance(Authority *self, const Vehicle *vehicle, vec3 rate, vec3 change)
{
    const double block = self->block_length * vehicle->period;
    const vec3 command = vec3_scale(self->impulse, 1 / block);
    const vec3 acceleration = vec3_scale(change, 1 / block);
    const vec3 x = vec3_sub(command, self->cause), y = vec3_sub(acceleration, self->effect);
    const double square = vec3_dot(y, y);
    if (!self->blocks++) {
        self->inverse = mat3_diagonal(fabs(vec3_dot(x, y)) / (square + 1e-300));
    }
    if (vec3_norm(y) * block > CLEARANCE * self->noise && vec3_dot(x, y) > 0) {
        const vec3 miss = vec3_sub(x, mat3_apply(self->inverse, y));
        self->inverse = mat3_step(self->inverse, 1 / square, mat3_outer(miss, y));
    }
    self->cause = command;
    self->effect = acceleration;
    const bool done = self->blocks == MOST_BALANCING ||
                      (vec3_norm(rate) * block < CALM_TURN / 2 &&
                       vec3_norm(change) * block < PUSHED_TURN + 4 * self->noise * block);
    const vec3 unwanted = vec3_step(acceleration, done ? 0 : 0.25 / block, rate);
    self->bias = vec3_limit(vec3_sub(command, mat3_apply(self->inverse, unwanted)), 1.5);
    if (done) {
        plan_gently(self, vehicle);
        begin(self, AUTHORITY_PROBING, rate);
    }
}

/* The smallest change in rate that can be trusted, for a sum of readings with this noise gain. */
static double threshold(const Authority *self, const Vehicle *vehicle, vec3 rate, double noise_gain)
{
    const double block = self->block_length * vehicle->period, turn = vec3_norm(rate) * block;
    const double gyroscopic = 2 * vec3_norm(rate) * turn * turn * turn;
    return greater(CLEARANCE * greater(noise_gain * self->noise, gyroscopic),
                   SMALLEST_TURN / block);
}

/* The eigenvector of the largest eigenvalue, by squaring. */
static vec3 dominant(mat3 m)
{
    for (int i = 0; i < 4; i++) {
        m = mat3_scale(m, 1 / mat3_trace(m));
        m = mat3_product(m, m);
    }
    const vec3 row = m.x.x > m.y.y ? m.x : m.y;
    return vec3_unit(greater(m.x.x, m.y.y) > m.z.z ? row : m.z);
}

/* After the three axes: accepts B if the answers span every direction, or else aims the next
 * trial at the weakest. Returns that trial's expected answer for each unit of impulse. */
static double conclude(Authority *self, const Vehicle *vehicle, double needed)
{
    const bool last = self->trials >= MOST_TRIALS;
    if (scalar_only(vehicle)) {
        self->B = mat3_diagonal(mat3_trace(self->cross) / mat3_trace(self->causes));
        self->phase = self->B.x.x > 0 ? AUTHORITY_KNOWN : AUTHORITY_CALMING;
        return 0;
    }
    self->B = mat3_product(self->cross, mat3_inverse(self->causes));
    const mat3 doubt = mat3_inverse(self->effects), inverse = mat3_inverse(self->B);
    const bool usable = is_finite(mat3_norm(inverse) + mat3_norm(doubt));
    if (!usable || last || mat3_trace(doubt) * needed * needed < 3) {
        self->phase = usable && mat3_determinant(self->B) > 0 ? AUTHORITY_KNOWN : AUTHORITY_CALMING;
        return 0;
    }
    const vec3 push = mat3_apply(inverse, dominant(doubt));
    self->direction = vec3_unit(push);
    return 1 / vec3_norm(push);
}

static void finish_trial(Authority *self, const Vehicle *vehicle, vec3 rate)
{
    const vec3 x = self->cause, y = self->effect;
    self->causes = mat3_step(self->causes, 1, mat3_outer(x, x));
    self->cross = mat3_step(self->cross, 1, mat3_outer(y, x));
    self->effects = mat3_step(self->effects, 1, mat3_outer(y, y));
    self->trials++;

    const double needed = threshold(self, vehicle, rate, sqrt(10.0));
    const double impulse = self->amplitude * self->pulse * vehicle->period;
    double answer = vec3_norm(y) / (4 * impulse);
    const bool along_field = scalar_only(vehicle) && vec3_norm(x) < 2 * impulse;
    const bool heard = vec3_norm(y) > needed / 2 || along_field || self->trials > MOST_TRIALS - 6;
    self->axes += heard && self->axes < 3;
    if (self->axes < 3) {
        self->direction = vec3_axis(self->axes);
    } else {
        answer = conclude(self, vehicle, needed);
    }
    if (self->phase == AUTHORITY_PROBING) {
        const double enough = along_field ? impulse : 1.3 * needed / (4 * answer);
        plan(self, vehicle, clamp(enough, impulse, (vehicle->limited ? 16 : 64) * impulse));
    }
    const double block = self->block_length * vehicle->period;
    const bool hurried = self->phase == AUTHORITY_PROBING &&
                         vec3_norm(rate) * block > 2 * CALM_TURN && block > self->longest_block;
    if (hurried ||
        self->phase == AUTHORITY_CALMING) { /* start again, from a slower tumble if need be */
        *self = (Authority){.delay = self->delay,
                            .bias = self->bias,
                            .longest_block = hurried ? block : self->longest_block};
    }
}

/* The difference of two blocks is free of steady torques. It corrects B by a share of the miss,
 * in a way that cannot make B singular. */
static bool follow(Authority *self, const Vehicle *vehicle, vec3 rate, vec3 change)
{
    const vec3 x = vec3_sub(self->impulse, self->cause), y = vec3_sub(change, self->effect);
    const bool paired = self->blocks > 0;
    self->blocks += !paired;
    self->cause = self->impulse;
    self->effect = change;
    const vec3 expected = mat3_apply(self->B, x);
    const double size = vec3_norm(expected), speed = vec3_norm(rate);
    const double block = self->block_length * vehicle->period;
    const double gyroscopic = speed * block * (speed * speed * block + vec3_norm(change));
    if (!paired || scalar_only(vehicle) || size < 2 * gyroscopic ||
        size < threshold(self, vehicle, rate, 2)) {
        return false;
    }
    const vec3 miss = vec3_limit(vec3_sub(y, expected), size);
    const mat3 correction = mat3_product(mat3_outer(miss, expected), self->B);
    self->B = mat3_step(self->B, 0.3 / (size * size), correction);
    return true;
}

bool authority_observe(Authority *self, const Vehicle *vehicle, const Estimate *state, vec3 command)
{
    const vec3 rate = state->rate;
    if (self->phase == AUTHORITY_CALMING) {
        calm(self, vehicle, rate, state->stored_momentum);
        return false;
    }
    if (self->phase == AUTHORITY_LISTENING) {
        listen(self, vehicle, rate);
        return false;
    }
    self->impulse = vec3_step(self->impulse, vehicle->period, command);
    if (++self->ticks < self->block_length) {
        return false;
    }
    const vec3 change = vec3_sub(rate, self->rates[0]);
    bool changed = false;
    if (self->phase == AUTHORITY_KNOWN) {
        changed = follow(self, vehicle, rate, change);
    } else if (self->phase == AUTHORITY_BALANCING) {
        balance(self, vehicle, rate, change);
    } else {
        self->cause = vec3_step(self->cause, SIGNS[self->blocks], self->impulse);
        self->effect = vec3_step(self->effect, SIGNS[self->blocks], change);
        if (++self->blocks == 4) {
            self->blocks = 0;
            finish_trial(self, vehicle, rate);
            changed = self->phase == AUTHORITY_KNOWN;
        }
    }
    self->ticks = 0;
    self->rates[0] = rate;
    self->impulse = VEC3_ZERO;
    return changed;
}

void authority_skip(Authority *self)
{
    self->blocks = -1;
}

vec3 authority_probe(const Authority *self, vec3 rate)
{
    if (self->phase == AUTHORITY_LISTENING || self->phase == AUTHORITY_BALANCING ||
        self->ticks >= self->pulse) {
        return self->bias;
    }
    return self->phase == AUTHORITY_CALMING
               ? vec3_step(self->bias, -self->amplitude, vec3_unit(rate))
               : vec3_step(self->bias, SIGNS[self->blocks] * self->amplitude, self->direction);
}
