#include "sim/loop/loop.h"

#include "fsw/binding.h"
#include "fsw/control/mrp_pd.h"
#include "fsw/executive/flight.h"
#include "fsw/math/digest.h"
#include "fsw/orbit/ephemeris.h"
#include "sim/binding.h"
#include "sim/devices/actuators.h"
#include "sim/loop/angle.h"
#include "sim/loop/exposure.h"

#define FLUSH_EVERY 256   /* ticks */
#define COLUMNS_AT_ONCE 6 /* of the log, copied with no test between them */

/* Fills in the truth's surroundings, and returns the target as the true sky places it. */
HOT static Reference observe_orbit(Loop *loop, const Scene *scene)
{
    const Setup *setup = &loop->shared.setup;
    const Surroundings *here = &scene->here;
    Truth *truth = &loop->shared.truth;
    truth->position = here->position;
    truth->field = quat_unrotate(truth->quaternion, here->field);
    truth->sunlight = scene->sunlight;
    if (setup->target.pointing == TARGET_POINTING_NONE) {
        return guidance_goal(&setup->target, loop->waypoints, truth->time);
    }
    const bool site = setup->target.pointing == TARGET_POINTING_SITE;
    const Sky sky = {here->position, here->velocity, scene->sun,
                     site ? ephemeris_earth(&setup->almanac, truth->time) : QUAT_IDENTITY};
    return (Reference){.q_RN = guidance_pointing_attitude(&setup->target, &sky)};
}

