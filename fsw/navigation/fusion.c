#include "fsw/navigation/fusion.h"

#include "fsw/navigation/measurements.h"
#if FSW_ORBIT
#include "fsw/orbit/ephemeris.h"
#endif

#define MODEL_MEMORY 60.0    /* [s] over which a model's error stays the same */
#define SURPLUS_MEMORY 20.0  /* [s], and at least ten samples, over which an error is measured, */
#define EXCESS_MEMORY 1500.0 /* and [s] for which it is remembered: a quarter of a low orbit */
#define GIVING_WAY                                                                                 \
    100 /* times the squared innovation: the momentum then yields wholly to the gyro */
#define UNCOMMANDED 10 /* times what the commands could do, past which a step is the gyro's own */
#define WANDER_TIME 500.0    /* [s] in which the Sun sensors' error may change by its whole size, */
#define WANDER_MEMORY 3000.0 /* and for which that size is remembered */
#define LEAST_APART 0.25     /* the sine between Sun and field, below which they give no attitude */
#define MISMATCH 0.2 /* by which their cosine may differ from the models', before any bias */

/* What the functions below work on. */
typedef struct {
    Fusion *self;
    Mekf *filter;
    SensorSet *sources;
    const Samples *samples;
    const Estimate *state;
} Update;

static bool is_usable(const Update *u, int kind)
{
    return (u->samples->arrived & ~u->samples->isolated) >> sources_chosen(u->sources, kind) & 1;
}

/* Whether the sensor of that kind has lately been fused. */
static bool is_trusted(const Update *u, int kind)
{
    const int sensor = sources_chosen(u->sources, kind);
    const Source *source = &u->sources->each[sensor];
    return source->fused &&
           source_is_current(source, u->samples->time,
                             sensor_interval(&u->samples->config->vehicle, sensor));
}

static double test_ratio(const Measurement *m, mat3 covariance, const Navigation *settings)
{
    const double chi_squared =
        vec3_dot(m->innovation, mat3_apply(mat3_inverse(covariance), m->innovation));
    return chi_squared >= 0 ? sqrt(chi_squared) / settings->gate : HUGE_VAL;
}

static quat aligned_attitude(const Source *source, const Samples *samples, int sensor)
{
    const quat read = sensor_attitude(&samples->config->vehicle, samples->readings, sensor);
    return FSW_SPARES
               ? quat_multiply(read, quat_from_rotation_vector(vec3_scale(source->offset, -1)))
               : read;
}

/* A lasting error does not average out as noise does, so it counts once in MODEL_MEMORY. */
static double repeats(double interval)
{
    return greater(1, MODEL_MEMORY / interval);
}

/* Learns a coarse sensor's lasting error, but only from what no error of the estimate could cause:
 * against a tracker, or else from the field's strength and from its angle to the Sun. */
static void weigh(const Update *u, int kind, const Measurement *m, double expected, double interval)
{
    Fusion *self = u->self;
    const Ballot *own = &self->ballots[kind], *field = &self->ballots[SENSOR_FIELD];
    double found = square(vec3_dot(m->innovation, own->blind_axis));
    if (is_trusted(u, SENSOR_TRACKER)) {
        found = vec3_dot(m->innovation, m->innovation) / 3;
    } else if (kind == SENSOR_SUN && is_trusted(u, SENSOR_FIELD)) {
        const vec3 apart = ballots_disagreement(own, field);
        const Source *source = &u->sources->each[sources_chosen(u->sources, SENSOR_FIELD)];
        found = vec3_dot(apart, apart);
        expected += source->variance / (vec3_dot(self->field, self->field) + TINY);
    }
    const double share = lesser(interval / SURPLUS_MEMORY, 0.1);
    const double most =
        square(u->samples->config->navigation.gate) * (expected + self->excess[kind]);
    self->surplus[kind] += share * (clamp(found - 4 * expected, -m->noise.x.x - m->lasting, most) -
                                    self->surplus[kind]);
    self->excess[kind] = greater(self->surplus[kind],
                                 self->excess[kind] * EXCESS_MEMORY / (EXCESS_MEMORY + interval));
}

