#include "fsw/navigation/mekf.h"

#include "fsw/navigation/channels.h"
#include "fsw/orbit/ephemeris.h"

#define FINEST 1e-7       /* [rad] no sensor is trusted more, so that a perfect one is no trouble */
#define SUN_MODEL 3e-4    /* [rad] the on-board Sun's error */
#define PATIENCE 5.0      /* [s] of ignoring the best sensor, before the estimate is doubted */
#define SCALE_MEMORY 30.0 /* [s] over which a scale error is taken to keep adding up */
#define MODEL_MEMORY 60.0 /* [s] over which a model's error stays the same */
#define NEAR_MISS 2.0 /* gates, within which the estimate may be the unlucky one, and gives way */
#define LASTING 16.0  /* the square of a mean miss, in σ, that is no chance */
#define LONGEST_INTERVAL 1.0 /* [s] and [rad] over which the error moves as if in one step */
#define WIDEST_INTERVAL 0.1
#define HOPELESS 1.0       /* [rad] of doubt, past which the error is no small turn */
#define UNKNOWN_RATE 0.15  /* [rad/s], 1σ at a start with no gyro */
#define KNOWN_RATE 0.005   /* [rad/s], 1σ below which such a rate is flown on */
#define TORQUE_MEMORY 3e6  /* [s] in which the steady torque may change by as much as at first, */
#define DIPOLE_MEMORY 1e10 /* and the dipole, */
#define DRIFT_MEMORY 1e9   /* and the field's bias */

#define GIVING_WAY 100   /* times the squared miss: the model then yields wholly to the gyro */
#define LEAST_APART 0.25 /* the sine between Sun and field, below which they give no attitude */
#define MISMATCH 0.2     /* by which their cosine may differ from the models', before any bias */

static double square(double x)
{
    return x * x;
}

static Kalman kalman(Mekf *self)
{
    return (Kalman){self->P, MEKF_BLOCKS, self->used};
}

static double variance_of(const Mekf *self, int block)
{
    return mat3_trace(self->P[KALMAN_DIAGONAL(block)]);
}

static bool uses(const Mekf *self, int block)
{
    return self->used >> block & 1;
}

static unsigned blocks_for(const FlightConfig *config)
{
    const Vehicle *vehicle = &config->vehicle;
    const Gyro *gyro = &vehicle->sensors.gyro;
    const unsigned field = vehicle->sensors.magnetometer.fitted && config->almanac.degree;
    const unsigned dynamics = !gyro->fitted || gyro->every > 1 || config->protection.enabled ||
                              vehicle->actuators.magnetorquers.count;
    return 1 << ANGLE | (gyro->fitted != 0) << GYRO_BIAS | field << FIELD_BIAS |
           dynamics << MOMENTUM | dynamics << TORQUE | (dynamics & field) << DIPOLE;
}

static bool gyro_is_fresh(const Estimate *state)
{
    return state->fresh & VALID_RATE && !state->modelled;
}

/* Whether the gyro carries the attitude over this tick. */
static bool gyro_drives(const Mekf *self, const Vehicle *vehicle, const Estimate *state)
{
    return !uses(self, MOMENTUM) || (gyro_is_fresh(state) && vehicle->sensors.gyro.every < 2);
}

static vec3 modelled_rate(const Mekf *self, const quat *attitude, const Estimate *state)
{
    return mat3_apply(self->dynamics.inverse,
                      vec3_sub(quat_unrotate(*attitude, self->momentum), state->stored_momentum));
}

void mekf_forget_torques(Mekf *self)
{
    self->torque = self->dipole = VEC3_ZERO;
    kalman_restart(kalman(self), TORQUE, mat3_diagonal(square(self->dynamics.torque_sigma)));
    kalman_restart(kalman(self), DIPOLE, mat3_diagonal(square(self->dynamics.dipole_sigma)));
}

