#include "fsw/navigation/navigator.h"

#include "fsw/allocation/allocation.h"

#define UNIT_LENGTH 0.1      /* no sensor reads past these: a quaternion's square, from one; */
#define WILDEST_RATE 1e6     /* [rad/s]; */
#define WILDEST_FIELD 1      /* [T]; */
#define SHORTEST_SUN 0.5     /* the length of a unit vector, */
#define LONGEST_SUN 2        /* either way; */
#define LOWEST 6e6           /* [m], inside the Earth, */
#define HIGHEST 1e12         /* and far beyond its hold; */
#define WILDEST_SPEED 1e6    /* [m/s]; */
#define WILDEST_WHEELS 1e15  /* and the sizes of all wheel speeds */
#define WILDEST_GIMBALS 1e12 /* and of all gimbal angles */
#define ROUNDING 1e-13       /* of a quaternion's square: one this near is used to the bit */
#if FSW_CMGS
#include "fsw/devices/gimbals.h"
#endif
#if FSW_ORBIT
#include "fsw/orbit/ephemeris.h"
#endif

#define ORBIT_EVERY 10.0   /* [s] between uses of the elements: two-body motion will do */
#define LONGEST_COAST 30.0 /* [s] from the last fix: by then the elements are no worse */
#define WILD_BIAS 4        /* σ: a filter that was lost may have made up a larger one */
#define RECKONING 100.0    /* [s] for which commands count toward the rotors, given friction */
#define GRACE 1.0          /* [s] that a reading stays usable past three of its sensor's periods */

static bool within(vec3 a, double least, double most)
{
    const double square = vec3_dot(a, a);
    return square >= least * least && square <= most * most;
}

int32_t navigation_screen(const Vehicle *vehicle, const Readings *r)
{
    const int32_t claimed = r->valid;
    const Actuators *actuators = &vehicle->actuators;
    int32_t possible =
        fabs(quat_dot(r->attitude, r->attitude) - 1) < UNIT_LENGTH ? VALID_ATTITUDE : 0;
    possible |= within(r->rate, 0, WILDEST_RATE) ? VALID_RATE : 0;
    if (FSW_ORBIT && claimed & (VALID_FIELD | VALID_SUN | VALID_ORBIT)) {
        possible |= within(r->field, 0, WILDEST_FIELD) ? VALID_FIELD : 0;
        possible |= within(r->sun, SHORTEST_SUN, LONGEST_SUN) ? VALID_SUN : 0;
        possible |= within(r->position, LOWEST, HIGHEST) && within(r->velocity, 0, WILDEST_SPEED)
                        ? VALID_ORBIT
                        : 0;
    }
    const int wheels = FSW_WHEELS * actuators->wheels.count,
              gimbals = FSW_CMGS * actuators->cmgs.count;
    possible |= allocation_size(r->wheel_speeds, wheels) < WILDEST_WHEELS ? VALID_WHEELS : 0;
    possible |= allocation_size(r->gimbal_angles, gimbals) < WILDEST_GIMBALS ? VALID_GIMBALS : 0;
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
#if FSW_ORBIT
    if (carried & VALID_ORBIT) {
        ephemeris_coast(&state->position, &state->velocity, elapsed);
    }
#endif
}

/* Drops what has gone unmeasured too long, or has failed. Attitude and Sun last as long as the
 * rate does, and the orbit for good. */
static void expire(Navigator *navigator, const Vehicle *vehicle, bool filtered, Estimate *state,
                   double elapsed)
{
    const int32_t lasting =
        VALID_ORBIT | (state->valid & VALID_RATE ? VALID_ATTITUDE | VALID_SUN : 0);
    for (int i = 0; i < CHANNELS; i++) {
        const bool stood_in = i == CHANNEL_RATE && navigator->failed & VALID_RATE && !filtered;
        const double longest =
            3 * channel_interval(vehicle, stood_in ? CHANNEL_ATTITUDE : i) + GRACE;
        navigator->missing[i] =
            (navigator->last_seen >> i & 1 ? 0 : navigator->missing[i]) + elapsed;
        const bool overdue =
            navigator->missing[i] > longest || (navigator->failed >> i & 1 && !stood_in);
        state->valid &= ~((overdue << i) & ~(state->fresh | lasting));
    }
}

