#include "sim/loop/loop.h"

#include "fsw/executive/flight.h"
#include "fsw/math/digest.h"
#include "fsw/orbit/ephemeris.h"
#include "sim/binding.h"
#include "sim/devices/actuators.h"
#include "sim/loop/exposure.h"

/* Fills in the truth's surroundings, and returns the target as the true sky places it. */
OUT_OF_LINE static Reference observe_orbit(Loop *loop, const Surroundings *here)
{
    const Setup *setup = &loop->shared.setup;
    Truth *truth = &loop->shared.truth;
    truth->position = here->position;
    truth->field = quat_unrotate(truth->quaternion, here->field);
    truth->sunlight = environment_sunlight(here);
    if (setup->target.pointing == TARGET_POINTING_NONE) {
        return guidance_goal(&setup->target, loop->waypoints, truth->time);
    }
    const Sky sky = {here->position, here->velocity, vec3_unit(here->sun),
                     ephemeris_earth(&setup->almanac, truth->time)};
    return guidance_pointing(&setup->target, &sky);
}

/* Scores the truth at this time against the target, and shows it to the sensors. */
static inline void observe(Loop *loop, double time)
{
    const Setup *setup = &loop->shared.setup;
    Truth *truth = &loop->shared.truth;
    Score *score = &loop->shared.score;
    const bool orbits = loop->plant.table.count;
    Surroundings here;
    truth->time = time;
    if (orbits) {
        here = environment_at(&loop->plant.table, time);
    }
    quat error;
    if (!orbits && guidance_holds(&setup->target)) {
        error = quat_short_way(quat_between(setup->target.attitude, truth->quaternion));
        truth->error_rate = 0;
        score->aimed = true;
    } else {
        const Reference goal = orbits ? observe_orbit(loop, &here)
                                      : guidance_goal(&setup->target, loop->waypoints, time);
        error = guidance_attitude_error(&goal, truth->quaternion);
        truth->error_rate = goal.rate_only ? vec3_norm(vec3_sub(truth->rate, goal.omega_RN_R)) : 0;
        score->aimed = !goal.rate_only;
    }
    if (!loop->delayed) {
        expose(loop, orbits ? &here : NULL, truth->sunlight, &loop->shared.stimulus);
    }
    truth->error_angle = quat_angle(error);
    truth->error_quaternion = error;
    if (setup->body.actuators.cmgs.count) {
        truth->singularity_distance =
            cmg_singularity_distance(&setup->body.actuators.cmgs, truth->gimbal_angles);
    }
    if (setup->target.keep_out_count) {
        score_cones(&loop->shared, orbits ? vec3_unit(here.sun) : VEC3_ZERO);
    }
    const bool settled = truth->error_angle <= setup->tolerance &&
                         truth->error_rate <= setup->rate_tolerance &&
                         !(score->unknown & (score->aimed ? VALID_ATTITUDE : VALID_RATE));
    score->settled_at = score->settled ? score->settled_at : time;
    score->settled = settled;
    score->max_rate_squared = greater(score->max_rate_squared, vec3_dot(truth->rate, truth->rate));
}

size_t loop_bytes(const void *setup)
{
    return sizeof(Loop) + delay_bytes(setup);
}

void loop_prepare(void *memory, const void *setup, const void *waypoints)
{
    Loop *loop = memory;
    Shared *shared = &loop->shared;
    memcpy(&shared->setup, setup, sizeof shared->setup);
    loop->waypoints = waypoints;
    loop->digest = DIGEST_START;
    plant_start(&loop->plant, &shared->setup.body, &shared->truth);
    sensors_start(&loop->sensors, &shared->setup.sensing);
}

void loop_set_table(void *loop, const void *rows, int64_t first, int count)
{
    ((Loop *)loop)->plant.table = (Table){rows, first, count};
}

