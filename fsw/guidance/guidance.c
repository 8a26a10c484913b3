#include "fsw/guidance/guidance.h"

#define ARRIVED 1e-3 /* of a tick's turn: a smaller remainder is not ramped */

Reference guidance_spin(quat attitude, vec3 rate, bool rate_only, double since, double time)
{
    if (!rate_only && vec3_dot(rate, rate) > 0) {
        attitude =
            quat_multiply(attitude, quat_from_rotation_vector(vec3_scale(rate, time - since)));
    }
    return (Reference){attitude, rate, VEC3_ZERO, rate_only};
}

#if FSW_TABLE
/* The quintic through two rows and their two derivatives, component by component. With p that
 * curve, q = p / |p| and ω = 2 Im(p* ṗ) / |p|², so rate and acceleration are exactly its own. */
OUT_OF_LINE static Reference between_rows(const Waypoint *a, const Waypoint *b, double time)
{
    const double span = b->time - a->time, s = (time - a->time) / span;
    quat term[6] = {a->attitude, quat_scale(a->slope, span), quat_scale(a->curve, span * span / 2)};
    /* What the first three terms leave to be made up at the far end. */
    const quat value =
        quat_step(quat_step(quat_step(b->attitude, -1, term[0]), -1, term[1]), -1, term[2]);
    const quat slope = quat_step(quat_step(quat_scale(b->slope, span), -1, term[1]), -2, term[2]);
    const quat curve = quat_step(quat_scale(b->curve, span * span / 2), -1, term[2]);
    term[3] = quat_step(quat_step(curve, -4, slope), 10, value);
    term[4] = quat_step(quat_step(quat_scale(curve, -2), 7, slope), -15, value);
    term[5] = quat_step(quat_step(curve, -3, slope), 6, value);

    quat p = term[5], dp = {0}, half_ddp = {0};
    for (int i = 4; i >= 0; i--) {
        half_ddp = quat_step(dp, s, half_ddp);
        dp = quat_step(p, s, dp);
        p = quat_step(term[i], s, p);
    }
    const double k = 2 / (quat_dot(p, p) * span);
    const vec3 rate = vec3_scale(quat_between(p, dp).v, k);
    const vec3 turning = vec3_scale(quat_between(p, half_ddp).v, 2 * k / span);
    return (Reference){quat_unit(p), rate, vec3_step(turning, -k * quat_dot(p, dp), rate), false};
}
#endif

Reference guidance_goal(const Target *target, const Waypoint *waypoints, double time)
{
    const double now = time * (1 + SAME_TIME);
    int passed = 0;
    for (int beyond = FSW_WAYPOINTS * target->waypoint_count; passed < beyond;) {
        const int middle = (passed + beyond) / 2;
        if (waypoints[middle].time <= now) {
            passed = middle + 1;
        } else {
            beyond = middle;
        }
    }
    if (!passed && !(FSW_TABLE && target->smooth && target->waypoint_count)) {
        return guidance_spin(target->attitude, target->rate, target->rate_only, target->since,
                             time);
    }
    const Waypoint *row = &waypoints[passed ? passed - 1 : 0];
#if FSW_TABLE
    if (target->smooth && passed && passed < target->waypoint_count) {
        return between_rows(row, row + 1, time);
    }
#endif
    return guidance_spin(row->attitude, row->rate, row->rate_only, row->time, time);
}

void guidance_retarget(Target *target, int kind, const double *values, double time)
{
    target->attitude = quat_unit((quat){values[0], vec3_load(values + 1)});
    target->rate = vec3_load(values + 4);
    target->rate_only = kind == AIM_RATE;
    target->since = time;
    target->waypoint_count = 0;
    target->pointing =
        kind < AIM_NADIR ? TARGET_POINTING_NONE : TARGET_POINTING_NADIR + (kind - AIM_NADIR);
    if ((kind == AIM_SUN && target->second == TARGET_SECOND_SUN) ||
        (kind == AIM_NADIR && target->second == TARGET_SECOND_NADIR)) {
        target->second = TARGET_SECOND_NORTH;
    }
}

HOT Reference guidance_ramp(Ramp *ramp, const Reference *goal, quat body, double max_rate,
                            double period)
{
    if (!ramp->started || goal->rate_only) {
        *ramp = (Ramp){true, false, body};
    }
    if (goal->rate_only) {
        return *goal;
    }
    const quat gap = quat_short_way(quat_between(ramp->attitude, goal->q_RN));
    const vec3 remaining = quat_to_rotation_vector(gap);
    Reference reference = *goal;
    ramp->under_way = vec3_norm(remaining) > max_rate * period;
    if (vec3_norm(remaining) > ARRIVED * max_rate * period) {
        const vec3 closing = vec3_limit(vec3_scale(remaining, 1 / period), max_rate);
        const vec3 rate = vec3_add(closing, quat_rotate(gap, goal->omega_RN_R));
        reference = (Reference){ramp->attitude, rate, VEC3_ZERO, false};
    }
    const quat turn = quat_from_rotation_vector(vec3_scale(reference.omega_RN_R, period));
    ramp->attitude = quat_unit(quat_multiply(reference.q_RN, turn));
    return reference;
}

TrackingError guidance_error(const Reference *reference, const Estimate *state)
{
    const quat q_BR = guidance_attitude_error(reference, state->attitude);
    TrackingError error = {q_BR, quat_to_mrp(q_BR), state->rate, VEC3_ZERO, VEC3_ZERO};
    const vec3 rate = reference->omega_RN_R, acceleration = reference->domega_RN_R;
    if (vec3_dot(rate, rate) + vec3_dot(acceleration, acceleration) > 0) {
        error.omega_RN_B = quat_unrotate(q_BR, rate);
        error.domega_RN_B = quat_unrotate(q_BR, acceleration);
        error.omega_BR_B = vec3_sub(state->rate, error.omega_RN_B);
    }
    return error;
}
