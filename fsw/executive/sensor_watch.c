#include "fsw/executive/sensor_watch.h"

#include "fsw/navigation/navigator.h"
#include "fsw/orbit/ephemeris.h"

#define SIGMAS 12.0 /* of noise, past which a jump is no chance */
#define MARGIN 0.15 /* [rad] by which a sensor must be inside its limits to be expected to see */
#define RECOVERY 10 /* sound samples in a row that clear a failure */
#define LONGEST_SPIKE 3 /* samples; a jump that lasts longer is taken to be real */

#define STEPPED_REPEATS 15 /* equal samples show a stuck sensor, if its noise spans its steps, */
#define NOISY_REPEATS 3    /* and this many if it has no steps */
#define RATE_DOUBT 0.005   /* [rad/s] that the estimated rate may be too low by */
#define SURE_TO_TRACK 0.8  /* of a tracker's greatest rate: nearer that, silence is no fault */
#define SHADOW 6.5e6       /* [m]: the Earth's radius, with its air and the penumbra */
#define GYRO_BIAS 0.01     /* [rad/s] that the carried estimate may drift by, */
#define GYRO_SCALE 0.02    /* with this share of the rate, */
#define LEAST_JUMP 0.01    /* and [rad] of misalignment */
#define FIELD_TURNS 5      /* orbit rates: the field turns at three, at most, and changes in size */
#define GRAVITY 10         /* [m/s²], more than can bend a coasted path */
#define LEAST_LEAP 100     /* [m] that a fix may always move by */
#define MOST_REPEATS 1000  /* that are counted, so that the count cannot overflow */
#define OVERDUE 1.5        /* of its intervals: a sample has been missed, */
#define SILENT 3           /* and after this many and a second, the sensor has failed */

static double gyro_noise(const Vehicle *vehicle)
{
    const Gyro *gyro = &vehicle->sensors.gyro;
    return gyro->noise + gyro->angle_random_walk / sqrt(channel_interval(vehicle, CHANNEL_RATE));
}

/* How many samples in a row can be the same bits by chance; zero if any number can. */
static int believable_repeats(const Vehicle *vehicle, int channel)
{
    const Sensors *s = &vehicle->sensors;
    const double noise[WATCHED] = {
        s->star_tracker.noise, gyro_noise(vehicle), s->magnetometer.noise, s->sun.noise, 1,
        s->tachometers.noise};
    const double step = channel == CHANNEL_RATE     ? s->gyro.resolution
                        : channel == CHANNEL_WHEELS ? s->tachometers.resolution
                                                    : 0;
    const bool moves = channel == CHANNEL_FIELD; /* with the orbit, even if it has no noise */
    return step > 0 ? (noise[channel] >= step / 2 ? STEPPED_REPEATS : 0)
                    : (noise[channel] > 0 || moves ? NOISY_REPEATS : 0);
}

static bool tracker_should_see(const FlightConfig *config, const Situation *now, vec3 sun)
{
    const StarTracker *tracker = &config->vehicle.sensors.star_tracker;
    const vec3 boresight = quat_unmount(tracker->mounting, vec3_axis(2));
    const bool placed = now->state.valid & VALID_ATTITUDE;
    const bool shaded =
        !(tracker->sun_exclusion > 0) ||
        (placed && vec3_dot(boresight, sun) <
                       fsw_sincos(lesser(tracker->sun_exclusion + MARGIN, FSW_PI)).cos);
    return shaded && now->state.valid & VALID_RATE &&
           vec3_norm(now->state.rate) + RATE_DOUBT < SURE_TO_TRACK * tracker->max_rate;
}

static bool heads_should_see(const FlightConfig *config, const Situation *now, vec3 sun)
{
    const SunSensors *heads = &config->vehicle.sensors.sun;
    const Estimate *state = &now->state;
    const vec3 up = quat_unrotate(state->attitude, state->position);
    const bool lit = vec3_dot(up, sun) > 0 || (config->vehicle.sensors.gnss.fitted &&
                                               vec3_norm(vec3_cross(up, sun)) > SHADOW);
    const double nearest = fsw_sincos(greater(heads->field_of_view / 2 - MARGIN, 0)).cos;
    bool seen = false;
    for (int i = 0; i < heads->count; i++) {
        seen |= vec3_dot(quat_unmount(heads->mounting, heads->axes[i]), sun) > nearest;
    }
    return seen && lit && state->valid & VALID_ATTITUDE && state->valid & VALID_ORBIT;
}

