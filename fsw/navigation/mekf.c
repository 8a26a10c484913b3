#include "fsw/navigation/mekf.h"

#define SCALE_MEMORY 30.0 /* [s] over which a scale error is taken to keep adding up */
#define FINER 10 /* times than the soft iron: a gyro whose scale is so good shows the mountings */
#define BEYOND_CHANCE 9   /* times its variance: the square of an error that has truly been found */
#define UNKNOWN_RATE 0.15 /* [rad/s], 1σ at a start with no gyro */
#define KNOWN_RATE 0.005  /* [rad/s], 1σ below which such a rate is flown on */
#define TORQUE_MEMORY 3e6 /* [s] in which the steady torque may change by as much as at first, */
#define DIPOLE_MEMORY 1e10 /* and the dipole, */
#define DRIFT_MEMORY 1e9   /* and a sensor's calibration */

static int gyro_of(const Mekf *self)
{
    return sensor_of(SENSOR_GYRO, self->gyro_unit);
}

static unsigned blocks_for(const FlightConfig *config)
{
    const Vehicle *vehicle = &config->vehicle;
    const Gyro *gyro = &vehicle->sensors.gyro;
    const unsigned field = sensor_is_fitted(config, SENSOR_FIELD);
    const unsigned iron = field && config->navigation.soft_iron_sigma > 0;
    const unsigned sun = sensor_is_fitted(config, SENSOR_SUN) && config->navigation.sun_sigma > 0;
    bool dynamics =
        !gyro->fitted || config->protection.enabled || vehicle->actuators.magnetorquers.count;
    for (int sensor = 0; sensor < MAX_SENSORS; sensor++) {
        dynamics |= sensor_kind(sensor) == SENSOR_GYRO &&
                    sensor_interval(vehicle, sensor) > vehicle->period;
    }
    return 1 << ANGLE | (gyro->fitted != 0) << GYRO_BIAS | field << FIELD_BIAS | 7 * iron << IRON |
           sun << SUN_TURN | dynamics << MOMENTUM | dynamics << TORQUE |
           (dynamics & field) << DIPOLE;
}

bool mekf_gyro_drives(const Mekf *self, const Vehicle *vehicle, const Estimate *state)
{
    const Gyro *gyro = sensor_settings(vehicle, gyro_of(self));
    return !mekf_uses(self, MOMENTUM) ||
           (state->fresh & VALID_RATE && !state->modelled && gyro->every < 2);
}

vec3 mekf_modelled_rate(const Mekf *self, const quat *attitude, const Estimate *state)
{
    return mat3_apply(self->dynamics.inverse,
                      vec3_sub(quat_unrotate(*attitude, self->momentum), state->stored_momentum));
}

void mekf_rate_terms(const Mekf *self, double k, Term *terms)
{
    const mat3 inverse = mat3_scale(self->dynamics.inverse, k);
    const mat3 turned = mat3_skew(quat_unrotate(self->attitude, self->momentum));
    terms[0] = (Term){ANGLE, mat3_product(inverse, turned)};
    terms[1] = (Term){MOMENTUM, inverse};
}

void mekf_widen(Mekf *self, int block, double variance)
{
    mat3 *own = &self->P[KALMAN_DIAGONAL(block)];
    own->x.x += variance;
    own->y.y += variance;
    own->z.z += variance;
}

static void restart(Mekf *self, int block, double sigma)
{
    kalman_restart(mekf_kalman(self), block, mat3_diagonal(square(sigma)));
}

void mekf_forget_torques(Mekf *self)
{
    self->torque = self->dipole = VEC3_ZERO;
    restart(self, TORQUE, self->dynamics.torque_sigma);
    restart(self, DIPOLE, self->dynamics.dipole_sigma);
}

void mekf_forget_magnetometer(Mekf *self, const Navigation *settings)
{
    restart(self, FIELD_BIAS, settings->field_bias_sigma);
    for (int k = 0; k < 3; k++) {
        self->iron[k] = VEC3_ZERO;
        restart(self, IRON + k, settings->soft_iron_sigma);
    }
    for (int k = 0; self->field_defines_axes && k < 3; k++) { /* E is symmetric */
        for (int l = 0; l <= k; l++) {
            const mat3 pairs =
                mat3_step(mat3_outer(vec3_axis(l), vec3_axis(k)), k == l, mat3_diagonal(1));
            self->P[KALMAN_SIZE(IRON + k) + IRON + l] =
                mat3_scale(pairs, square(settings->soft_iron_sigma) / 2);
        }
    }
}

