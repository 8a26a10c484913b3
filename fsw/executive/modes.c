#include "fsw/executive/modes.h"

#include "fsw/control/law.h"

#define IN_LINE 1e-12 /* a squared sine, below which the Sun gives no pivot */
#if FSW_ORBIT
#include "fsw/orbit/ephemeris.h"
#endif

void modes_enter(ModeState *state, int mode, double time, Events *events)
{
    state->mode = mode;
    state->entered = time;
    for (int i = 0; i < CONDITION_COUNT; i++) {
        state->held[i] = -1;
    }
    events_raise(events, EVENT_CODE_MODE, mode);
}

#if FSW_ORBIT
/* Generated from the table in modes.py. */
static const struct {
    uint8_t from, to, condition;
} TRANSITIONS[] = {FSW_TRANSITIONS};

/* In the body's axes: from the model if the attitude is known, or else as the sensors saw it. */
static vec3 sun_direction(const FlightConfig *config, const Situation *now)
{
    const Estimate *state = &now->state;
    if (state->valid & VALID_ATTITUDE && config->almanac.degree) {
        return quat_unrotate(state->attitude, ephemeris_sun(&config->almanac, now->time));
    }
    return state->valid & VALID_SUN ? state->sun : VEC3_ZERO;
}

OUT_OF_LINE bool modes_step(ModeState *state, const FlightConfig *config, const Situation *now,
                            int32_t needs, bool steerable, bool slow, double elapsed,
                            Events *events)
{
    const Modes *modes = &config->modes;
    const double speed = vec3_norm(now->state.rate);
    bool holds[CONDITION_COUNT];
    holds[CONDITION_TUMBLING] = speed > modes->tumbling_rate;
    holds[CONDITION_CRIPPLED] = !(now->state.valid & VALID_RATE) || !steerable;
    holds[CONDITION_LOST] = needs & ~now->state.valid;
    holds[CONDITION_CALM] = speed < modes->calm_rate && !holds[CONDITION_CRIPPLED];
    holds[CONDITION_READY] = state->mode == MODE_SUN_SAFE && !holds[CONDITION_LOST] &&
                             (slow || vec3_dot(sun_direction(config, now), modes->sun_axis) >
                                          fsw_sincos(modes->sun_tolerance).cos);
    for (int i = 0; i < CONDITION_COUNT; i++) {
        state->held[i] = !holds[i] ? -1 : state->held[i] < 0 ? 0 : state->held[i] + elapsed;
    }
    for (size_t i = 0; i < sizeof TRANSITIONS / sizeof *TRANSITIONS; i++) {
        if (TRANSITIONS[i].from == state->mode &&
            state->held[TRANSITIONS[i].condition] >= modes->dwell) {
            modes_enter(state, TRANSITIONS[i].to, now->time, events);
            return true;
        }
    }
    return false;
}

OUT_OF_LINE Reference modes_sun_reference(const ModeState *state, const FlightConfig *config,
                                          const Situation *now)
{
    const Modes *modes = &config->modes;
    const vec3 sun = sun_direction(config, now), axis = modes->sun_axis;
    if (vec3_dot(sun, sun) == 0) { /* one whole turn about each body axis, in turn */
        const double turns = (now->time - state->entered) * modes->safe_rate / (2 * FSW_PI);
        return (Reference){QUAT_IDENTITY,
                           vec3_scale(vec3_axis((int)clamp(turns, 0, 1e9) % 3), modes->safe_rate),
                           VEC3_ZERO, true};
    }
    const vec3 across = vec3_cross(axis, sun);
    const vec3 pivot = vec3_dot(across, across) > IN_LINE
                           ? across
                           : vec3_cross(axis, vec3_axis(fabs(axis.x) < 0.7 ? 0 : 1));
    const vec3 turn =
        vec3_scale(vec3_unit(pivot), fsw_atan2(vec3_norm(across), vec3_dot(axis, sun)));
    return (Reference){quat_multiply(now->state.attitude, quat_from_rotation_vector(turn)),
                       VEC3_ZERO, VEC3_ZERO, false};
}
#endif

vec3 modes_safe_torque(const FlightConfig *config, const Situation *now)
{
    const Modes *modes = &config->modes;
    const vec3 closing =
        vec3_limit(vec3_scale(now->error.sigma_BR, modes->safe_bandwidth), modes->safe_rate);
    const vec3 acceleration =
        vec3_scale(vec3_add(now->error.omega_BR_B, closing), -modes->safe_bandwidth);
    return vec3_add(mat3_apply(config->vehicle.inertia, acceleration),
                    law_feedforward(&config->vehicle, now));
}
