#include "fsw/control/delayed_feedback.h"

typedef struct {
    vec3 beta_xi; /* βξ, which is the rotation vector for small angles */
    bool singular;
} Coordinates;

size_t delayed_feedback_bytes(const DelayedFeedback *law, const Vehicle *vehicle)
{
    (void)law, (void)vehicle;
    return sizeof(quat);
}

static Coordinates euler_angles(quat q)
{
    const mat3 R = quat_to_matrix(q);
    const double level = sqrt(R.x.x * R.x.x + R.y.x * R.y.x);
    const vec3 angles = {fsw_atan2(R.z.y, R.z.z), fsw_atan2(-R.z.x, level),
                         fsw_atan2(R.y.x, R.x.x)};
    return (Coordinates){angles, level < LAW_NEAR_SINGULAR};
}

static Coordinates coordinates(int kind, quat q, quat before)
{
    switch (kind) {
    case DELAYED_FEEDBACK_COORDINATES_CRP: {
        const double w = greater(fabs(q.w), LAW_NEAR_SINGULAR);
        const bool crossed = q.w * before.w < 0;
        return (Coordinates){vec3_scale(q.v, q.w < 0 ? -2 / w : 2 / w),
                             crossed || w == LAW_NEAR_SINGULAR};
    }
    case DELAYED_FEEDBACK_COORDINATES_EULER:
        return euler_angles(q);
    case DELAYED_FEEDBACK_COORDINATES_EXPONENTIAL:
        return (Coordinates){quat_to_rotation_vector(q), 1 + q.w < LAW_NEAR_SINGULAR};
    default:
        return (Coordinates){vec3_scale(q.v, 4 / greater(1 + q.w, LAW_NEAR_SINGULAR)),
                             1 + q.w < LAW_NEAR_SINGULAR};
    }
}

void delayed_feedback_step(const DelayedFeedback *law, const Vehicle *vehicle, void *state,
                           const Situation *now, Demand *demand)
{
    quat *before = state;
    const quat q = quat_continuing(now->error.q_BR, *before);
    const Coordinates xi = coordinates(law->coordinates, q, *before);
    *before = q;
    const vec3 acceleration =
        vec3_add(mat3_apply(law->K1, xi.beta_xi), mat3_apply(law->K2, now->error.omega_BR_B));
    demand->value = mat3_apply(vehicle->inertia, acceleration);
    demand->singular = xi.singular;
}