/* Whether a sound sensor would be giving samples now. */
OUT_OF_LINE static bool expected(const FlightConfig *config, const Situation *now, int channel)
{
    const Sensors *s = &config->vehicle.sensors;
    const bool orbits = config->almanac.degree;
    const bool fitted[WATCHED] = {s->star_tracker.fitted,
                                  s->gyro.fitted,
                                  s->magnetometer.fitted && orbits,
                                  s->sun.fitted && orbits,
                                  s->gnss.fitted && orbits,
                                  s->tachometers.fitted && config->vehicle.actuators.wheels.count};
    if (!fitted[channel] || (channel != CHANNEL_ATTITUDE && channel != CHANNEL_SUN)) {
        return fitted[channel];
    }
    const vec3 sun = quat_unrotate(now->state.attitude, ephemeris_sun(&config->almanac, now->time));
    return channel == CHANNEL_SUN ? heads_should_see(config, now, sun)
                                  : tracker_should_see(config, now, sun);
}

static bool wheels_jumped(const Vehicle *vehicle, const Readings *r, const Estimate *state,
                          double age)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    const Tachometers *sensor = &vehicle->sensors.tachometers;
    bool jumped = false;
    for (int i = 0; i < wheels->count; i++) {
        const double driven = 2 * age * wheels->max_torque[i] / wheels->inertia[i];
        jumped |= fabs(r->wheel_speeds[i] - state->wheel_speeds[i]) >
                  driven + SIGMAS * sensor->noise + 2 * sensor->resolution + 1;
    }
    return jumped;
}

/* Whether the sample is further from the estimate than the vehicle could have moved. */
static bool jumped(const SensorWatch *self, const FlightConfig *config, const Readings *r,
                   const Estimate *state, int channel, double elapsed)
{
    const Vehicle *vehicle = &config->vehicle;
    const Sensors *s = &vehicle->sensors;
    const double age = self->age[channel], speed = vec3_norm(state->rate);
    /* The estimate is carried by a gyro that may be biased, and has yet to take this tick's turn.
     */
    const double turn = 2 * speed * elapsed + (GYRO_BIAS + GYRO_SCALE * speed) * age + LEAST_JUMP;
    switch (channel) {
    case CHANNEL_ATTITUDE: {
        const quat read = quat_multiply(r->attitude, quat_conjugate(s->star_tracker.mounting));
        return 2 * vec3_norm(quat_between(state->attitude, read).v) >
               turn + SIGMAS * s->star_tracker.noise;
    }
    case CHANNEL_RATE: {
        const double change = vec3_norm(vec3_sub(r->rate, self->believed_rate));
        const double noise = SIGMAS * gyro_noise(vehicle) + 2 * s->gyro.resolution;
        if (UNROLLED && change <= noise) { /* as on most ticks */
            return false;
        }
        const double torque = vehicle->limited ? 4 * vec3_norm(vehicle->reach) +
                                                     speed * vec3_norm(state->stored_momentum)
                                               : HUGE_VAL;
        const double acceleration =
            torque * mat3_norm(mat3_inverse(vehicle->inertia)) + speed * speed;
        return change > acceleration * age + noise;
    }
    case CHANNEL_FIELD: {
        const vec3 read = quat_unmount(s->magnetometer.mounting, r->field);
        const vec3 change = vec3_sub(vec3_sub(read, state->field_bias), state->field);
        return vec3_norm(change) >
               (2 * turn + FIELD_TURNS * vehicle->orbit_rate * age) *
                       (vec3_norm(state->field) + 3 * config->navigation.field_bias_sigma) +
                   SIGMAS * s->magnetometer.noise;
    }
    case CHANNEL_SUN:
        return vec3_norm(vec3_sub(quat_unmount(s->sun.mounting, r->sun), state->sun)) >
               turn + SIGMAS * s->sun.noise;
    case CHANNEL_ORBIT: {
        const vec3 coasted = vec3_step(state->position, elapsed, state->velocity);
        return vec3_norm(vec3_sub(r->position, coasted)) >
               SIGMAS * (s->gnss.noise + s->gnss.velocity_noise * age) + GRAVITY * age * age +
                   LEAST_LEAP;
    }
    default:
        return wheels_jumped(vehicle, r, state, age);
    }
}

