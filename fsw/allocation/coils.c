/* Magnetorquers, which give torque only across the field. */
#include "fsw/allocation/allocation.h"

#define WEAKEST_FIELD 1e-10 /* [T] */

#define RIDGE 1e-10 /* keeps the spread invertible */

Given allocate_coil_torque(const Magnetorquers *coils, uint32_t left_out, vec3 field, vec3 torque,
                           double *commands)
{
    const double strength = vec3_norm(field);
    const vec3 along = vec3_unit(field);
    /* Column i of A is coil i's torque direction. A Aᵀ is singular along the field, where the
     * first term fills it; the second covers coils that leave another direction out. */
    mat3 spread = mat3_step(mat3_outer(along, along), RIDGE, mat3_diagonal(1));
    for (int i = 0; i < coils->count; i++) {
        const vec3 column = vec3_cross(coils->axes[i], along);
        mat3_grow(&spread, !(left_out >> i & 1), mat3_outer(column, column));
    }
    const vec3 across = vec3_step(torque, -vec3_dot(torque, along), along);
    const vec3 solved = mat3_apply(mat3_inverse(spread), across);
    for (int i = 0; i < coils->count; i++) {
        const double moment = vec3_dot(vec3_cross(coils->axes[i], along), solved);
        commands[i] = strength > WEAKEST_FIELD && !(left_out >> i & 1) ? moment / strength : 0;
    }
    const double scale = allocation_saturate(commands, coils->max_dipole, coils->count);
    return (Given){vec3_cross(allocation_sum(coils->axes, commands, coils->count), field), scale};
}