void loop_start(void *memory)
{
    Loop *loop = memory;
    const Delay *delay = &loop->shared.setup.delay;
    observe(loop, 0);
    loop->delayed = delay->sensor.max + delay->actuator.max > 0;
    if (loop->delayed) {
        delay_start(loop);
    }
}

void loop_refit(void *memory)
{
    Loop *loop = memory;
    plant_refit(&loop->plant);
    observe(loop, loop->shared.truth.time);
}

void loop_retarget(void *memory, int kind, const double *values, double time)
{
    guidance_retarget(&((Loop *)memory)->shared.setup.target, kind, values, time);
}

void loop_set_log(void *memory, double *rows, const int32_t *columns, int width, int stride)
{
    Loop *loop = memory;
    loop->log = rows;
    loop->columns = columns;
    loop->width = width;
    loop->stride = stride;
}

void loop_set_samples(void *memory, void *samples, int32_t spacing)
{
    Loop *loop = memory;
    loop->sample = samples;
    loop->sample_spacing = spacing;
}

OUT_OF_LINE static void compare_estimate(Shared *shared)
{
    const Telemetry *flight = &shared->telemetry;
    const mat3 P = flight->attitude_covariance;
    const bool filtering = mat3_determinant(P) > 0;
    const quat miss = quat_short_way(quat_between(flight->attitude, shared->truth.quaternion));
    const vec3 error = flight->valid & VALID_ATTITUDE ? quat_to_rotation_vector(miss) : VEC3_ZERO;
    shared->knowledge = (Knowledge){
        flight->mode,
        error,
        {sqrt(fabs(P.x.x)), sqrt(fabs(P.y.y)), sqrt(fabs(P.z.z))},
        filtering ? vec3_dot(error, mat3_apply(mat3_inverse(P), error)) : 0,
        flight->gyro_bias,
        flight->field_bias,
        flight->dipole,
        flight->disturbance,
        flight->valid & VALID_ORBIT ? vec3_norm(vec3_sub(flight->position, shared->truth.position))
                                    : 0};
}

static inline void record(Loop *loop)
{
    Shared *shared = &loop->shared;
    const Actuators *a = &shared->setup.body.actuators;
    uint64_t digest =
        digest_absorb(loop->digest, shared->commands.thruster_torques, a->thrusters.count);
    digest = digest_absorb(digest, shared->commands.wheel_torques, a->wheels.count);
    if (shared->commands.follow_speeds) {
        digest = digest_absorb(digest, shared->commands.wheel_speeds, a->wheels.count);
    }
    digest = digest_absorb(digest, shared->commands.dipoles, a->magnetorquers.count);
    loop->digest = digest_absorb(digest, shared->commands.gimbal_rates, a->cmgs.count);
    for (int i = 0; i < a->wheels.count; i++) {
        const double speed = fabs(shared->truth.wheel_speeds[i]), limit = a->wheels.max_speed[i];
        if (speed > shared->score.wheel_load * limit) {
            shared->score.wheel_load = speed / limit;
        }
    }
    if (shared->readings.valid & VALID_ATTITUDE && is_finite(shared->readings.attitude.w)) {
        shared->score.tracked_until =
            shared->score.tick + (double)shared->setup.sensing.sensors.star_tracker.every;
    }
    if (shared->truth.time >= shared->setup.hold_from) {
        score_hold(shared);
    }
    loop->heard |= shared->readings.valid;
    if (!loop->sample_in--) {
        score_sample(loop);
    }
    if (loop->log && (loop->stride == 1 || shared->score.tick % loop->stride == 0)) {
        shared->truth.torque = plant_control_torque(&loop->plant, shared->truth.field);
        if (shared->setup.watches) {
            compare_estimate(shared);
        }
        const int32_t *column = loop->columns;
        double *cell = loop->log;
        for (loop->log += loop->width; cell < loop->log; cell++) {
            const void *source = (const unsigned char *)shared + *column++;
            *cell = *(const double *)source;
        }
    }
}