static quat tracked_attitude(const Sensors *sensors, const Readings *r)
{
    const quat mounting = sensors->star_tracker.mounting;
    const bool unit = fabs(quat_dot(r->attitude, r->attitude) - 1) < ROUNDING;
    const quat q = unit ? r->attitude : quat_unit(r->attitude);
    return mounting.w == 1 ? q : quat_multiply(q, quat_conjugate(mounting));
}

#if FSW_PROTECTION
/* With the gyro failed and no filter, the rate is the turn between the star tracker's last two
 * readings. */
static void stand_in_for_gyro(Navigator *navigator, const Vehicle *vehicle, quat attitude,
                              double time, Estimate *state)
{
    const double gap = time - navigator->tracked_at;
    if (navigator->failed & VALID_RATE && gap > 0 &&
        gap < 3 * channel_interval(vehicle, CHANNEL_ATTITUDE) + GRACE) {
        const quat turn = quat_short_way(quat_between(navigator->tracked, attitude));
        state->rate = vec3_scale(quat_to_rotation_vector(turn), 1 / gap);
        state->fresh |= VALID_RATE;
    }
    navigator->tracked = attitude;
    navigator->tracked_at = time;
}
#endif

static void take_directions(const Sensors *sensors, const Readings *r, const vec3 *field_bias,
                            Estimate *state)
{
    if (state->fresh & VALID_ATTITUDE) {
        state->attitude = tracked_attitude(sensors, r);
    }
    if (FSW_ORBIT && state->fresh & VALID_FIELD) {
        state->field =
            vec3_sub(quat_unmount(sensors->magnetometer.mounting, r->field), *field_bias);
    }
    if (FSW_ORBIT && state->fresh & VALID_SUN) {
        state->sun = vec3_unit(quat_unmount(sensors->sun.mounting, r->sun));
    }
    if (FSW_ORBIT && state->fresh & VALID_ORBIT) {
        state->position = r->position;
        state->velocity = r->velocity;
    }
}

static void take_rotors(const Actuators *actuators, const Readings *r, Estimate *state)
{
    vec3 stored = VEC3_ZERO;
    for (int i = 0; FSW_WHEELS && i < actuators->wheels.count; i++) {
        state->wheel_speeds[i] =
            state->fresh & VALID_WHEELS ? r->wheel_speeds[i] : state->wheel_speeds[i];
        vec3_grow(&stored, actuators->wheels.inertia[i] * state->wheel_speeds[i],
                  actuators->wheels.axes[i]);
    }
#if FSW_CMGS
    for (int i = 0; i < actuators->cmgs.count; i++) {
        state->gimbal_angles[i] =
            state->fresh & VALID_GIMBALS ? r->gimbal_angles[i] : state->gimbal_angles[i];
        vec3_gain(&stored, cmg_momentum(&actuators->cmgs, i, state->gimbal_angles[i]));
    }
#endif
    state->stored_momentum = stored;
}

#if FSW_ORBIT
/* Corrects the elements while there are fixes, and takes the orbit from them when there are none.
 */
OUT_OF_LINE static void follow_orbit(Navigator *navigator, Elements *elements, double time,
                                     Estimate *state)
{
    if (state->fresh & VALID_ORBIT) {
        const OrbitState fix = {state->position, state->velocity};
        navigator->misplaced = orbit_correct(&navigator->orbit, elements, &fix, time);
    } else if (!(navigator->heard & VALID_ORBIT) ||
               navigator->missing[CHANNEL_ORBIT] > LONGEST_COAST) {
        const OrbitState now = orbit_at(elements, time);
        state->position = now.position;
        state->velocity = now.velocity;
        state->valid |= VALID_ORBIT;
    } else {
        return;
    }
    navigator->orbit_due = time + ORBIT_EVERY;
}
#endif

#if FSW_FILTER
/* The filter's part before this tick's directions are taken. It needs the rotors' momentum on every
 * tick, so between the tachometers' samples that follows the commands. */