void mekf_start(Mekf *self, const FlightConfig *config, const Estimate *state, quat attitude,
                double variance)
{
    const Navigation *settings = &config->navigation;
    const mat3 J = config->vehicle.inertia;
    const vec3 own = mat3_apply(J, state->rate);
    self->running = true;
    self->used = blocks_for(config);
    const Sensors *sensors = &config->vehicle.sensors;
    self->field_defines_axes =
        !sensors->star_tracker.fitted &&
        (!sensors->gyro.fitted || FINER * settings->scale_sigma > settings->soft_iron_sigma);
    self->pending = (Interval){.turn = QUAT_IDENTITY};
    self->attitude = attitude;
    self->sun_turn = VEC3_ZERO;
    self->momentum = quat_rotate(attitude, vec3_add(own, state->stored_momentum));
    dynamics_start(&self->dynamics, config, own);
    restart(self, ANGLE, sqrt(variance));
    restart(self, GYRO_BIAS, settings->bias_sigma);
    restart(self, SUN_TURN, settings->sun_sigma);
    kalman_restart(mekf_kalman(self), MOMENTUM,
                   mat3_scale(mat3_product(J, J), square(UNKNOWN_RATE)));
    mekf_forget_magnetometer(self, settings);
    mekf_forget_torques(self);
}

void mekf_propagate(Mekf *self, const FlightConfig *config, const Estimate *state)
{
    const Vehicle *vehicle = &config->vehicle;
    const Gyro *gyro = sensor_settings(vehicle, gyro_of(self));
    const Interval over = self->pending;
    const mat3 back = quat_to_matrix(quat_conjugate(over.turn));
    const bool slow = gyro->slow_random_walk > 0 && !vehicle->sensors.star_tracker.fitted;
    const double dt = over.time;
    const double walk = square(slow ? lesser(gyro->slow_random_walk, gyro->rate_random_walk)
                                    : gyro->rate_random_walk) *
                        dt;
    Term angle[] = {{ANGLE, back}, {GYRO_BIAS, mat3_diagonal(over.modelled - dt)}, {0}, {0}};
    mat3 noise = mat3_diagonal(over.noise);
    /* The gyro's noise alone would make up this much of a change in the rate. */
    const double heard =
        square(config->navigation.gate * sensor_noise(vehicle, gyro_of(self)) * vehicle->period);
    const double aliased = vec3_dot(over.aliased, over.aliased);
    mat3_grow(&noise, greater(1 - heard / (aliased + TINY), 0),
              mat3_outer(over.aliased, over.aliased));
    if (over.modelled > 0) {
        mekf_rate_terms(self, over.modelled, angle + 2);
        mat3_grow(&noise, over.modelled * sensor_interval(vehicle, SENSOR_WHEELS),
                  self->dynamics.tachometers);
    }
    /* Half of what H gathers comes before the attitude feels it, and half after. */
    const mat3 half = mat3_scale(self->dynamics.noise, 0.5);
    if (mekf_uses(self, MOMENTUM)) {
        const Term momentum[] = {{MOMENTUM, back},
                                 {TORQUE, mat3_diagonal(dt)},
                                 {DIPOLE, mat3_skew(vec3_scale(state->field, -dt))}};
        kalman_move(mekf_kalman(self), MOMENTUM, momentum, 3, half);
    }
    mekf_widen(self, GYRO_BIAS, walk / 2);
    kalman_move(mekf_kalman(self), ANGLE, angle, over.modelled > 0 ? 4 : 2, noise);
    mekf_widen(self, GYRO_BIAS, walk / 2);
    mekf_widen(self, FIELD_BIAS, square(config->navigation.field_bias_sigma) * dt / DRIFT_MEMORY);
    mekf_widen(self, SUN_TURN, square(config->navigation.sun_sigma) * dt / DRIFT_MEMORY);
    if (mekf_uses(self, MOMENTUM)) {
        const Dynamics *model = &self->dynamics;
        mat3_grow(&self->P[KALMAN_DIAGONAL(MOMENTUM)], 1, half);
        mekf_widen(self, TORQUE,
                   model->roughness * square(model->torque_sigma) * dt / TORQUE_MEMORY);
        mekf_widen(self, DIPOLE,
                   model->roughness * square(model->dipole_sigma) * dt / DIPOLE_MEMORY);
    }
    self->dynamics.noise = mat3_diagonal(0);
    self->pending = (Interval){.turn = QUAT_IDENTITY};
}

/* [rad²/s] */
static double gyro_variance(const Mekf *self, const FlightConfig *config, double interval,
                            double spin)
{
    const Gyro *gyro = sensor_settings(&config->vehicle, gyro_of(self));
    const double askew =
        self->field_defines_axes ? square(config->navigation.soft_iron_sigma) / 2 : 0;
    return (square(gyro->noise) + square(gyro->resolution) / 12) * interval +
           square(gyro->angle_random_walk) +
           (square(config->navigation.scale_sigma) + askew) * spin * SCALE_MEMORY;
}