#if FSW_ORBIT
/* The Sun sensors' error may not be a fixed turn, as when the Earth's light pulls them. So that
 * turn is let wander: at first by as much as it may be, and then by as much as it has been seen to.
 */
static void let_sun_wander(Fusion *self, Mekf *filter, double elapsed)
{
    const vec3 apart = vec3_sub(filter->sun_turn, self->sun_mean);
    /* Only a turn that changes the Sun's angle to the field is sure to be the sensor's own. */
    const vec3 seen =
        vec3_cross(self->ballots[SENSOR_SUN].blind_axis, self->ballots[SENSOR_FIELD].blind_axis);
    vec3_grow(&self->sun_mean, elapsed / (EXCESS_MEMORY + elapsed), apart);
    self->sun_wander = greater(2 * square(vec3_dot(apart, seen)),
                               self->sun_wander * WANDER_MEMORY / (WANDER_MEMORY + elapsed));
    mekf_widen(filter, SUN_TURN, self->sun_wander * lesser(elapsed / WANDER_TIME, 1));
}
#endif

/* The estimate is wrong by the sensor's turn. If it was so not long ago, then so is its rate. */
static void give_way(const Update *u, int kind, const Measurement *m)
{
    Mekf *filter = u->filter;
    const FlightConfig *config = u->samples->config;
    const vec3 turn = u->self->ballots[kind].turn;
    const double angle = vec3_dot(turn, turn);
    const double rate =
        angle / square(u->samples->time - u->self->yielded_at + config->vehicle.period);
    u->self->yielded_at = u->samples->time;
    if (u->state->modelled) {
        mekf_widen(filter, MOMENTUM, rate * square(mat3_trace(config->vehicle.inertia) / 3));
    } else {
        mekf_widen(filter, GYRO_BIAS, rate);
    }
    /* What the coarser sensors have learned of themselves meanwhile is as far out. */
    mekf_widen(filter, FIELD_BIAS,
               kind == SENSOR_FIELD ? vec3_dot(m->innovation, m->innovation)
                                    : angle * vec3_dot(u->self->field, u->self->field));
    mekf_widen(filter, SUN_TURN, kind == SENSOR_TRACKER ? angle : 0);
    const bool lost = angle > square(2 * config->navigation.lost_sigma);
    filter->starts += lost && filter->known && kind == SENSOR_TRACKER;
    if (lost && kind != SENSOR_TRACKER) {
        mekf_stop(filter);
    }
    if (kind == SENSOR_FIELD) {
        mekf_widen(filter, ANGLE, angle);
        return;
    }
    filter->attitude = quat_multiply(filter->attitude, quat_from_rotation_vector(turn));
    const vec3 blind = u->self->ballots[kind].blind_axis;
    if (kind == SENSOR_TRACKER) {
        kalman_restart(mekf_kalman(filter), ANGLE, m->noise);
    } else {
        mekf_widen(filter, ANGLE, u->self->ballots[kind].variance);
        mat3_grow(&filter->P[KALMAN_DIAGONAL(ANGLE)], angle / 9, mat3_outer(blind, blind));
    }
}