OUT_OF_LINE static void predict(Navigator *navigator, const FlightConfig *config, vec3 before,
                                vec3 stored, double elapsed, Estimate *state)
{
    const Vehicle *vehicle = &config->vehicle;
    Mekf *filter = &navigator->filter;
    const double silent = navigator->last_seen & VALID_RATE ? 0 : navigator->missing[CHANNEL_RATE];
    state->modelled =
        !(state->fresh & VALID_RATE) &&
        (navigator->failed & VALID_RATE || !(navigator->heard & VALID_RATE) ||
         silent > 2 * channel_interval(vehicle, CHANNEL_RATE) + (mekf_carries(filter) ? 0 : GRACE));
    if (!(state->fresh & VALID_WHEELS) && vehicle->actuators.wheels.count) {
        const vec3 gained =
            vec3_step(vec3_sub(stored, state->stored_momentum), -elapsed, navigator->effort.rotors);
        vec3_grow(&state->stored_momentum, RECKONING / (RECKONING + elapsed), gained);
    }
    if (filter->running) {
        const vec3 rate = mekf_predict(filter, config, state, &navigator->effort, before, elapsed);
        state->rate = state->fresh & VALID_RATE ? state->rate : rate;
    } else if (vec3_norm(filter->field_bias) > WILD_BIAS * config->navigation.field_bias_sigma) {
        filter->field_bias = VEC3_ZERO;
    }
}

OUT_OF_LINE static void correct(Mekf *filter, const FlightConfig *config, double time,
                                Estimate *state)
{
    mekf_correct(filter, config, state, time);
    state->attitude = filter->known ? filter->attitude : state->attitude;
    state->valid = filter->known ? state->valid | VALID_ATTITUDE : state->valid & ~VALID_ATTITUDE;
    state->field_bias = filter->field_bias;
    state->dipole = mekf_sure_dipole(filter);
    state->disturbance = filter->torque;
    if (state->modelled && mekf_carries(filter)) {
        state->valid |= VALID_RATE;
        state->fresh |= VALID_RATE;
    } else if (state->modelled) {
        state->valid &= ~VALID_RATE;
    }
}
#endif

void navigation_update(Navigator *navigator, FlightConfig *config, const Readings *readings,
                       int32_t fresh, double time, double elapsed, Estimate *state)
{
    const Vehicle *vehicle = &config->vehicle;
    const bool filtered = FSW_FILTER && config->navigation.filter == NAVIGATION_FILTER_MEKF;
    const vec3 before = state->rate;
    (void)time; /* in a build with no orbit, filter or protection */
    state->fresh = fresh;
    navigator->heard |= fresh;
    if (fresh & VALID_RATE) {
        const vec3 rate = quat_unmount(vehicle->sensors.gyro.mounting, readings->rate);
        state->clipped = !(vec3_largest(readings->rate) < vehicle->sensors.gyro.range);
        state->rate = filtered ? vec3_sub(rate, OF_FILTER(navigator, bias, VEC3_ZERO)) : rate;
    }
#if FSW_FILTER
    const vec3 stored = state->stored_momentum;
    take_rotors(&vehicle->actuators, readings, state);
    if (filtered) {
        predict(navigator, config, before, stored, elapsed, state);
    }
#else
    take_rotors(&vehicle->actuators, readings, state);
#endif
#if FSW_PROTECTION
    if (!filtered && config->protection.enabled) {
        state->modelled = navigator->failed & VALID_RATE;
        if (fresh & VALID_ATTITUDE) {
            stand_in_for_gyro(navigator, vehicle, tracked_attitude(&vehicle->sensors, readings),
                              time, state);
        }
    }
#endif
    state->valid |= state->fresh;
    if (state->valid != state->fresh) {
        expire(navigator, vehicle, filtered, state, elapsed);
        state->clipped &= !state->modelled;
        if (!(state->valid & VALID_RATE) && !OF_FILTER(navigator, running, false)) {
            state->rate = VEC3_ZERO;
        }
        carry(state, state->valid & ~state->fresh, vec3_scale(vec3_add(before, state->rate), 0.5),
              elapsed);
    }
    navigator->last_seen = state->fresh;
    take_directions(&vehicle->sensors, readings, &OF_FILTER(navigator, field_bias, VEC3_ZERO),
                    state);
#if FSW_ORBIT
    if (config->elements.axis > 0 && time >= navigator->orbit_due) {
        follow_orbit(navigator, &config->elements, time, state);
    }
#endif
#if FSW_FILTER
    if (filtered) {
        correct(&navigator->filter, config, time, state);
    }
#endif
}
