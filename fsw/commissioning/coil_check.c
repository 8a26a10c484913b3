#include "fsw/commissioning/coil_check.h"

#include "fsw/commissioning/wiring.h"
#include "fsw/navigation/source.h"

#define STRETCH_TURN 0.6  /* [rad] that a stretch lasts for, at most */
#define SMOOTHING 3       /* time constants of the energy's smoothing in a stretch */
#define INERTIA_SIGMA 0.2 /* the priors: of each entry of J, over its mean moment; */
#define BIAS_SIGMA 0.005  /* [rad/s]; */
#define DIPOLE_SIGMA 0.1  /* and of the vehicle's own dipole, over a coil's */
#define ROUGHNESS 0.07    /* the share of the coils' greatest effect that other torques may match */
#define ROTORS 0.05       /* the share of the rotors' exchange that is not trusted, */
#define UNMODELLED 0.02   /* and of |ω||H|, for the gyro's scale and alignment */
#define SUSPECT                                                                                    \
    0.6 /* an axis is in question when it lies less than this along the configured one, */
#define BY_SIGMAS 3
#define CLEAR 0.15 /* and is known when each part's 1σ is below this share of its length */
#define LONGEST                                                                                    \
    2.5 /* times as strong as configured: a coil that seems stronger is some other torque */
#define MISFIT_MEMORY 100 /* equations */
#define MISFIT_WEIGHT 4   /* as the equations of one stretch err together */
/* [rad] of turn within the loop's lag, past which one coil looks like another */
#define ALIASED 0.5
#define TIMEOUT                                                                                    \
    3000.0 /* [s] of probing; after a tenth, an axis need not match a configured one               \
            */

#define LEAST_MISFIT                                                                               \
    0.3           /* of the variances: while it only listens, a good fit may shrink them so far */
#define AT_REST 8 /* σ of the tachometers' noise */
#define DEAD 3    /* times weaker than configured: a coil's direction is then noise */

enum { NUISANCES = 8 }; /* five of the inertia, whose trace sets the scale; three of the bias */

void coil_check_claim(CoilCheck *self, int coils, Arena *arena)
{
    const uint64_t vectors = 3 * (uint64_t)(coils + 1);
    self->coils = coils;
    least_squares_claim(&self->fit, (int)vectors + NUISANCES, 1, arena);
    self->work = arena_take(arena, vectors + NUISANCES + 1);
    self->smoothed = arena_take(arena, vectors + NUISANCES + 1);
    self->row = arena_take(arena, vectors + NUISANCES);
    self->impulse = arena_take(arena, vectors);
    self->pushed = arena_take(arena, vectors);
}

/* Each unknown is in units of its prior, and the axes start as they are configured. */
OUT_OF_LINE static void start(CoilCheck *self, const Magnetorquers *coils)
{
    const size_t n = (size_t)self->fit.size;
    memset(self->fit.theta, 0, n * sizeof(double));
    memset(self->fit.U, 0, (n * n - n) / 2 * sizeof(double));
    memcpy(self->fit.theta, coils->axes, (size_t)self->coils * sizeof(vec3));
    least_squares_start(&self->fit, 1);
    self->started = true;
    self->rows_left = 0;
    self->misfit = 1;
    self->probed = 0;
}

/* [A m²] of the largest coil; one with no limit counts as what it has been asked for. */
static double strongest(const CoilCheck *self, const Actuation *actuation,
                        const Magnetorquers *coils)
{
    double most = 0;
    for (int i = 0; i < self->coils; i++) {
        most = greater(most, is_finite(coils->max_dipole[i]) ? coils->max_dipole[i]
                                                             : actuation->most_dipole);
    }
    return most;
}

static double variance_of(const LeastSquares *fit, int i)
{
    double sum = fit->D[i];
    for (int j = i + 1; j < fit->size; j++) {
        const double u = fit->U[j * (j - 1) / 2 + i];
        sum += u * u * fit->D[j];
    }
    return sum;
}

static void fit_equation(CoilCheck *self, const double *terms, double sum, double variance)
{
    const double misfit = least_squares_add(&self->fit, terms, &sum, 1 / variance);
    self->misfit += (misfit - self->misfit) / MISFIT_MEMORY;
}

