/* Thrusters and wheels, whose torque axes stand still in the body. */
#include "fsw/allocation/allocation.h"

#define SPANNING 1e-13 /* a determinant below this is rounding: the axes lie in a plane */
#define RIDGE 1e-4     /* which then keeps their spread invertible */
#define ROUNDING 1e-9  /* of a scale, which is no saturation */

/* Σ a aᵀ of the units that are used, and a little more if they do not span three axes. */
static bool spread_of(const vec3 *axes, int count, uint32_t left_out, mat3 *spread)
{
    *spread = mat3_diagonal(0);
    for (int i = 0; i < count; i++) {
        mat3_grow(spread, !(left_out >> i & 1), mat3_outer(axes[i], axes[i]));
    }
    const bool spans = mat3_determinant(*spread) > SPANNING;
    mat3_grow(spread, spans ? 0 : RIDGE, mat3_diagonal(1));
    return spans;
}

bool mixer_build(Mixer *mixer, const vec3 *axes, int count, uint32_t left_out)
{
    mat3 spread;
    const bool spans = spread_of(axes, count, left_out, &spread);
    const mat3 inverse = mat3_inverse(spread);
    for (int i = 0; i < count; i++) {
        mixer->rows[i] = left_out >> i & 1 ? VEC3_ZERO : mat3_apply(inverse, axes[i]);
    }
    mixer->left_out = left_out;
    return spans;
}

static double share(const Mixer *mixer, vec3 demand, const double *limits, int count,
                    double *commands)
{
    if (UNROLLED && count == 3) { /* the usual case, without loops */
        vec3_store(mat3_apply(((mat3){mixer->rows[0], mixer->rows[1], mixer->rows[2]}), demand),
                   commands);
        return allocation_saturate(commands, limits, 3);
    }
    for (int i = 0; i < count; i++) {
        commands[i] = vec3_dot(mixer->rows[i], demand);
    }
    return allocation_saturate(commands, limits, count);
}

Given allocate_thrusters(const Thrusters *thrusters, const Mixer *mixer, double *owed, vec3 torque,
                         double *commands)
{
    const double scale = share(mixer, torque, thrusters->max_torque, thrusters->count, commands);
    for (int i = 0; thrusters->on_off && i < thrusters->count; i++) {
        const double full = thrusters->max_torque[i];
        owed[i] += commands[i];
        commands[i] = owed[i] > full / 2 ? full : owed[i] < -full / 2 ? -full : 0;
        owed[i] -= commands[i];
    }
    return (Given){allocation_sum(thrusters->axes, commands, thrusters->count), scale};
}

/* Cuts each torque to what brings its wheel just to the speed limit. Returns a bit for each cut. */
static uint32_t hold_speeds(const Wheels *wheels, const double *speeds, double period,
                            double *commands)
{
    uint32_t cut = 0;
    for (int i = 0; i < wheels->count; i++) {
        const double room = wheels->max_speed[i] - (commands[i] > 0 ? speeds[i] : -speeds[i]);
        if (fabs(commands[i]) * period > room * wheels->inertia[i] && commands[i] != 0) {
            const double most = clamp(room * wheels->inertia[i] / period, 0, fabs(commands[i]));
            commands[i] = commands[i] > 0 ? most : -most;
            cut |= UINT32_C(1) << i;
        }
    }
    return cut;
}

/* Gives what the cut wheels fall short by to the others, if those span three axes. */
OUT_OF_LINE static void hand_over(const Wheels *wheels, uint32_t left_out, vec3 shortfall,
                                  double *commands)
{
    Mixer spare;
    if (mixer_build(&spare, wheels->axes, wheels->count, left_out)) {
        for (int i = 0; i < wheels->count; i++) {
            commands[i] += vec3_dot(spare.rows[i], shortfall);
        }
    }
}

Given allocate_wheels(const Wheels *wheels, const Mixer *mixer, const double *speeds, double period,
                      vec3 torque, double *commands)
{
    const int count = wheels->count;
    const vec3 on_rotors = vec3_scale(torque, -1);
    double scale = share(mixer, on_rotors, wheels->max_torque, count, commands);
    const uint32_t cut = hold_speeds(wheels, speeds, period, commands);
    if (cut) {
        const vec3 shortfall =
            vec3_sub(vec3_scale(on_rotors, scale), allocation_sum(wheels->axes, commands, count));
        hand_over(wheels, mixer->left_out | cut, shortfall, commands);
        allocation_saturate(commands, wheels->max_torque, count);
        hold_speeds(wheels, speeds, period, commands);
        const double kept = vec3_dot(allocation_sum(wheels->axes, commands, count), on_rotors);
        scale = clamp(kept / vec3_dot(torque, torque), 0, 1);
        scale = scale > 1 - ROUNDING ? 1 : scale;
    }
    return (Given){vec3_scale(allocation_sum(wheels->axes, commands, count), -1), scale};
}

Given allocate_dipole(const Magnetorquers *coils, const Mixer *mixer, vec3 field, vec3 dipole,
                      double *commands)
{
    const double scale = share(mixer, dipole, coils->max_dipole, coils->count, commands);
    return (Given){vec3_cross(allocation_sum(coils->axes, commands, coils->count), field), scale};
}
