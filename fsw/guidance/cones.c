#include "fsw/guidance/cones.h"

#define SWEEPS 12    /* of Hildreth's method; two cones that nearly face each other need more */
#define LEAVING 30   /* steps, each of at most */
#define LONGEST 0.5  /* [rad] */
#define APPROACH 0.3 /* [rad] of margin that is given up for each radian nearer the aim */
#define SHYNESS 0.3  /* of a stride, by which it edges out to regain its margin */
#define HEADWAY 0.03 /* of a stride: less is stuck */

#define DEAD_AHEAD 1e-9 /* a sine below which no way out is better than another */
#define SETTLED 1e-12   /* [rad] of push, below which a sweep has changed nothing */
#define SLIP 0.01       /* of a step, by which it may pass a cone's bound before it is shortened */
#define NEARLY 0.999    /* of the margin: the steps only approach the whole */
#define LEAST_MARGIN 1e-6 /* [rad], as the margin is divided by */
#define DESCENT 1.2       /* times the even descent to an aim near a cone, so that it does arrive */

void cones_clearances(const Cones *cones, quat attitude, Clearances *clearances)
{
    const Target *target = cones->target;
    clearances->count = target->keep_out_count;
    clearances->least = FSW_PI;
    clearances->nearest = 0;
    for (int i = 0; i < clearances->count; i++) {
        const vec3 fixed = target->keep_out_directions[i], axis = target->keep_out_axes[i];
        const vec3 shunned =
            quat_unrotate(attitude, vec3_dot(fixed, fixed) > 0 ? fixed : cones->sun);
        const vec3 across = vec3_cross(shunned, axis);
        const double sine = vec3_norm(across);
        clearances->clearance[i] =
            fsw_atan2(sine, vec3_dot(shunned, axis)) - target->keep_out_angles[i] - cones->widening;
        clearances->away[i] = sine > DEAD_AHEAD ? vec3_scale(across, 1 / sine) : vec3_across(axis);
        if (clearances->clearance[i] < clearances->least) {
            clearances->least = clearances->clearance[i];
            clearances->nearest = i;
        }
    }
}

vec3 cones_allow(const Clearances *clearances, const double *gains, vec3 wanted)
{
    double pushes[MAX_CONES] = {0}, moved = 1;
    for (int sweep = 0; sweep < SWEEPS && moved > 0; sweep++) {
        moved = 0;
        for (int i = 0; i < clearances->count; i++) {
            const double push =
                greater(gains[i] - vec3_dot(clearances->away[i], wanted), -pushes[i]);
            vec3_grow(&wanted, push, clearances->away[i]);
            pushes[i] += push;
            moved += fabs(push) > SETTLED;
        }
    }
    /* If that has not converged, less of it is still safe. */
    for (int i = 0; i < clearances->count; i++) {
        const double gain = vec3_dot(clearances->away[i], wanted);
        const double most = lesser(gains[i], 0) - SLIP * vec3_norm(wanted);
        wanted = gain < most ? vec3_scale(wanted, lesser(gains[i], 0) / gain) : wanted;
    }
    return wanted;
}

quat cones_leave(const Cones *cones, quat attitude, double margin)
{
    for (int step = 0; step < LEAVING; step++) {
        Clearances clearances;
        double gains[MAX_CONES];
        cones_clearances(cones, attitude, &clearances);
        if (clearances.least > NEARLY * margin) {
            break;
        }
        for (int i = 0; i < clearances.count; i++) {
            gains[i] = margin - clearances.clearance[i];
        }
        vec3 turn = vec3_limit(cones_allow(&clearances, gains, VEC3_ZERO), LONGEST);
        /* Between two cones that overlap, the way out is along the valley. */
        if (step > 2 && vec3_norm(turn) < margin - clearances.least) {
            turn = vec3_scale(vec3_across(clearances.away[clearances.nearest]),
                              margin - clearances.least);
        }
        attitude = quat_multiply(attitude, quat_from_rotation_vector(turn));
    }
    return attitude;
}

vec3 cones_slide(const Clearances *here, const Clearances *aim, vec3 turn, double margin,
                 double stride)
{
    const double distance = vec3_norm(turn);
    double gains[MAX_CONES];
    stride = lesser(stride, distance);
    vec3 step = vec3_limit(turn, stride);
    for (int i = 0; i < here->count; i++) {
        const double level = clamp(aim->clearance[i] + APPROACH * distance, LEAST_MARGIN, margin);
        const double spare = here->clearance[i] - level;
        const double descent =
            (here->clearance[i] - aim->clearance[i]) * stride / (distance + TINIEST);
        const bool arriving = level < margin && descent > 0;
        gains[i] = -greater(spare, arriving ? DESCENT * descent : 0);
        vec3_grow(&step, arriving ? 0 : SHYNESS * stride * clamp(-spare / level, 0, 1),
                  here->away[i]);
    }
    step = cones_allow(here, gains, step);
    if (!(vec3_dot(step, turn) > HEADWAY * stride * distance)) {
        return VEC3_ZERO;
    }
    /* Sliding shortens it. It is stretched back as far as the cones allow. */
    return cones_allow(here, gains, vec3_scale(vec3_unit(step), stride));
}