static void start(Mekf *self, const FlightConfig *config, const Estimate *state, quat attitude,
                  double variance)
{
    const Navigation *settings = &config->navigation;
    const mat3 J = config->vehicle.inertia;
    const vec3 own = mat3_apply(J, state->rate);
    self->running = true;
    self->used = blocks_for(config);
    self->doubted = 0;
    self->field_miss = VEC3_ZERO;
    self->pending = (Interval){.turn = QUAT_IDENTITY};
    self->attitude = attitude;
    self->momentum = quat_rotate(attitude, vec3_add(own, state->stored_momentum));
    dynamics_start(&self->dynamics, config, own);
    kalman_restart(kalman(self), ANGLE, mat3_diagonal(variance));
    kalman_restart(kalman(self), GYRO_BIAS, mat3_diagonal(square(settings->bias_sigma)));
    kalman_restart(kalman(self), FIELD_BIAS, mat3_diagonal(square(settings->field_bias_sigma)));
    kalman_restart(kalman(self), MOMENTUM, mat3_scale(mat3_product(J, J), square(UNKNOWN_RATE)));
    mekf_forget_torques(self);
    self->weighed = -HUGE_VAL;
}

/* The error of the rate that the momentum gives, times k. */
static void rate_terms(const Mekf *self, double k, Term *terms)
{
    const mat3 inverse = mat3_scale(self->dynamics.inverse, k);
    const mat3 turned = mat3_skew(quat_unrotate(self->attitude, self->momentum));
    terms[0] = (Term){ANGLE, mat3_product(inverse, turned)};
    terms[1] = (Term){MOMENTUM, inverse};
}

static mat3 tachometer_noise(const Mekf *self)
{
    const Dynamics *model = &self->dynamics;
    return mat3_product(model->inverse, mat3_product(model->tachometers, model->inverse));
}

static void drift(Mekf *self, int block, double variance)
{
    mat3 *own = &self->P[KALMAN_DIAGONAL(block)];
    mat3_grow(own, variance, mat3_diagonal(1));
}

/* P ← Φ P Φᵀ + Q, over all that is pending. */
static void spread(Mekf *self, const FlightConfig *config, const Estimate *state)
{
    const Vehicle *vehicle = &config->vehicle;
    const Interval over = self->pending;
    const mat3 back = quat_to_matrix(quat_conjugate(over.turn));
    const double dt = over.time, walk = square(vehicle->sensors.gyro.rate_random_walk) * dt;
    Term angle[] = {{ANGLE, back}, {GYRO_BIAS, mat3_diagonal(over.modelled - dt)}, {0}, {0}};
    mat3 noise = mat3_diagonal(over.noise);
    if (over.modelled > 0) {
        rate_terms(self, over.modelled, angle + 2);
        mat3_grow(&noise, over.modelled * channel_interval(vehicle, CHANNEL_WHEELS),
                  tachometer_noise(self));
    }
    /* Half of what H gathers comes before the attitude feels it, and half after. */
    const mat3 half = mat3_scale(self->dynamics.noise, 0.5);
    if (uses(self, MOMENTUM)) {
        const Term momentum[] = {{MOMENTUM, back},
                                 {TORQUE, mat3_diagonal(dt)},
                                 {DIPOLE, mat3_skew(vec3_scale(state->field, -dt))}};
        kalman_move(kalman(self), MOMENTUM, momentum, 3, half);
    }
    drift(self, GYRO_BIAS, walk / 2);
    kalman_move(kalman(self), ANGLE, angle, over.modelled > 0 ? 4 : 2, noise);
    drift(self, GYRO_BIAS, walk / 2);
    drift(self, FIELD_BIAS, square(config->navigation.field_bias_sigma) * dt / DRIFT_MEMORY);
    if (uses(self, MOMENTUM)) {
        mat3 *own = &self->P[KALMAN_DIAGONAL(MOMENTUM)];
        mat3_grow(own, 1, half);
        drift(self, TORQUE,
              self->dynamics.roughness * square(self->dynamics.torque_sigma) * dt / TORQUE_MEMORY);
        drift(self, DIPOLE,
              self->dynamics.roughness * square(self->dynamics.dipole_sigma) * dt / DIPOLE_MEMORY);
    }
    self->dynamics.noise = mat3_diagonal(0);
    self->pending = (Interval){.turn = QUAT_IDENTITY};
}

/* [rad²/s] */
static double gyro_doubt(const FlightConfig *config, vec3 rate)
{
    const Gyro *gyro = &config->vehicle.sensors.gyro;
    const double interval = channel_interval(&config->vehicle, CHANNEL_RATE),
                 spin = vec3_dot(rate, rate);
    return (square(gyro->noise) + square(gyro->resolution) / 12) * interval +
           square(gyro->angle_random_walk) +
           square(config->navigation.scale_sigma) * spin * SCALE_MEMORY;
}