static void add_to(double *sums, double k, vec3 more)
{
    vec3_store(vec3_step(vec3_load(sums), k, more), sums);
}

/* Adds the terms of the five errors of the inertia, to an equation in which J counts as Σ Jᵢₖ Mᵢₖ.
 */
static void add_inertia(double *terms, mat3 J, mat3 M)
{
    const double k = -INERTIA_SIGMA * mat3_trace(J) / 3;
    terms[0] += k * (M.x.x - M.z.z);
    terms[1] += k * (M.y.y - M.z.z);
    add_to(terms + 2, k, (vec3){M.x.y + M.y.x, M.x.z + M.z.x, M.y.z + M.z.y});
}

/* Adds a tick, at this mean rate and with this change in it, to the terms of the energy's equation
 * that are not the coils'. Then smooths every term alike, which averages the gyro's noise away. */
static void add_energy(CoilCheck *self, mat3 J, vec3 rate, vec3 change, vec3 exchange, double share)
{
    const int n = self->fit.size;
    const vec3 momentum = mat3_apply(J, change);
    double *rest = self->work + n - NUISANCES;
    add_inertia(rest, J, mat3_outer(rate, change));
    add_to(rest + 5, BIAS_SIGMA, vec3_add(momentum, exchange));
    self->work[n] += vec3_dot(rate, vec3_add(momentum, exchange));
    for (int i = 0; i <= n; i++) {
        self->smoothed[i] += share * (self->work[i] - self->smoothed[i]);
    }
}

/* [N m s] that a wheel's momentum may be misread by. */
static double rotor_noise(const Vehicle *vehicle)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    return wheels->count ? wheels->inertia[0] * sensor_noise(vehicle, SENSOR_WHEELS) : 0;
}

/* Fits the energy's equation, and keeps what the momentum's need. `most` [N m] is a coil's torque.
 */
OUT_OF_LINE static void end_stretch(CoilCheck *self, const Vehicle *vehicle, double most,
                                    double share)
{
    const int n = self->fit.size;
    const Stretch *stretch = &self->stretch;
    const double rotors = self->resting ? 0 : rotor_noise(vehicle);
    const double noise =
        2 * (rotors + sensor_noise(vehicle, SENSOR_GYRO) * mat3_trace(vehicle->inertia) / 3);
    const double rough = ROUGHNESS * most * stretch->time +
                         ROTORS * greater(vec3_norm(stretch->exchange) - 2 * noise, 0);
    const double speed = stretch->turn / stretch->time + BIAS_SIGMA,
                 slowest = sensor_interval(vehicle, SENSOR_GYRO) / vehicle->period;
    fit_equation(self, self->smoothed, self->smoothed[n],
                 speed * speed * (rough * rough + noise * noise * share * slowest / 2));
    for (int i = 0; i <= n; i++) {
        self->work[i] -= self->smoothed[i];
        self->smoothed[i] = 0;
    }

    const double unsure = rough + noise + UNMODELLED * stretch->load;
    memcpy(self->pushed, self->impulse, (size_t)(n - NUISANCES) * sizeof(double));
    self->last = *stretch;
    self->variance = unsure * unsure;
    self->rows_left = 3;
    self->probed += stretch->time;
}

/* The momentum's equation along e, where a × p counts as a · (p × e). */
OUT_OF_LINE static void fit_momentum(CoilCheck *self, mat3 J, vec3 e)
{
    const Stretch *last = &self->last;
    const double gained = vec3_dot(
        e, vec3_add(vec3_add(mat3_apply(J, last->change), last->exchange), last->gyroscopic));
    double *rest = self->row + self->fit.size - NUISANCES;
    memset(rest, 0, NUISANCES * sizeof(double));
    for (int i = 0; i <= self->coils; i++) {
        vec3_store(vec3_cross(vec3_load(self->pushed + 3 * i), e), self->row + 3 * i);
    }
    const mat3 turned = {vec3_cross(e, last->squares.x), vec3_cross(e, last->squares.y),
                         vec3_cross(e, last->squares.z)};
    add_inertia(rest, J, mat3_step(turned, 1, mat3_outer(e, last->change)));
    add_to(rest + 5, BIAS_SIGMA,
           vec3_add(vec3_cross(last->momentum, e), mat3_apply(J, vec3_cross(e, last->rate))));
    fit_equation(self, self->row, gained, self->variance);
}

