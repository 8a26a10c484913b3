/* CMGs, whose torque axes turn with their gimbals. */
#include "fsw/allocation/allocation.h"
#include "fsw/devices/gimbals.h"

#define NEAR 0.05        /* det(A Aᵀ) under which steering trades exactness for escape */
#define LARGEST_TURN 0.3 /* [rad] in one tick, past which the Jacobian would mislead */

#define NULL_STEP 0.1   /* the most gain of null motion in a tick, so that it does not overshoot */
#define NEARLY_ALL 0.95 /* of the torque: damping that leaves more is not reported to the law */

/* A = ∂h/∂θ, in units of the mean rotor momentum. */
typedef struct {
    vec3 columns[MAX_UNITS];
    mat3 spread; /* A Aᵀ */
    double unit; /* [N m s] */
} Jacobian;

static void differentiate(const Cmgs *cmgs, const double *angles, Jacobian *A)
{
    A->unit = 0;
    A->spread = mat3_diagonal(0);
    for (int i = 0; i < cmgs->count; i++) {
        A->unit += cmgs->spin_inertia[i] * cmgs->speed[i] / cmgs->count;
    }
    for (int i = 0; i < cmgs->count; i++) {
        A->columns[i] =
            vec3_scale(vec3_cross(cmgs->axes[i], cmg_momentum(cmgs, i, angles[i])), 1 / A->unit);
        mat3_grow(&A->spread, 1, mat3_outer(A->columns[i], A->columns[i]));
    }
}

OUT_OF_LINE double cmg_singularity_distance(const Cmgs *cmgs, const double *angles)
{
    Jacobian A;
    differentiate(cmgs, angles, &A);
    return sqrt(greater(mat3_determinant(A.spread), 0));
}

static Given given(const Cmgs *cmgs, const Jacobian *A, const double *commands, double scale)
{
    return (Given){vec3_scale(allocation_sum(A->columns, commands, cmgs->count), -A->unit), scale};
}

Given allocate_gimbal_rates(const Cmgs *cmgs, const double *angles, const double *rates,
                            double *commands)
{
    Jacobian A;
    differentiate(cmgs, angles, &A);
    memcpy(commands, rates, (size_t)cmgs->count * sizeof *rates);
    return given(cmgs, &A, commands,
                 allocation_saturate(commands, cmgs->max_gimbal_rate, cmgs->count));
}

/* The damping of the inverse. Its slowly turning off-diagonal terms spill a demand that lies
 * exactly along a singular direction into the others, which moves the gimbals off it. */
static mat3 damping(double strength, double time)
{
    const Phasor turn = fsw_sincos(time / 2);
    const double a = 0.4 * turn.sin, b = 0.4 * turn.cos, c = -0.3 * (turn.sin + turn.cos);
    return mat3_scale(((mat3){{1, a, b}, {a, 1, c}, {b, c, 1}}), strength);
}

/* Climbs log det(A Aᵀ) without giving torque, as far as the rate limits leave room. */
static void add_null_motion(const Cmgs *cmgs, const Jacobian *A, mat3 inverse, const double *limits,
                            double period, double *commands)
{
    double climb[MAX_UNITS];
    for (int i = 0; i < cmgs->count; i++) {
        const vec3 turned = vec3_cross(cmgs->axes[i], A->columns[i]);
        climb[i] = clamp(vec3_dot(turned, mat3_apply(inverse, A->columns[i])), -1, 1);
    }
    const vec3 leak = mat3_apply(inverse, allocation_sum(A->columns, climb, cmgs->count));
    double gain = lesser(cmgs->null_gain, NULL_STEP / period);
    for (int i = 0; i < cmgs->count; i++) {
        climb[i] -= vec3_dot(A->columns[i], leak);
        const double room = limits[i] - (climb[i] > 0 ? commands[i] : -commands[i]);
        gain = gain * fabs(climb[i]) > room ? room / fabs(climb[i]) : gain;
    }
    for (int i = 0; gain > 0 && i < cmgs->count; i++) {
        commands[i] += gain * climb[i];
    }
}

OUT_OF_LINE Given allocate_cmg_torque(const Cmgs *cmgs, const double *angles, double time,
                                      double period, vec3 torque, double *commands)
{
    Jacobian A;
    differentiate(cmgs, angles, &A);
    const double nearness = clamp(1 - mat3_determinant(A.spread) / NEAR, 0, 1);
    const mat3 inverse =
        mat3_inverse(mat3_step(A.spread, 1, damping(cmgs->robustness * nearness * nearness, time)));
    const vec3 solved = mat3_apply(inverse, vec3_scale(torque, -1 / A.unit));
    double limits[MAX_UNITS] = {0};
    for (int i = 0; i < cmgs->count; i++) {
        commands[i] = vec3_dot(A.columns[i], solved);
        limits[i] = lesser(cmgs->max_gimbal_rate[i], LARGEST_TURN / period);
    }
    double scale = allocation_saturate(commands, limits, cmgs->count);
    if (cmgs->count > 3) {
        add_null_motion(cmgs, &A, inverse, limits, period, commands);
        allocation_saturate(commands, limits, cmgs->count);
    }
    const vec3 expected = given(cmgs, &A, commands, scale).torque;
    if (nearness > 0) { /* damping cuts the torque as a limit does */
        scale = clamp(vec3_dot(expected, torque) / vec3_dot(torque, torque), 0, 1);
        scale = scale > NEARLY_ALL ? 1 : scale;
    }
    return (Given){expected, scale};
}
