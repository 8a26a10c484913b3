#include "fsw/navigation/navigator.h"

#include "fsw/allocation/allocation.h"
#include "fsw/navigation/selection.h"
#if FSW_CMGS
#include "fsw/devices/gimbals.h"
#endif
#if FSW_ORBIT
#include "fsw/orbit/ephemeris.h"
#endif

#define WILDEST_GIMBALS 1e12 /* no sensor reads past this size of all gimbal angles */
#define ORBIT_EVERY 10.0     /* [s] between uses of the elements: two-body motion will do */
#define WILD_BIAS 4          /* σ: a filter that was lost may have made up a larger one */
#define RECKONING 100.0      /* [s] for which commands count toward the rotors, given friction */
#define GRACE 1.0         /* [s] that a reading stays usable past three of its sensor's periods */
#define RATE_MEMORY 300.0 /* [s] for which a bias may still hold a fast turn's scale error */
#define GRAVITY 10.0      /* [m/s²], more than can bend a straight path */
#define LATE_TICKS 3      /* by which readings that are marked as stale may be late */

#if FSW_FILTER || FSW_PROTECTION || FSW_SPARES
#define CHOSEN(navigator, kind) sources_chosen(&(navigator)->sources, kind)
#else
#define CHOSEN(navigator, kind) (kind)
#endif

static double interval_of(const Navigator *navigator, const Vehicle *vehicle, int quantity)
{
    (void)navigator;
    return quantity < SENSOR_KINDS ? sensor_interval(vehicle, CHOSEN(navigator, quantity))
                                   : vehicle->period;
}

/* The filter's bias for the sensor in use; with no filter, its offset from the first of its kind.
 */
static vec3 bias_of(const Navigator *navigator, int kind, bool filtered)
{
#if FSW_FILTER
    if (filtered) {
        return kind == SENSOR_GYRO ? navigator->filter.bias : navigator->filter.field_bias;
    }
#endif
#if FSW_SPARES
    return navigator->sources.each[CHOSEN(navigator, kind)].offset;
#endif
    (void)navigator, (void)kind, (void)filtered;
    return VEC3_ZERO;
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
    for (int i = 0; i < QUANTITIES; i++) {
        navigator->missing[i] =
            (navigator->last_seen >> i & 1 ? 0 : navigator->missing[i]) + elapsed;
        if ((state->valid & ~state->fresh & ~lasting) >> i & 1) {
            const bool stood_in = i == SENSOR_GYRO && navigator->failed & VALID_RATE && !filtered;
            const double longest =
                3 * interval_of(navigator, vehicle, stood_in ? SENSOR_TRACKER : i) + GRACE;
            const bool overdue =
                navigator->missing[i] > longest || (navigator->failed >> i & 1 && !stood_in);
            state->valid &= ~(overdue << i);
        }
    }
}

static quat tracked_attitude(const Navigator *navigator, const Vehicle *vehicle, const Readings *r)
{
    const int sensor = CHOSEN(navigator, SENSOR_TRACKER);
    const quat read = sensor_attitude(vehicle, r, sensor);
#if FSW_SPARES
    const vec3 offset = navigator->sources.each[sensor].offset;
    if (vec3_dot(offset, offset) > 0) {
        return quat_multiply(read, quat_from_rotation_vector(vec3_scale(offset, -1)));
    }
#endif
    (void)navigator;
    return read;
}

#if FSW_PROTECTION
/* With the gyro failed and no filter, the rate is the turn between the star tracker's last two
 * readings. */
static void stand_in_for_gyro(Navigator *navigator, const Vehicle *vehicle, quat attitude,
                              double time, Estimate *state)
{
    const double gap = time - navigator->tracked_at;
    if (navigator->failed & VALID_RATE && gap > 0 &&
        gap < 3 * interval_of(navigator, vehicle, SENSOR_TRACKER) + GRACE) {
        const quat turn = quat_short_way(quat_between(navigator->tracked, attitude));
        state->rate = vec3_scale(quat_to_rotation_vector(turn), 1 / gap);
        state->fresh |= VALID_RATE;
    }
    navigator->tracked = attitude;
    navigator->tracked_at = time;
}
#endif

static void take_directions(const Navigator *navigator, const Samples *samples, bool filtered,
                            Estimate *state)
{
    const Vehicle *vehicle = &samples->config->vehicle;
    const Readings *r = samples->readings;
    if (state->fresh & VALID_ATTITUDE) {
        state->attitude = tracked_attitude(navigator, vehicle, r);
    }
    (void)filtered;
#if FSW_ORBIT
    if (state->fresh & VALID_FIELD) {
        state->field = vec3_sub(sensor_vector(vehicle, r, CHOSEN(navigator, SENSOR_FIELD)),
                                bias_of(navigator, SENSOR_FIELD, filtered));
    }
    if (state->fresh & VALID_SUN) {
        state->sun = vec3_unit(sensor_vector(vehicle, r, SENSOR_SUN));
    }
    if (state->fresh & VALID_ORBIT) {
        state->fixed = true;
        state->position = r->position;
        state->velocity = r->velocity;
        if (samples->age > 0) {
            ephemeris_coast(&state->position, &state->velocity, samples->age);
        }
    }
#endif
}