HOT vec3 mekf_predict(Mekf *self, const FlightConfig *config, const Estimate *state,
                      const Effort *effort, vec3 before, double elapsed)
{
    const Vehicle *vehicle = &config->vehicle;
    const bool driven = gyro_drives(self, vehicle, state);
    vec3 rate = state->rate;
    if (uses(self, MOMENTUM)) {
        const vec3 dipole = vec3_add(effort->dipole, self->dipole);
        const vec3 torque = dynamics_torque(vehicle, state, self->attitude, effort, dipole);
        vec3_grow(&self->momentum, elapsed,
                  quat_rotate(self->attitude, vec3_add(torque, self->torque)));
        const vec3 own =
            vec3_sub(quat_unrotate(self->attitude, self->momentum), state->stored_momentum);
        dynamics_doubt(&self->dynamics, config, state, effort, dipole, own, elapsed);
    }
    if (!driven) { /* Heun's method */
        before = self->rate;
        const quat ahead =
            quat_multiply(self->attitude, quat_from_rotation_vector(vec3_scale(before, elapsed)));
        rate = modelled_rate(self, &ahead, state);
    }
    const vec3 mean = vec3_scale(vec3_add(before, rate), 0.5);
    const quat turn = quat_from_rotation_vector(vec3_scale(mean, elapsed));
    self->attitude = quat_unit(quat_multiply(self->attitude, turn));

    Interval *pending = &self->pending;
    const double spin = vec3_dot(mean, mean),
                 step = driven ? channel_interval(vehicle, CHANNEL_RATE) : elapsed;
    const double coning = square(spin * step / 12) * step;
    pending->turn = quat_multiply(pending->turn, turn);
    pending->time += elapsed;
    pending->angle += sqrt(spin) * elapsed;
    pending->noise += ((driven ? gyro_doubt(config, mean) : 0) + coning + square(FINEST)) * elapsed;
    if (!driven) {
        pending->modelled += elapsed;
        pending->angle += vec3_norm(self->momentum) * mat3_norm(self->dynamics.inverse) * elapsed;
        rate = modelled_rate(self, &self->attitude, state);
    }
    return rate;
}

/* Returns the square of the miss, in σ. */
static double take(Mekf *self, const Reading *reading, double gate)
{
    vec3 change[MEKF_BLOCKS];
    const double found = kalman_correct(kalman(self), reading, gate, change);
    vec3_gain(&self->momentum, quat_rotate(self->attitude, change[MOMENTUM]));
    self->attitude =
        quat_unit(quat_multiply(self->attitude, (quat){1, vec3_scale(change[ANGLE], 0.5)}));
    vec3_gain(&self->bias, change[GYRO_BIAS]);
    vec3_gain(&self->field_bias, change[FIELD_BIAS]);
    vec3_gain(&self->torque, change[TORQUE]);
    vec3_gain(&self->dipole, change[DIPOLE]);
    return found;
}

/* Holds the momentum against the gyro, as read. Where they disagree, the gyro is right. */
static void take_gyro(Mekf *self, const FlightConfig *config, const Estimate *state, vec3 read)
{
    const vec3 rate = vec3_sub(read, self->bias);
    const double variance = square(channel_gyro_noise(&config->vehicle)) +
                            square(config->navigation.scale_sigma) * vec3_dot(rate, rate);
    Term terms[] = {{0}, {0}, {GYRO_BIAS, mat3_diagonal(1)}};
    rate_terms(self, 1, terms);
    const unsigned spared = 1 << ANGLE | 1 << GYRO_BIAS | 1 << FIELD_BIAS;
    const Reading reading = {
        vec3_sub(rate, modelled_rate(self, &self->attitude, state)),
        mat3_step(tachometer_noise(self), variance, mat3_diagonal(1)), terms, 3,
        gyro_drives(self, &config->vehicle, state) && config->vehicle.sensors.star_tracker.fitted
            ? spared
            : 0};
    const double found = take(self, &reading, config->navigation.gate);
    dynamics_weigh(&self->dynamics, found);
    if (found > square(config->navigation.gate)) {
        const vec3 lost = mat3_apply(config->vehicle.inertia, reading.miss);
        drift(self, MOMENTUM, GIVING_WAY * vec3_dot(lost, lost));
        take(self, &reading, HUGE_VAL);
    }
}