static void take_direction(const Update *u, int kind, Measurement *m)
{
    const Samples *samples = u->samples;
    const Navigation *settings = &samples->config->navigation;
    const int sensor = sources_chosen(u->sources, kind);
    Source *source = &u->sources->each[sensor];
    const bool coarse = kind != SENSOR_TRACKER;
    const double interval = sensor_interval(&samples->config->vehicle, sensor);
    const double size = coarse ? vec3_dot(m->expected, m->expected) + TINY : 1;
    const double lasting = m->lasting + u->self->excess[kind];
    mat3_grow(&m->noise,
              size * square(2 * samples->jitter) * vec3_dot(u->state->rate, u->state->rate),
              mat3_diagonal(1));
    Projection projection;
    kalman_project(mekf_kalman(u->filter), m->terms, m->count, &projection);
    const mat3 covariance =
        mat3_step(mat3_step(projection.own, 1, m->noise), lasting, mat3_diagonal(1));
    const double variance = mat3_trace(covariance) / 3, ratio = test_ratio(m, covariance, settings);
    /* A step in the gyro that the dynamics are too coarse to show turns the estimate this far. */
    const double unseen = 2 * settings->gate * sqrt(size * u->self->rate_variance) * interval;
    const bool within =
        source_note(source, m->innovation, variance, ratio,
                    unseen + 2 * settings->gate * sqrt(variance), samples->time, interval);
    u->self->ballots[kind] = (Ballot){
        coarse ? vec3_scale(vec3_cross(m->innovation, m->expected), 1 / size) : m->innovation,
        coarse ? vec3_unit(m->expected) : VEC3_ZERO,
        (mat3_trace(m->noise) / 3 + lasting + m->calibration) / size};
    if (source->rejections >= REJECTIONS && !source->outvoted) {
        source->outvoted = vote_against(u->sources, u->self->ballots, samples, kind);
    }
    const bool misled = source->rejections >= REJECTIONS && !source->outvoted;
    if (!is_usable(u, kind) || !(within || misled)) {
        return;
    }
    if (coarse) {
        weigh(u, kind, m, variance - u->self->excess[kind], interval);
    }
    if (u->state->modelled && !(coarse && is_trusted(u, SENSOR_TRACKER))) {
        dynamics_weigh(&u->filter->dynamics, square(ratio * settings->gate));
    }
    if (within) {
        mekf_correct(u->filter, &projection, m->innovation,
                     mat3_step(m->noise, lasting * repeats(interval), mat3_diagonal(1)), 0);
        source->fused = true;
    } else if (!(coarse && is_trusted(u, SENSOR_TRACKER))) {
        give_way(u, kind, m);
        source->rejections = 0;
        source->fused = kind != SENSOR_FIELD;
    }
}

/* Holds the momentum against the gyro. Where they disagree the gyro is right, unless its reading
 * has stepped with no command and no wheel to account for it: that is a step in its bias. */
static void take_gyro(const Update *u, vec3 read)
{
    Mekf *filter = u->filter;
    const FlightConfig *config = u->samples->config;
    const Vehicle *vehicle = &config->vehicle;
    const int sensor = sources_chosen(u->sources, SENSOR_GYRO);
    const double interval = sensor_interval(vehicle, sensor);
    Source *source = &u->sources->each[sensor];
    Measurement m;
    Projection projection;
    measure_rate(filter, config, u->state, sensor, read, &m);
    kalman_project(mekf_kalman(filter), m.terms, m.count, &projection);
    const mat3 covariance = mat3_step(projection.own, 1, m.noise);
    const double ratio = test_ratio(&m, covariance, &config->navigation);
    const double size = vec3_norm(m.innovation);
    /* Beside a star tracker the dynamics only listen, so a wrong inertia cannot spoil the attitude.
     * So they do beside a gyro that is finer than the wheels' alignment, or tachometers that have
     * jumped. */
    const bool driven = mekf_gyro_drives(filter, vehicle, u->state);
    const bool listens = vehicle->sensors.star_tracker.fitted ||
                         u->sources->each[SENSOR_WHEELS].shifted ||
                         (vehicle->actuators.wheels.count && !filter->field_defines_axes);
    unsigned considered = driven && listens ? ~(1u << MOMENTUM | 1u << TORQUE | 1u << DIPOLE) : 0;
    const bool stepped =
        ratio > 2 && filter->known && u->state->fresh & VALID_WHEELS &&
        2 * vec3_norm(vec3_sub(m.innovation, vec3_sub(read, u->self->last_rate))) < size &&
        size > UNCOMMANDED * u->self->torque * mat3_norm(filter->dynamics.inverse) * interval;
    if (stepped) {
        mekf_widen(filter, GYRO_BIAS, GIVING_WAY * square(size));
        mekf_widen(filter, ANGLE, square(size * interval));
        considered &= ~(1u << GYRO_BIAS);
    } else {
        dynamics_weigh(&filter->dynamics, square(ratio * config->navigation.gate));
        const vec3 lost = mat3_apply(vehicle->inertia, m.innovation);
        mekf_widen(filter, MOMENTUM, ratio > 1 ? GIVING_WAY * vec3_dot(lost, lost) : 0);
    }
    if (ratio > 1) {
        kalman_project(mekf_kalman(filter), m.terms, m.count, &projection);
    }
    const double lasting =
        considered || stepped || !driven ? 0 : m.lasting * repeats(LONGEST_INTERVAL);
    mekf_correct(filter, &projection, m.innovation, mat3_step(m.noise, lasting, mat3_diagonal(1)),
                 considered);
    source->innovation = m.innovation;
    source->variance = u->self->rate_variance = mat3_trace(covariance) / 3;
    source->test_ratio = ratio;
    u->self->weighed_at = u->samples->time;
}

