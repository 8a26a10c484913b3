/* What a run is judged and explained by, beside the little that every tick adds in loop.c. */
#include "fsw/guidance/cones.h"
#include "fsw/navigation/sensors.h"
#include "sim/loop/loop.h"

#define GRACE 1.0 /* [s] that a reading stands for the truth, past three sample periods */

typedef struct {
    const double *given, *limits;
    int count;
} Units;

/* `kind` is numbered as Actuators.primary. */
static Units units_of(const Shared *shared, int kind)
{
    const Actuators *a = &shared->setup.body.actuators;
    const Commands *c = &shared->delivered;
    switch (kind) {
    case ACTUATORS_PRIMARY_WHEELS:
        return (Units){c->wheel_torques, a->wheels.max_torque, a->wheels.count};
    case ACTUATORS_PRIMARY_CMGS:
        return (Units){c->gimbal_rates, a->cmgs.max_gimbal_rate, a->cmgs.count};
    case ACTUATORS_PRIMARY_THRUSTERS:
        return (Units){c->thruster_torques, a->thrusters.max_torque, a->thrusters.count};
    default:
        return (Units){c->dipoles, a->magnetorquers.max_dipole, a->magnetorquers.count};
    }
}

static double largest_share(Units units)
{
    double most = 0;
    for (int i = 0; i < units.count; i++) {
        most = greater(most, fabs(units.given[i]) / units.limits[i]);
    }
    return most;
}

void score_hold(Shared *shared)
{
    Score *score = &shared->score;
    const Units primary = units_of(shared, shared->setup.body.actuators.primary);
    for (int i = 0; i < primary.count; i++) {
        const double share = primary.given[i] / primary.limits[i];
        score->hold_effort[i] += share * share;
    }
    score->hold_ticks++;
    score->hold_aimed += score->aimed;
    score->hold_drift = score->aimed ? score->hold_drift : shared->truth.error_rate;
    if (!score->aimed || score->unknown & VALID_ATTITUDE) {
        return;
    }
    score->hold_known++;
    score->blind_error = greater(score->blind_error, shared->truth.error_angle);
    if (score->tick < score->tracked_until || !shared->setup.sensing.sensors.star_tracker.fitted) {
        score->hold_tracked++;
        score->hold_error = greater(score->hold_error, shared->truth.error_angle);
    }
}

OUT_OF_LINE void score_cones(Shared *shared, vec3 sun)
{
    const Cones cones = {&shared->setup.target, sun, 0};
    Score *score = &shared->score;
    Clearances clearances;
    cones_clearances(&cones, shared->truth.quaternion, &clearances);
    shared->truth.clearance = clearances.least;
    if (shared->truth.time < shared->setup.keep_out_from) {
        return;
    }
    score->cone_ticks++;
    if (!(score->unknown & VALID_ATTITUDE) &&
        (!score->cone_known++ || -clearances.least > score->intrusion)) {
        score->intrusion = -clearances.least;
        score->intruded_at = shared->truth.time;
        score->intruded = clearances.nearest;
    }
}

OUT_OF_LINE void score_spares(Loop *loop)
{
    const Readings *readings = &loop->shared.readings;
    Score *score = &loop->shared.score;
    for (int i = 0; i < SPARES; i++) {
        const int32_t valid = readings->extra_valid >> SPARE_BITS * i & ((1 << SPARE_BITS) - 1);
        const double every = sensors_spares(&loop->shared.setup.sensing.sensors, i).tracker->every;
        if (valid & VALID_ATTITUDE && is_finite(readings->extra_attitudes[4 * i])) {
            score->tracked_until = greater(score->tracked_until, score->tick + every);
        }
        loop->heard |= valid;
    }
}

void score_measured(Shared *shared, int32_t read)
{
    const Sensors *s = &shared->setup.sensing.sensors;
    const double every[] = {[SENSOR_TRACKER] = s->star_tracker.every,
                            [SENSOR_GYRO] = s->gyro.every,
                            [SENSOR_WHEELS] = s->tachometers.every};
    Score *score = &shared->score;
    score->unknown = 0;
    for (int i = 0; i <= SENSOR_WHEELS; i++) {
        if (read >> i & 1) {
            score->known_until[i] = score->tick + 3 * every[i] + GRACE * shared->setup.rate;
        }
        const bool lapsed = score->tick >= score->known_until[i];
        score->unknown |= lapsed << i;
        score->gaps[i] += lapsed;
    }
}

OUT_OF_LINE void score_sample(Loop *loop)
{
    const Shared *shared = &loop->shared;
    const Body *body = &shared->setup.body;
    const Wheels *wheels = &body->actuators.wheels;
    const Truth *truth = &shared->truth;
    const Telemetry *flight = &shared->telemetry;
    Sample *sample = loop->sample++;
    *sample = (Sample){
        .time = truth->time,
        .error_angle = truth->error_angle,
        .error_rate = truth->error_rate,
        .rate = vec3_norm(truth->rate),
        .disturbance =
            vec3_add(body->disturbance.body_torque,
                     quat_unrotate(truth->quaternion, body->disturbance.inertial_torque)),
        .field = truth->field,
        .wheel_load = largest_share((Units){truth->wheel_speeds, wheels->max_speed, wheels->count}),
        .singularity_distance = truth->singularity_distance,
        .heard = loop->heard,
        .valid = flight->valid,
    };
    if (loop->plant.table.count) {
        const Arms arms = environment_arms(&body->environment, body->inertia);
        const Scene *scene = plant_scene(&loop->plant, truth->time);
        vec3_gain(&sample->disturbance,
                  environment_torque(&arms, &scene->sources, truth->quaternion));
    }
    if (shared->setup.logs_estimates && flight->valid & VALID_ATTITUDE) {
        sample->estimate_sigma = sqrt(greater(mat3_trace(flight->attitude_covariance), 0));
        sample->estimate_error =
            quat_angle(quat_short_way(quat_between(flight->attitude, truth->quaternion)));
    }
    if (shared->setup.logs_estimates && flight->valid & VALID_ORBIT &&
        vec3_norm(flight->position) > 0) {
        sample->orbit_error = vec3_norm(vec3_sub(flight->position, truth->position));
    }
    double efforts[4];
    for (int kind = 0; kind < 4; kind++) {
        efforts[kind] = largest_share(units_of(shared, kind));
    }
    memcpy(&sample->efforts, efforts, sizeof efforts);
    loop->sample_in = loop->sample_spacing - 1;
    loop->heard = 0;
}