/* [rad²] for a reading that is no longer linear in an error as large as the present doubt. */
static double curvature(const Mekf *self)
{
    return square(variance_of(self, ANGLE));
}

/* A model's error does not average out as noise does, so it counts once in MODEL_MEMORY. */
static double sight_variance(double noise, double model, double interval)
{
    return square(noise) + square(model) * greater(1, MODEL_MEMORY / interval);
}

static double sun_variance(const Vehicle *vehicle)
{
    return sight_variance(vehicle->sensors.sun.noise, SUN_MODEL,
                          channel_interval(vehicle, CHANNEL_SUN));
}

/* [T²] */
static double field_variance(const FlightConfig *config)
{
    return sight_variance(config->vehicle.sensors.magnetometer.noise,
                          config->navigation.field_sigma,
                          channel_interval(&config->vehicle, CHANNEL_FIELD));
}

static double tracker_variance(const Vehicle *vehicle)
{
    return square(vehicle->sensors.star_tracker.noise) + square(FINEST);
}

static double take_field(Mekf *self, const FlightConfig *config, vec3 read, vec3 model)
{
    const vec3 expected = quat_unrotate(self->attitude, model);
    const Term terms[] = {{ANGLE, mat3_skew(expected)}, {FIELD_BIAS, mat3_diagonal(1)}};
    const double variance =
        field_variance(config) + vec3_dot(model, model) * (curvature(self) + square(FINEST));
    const Reading reading = {vec3_sub(vec3_sub(read, self->field_bias), expected),
                             mat3_diagonal(variance), terms, 2, 0};
    /* A miss that lasts is a bias that was learned wrongly, or has changed, or is soft iron. */
    const double share =
        lesser(channel_interval(&config->vehicle, CHANNEL_FIELD) / MODEL_MEMORY, 1);
    vec3_grow(&self->field_miss, share, vec3_sub(reading.miss, self->field_miss));
    const double lasting =
        vec3_dot(self->field_miss, self->field_miss) - LASTING * share * field_variance(config);
    drift(self, FIELD_BIAS,
          config->navigation.field_bias_sigma > 0 ? share * greater(lasting, 0) : 0);
    return take(self, &reading, config->navigation.gate);
}

static double take_sun(Mekf *self, const FlightConfig *config, vec3 read, vec3 model)
{
    const vec3 expected = quat_unrotate(self->attitude, model);
    const Term term = {ANGLE, mat3_skew(expected)};
    const Reading reading = {vec3_step(read, -vec3_dot(read, expected), expected),
                             mat3_diagonal(sun_variance(&config->vehicle) + curvature(self)), &term,
                             1, 0};
    return vec3_dot(read, expected) > 0 ? take(self, &reading, config->navigation.gate) : HUGE_VAL;
}

static double take_tracker(Mekf *self, const FlightConfig *config, quat read)
{
    const Term term = {ANGLE, mat3_diagonal(1)};
    Reading reading = {quat_to_rotation_vector(quat_short_way(quat_between(self->attitude, read))),
                       mat3_diagonal(tracker_variance(&config->vehicle) + curvature(self)), &term,
                       1, 0};
#if FSW_TRACKER_AXES
    const StarTracker *tracker = &config->vehicle.sensors.star_tracker;
    for (int i = 0; i < 3 && vec3_largest(tracker->noise_shares) > 0; i++) {
        const vec3 axis = quat_unmount(tracker->mounting, vec3_axis(i));
        const double spared = 1 - square(vec3_at(tracker->noise_shares, i));
        mat3_grow(&reading.noise, -spared * square(tracker->noise), mat3_outer(axis, axis));
    }
#endif
    return take(self, &reading, config->navigation.gate);
}

static void start_from_sights(Mekf *self, const FlightConfig *config, const Estimate *state,
                              double time)
{
    const vec3 sun = ephemeris_sun(&config->almanac, time);
    const vec3 model = ephemeris_field(&config->almanac, time, state->position);
    const vec3 field = vec3_unit(model), read = vec3_unit(state->field);
    const double biased = square(config->navigation.field_bias_sigma) / vec3_dot(model, model);
    const double apart = vec3_norm(vec3_cross(sun, field));
    const double mismatch = vec3_dot(state->sun, read) - vec3_dot(sun, field);
    if (apart > LEAST_APART && fabs(mismatch) < MISMATCH + 2 * sqrt(biased)) {
        const double variance = sun_variance(&config->vehicle) +
                                field_variance(config) / vec3_dot(model, model) + biased;
        start(self, config, state, quat_from_two_vectors(state->sun, read, sun, field),
              lesser(variance / square(apart), square(HOPELESS) / 12));
    }
}

