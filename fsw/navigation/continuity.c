#include "fsw/navigation/continuity.h"

#if FSW_ORBIT
#include "fsw/orbit/ephemeris.h"
#include "fsw/orbit/orbit.h"
#endif

#define OVER_NOISE 2.8   /* a difference has √2 times the noise, and a data sheet may be out by 2 */
#define OVER_REACH 4     /* times the torque always at hand: the most that the actuators can give */
#define FIELD_TURNS 5    /* orbit rates: the field turns at three, at most, and changes in size */
#define PERTURBATION 0.1 /* [m/s²], more than two-body motion leaves out */
#define ELEMENTS 3e3     /* [m], 1σ of the orbit on board, */
#define ELEMENTS_DRIFT 1 /* and [m/s] by which that grows */
#define PROBATION                                                                                  \
    1800.0 /* [s] of steady fixes, before an orbit that they have moved can outvote one */
#define BOUNDLESS 1e9 /* keeps a variance finite where an actuator has no limit */

typedef struct {
    vec3 innovation;
    double motion; /* the most that the truth can have moved unseen */
} Change;

static Change of_rate(const Continuity *self, const Vehicle *vehicle, const Estimate *state,
                      vec3 read, double age)
{
    const double speed = vec3_norm(state->rate);
    const double torque = vehicle->limited ? OVER_REACH * vec3_norm(vehicle->reach) +
                                                 speed * vec3_norm(state->stored_momentum)
                                           : HUGE_VAL;
    const double acceleration = torque * mat3_norm(mat3_inverse(vehicle->inertia)) + square(speed);
    return (Change){vec3_sub(read, self->rate), acceleration * age};
}

/* Of the wheel that has changed the most, for its motor. */
static Change of_wheels(const Vehicle *vehicle, const Estimate *state, const double *read,
                        double age)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    const double behind =
        (REJECTIONS + 1) * sensor_interval(vehicle, SENSOR_WHEELS) + vehicle->delay;
    Change worst = {VEC3_ZERO, HUGE_VAL};
    for (int i = 0; i < wheels->count; i++) {
        const double change = read[i] - state->wheel_speeds[i];
        const double driven = 2 * lesser(age, behind) * wheels->max_torque[i] / wheels->inertia[i];
        if (fabs(change) - driven > fabs(worst.innovation.x) - worst.motion) {
            worst = (Change){{change, 0, 0}, driven};
        }
    }
    return worst;
}

/* A direction is carried by a gyro that may be biased, and whose rate changes between samples. */
static Change of_direction(const Samples *samples, const Estimate *state, int sensor, vec3 offset,
                           double age, double elapsed)
{
    const Vehicle *vehicle = &samples->config->vehicle;
    const Navigation *settings = &samples->config->navigation;
    const double speed = vec3_norm(state->rate);
    const double turn = 2 * speed * (elapsed + samples->jitter) +
                        (settings->gate * settings->bias_sigma + SCALE_ERROR * speed) * age +
                        settings->alignment_sigma;
    if (sensor_kind(sensor) == SENSOR_TRACKER) {
        const quat read = sensor_attitude(vehicle, samples->readings, sensor);
        const vec3 turned =
            quat_to_rotation_vector(quat_short_way(quat_between(state->attitude, read)));
        return (Change){vec3_sub(turned, offset), turn};
    }
    const vec3 read = sensor_vector(vehicle, samples->readings, sensor);
    if (sensor == SENSOR_SUN) {
        return (Change){vec3_sub(read, state->sun), turn};
    }
    const double strength = vec3_norm(state->field) + 3 * settings->field_bias_sigma;
    return (Change){vec3_sub(vec3_sub(read, offset), state->field),
                    (2 * turn + FIELD_TURNS * vehicle->orbit_rate * age) * strength};
}