HOT vec3 mekf_predict(Mekf *self, const FlightConfig *config, const Estimate *state,
                      const Effort *effort, vec3 before, double elapsed)
{
    const Vehicle *vehicle = &config->vehicle;
    const bool driven = mekf_gyro_drives(self, vehicle, state);
    vec3 rate = state->rate;
    if (mekf_uses(self, MOMENTUM)) {
        const vec3 dipole = vec3_add(effort->dipole, self->dipole);
        const vec3 torque = dynamics_torque(vehicle, state, self->attitude, effort, dipole);
        vec3_grow(&self->momentum, elapsed,
                  quat_rotate(self->attitude, vec3_add(torque, self->torque)));
        const vec3 own =
            vec3_sub(quat_unrotate(self->attitude, self->momentum), state->stored_momentum);
        dynamics_add_noise(&self->dynamics, config, state, effort, dipole, own, elapsed);
    }
    if (!driven) { /* Heun's method */
        before = self->rate;
        const quat ahead =
            quat_multiply(self->attitude, quat_from_rotation_vector(vec3_scale(before, elapsed)));
        rate = mekf_modelled_rate(self, &ahead, state);
    }
    const vec3 mean = vec3_scale(vec3_add(before, rate), 0.5);
    const quat turn = quat_from_rotation_vector(vec3_scale(mean, elapsed));
    self->attitude = quat_unit(quat_multiply(self->attitude, turn));

    Interval *pending = &self->pending;
    const double spin = vec3_dot(mean, mean),
                 step = driven ? sensor_interval(vehicle, gyro_of(self)) : elapsed;
    const double coning = square(spin * step / 12) * step;
    pending->turn = quat_multiply(pending->turn, turn);
    pending->time += elapsed;
    pending->angle += sqrt(spin) * elapsed;
    pending->noise +=
        ((driven ? gyro_variance(self, config, step, spin) : 0) + coning + square(FINEST_ANGLE)) *
        elapsed;
    if (FSW_WHEEL_SPEEDS && vehicle->actuators.wheels.command == WHEELS_COMMAND_SPEED) {
        /* Such a wheel gives a tick's impulse at once, so the samples miss the mean rate by half.
         */
        vec3_grow(&self->rotors, elapsed / (SCALE_MEMORY / 3 + elapsed),
                  vec3_sub(effort->rotors, self->rotors));
        const vec3 missed =
            mat3_apply(self->dynamics.inverse, vec3_scale(self->rotors, vehicle->period / 2));
        pending->noise += vec3_dot(missed, missed) * SCALE_MEMORY * elapsed;
    }
    vec3_grow(&pending->aliased, lesser(elapsed, step) / 2, vec3_sub(rate, before));
    if (!driven) {
        pending->modelled += elapsed;
        pending->angle += vec3_norm(self->momentum) * mat3_norm(self->dynamics.inverse) * elapsed;
        rate = mekf_modelled_rate(self, &self->attitude, state);
    }
    return rate;
}

void mekf_correct(Mekf *self, const Projection *projection, vec3 innovation, mat3 noise,
                  unsigned considered)
{
    vec3 change[MEKF_BLOCKS];
    kalman_correct(mekf_kalman(self), projection, innovation, noise, considered, change);
    vec3_gain(&self->momentum, quat_rotate(self->attitude, change[MOMENTUM]));
    self->attitude =
        quat_unit(quat_multiply(self->attitude, (quat){1, vec3_scale(change[ANGLE], 0.5)}));
    vec3_gain(&self->bias, change[GYRO_BIAS]);
    vec3_gain(&self->field_bias, change[FIELD_BIAS]);
    vec3_gain(&self->torque, change[TORQUE]);
    vec3_gain(&self->dipole, change[DIPOLE]);
    vec3_gain(&self->sun_turn, change[SUN_TURN]);
    for (int k = 0; k < 3; k++) {
        vec3_gain(&self->iron[k], change[IRON + k]);
    }
}

mat3 mekf_axes_covariance(const Mekf *self)
{
    const mat3 iron = {self->iron[0], self->iron[1], self->iron[2]};
    double found = square(mat3_norm(iron));
    for (int k = 0; k < 3; k++) {
        found -= BEYOND_CHANCE * mekf_variance(self, IRON + k);
    }
    const bool askew =
        vec3_dot(self->sun_turn, self->sun_turn) > BEYOND_CHANCE * mekf_variance(self, SUN_TURN);
    return mat3_step(mat3_diagonal(greater(found, 0) / 18), askew / 4.0,
                     mat3_outer(self->sun_turn, self->sun_turn));
}

void mekf_conclude(Mekf *self, const Navigation *settings, const Estimate *state)
{
    const double angle = mat3_trace(mekf_angle_covariance(self)),
                 lost = square(settings->lost_sigma);
    const bool rated = state->valid & VALID_RATE && !state->modelled;
    self->running &=
        angle < square(HOPELESS) && !state->clipped && (rated || mekf_uses(self, MOMENTUM));
    if (self->known) {
        self->known = self->running && angle < lost;
    } else if (self->running && angle < lost / 2) {
        const mat3 inverse = self->dynamics.inverse, *P = &self->P[KALMAN_DIAGONAL(MOMENTUM)];
        self->known = rated || mat3_trace(mat3_product(inverse, mat3_product(*P, inverse))) <
                                   square(KNOWN_RATE);
        self->starts += self->known;
    }
}