static void take_rotors(const Actuators *actuators, const Readings *r, const double *speeds,
                        Estimate *state)
{
    (void)r;
    vec3 stored = VEC3_ZERO;
    for (int i = 0; FSW_WHEELS && i < actuators->wheels.count; i++) {
        state->wheel_speeds[i] = state->fresh & VALID_WHEELS ? speeds[i] : state->wheel_speeds[i];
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
/* The field turns by up to three times the angle that the position does. If that is more than a
 * calibration allows for, what the filter learned by the old model is wrong, so it starts anew. */
static void move_field_model(Navigator *navigator, const FlightConfig *config, vec3 from,
                             double distance)
{
#if FSW_FILTER
    const double radius = vec3_norm(from); /* zero if there has been no orbit yet */
    if (radius > 0 && 3 * distance > config->navigation.lost_sigma / 2 * radius) {
        mekf_stop(&navigator->filter);
        navigator->starts = navigator->filter.starts = 0;
    }
#endif
    (void)navigator, (void)config, (void)from, (void)distance;
}

/* Corrects the elements while there are fixes, and takes the orbit from them when there are none.
 */
OUT_OF_LINE static void follow_orbit(Navigator *navigator, Elements *elements, double time,
                                     Estimate *state, Events *events)
{
    if (state->fresh & VALID_ORBIT) {
        const OrbitState fix = {state->position, state->velocity};
        const double misplaced = orbit_correct(&navigator->orbit, elements, &fix, time);
        if (misplaced > 0) {
            events_raise(events, EVENT_CODE_ORBIT_REPLACED, misplaced / 1e3);
        }
    } else if (!(navigator->heard & VALID_ORBIT) ||
               navigator->missing[SENSOR_GNSS] > LONGEST_COAST) {
        const OrbitState now = orbit_at(elements, time);
        state->position = now.position;
        state->velocity = now.velocity;
        state->valid |= VALID_ORBIT;
        state->fixed = false;
    } else {
        return;
    }
    navigator->orbit_due = time + ORBIT_EVERY;
}

void navigation_take_elements(Navigator *navigator, const FlightConfig *config,
                              const Estimate *state, double time)
{
    navigator->orbit.started = false;
    navigator->orbit_due = 0;
#if FSW_FILTER || FSW_PROTECTION || FSW_SPARES
    navigator->sources.each[SENSOR_GNSS].outvoted = false;
    navigator->continuity.taken[SENSOR_GNSS] = 0;
#endif
    const vec3 moved = vec3_sub(orbit_at(&config->elements, time).position, state->position);
    move_field_model(navigator, config, state->position, state->fixed ? 0 : vec3_norm(moved));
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
    const double silent = navigator->last_seen & VALID_RATE ? 0 : navigator->missing[SENSOR_GYRO];
    state->modelled = !(state->fresh & VALID_RATE) &&
                      (navigator->failed & VALID_RATE || !(navigator->heard & VALID_RATE) ||
                       silent > 2 * interval_of(navigator, vehicle, SENSOR_GYRO) +
                                    (mekf_carries(filter) ? 0 : GRACE));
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

/* Where the magnetometer has stepped or is isolated, the coils go by the model. */
static void stand_in_for_field(Navigator *navigator, const Samples *samples, Estimate *state)
{
#if FSW_ORBIT
    const Source *source = &navigator->sources.each[CHOSEN(navigator, SENSOR_FIELD)];
    const bool wanted =
        navigator->failed & VALID_FIELD || (source->stepped && source->rejections <= REJECTIONS);
    if (wanted && state->valid & VALID_ORBIT) {
        Fusion *fusion = &navigator->fusion;
        state->field = quat_unrotate(
            navigator->filter.attitude,
            fusion_field(fusion, samples->config, state, samples->time, LONGEST_INTERVAL));
        state->valid |= VALID_FIELD;
        state->fresh |= fusion->field_at == samples->time ? VALID_FIELD : 0;
    }
#endif
    (void)navigator, (void)samples, (void)state;
}

OUT_OF_LINE static void correct(Navigator *navigator, const Samples *samples, Estimate *state,
                                Events *events)
{
    Mekf *filter = &navigator->filter;
    fusion_update(&navigator->fusion, filter, &navigator->sources, samples, &navigator->effort,
                  state);
    state->valid = filter->known ? state->valid | VALID_ATTITUDE : state->valid & ~VALID_ATTITUDE;
    if (filter->known) {
        state->attitude = filter->attitude;
        stand_in_for_field(navigator, samples, state);
    }
    state->field_bias = filter->field_bias;
    state->dipole = mekf_sure_dipole(filter);
    state->disturbance = filter->torque;
    if (state->modelled && mekf_carries(filter)) {
        state->valid |= VALID_RATE;
        state->fresh |= VALID_RATE;
    } else if (state->modelled) {
        state->valid &= ~VALID_RATE;
    }
    if (filter->starts != navigator->starts) {
        events_raise(
            events, navigator->starts ? EVENT_CODE_FILTER_RESTARTED : EVENT_CODE_FILTER_STARTED, 0);
        navigator->starts = filter->starts;
    }
}
#endif

#if FSW_FILTER || FSW_PROTECTION || FSW_SPARES
void navigation_restart(Navigator *navigator)
{
    memset(&navigator->sources, 0, sizeof navigator->sources);
    memset(&navigator->continuity, 0, sizeof navigator->continuity);
#if FSW_FILTER
    memset(&navigator->filter, 0, sizeof navigator->filter);
    navigator->starts = 0;
#endif
}
#endif

void navigation_update(Navigator *navigator, FlightConfig *config, const Sensed *sensed,
                       Estimate *state, Events *events)
{
    const Vehicle *vehicle = &config->vehicle;
    const Readings *readings = sensed->readings;
    const bool filtered = FSW_FILTER && config->navigation.filter == NAVIGATION_FILTER_MEKF;
    const bool recorded = navigation_keeps_records(config);
    const double age = lesser(vehicle->reading_age, sensed->time), elapsed = sensed->elapsed;
    const Samples samples = {config,
                             readings,
                             sensed->arrived,
                             sensed->isolated,
                             sensed->time - age,
                             age,
                             vehicle->reading_jitter + (readings->valid >= VALID_STALE
                                                            ? LATE_TICKS * vehicle->period
                                                            : 0)};
    const vec3 before = state->rate;
    int32_t fresh = (int32_t)(sensed->arrived & ~sensed->isolated & FIRST_SENSORS);
    navigator->failed = (int32_t)(sensed->isolated & FIRST_SENSORS);
    (void)events, (void)recorded;
#if FSW_FILTER || FSW_PROTECTION || FSW_SPARES
    struct Mekf *filter = NULL;
#if FSW_FILTER
    filter = filtered ? &navigator->filter : NULL;
#endif
    const double between = lesser(samples.time - navigator->time, elapsed); /* the two readings */
    if (recorded) {
        fresh = selection_choose(&navigator->sources, &navigator->continuity, filter, &samples,
                                 state, elapsed, &navigator->failed);
        navigator->time = samples.time;
    }
    (void)between;
#endif
    if (allocation_size(readings->gimbal_angles, FSW_CMGS * vehicle->actuators.cmgs.count) <
        WILDEST_GIMBALS) {
        fresh |= readings->valid & VALID_GIMBALS;
    }
    const double *speeds = readings->wheel_speeds;
    if (FSW_WHEEL_SPEEDS && navigator->failed & VALID_WHEELS && sensed->set_points) {
        speeds = sensed->set_points; /* they stand in for the tachometers */
        fresh |= VALID_WHEELS;
    }
    state->fresh = fresh;
    navigator->heard |= fresh;
    if (fresh & VALID_RATE) {
        const int sensor = CHOSEN(navigator, SENSOR_GYRO);
        const vec3 rate = sensor_vector(vehicle, readings, sensor);
        state->clipped = sensor_is_clipped(vehicle, readings, sensor);
        state->rate = recorded ? vec3_sub(rate, bias_of(navigator, SENSOR_GYRO, filtered)) : rate;
    }
#if FSW_FILTER
    const vec3 stored = state->stored_momentum;
    take_rotors(&vehicle->actuators, readings, speeds, state);
    if (filtered) {
        predict(navigator, config, before, stored, between, state);
    }
#else
    take_rotors(&vehicle->actuators, readings, speeds, state);
#endif
#if FSW_PROTECTION
    if (!filtered && recorded) {
        state->modelled = navigator->failed & VALID_RATE;
        if (fresh & VALID_ATTITUDE) {
            stand_in_for_gyro(navigator, vehicle, tracked_attitude(navigator, vehicle, readings),
                              sensed->time, state);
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
#if FSW_ORBIT
    const vec3 coasted = vec3_step(state->position, elapsed, state->velocity);
#endif
    take_directions(navigator, &samples, filtered, state);
#if FSW_ORBIT
    if (fresh & VALID_ORBIT && OF_FILTER(navigator, running, false)) {
        move_field_model(navigator, config, coasted,
                         vec3_norm(vec3_sub(state->position, coasted)) - square(elapsed) * GRAVITY);
    }
#endif
#if FSW_ORBIT
    if (config->elements.axis > 0 && sensed->time >= navigator->orbit_due) {
        follow_orbit(navigator, &config->elements, sensed->time, state, events);
    }
#endif
#if FSW_FILTER
    if (filtered) {
        correct(navigator, &samples, state, events);
    }
#endif
#if FSW_FILTER || FSW_PROTECTION || FSW_SPARES
    if (recorded && (navigation_has_spares(config) || samples.isolated)) {
        selection_compare(&navigator->sources, filter, &samples, state);
    }
#endif
    if (age > 0 && OF_FILTER(navigator, known, false)) {
        state->attitude =
            quat_multiply(state->attitude, quat_from_rotation_vector(vec3_scale(state->rate, age)));
    }
}