static void take_sights(Mekf *self, const FlightConfig *config, const Estimate *state,
                        int32_t fresh, double time)
{
    double found = 0;
    bool decisive = false; /* the tracker has the last word, and then the Sun */
    if (fresh & VALID_FIELD) {
        found = take_field(self, config, vec3_add(state->field, self->field_bias),
                           ephemeris_field(&config->almanac, time, state->position));
        decisive = time > greater(self->tracked, self->sunned) + PATIENCE;
    }
    if (fresh & VALID_SUN) {
        found = take_sun(self, config, state->sun, ephemeris_sun(&config->almanac, time));
        decisive = time > self->tracked + PATIENCE;
        self->sunned = time;
    }
    if (fresh & VALID_ATTITUDE) {
        found = take_tracker(self, config, state->attitude);
        decisive = true;
        self->tracked = time;
    }
    const double gate = square(config->navigation.gate);
    if (decisive) {
        self->doubted =
            found <= gate ? 0 : self->doubted + lesser(time - self->decided, PATIENCE / 4);
        self->decided = time;
    }
    if (decisive && found > gate && found < square(NEAR_MISS) * gate) {
        drift(self, ANGLE, variance_of(self, ANGLE) / 3);
    }
    if (decisive && state->modelled) {
        dynamics_weigh(&self->dynamics, found);
    }
}

static void judge(Mekf *self, const Navigation *settings, const Estimate *state)
{
    const double angle = mat3_trace(mekf_angle_covariance(self)),
                 lost = square(settings->lost_sigma);
    const bool rated = state->valid & VALID_RATE && !state->modelled;
    self->running &= self->doubted < PATIENCE && angle < square(HOPELESS) && !state->clipped &&
                     (rated || uses(self, MOMENTUM));
    if (self->known) {
        self->known = self->running && angle < lost;
    } else if (self->running && angle < lost / 2) {
        const mat3 inverse = self->dynamics.inverse, *P = &self->P[KALMAN_DIAGONAL(MOMENTUM)];
        self->known = rated || mat3_trace(mat3_product(inverse, mat3_product(*P, inverse))) <
                                   square(KNOWN_RATE);
        self->starts += self->known;
    }
}

OUT_OF_LINE void mekf_correct(Mekf *self, const FlightConfig *config, Estimate *state, double time)
{
    const Vehicle *vehicle = &config->vehicle;
    const bool placed = state->valid & VALID_ORBIT && config->almanac.degree;
    const int32_t fresh = state->fresh & (VALID_ATTITUDE | VALID_SUN | (placed ? VALID_FIELD : 0));
    const vec3 bias = self->bias, field_bias = self->field_bias;
    const bool running = self->running;
    if (!running && fresh & VALID_ATTITUDE) {
        start(self, config, state, state->attitude, tracker_variance(vehicle));
    } else if (!running && fresh & VALID_FIELD && state->valid & VALID_SUN) {
        start_from_sights(self, config, state, time);
    }
    if (!self->running) {
        return;
    }
    const bool driven = gyro_drives(self, vehicle, state);
    const bool weighs = uses(self, MOMENTUM) && gyro_is_fresh(state) &&
                        (!driven || time >= self->weighed + LONGEST_INTERVAL);
    if (running && (fresh || weighs || self->pending.time >= LONGEST_INTERVAL ||
                    self->pending.angle > WIDEST_INTERVAL)) {
        spread(self, config, state);
        take_sights(self, config, state, fresh, time);
    }
    if (weighs) {
        take_gyro(self, config, state, vec3_add(state->rate, bias));
        self->weighed = time;
    }
    vec3_gain(&state->field, vec3_sub(field_bias, self->field_bias));
    const vec3 read = vec3_add(state->rate, vec3_sub(bias, self->bias));
    self->rate = driven ? read : modelled_rate(self, &self->attitude, state);
    state->rate = gyro_is_fresh(state) ? read : self->rate;
    judge(self, &config->navigation, state);
}