static void fail(SensorWatch *self, int channel, int code, Events *events)
{
    if (!(self->failed >> channel & 1)) {
        events_raise(events, code, channel);
    }
    self->failed |= 1 << channel;
    self->sound[channel] = 0;
}

/* True if this sample can be believed. */
static bool judge(SensorWatch *self, const FlightConfig *config, const Readings *readings,
                  const Estimate *state, int channel, double elapsed, Events *events)
{
    const Vehicle *vehicle = &config->vehicle;
    const Span span = channel_span(channel, vehicle->actuators.wheels.count);
    unsigned char *last = (unsigned char *)&self->last + span.offset;
    const unsigned char *read = (const unsigned char *)readings + span.offset;
    const bool same = span.bytes && !memcmp(last, read, span.bytes);
    memcpy(last, read, span.bytes);
    self->repeats[channel] =
        same ? self->repeats[channel] + (self->repeats[channel] < MOST_REPEATS) : 0;
    const int believable = same ? believable_repeats(vehicle, channel) : 0;
    if (believable && self->repeats[channel] >= believable) {
        fail(self, channel, EVENT_CODE_SENSOR_STUCK, events);
    } else if (self->failed >> channel & 1 && ++self->sound[channel] >= RECOVERY) {
        self->failed &= ~(1 << channel);
        events_raise(events, EVENT_CODE_SENSOR_RECOVERED, channel);
    }
    if (self->failed >> channel & 1) {
        return false;
    }
    const bool gyro = navigation_has_gyro(state) && !(self->failed & VALID_RATE);
    const bool comparable =
        self->believed >> channel & 1 && gyro &&
        self->age[channel] < (LONGEST_SPIKE + 1.5) * channel_interval(vehicle, channel);
    if (comparable && self->jumps[channel] < LONGEST_SPIKE &&
        jumped(self, config, readings, state, channel, elapsed)) {
        if (!self->jumps[channel]++) {
            events_raise(events, EVENT_CODE_SENSOR_SPIKE, channel);
        }
        return false;
    }
    /* A tracker that has just come back must first pull the estimate to itself. */
    self->believed =
        channel != CHANNEL_ATTITUDE || !jumped(self, config, readings, state, channel, 0)
            ? self->believed | 1 << channel
            : self->believed & ~(1 << channel);
    self->jumps[channel] = 0;
    self->age[channel] = 0;
    self->believed_rate = channel == CHANNEL_RATE ? readings->rate : self->believed_rate;
    return true;
}

HOT int32_t sensor_watch(SensorWatch *self, const FlightConfig *config, const Readings *readings,
                         int32_t possible, const Situation *now, double elapsed, Events *events)
{
    const int32_t claimed = readings->valid;
    int32_t believed = possible & VALID_GIMBALS;
    for (int channel = 0; channel < WATCHED; channel++) {
        self->age[channel] += elapsed;
        self->silent[channel] = claimed >> channel & 1 ? 0 : self->silent[channel] + elapsed;
        if (possible >> channel & 1) {
            believed |= judge(self, config, readings, &now->state, channel, elapsed, events)
                        << channel;
        } else if (claimed >> channel & 1 && !(self->excused >> channel & 1)) {
            fail(self, channel, EVENT_CODE_SENSOR_INVALID, events);
        } else if (self->silent[channel] > OVERDUE * channel_interval(&config->vehicle, channel)) {
            self->silent[channel] = expected(config, now, channel) ? self->silent[channel] : 0;
            if (self->silent[channel] > SILENT * channel_interval(&config->vehicle, channel) + 1) {
                fail(self, channel, EVENT_CODE_SENSOR_SILENT, events);
            }
        }
    }
    return believed;
}