#if FSW_ORBIT
/* The estimate coasts from the last fix at first, and later comes from the elements. */
static Change of_fix(const Samples *samples, const Estimate *state, double age, double elapsed)
{
    const Gnss *gnss = &samples->config->vehicle.sensors.gnss;
    const double gate = samples->config->navigation.gate;
    vec3 read = samples->readings->position, velocity = samples->readings->velocity;
    ephemeris_coast(&read, &velocity, samples->age);
    vec3 position = state->position;
    velocity = state->velocity;
    ephemeris_coast(&position, &velocity, elapsed);
    const double coasting = (PERTURBATION * age + 2 * gate * gnss->velocity_noise) * age;
    return (Change){vec3_sub(read, position),
                    (age < LONGEST_COAST ? coasting : gate * (ELEMENTS + ELEMENTS_DRIFT * age)) +
                        2 * samples->jitter * vec3_norm(velocity)};
}
#endif

bool continuity_check(Continuity *self, SensorSet *sources, const Samples *samples, int kind,
                      const Estimate *state, double elapsed)
{
    const FlightConfig *config = samples->config;
    const Vehicle *vehicle = &config->vehicle;
    const int sensor = sources_chosen(sources, kind);
    Source *source = &sources->each[sensor];
    const double interval = sensor_interval(vehicle, sensor);
    const double age = samples->time - self->taken_at[kind];
    const bool turns = kind != SENSOR_GNSS && kind != SENSOR_WHEELS;
    const bool comparable = self->taken[kind] == sensor + 1 && state->valid >> kind & 1 &&
                            (age < (REJECTIONS + 1.5) * interval || source->outvoted) &&
                            (!turns || navigation_has_gyro(state));
    const vec3 rate =
        kind == SENSOR_GYRO ? sensor_vector(vehicle, samples->readings, sensor) : VEC3_ZERO;
    if (comparable) {
        const Change change =
#if FSW_ORBIT
            kind == SENSOR_GNSS ? of_fix(samples, state, age, elapsed) :
#endif
            kind == SENSOR_GYRO ? of_rate(self, vehicle, state, rate, age)
            : kind == SENSOR_WHEELS
                ? of_wheels(vehicle, state, samples->readings->wheel_speeds, age)
                : of_direction(samples, state, sensor, source->offset, age, elapsed);
        const double sigma = OVER_NOISE * sensor_noise(vehicle, sensor) +
                             lesser(change.motion, BOUNDLESS) / config->navigation.gate;
        source_note(source, change.innovation, square(sigma),
                    vec3_norm(change.innovation) / (config->navigation.gate * sigma + TINY), 0,
                    samples->time, interval);
        /* The orbit on board, or the wheels' set-points, are a third source and can stand in. */
        const bool backed =
            (kind == SENSOR_GNSS && samples->time >= self->orbit_trusted_at) ||
            (kind == SENSOR_WHEELS && vehicle->actuators.wheels.command == WHEELS_COMMAND_SPEED);
        source->outvoted = backed && source->stepped && source->rejections >= REJECTIONS;
    } else {
        source_note_unchecked(source, samples->time);
    }
    const bool spike = source->rejections && (source->rejections <= REJECTIONS || source->outvoted);
    source->fused = !(samples->isolated >> sensor & 1) && !(spike && config->protection.enabled);
#if FSW_ORBIT
    if (source->fused && kind == SENSOR_GNSS && (!comparable || source->rejections) &&
        config->elements.axis > 0) {
        const vec3 apart = vec3_sub(orbit_at(&config->elements, samples->time).position,
                                    samples->readings->position);
        if (vec3_norm(apart) > config->navigation.gate * ELEMENTS) {
            self->orbit_trusted_at = samples->time + PROBATION;
        }
    }
#endif
    if (source->fused) {
        source->shifted |= source->stepped;
        self->rate = kind == SENSOR_GYRO ? rate : self->rate;
        self->taken[kind] = sensor + 1;
        self->taken_at[kind] = samples->time;
    }
    return source->fused;
}