/* Of each part of a coil's axis. */
static vec3 axis_variance(const CoilCheck *self, int coil)
{
    const vec3 fitted = {variance_of(&self->fit, 3 * coil), variance_of(&self->fit, 3 * coil + 1),
                         variance_of(&self->fit, 3 * coil + 2)};
    return vec3_scale(fitted,
                      greater(MISFIT_WEIGHT * self->misfit, self->tested ? 1 : LEAST_MISFIT));
}

CoilResponse coil_check_response(const CoilCheck *self, const Magnetorquers *coils, int coil)
{
    double length = TINY; /* no coil is taken for stronger than configured by chance alone */
    for (int i = 0; i < self->coils; i++) {
        const double own = vec3_norm(vec3_load(self->fit.theta + 3 * i));
        length =
            greater(length, greater(lesser(own, 1),
                                    own - BY_SIGMAS * sqrt(vec3_largest(axis_variance(self, i)))));
    }
    const vec3 axis = vec3_load(self->fit.theta + 3 * coil), configured = coils->axes[coil];
    const vec3 variance = axis_variance(self, coil);
    const double along = vec3_dot(axis, configured) / length;
    const double margin = sqrt(vec3_dot(variance, vec3_times(configured, configured))) / length;
    if (length < LONGEST && along - BY_SIGMAS * margin > 1.0 / DEAD && along > SUSPECT &&
        !self->resting) {
        return (CoilResponse){configured, 1 / (DEAD * along), 0, true}; /* no fault is that mild */
    }
    return (CoilResponse){vec3_unit(axis), length / (DEAD * vec3_norm(axis) + TINY),
                          length < LONGEST
                              ? greater(1 - along - (self->tested ? BY_SIGMAS : 1) * margin, 0) /
                                    (1 - SUSPECT)
                              : 0,
                          length < LONGEST && vec3_largest(variance) < square(CLEAR * length)};
}

OUT_OF_LINE static void conclude(CoilCheck *self, const Magnetorquers *coils, uint32_t isolated,
                                 Events *events)
{
    bool clear = true, suspect = false;
    for (int i = 0; i < self->coils; i++) {
        if (self->tested >> i & 1) {
            const CoilResponse coil = coil_check_response(self, coils, i);
            const vec3 nearest = wiring_nearest(coil.axis, coils->axes, self->coils);
            suspect |= coil.mismatch >= 1;
            clear &= coil.clear && (coil.weakness >= 1 || self->probed > TIMEOUT / 10 ||
                                    vec3_dot(nearest, coils->axes[i]) > SUSPECT ||
                                    vec3_norm(vec3_sub(nearest, coil.axis)) > 0);
        }
    }
    self->reports = !self->tested            ? COILS_LISTENED
                    : clear                  ? COILS_MEASURED
                    : self->probed > TIMEOUT ? COILS_UNCLEAR
                                             : COILS_QUIET;
    if (self->reports > COILS_LISTENED && self->tested & ~isolated) {
        self->baffled = !clear;
        if (!clear && suspect) {
            events_raise(events, EVENT_CODE_UNCOMMISSIONED, 3);
        }
    }
    /* Coils that only balance a disturbance would in time seem to do nothing. */
    if (self->reports > COILS_LISTENED || self->probed > TIMEOUT) {
        coil_check_forget(self);
    }
}

static void begin_stretch(CoilCheck *self)
{
    memset(self->impulse, 0, (size_t)(self->fit.size - NUISANCES) * sizeof(double));
    self->stretch = (Stretch){0};
    self->random = fsw_random_after(self->random);
}