/* Scores the truth at this time against the target, and shows it to the sensors. */
static inline void observe(Loop *loop, double time)
{
    const Setup *setup = &loop->shared.setup;
    Truth *truth = &loop->shared.truth;
    Score *score = &loop->shared.score;
    const bool orbits = loop->plant.table.count;
    const Scene *scene = orbits ? plant_scene(&loop->plant, time) : NULL;
    truth->time = time;
    quat error;
    if (!orbits && guidance_holds(&setup->target)) {
        error = quat_short_way(quat_between(setup->target.attitude, truth->quaternion));
        truth->error_rate = 0;
        score->aimed = true;
    } else {
        const Reference goal = orbits ? observe_orbit(loop, scene)
                                      : guidance_goal(&setup->target, loop->waypoints, time);
        error = guidance_attitude_error(&goal, truth->quaternion);
        truth->error_rate = goal.rate_only ? vec3_norm(vec3_sub(truth->rate, goal.omega_RN_R)) : 0;
        score->aimed = !goal.rate_only;
    }
    if (!loop->delayed) {
        expose(loop, scene, &loop->shared.stimulus);
    }
    truth->error_angle = short_angle(error);
    truth->error_quaternion = error;
    if (setup->body.actuators.cmgs.count) {
        truth->singularity_distance =
            cmg_singularity_distance(&setup->body.actuators.cmgs, truth->gimbal_angles);
    }
    if (setup->target.keep_out_count) {
        score_cones(&loop->shared, orbits ? scene->sun : VEC3_ZERO);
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
    ((Loop *)loop)->plant.scene_time = HUGE_VAL;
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

void loop_set_injections(void *memory, void *injections, int count)
{
    Loop *loop = memory;
    loop->injections = injections;
    loop->injection_count = count;
}

HOT static void compare_estimate(Shared *shared)
{
    const Telemetry *flight = &shared->telemetry;
    const mat3 P = flight->attitude_covariance;
    const bool filtering = mat3_determinant(P) > 0;
    const quat q_error = quat_short_way(quat_between(flight->attitude, shared->truth.quaternion));
    const vec3 error =
        flight->valid & VALID_ATTITUDE ? quat_to_rotation_vector(q_error) : VEC3_ZERO;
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
    for (int i = 0; i < MAX_SENSORS; i++) {
        shared->fused[i] = flight->fused >> i & 1;
    }
}

static inline void write_row(Loop *loop)
{
    const unsigned char *shared = (const void *)&loop->shared;
    const int32_t *columns = loop->columns;
    double *restrict row = loop->log;
    int i = 0;
    for (; i + COLUMNS_AT_ONCE <= loop->width; i += COLUMNS_AT_ONCE) {
        for (int k = i; k < i + COLUMNS_AT_ONCE; k++) {
            row[k] = *(const double *)(const void *)(shared + columns[k]);
        }
    }
    for (; i < loop->width; i++) {
        row[i] = *(const double *)(const void *)(shared + columns[i]);
    }
    loop->log += loop->width;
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
        const double every = shared->setup.sensing.sensors.star_tracker.every;
        shared->score.tracked_until =
            greater(shared->score.tracked_until, shared->score.tick + every);
    }
    if (shared->readings.extra_valid) {
        score_spares(loop);
    }
    if (shared->truth.time >= shared->setup.hold_from) {
        score_hold(shared);
    }
    if (shared->truth.time >= shared->setup.law_from) {
        shared->score.law_window++;
        shared->score.law_ticks += shared->law_flew;
    }
    loop->heard |= shared->readings.valid;
    if (!loop->sample_in--) {
        score_sample(loop);
    }
    if (loop->log && (loop->stride == 1 || shared->score.tick % loop->stride == 0)) {
        shared->truth.torque = plant_control_torque(&loop->plant, shared->truth.field);
        if (shared->setup.logs_estimates) {
            compare_estimate(shared);
        }
        write_row(loop);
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

/* PD costs less than the calls and loops around it, so on three thrusters or three wheels it has a
 * copy of the tick to itself. The arithmetic is the same, and so are the bits. */
typedef enum { ANYTHING, PD_ON_THRUSTERS, PD_ON_WHEELS } Kind;

/* Gives the counts the values that they have anyway, so that the compiler knows them. */
static inline void recount(Actuators *a, Kind kind)
{
    if (kind != ANYTHING) {
        a->thrusters.count = kind == PD_ON_THRUSTERS ? 3 : 0;
        a->wheels.count = kind == PD_ON_WHEELS ? 3 : 0;
    }
}

static inline void recount_plant(Loop *loop, Kind kind)
{
    if (kind != ANYTHING) {
        recount(&loop->shared.setup.body.actuators, kind);
        loop->plant.body = &loop->shared.setup.body;
        loop->plant.truth = &loop->shared.truth;
    }
}

static inline void finish_tick(Loop *loop, Kind kind)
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
    if (next % FLUSH_EVERY == 0) {
        plant_flush(&loop->plant);
    }
    recount_plant(loop, kind);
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
    if (loop->injection_count) {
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
    finish_tick(loop, ANYTHING);
}

HOT static void fly(Flight *flight, Shared *shared)
{
    flight_step(flight, shared->score.tick, &shared->readings, &shared->commands);
    flight_telemetry(flight, &shared->telemetry);
}

/* It holds until the next telecommand. */
static Kind kind_of(const Loop *loop, const Flight *flight)
{
    const Actuators *a = &loop->shared.setup.body.actuators;
    const bool pd = flight->config.controller.law == CONTROLLER_LAW_MRP_PD &&
                    !flight->commanding.waiting && !flight->config.telemetry_every;
    if (!pd || a->thrusters.count + a->wheels.count != 3 || a->magnetorquers.count ||
        a->cmgs.count) {
        return ANYTHING;
    }
    return a->thrusters.count == 3 ? PD_ON_THRUSTERS
           : a->wheels.count == 3  ? PD_ON_WHEELS
                                   : ANYTHING;
}

static inline void run(Loop *loop, Flight *flight, int32_t until, Kind kind)
{
    Shared *shared = &loop->shared;
    FlightConfig *config = &flight->config;
    const uint32_t events = flight->events.count;
    while (shared->score.tick < until && !shared->score.diverged &&
           flight->events.count == events) {
        loop_read_sensors(loop);
        loop_inject(loop);
        if (kind == ANYTHING) {
            fly(flight, shared);
        } else {
            if (flight_sense(flight, shared->score.tick, &shared->readings)) {
                mrp_pd_step(&config->controller.mrp_pd, &config->vehicle, flight->law_state,
                            &flight->now, &flight->demand);
            }
            recount(&config->vehicle.actuators, kind);
            flight_act(flight, &shared->commands);
        }
        shared->law_flew = flight_law_flew(flight);
        recount_plant(loop, kind);
        loop_drive_actuators(loop);
        finish_tick(loop, kind);
    }
}

HOT static void run_pd_on_thrusters(Loop *restrict loop, Flight *restrict flight, int32_t until)
{
    run(loop, flight, until, PD_ON_THRUSTERS);
}

HOT static void run_pd_on_wheels(Loop *restrict loop, Flight *restrict flight, int32_t until)
{
    run(loop, flight, until, PD_ON_WHEELS);
}

HOT static void run_anything(Loop *restrict loop, Flight *restrict flight, int32_t until)
{
    run(loop, flight, until, ANYTHING);
}

void loop_run(void *loop, void *flight, int32_t until)
{
    const Kind kind = kind_of(loop, flight);
    (kind == PD_ON_THRUSTERS ? run_pd_on_thrusters
     : kind == PD_ON_WHEELS  ? run_pd_on_wheels
                             : run_anything)(loop, flight, until);
}

uint64_t loop_digest(const void *loop)
{
    return ((const Loop *)loop)->digest;
}