/* With no plant, the best that is known of the truth is what the sensors read. */
OUT_OF_LINE static void take_readings(Loop *loop)
{
    Shared *shared = &loop->shared;
    const Sensors *sensors = &shared->setup.sensing.sensors;
    const Readings *r = &shared->readings;
    Truth *truth = &shared->truth;
    int32_t read = r->valid;
    read &= fabs(quat_dot(r->attitude, r->attitude) - 1) < 0.1 ? ~0 : ~VALID_ATTITUDE;
    read &= vec3_norm(r->rate) < 1e6 ? ~0 : ~VALID_RATE;
    if (read & VALID_ATTITUDE) {
        truth->quaternion =
            quat_unit(quat_multiply(r->attitude, quat_conjugate(sensors->star_tracker.mounting)));
    }
    if (read & VALID_RATE) {
        truth->rate = quat_unmount(sensors->gyro.mounting, r->rate);
    }
    for (int i = 0; i < MAX_UNITS; i++) {
        read &= is_finite(r->wheel_speeds[i]) ? ~0 : ~VALID_WHEELS;
        truth->wheel_speeds[i] = r->valid & VALID_WHEELS && is_finite(r->wheel_speeds[i])
                                     ? r->wheel_speeds[i]
                                     : truth->wheel_speeds[i];
        truth->gimbal_angles[i] = r->valid & VALID_GIMBALS && is_finite(r->gimbal_angles[i])
                                      ? r->gimbal_angles[i]
                                      : truth->gimbal_angles[i];
    }
    if (!shared->score.tick) { /* the scenario's own start is no measurement */
        shared->score = (Score){0};
    }
    score_measured(shared, read);
    truth->pushed = true;
    observe(loop, truth->time);
}

static inline void finish_tick(Loop *loop)
{
    Shared *shared = &loop->shared;
    const Setup *setup = &shared->setup;
    const int32_t next = shared->score.tick + 1;
    const double time = shared->truth.time,
                 end = next == setup->ticks ? setup->duration : next / setup->rate;
    if (setup->plantless) {
        take_readings(loop);
    }
    if (loop->delayed) {
        delay_deliver(loop, time);
    } else {
        plant_drive(&loop->plant, &shared->delivered);
    }
    record(loop);
    const bool bounded = setup->plantless ? true
                         : loop->delayed
                             ? delay_advance(loop, time, end)
                             : plant_advance(&loop->plant, time, end - time, setup->fastest);
    shared->score.tick = next;
    shared->score.diverged = !bounded;
    observe(loop, end);
}

void loop_read_sensors(void *memory)
{
    Loop *loop = memory;
    sensors_read(&loop->sensors, loop->shared.score.tick, &loop->shared.stimulus,
                 &loop->shared.readings);
}

void loop_inject(void *memory)
{
    Loop *loop = memory;
    if (loop->shared.setup.injects) {
        injection_apply(loop);
    }
}

void loop_drive_actuators(void *memory)
{
    Shared *shared = &((Loop *)memory)->shared;
    actuators_deliver(&shared->setup.body.actuators, &shared->commands, &shared->delivered);
}

void loop_finish_tick(void *loop)
{
    finish_tick(loop);
}

INLINE_CALLEES void loop_run(void *memory, void *flight_memory, int32_t until)
{
    Loop *loop = memory;
    Flight *flight = flight_memory;
    Shared *shared = &loop->shared;
    const uint32_t events = flight->events.count;
    while (shared->score.tick < until && !shared->score.diverged &&
           flight->events.count == events) {
        loop_read_sensors(loop);
        loop_inject(loop);
        flight_step(flight, shared->score.tick, &shared->readings, &shared->commands);
        flight_telemetry(flight, &shared->telemetry);
        loop_drive_actuators(loop);
        finish_tick(loop);
    }
}

uint64_t loop_digest(const void *loop)
{
    return ((const Loop *)loop)->digest;
}