HOT void coil_check_step(CoilCheck *self, const Vehicle *vehicle, const Actuation *actuation,
                         const Situation *now, uint32_t tested, double elapsed, Events *events)
{
    self->reports = COILS_QUIET;
    if (tested != self->tested) {
        /* In a hold the coils may only have been balancing a disturbance, which misleads the fit.
         */
        self->started &= self->resting && !(tested & actuation->coils.left_out);
        self->tested = tested;
        self->probed = 0;
    }
    const Estimate *state = &now->state;
    self->corrections = self->started ? self->corrections : state->rate_corrections;
    const vec3 gyro = vec3_add(state->rate, vec3_sub(self->corrections, state->rate_corrections));
    const Magnetorquers *coils = &vehicle->actuators.magnetorquers;
    const int32_t needs =
        VALID_RATE | VALID_FIELD | (vehicle->actuators.wheels.count ? VALID_WHEELS : 0);
    const bool able = !(needs & ~state->valid) && !actuation->thrusting &&
                      navigation_has_gyro(state) &&
                      vec3_norm(gyro) * (vehicle->delay + vehicle->period) < ALIASED;
    const vec3 rate = vec3_scale(vec3_add(gyro, self->rate), 0.5);
    const vec3 field = vec3_scale(vec3_add(state->field, self->field), elapsed / 2);
    /* Wheels that are left at rest hold nothing, whatever noise their tachometers read. */
    const bool resting =
        allocation_size(actuation->wheel_torques, vehicle->actuators.wheels.count) == 0 &&
        vec3_norm(state->stored_momentum) <= AT_REST * rotor_noise(vehicle);
    const vec3 stored = resting ? VEC3_ZERO : state->stored_momentum;
    const vec3 exchange = vec3_sub(stored, self->stored);
    const vec3 change = vec3_sub(gyro, self->rate);
    const bool listening = self->listening && able && resting == self->resting;
    self->resting = resting;
    const double dipole = strongest(self, actuation, coils);
    self->rate = gyro;
    self->field = state->field;
    self->stored = stored;
    self->listening = able;
    if (!self->started) {
        start(self, coils);
    }
    if (!listening) {
        memset(self->work, 0, (size_t)(self->fit.size + 1) * sizeof(double));
        memset(self->smoothed, 0, (size_t)(self->fit.size + 1) * sizeof(double));
        begin_stretch(self);
        return;
    }
    const vec3 momentum =
        vec3_step(vec3_add(mat3_apply(vehicle->inertia, rate), self->stored), -0.5, exchange);
    const vec3 across = vec3_cross(field, rate);
    for (int i = 0; i <= self->coils; i++) {
        const double m = i < self->coils ? actuation->dipoles[i] : DIPOLE_SIGMA * dipole;
        add_to(self->work + 3 * i, m, across);
        add_to(self->impulse + 3 * i, m, field);
    }
    const double speed = vec3_norm(rate);
    Stretch *stretch = &self->stretch;
    stretch->time += elapsed;
    stretch->turn += elapsed * speed;
    stretch->load += elapsed * speed * vec3_norm(momentum);
    vec3_gain(&stretch->change, change);
    vec3_gain(&stretch->exchange, exchange);
    vec3_grow(&stretch->rate, elapsed, rate);
    vec3_grow(&stretch->momentum, elapsed, momentum);
    vec3_grow(&stretch->gyroscopic, elapsed, vec3_cross(rate, momentum));
    mat3_grow(&stretch->squares, elapsed, mat3_outer(rate, rate));
    /* Noisy tachometers lengthen a stretch, until a coil's impulse stands clear of them. */
    const double most = dipole * vec3_norm(state->field);
    const double longest = clamp(resting ? 0 : AT_REST * rotor_noise(vehicle) / (most + TINY),
                                 LONGEST_STRETCH, 6 * LONGEST_STRETCH);
    const double share =
        lesser(SMOOTHING * elapsed * greater(speed / STRETCH_TURN, 1 / longest), 1);
    add_energy(self, vehicle->inertia, rate, change, exchange, share);
    if (self->rows_left > 0) { /* one piece of work a tick */
        fit_momentum(self, vehicle->inertia, vec3_axis(--self->rows_left));
        self->rows_left -= !self->rows_left;
    } else if (self->rows_left < 0) {
        self->rows_left = 0;
        conclude(self, coils, actuation->coils.left_out, events);
    } else if ((stretch->turn > STRETCH_TURN || stretch->time > longest) &&
               state->fresh & VALID_RATE) {
        end_stretch(self, vehicle, most, share);
        begin_stretch(self);
    }
}
