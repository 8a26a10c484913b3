#include "fsw/navigation/navigator.h"

#include "fsw/devices/gimbals.h"
#include "fsw/navigation/ephemeris.h"

#define GRACE 1.0 /* [s] that a reading stays usable past three of its sensor's periods */

static bool within(vec3 a, double least, double most)
{
    const double square = vec3_dot(a, a);
    return square >= least * least && square <= most * most;
}

static bool all_within(const double *values, int count, double most)
{
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += fabs(values[i]);
    }
    return sum <= most;
}

int32_t navigation_screen(const Vehicle *vehicle, const Readings *r)
{
    const int32_t claimed = r->valid & VALID_STALE ? 0 : r->valid;
    const Actuators *actuators = &vehicle->actuators;
    int32_t possible = fabs(quat_dot(r->attitude, r->attitude) - 1) < 0.1 ? VALID_ATTITUDE : 0;
    possible |= within(r->rate, 0, 1e6) ? VALID_RATE : 0;
    if (claimed & (VALID_FIELD | VALID_SUN | VALID_ORBIT)) {
        possible |= within(r->field, 0, 1) ? VALID_FIELD : 0;
        possible |= within(r->sun, 0.5, 2) ? VALID_SUN : 0;
        possible |= within(r->position, 6e6, 1e12) && within(r->velocity, 0, 1e6) ? VALID_ORBIT : 0;
    }
    possible |= all_within(r->wheel_speeds, actuators->wheels.count, 1e15) ? VALID_WHEELS : 0;
    possible |= all_within(r->gimbal_angles, actuators->cmgs.count, 1e12) ? VALID_GIMBALS : 0;
    return claimed & possible;
}

/* Moves what was not measured on this tick along with the motion. */
static void carry(Estimate *state, int32_t carried, vec3 mean_rate, double elapsed)
{
    if (carried & (VALID_ATTITUDE | VALID_FIELD | VALID_SUN)) {
        const quat turn = quat_from_rotation_vector(vec3_scale(mean_rate, elapsed));
        state->attitude = quat_unit(quat_multiply(state->attitude, turn));
        state->field = quat_unrotate(turn, state->field);
        state->sun = quat_unrotate(turn, state->sun);
    }
    if (carried & VALID_ORBIT) {
        ephemeris_coast(&state->position, &state->velocity, elapsed);
    }
}

/* Drops what has gone unmeasured too long. Attitude and Sun last as long as the gyro does, and
 * the orbit for good. */
static void expire(Navigator *navigator, const Vehicle *vehicle, Estimate *state, double elapsed)
{
    const Sensors *s = &vehicle->sensors;
    const int32_t every[CHANNELS] = {s->star_tracker.every,
                                     s->gyro.every,
                                     s->magnetometer.every,
                                     s->sun.every,
                                     s->gnss.every,
                                     s->tachometers.every,
                                     1};
    const int32_t lasting =
        VALID_ORBIT | (state->valid & VALID_RATE ? VALID_ATTITUDE | VALID_SUN : 0);
    for (int i = 0; i < CHANNELS; i++) {
        navigator->missing[i] =
            (navigator->last_seen >> i & 1 ? 0 : navigator->missing[i]) + elapsed;
        const bool overdue = navigator->missing[i] > 3.0 * every[i] * vehicle->period + GRACE;
        state->valid &= ~((overdue << i) & ~(state->fresh | lasting));
    }
}

static void take_directions(const Sensors *sensors, const Readings *r, Estimate *state)
{
    if (state->fresh & VALID_ATTITUDE) {
        const quat mounting = sensors->star_tracker.mounting;
        const bool unit = fabs(quat_dot(r->attitude, r->attitude) - 1) < 1e-13;
        const quat q = unit ? r->attitude : quat_unit(r->attitude);
        state->attitude = mounting.w == 1 ? q : quat_multiply(q, quat_conjugate(mounting));
    }
    if (state->fresh & VALID_FIELD) {
        state->field = navigation_unmount(sensors->magnetometer.mounting, r->field);
    }
    if (state->fresh & VALID_SUN) {
        state->sun = vec3_unit(navigation_unmount(sensors->sun.mounting, r->sun));
    }
    if (state->fresh & VALID_ORBIT) {
        state->position = r->position;
        state->velocity = r->velocity;
    }
}

static void take_rotors(const Actuators *actuators, const Readings *r, Estimate *state)
{
    vec3 stored = VEC3_ZERO;
    for (int i = 0; i < actuators->wheels.count; i++) {
        state->wheel_speeds[i] =
            state->fresh & VALID_WHEELS ? r->wheel_speeds[i] : state->wheel_speeds[i];
        stored = vec3_step(stored, actuators->wheels.inertia[i] * state->wheel_speeds[i],
                           actuators->wheels.axes[i]);
    }
    for (int i = 0; i < actuators->cmgs.count; i++) {
        state->gimbal_angles[i] =
            state->fresh & VALID_GIMBALS ? r->gimbal_angles[i] : state->gimbal_angles[i];
        stored = vec3_add(stored, cmg_momentum(&actuators->cmgs, i, state->gimbal_angles[i]));
    }
    state->stored_momentum = stored;
}

void navigation_update(Navigator *navigator, const Vehicle *vehicle, const Readings *readings,
                       int32_t fresh, double elapsed, Estimate *state)
{
    const vec3 before = state->rate;
    state->fresh = fresh;
    state->valid |= fresh;
    if (fresh & VALID_RATE) {
        state->rate = navigation_unmount(vehicle->sensors.gyro.mounting, readings->rate);
    }
    if (state->valid != fresh) {
        expire(navigator, vehicle, state, elapsed);
        state->rate = state->valid & VALID_RATE ? state->rate : VEC3_ZERO;
        carry(state, state->valid & ~fresh, vec3_scale(vec3_add(before, state->rate), 0.5),
              elapsed);
    }
    navigator->last_seen = fresh;
    take_directions(&vehicle->sensors, readings, state);
    take_rotors(&vehicle->actuators, readings, state);
}