#if FSW_ORBIT
vec3 fusion_field(Fusion *self, const FlightConfig *config, const Estimate *state, double time,
                  double within)
{
    if (!(time <= self->field_at + within && vec3_dot(self->field, self->field) > 0)) {
        const vec3 then = vec3_step(state->position, -config->vehicle.reading_age, state->velocity);
        self->field = ephemeris_field(&config->almanac, time, then);
        self->field_at = time;
    }
    return self->field;
}

static void start_from_sun_and_field(const Update *u)
{
    const FlightConfig *config = u->samples->config;
    const Navigation *settings = &config->navigation;
    const Estimate *state = u->state;
    const vec3 sun = ephemeris_sun(&config->almanac, u->samples->time);
    const vec3 model = fusion_field(u->self, config, state, u->samples->time, 0);
    const vec3 field = vec3_unit(model), read = vec3_unit(state->field);
    const double biased = square(settings->field_bias_sigma) / vec3_dot(model, model) +
                          square(settings->soft_iron_sigma) + square(settings->sun_sigma);
    const double apart = vec3_norm(vec3_cross(sun, field));
    const double mismatch = vec3_dot(state->sun, read) - vec3_dot(sun, field);
    if (apart > LEAST_APART && fabs(mismatch) < MISMATCH + 2 * sqrt(biased)) {
        const double variance =
            square(config->vehicle.sensors.sun.noise) + biased +
            (square(sensor_noise(&config->vehicle, SENSOR_FIELD)) + square(settings->field_sigma)) /
                vec3_dot(model, model);
        mekf_start(u->filter, config, state, quat_from_two_vectors(state->sun, read, sun, field),
                   lesser(variance / square(apart), square(HOPELESS) / 12));
    }
}
#endif

/* The most precise goes first, so that the others are held against the best estimate. An isolated
 * tracker or Sun sensor is still held against it, to show when it is sound again. */
static void take_directions(const Update *u, bool placed)
{
    const Samples *samples = u->samples;
    const FlightConfig *config = samples->config;
    const int tracker = sources_chosen(u->sources, SENSOR_TRACKER);
    Measurement m;
    if (samples->arrived >> tracker & 1) {
        measure_attitude(u->filter, sensor_settings(&config->vehicle, tracker),
                         aligned_attitude(&u->sources->each[tracker], samples, tracker), &m);
        take_direction(u, SENSOR_TRACKER, &m);
    }
#if FSW_ORBIT
    if (samples->arrived & VALID_SUN && config->almanac.degree) {
        if (is_usable(u, SENSOR_SUN) && !u->sources->each[SENSOR_SUN].rejections) {
            let_sun_wander(u->self, u->filter, samples->time - u->sources->each[SENSOR_SUN].time);
        }
        measure_sun(u->filter, config,
                    vec3_unit(sensor_vector(&config->vehicle, samples->readings, SENSOR_SUN)),
                    ephemeris_sun(&config->almanac, samples->time), &m);
        take_direction(u, SENSOR_SUN, &m);
    }
    if (placed && is_usable(u, SENSOR_FIELD)) {
        const int sensor = sources_chosen(u->sources, SENSOR_FIELD);
        measure_field(u->filter, config, sensor,
                      sensor_vector(&config->vehicle, samples->readings, sensor),
                      fusion_field(u->self, config, u->state, samples->time, 0), &m);
        take_direction(u, SENSOR_FIELD, &m);
    }
#endif
    (void)placed;
}

static void start(const Update *u, bool placed)
{
    const Vehicle *vehicle = &u->samples->config->vehicle;
    const int tracker = sources_chosen(u->sources, SENSOR_TRACKER);
    if (is_usable(u, SENSOR_TRACKER)) {
        mekf_start(u->filter, u->samples->config, u->state,
                   aligned_attitude(&u->sources->each[tracker], u->samples, tracker),
                   square(sensor_noise(vehicle, tracker)));
    }
#if FSW_ORBIT
    else if (placed && u->state->fresh & VALID_FIELD && u->state->valid & VALID_SUN) {
        start_from_sun_and_field(u);
    }
#endif
    (void)placed;
    u->self->sun_mean = VEC3_ZERO;
    u->self->sun_wander = square(u->samples->config->navigation.sun_sigma);
    u->self->weighed_at = u->self->yielded_at = -HUGE_VAL;
    memset(u->self->surplus, 0, sizeof u->self->surplus);
    memset(u->self->excess, 0, sizeof u->self->excess);
}

OUT_OF_LINE void fusion_update(Fusion *self, Mekf *filter, SensorSet *sources,
                               const Samples *samples, const Effort *effort, Estimate *state)
{
    const Update u = {self, filter, sources, samples, state};
    const Vehicle *vehicle = &samples->config->vehicle;
    const bool placed = state->valid & VALID_ORBIT && samples->config->almanac.degree;
    /* A tracker is a better start than a filter that has yet to converge. */
    const bool running =
        filter->running &&
        (filter->known || !is_usable(&u, SENSOR_TRACKER) ||
         mekf_variance(filter, ANGLE) < square(samples->config->navigation.lost_sigma) / 2);
    if (!running) {
        start(&u, placed);
    }
    if (!filter->running) {
        return;
    }
    const vec3 bias = filter->bias, field_bias = filter->field_bias,
               read = vec3_add(state->rate, bias);
    const bool driven = mekf_gyro_drives(filter, vehicle, state);
    const bool gyro = state->fresh & VALID_RATE && !state->modelled;
    const vec3 step = vec3_sub(read, self->last_rate);
    const bool weighs =
        gyro && mekf_uses(filter, MOMENTUM) &&
        (!driven || samples->time >= self->weighed_at + LONGEST_INTERVAL ||
         vec3_dot(step, step) > square(2 * samples->config->navigation.gate) * self->rate_variance);
    const double lag = 1 + vehicle->delay;
    self->torque = greater(vec3_norm(vec3_add(effort->thrust, effort->rotors)),
                           self->torque * lag / (lag + vehicle->period));
    const uint32_t directions = 1u << sources_chosen(sources, SENSOR_TRACKER) | VALID_SUN |
                                1u << sources_chosen(sources, SENSOR_FIELD);
    if (running &&
        (samples->arrived & directions || weighs || filter->pending.time >= LONGEST_INTERVAL ||
         filter->pending.angle > WIDEST_INTERVAL)) {
        mekf_propagate(filter, samples->config, state);
    }
    if (weighs) {
        take_gyro(&u, read);
    }
    if (running) {
        take_directions(&u, placed);
    }
    self->last_rate = gyro ? read : self->last_rate;
    vec3_gain(&state->field, vec3_sub(field_bias, filter->field_bias));
    vec3_gain(&state->rate_corrections, vec3_sub(bias, filter->bias));
    const vec3 rate = vec3_sub(read, filter->bias);
    filter->rate = driven ? rate : mekf_modelled_rate(filter, &filter->attitude, state);
    state->rate = gyro ? rate : filter->rate;
    mekf_conclude(filter, &samples->config->navigation, state);
}

#if FSW_SPARES
void fusion_add_tracker(Mekf *filter, Source *source, const Samples *samples, int sensor)
{
    const Vehicle *vehicle = &samples->config->vehicle;
    Measurement m;
    Projection projection;
    measure_attitude(filter, sensor_settings(vehicle, sensor),
                     aligned_attitude(source, samples, sensor), &m);
    kalman_project(mekf_kalman(filter), m.terms, m.count, &projection);
    const double lasting = source->offset_variance * repeats(sensor_interval(vehicle, sensor));
    mekf_correct(filter, &projection, m.innovation,
                 mat3_step(m.noise, lasting + filter->pending.noise, mat3_diagonal(1)), 0);
    source->fused = true;
}
#endif
