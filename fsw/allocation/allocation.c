#include "fsw/allocation/allocation.h"

double allocation_saturate(double *commands, const double *limits, int count)
{
    double scale = 1, sum = 0;
    for (int i = 0; i < count; i++) {
        sum += fabs(commands[i]);
        if (fabs(commands[i]) * scale > limits[i]) {
            scale = limits[i] / fabs(commands[i]);
        }
    }
    scale = is_finite(sum) ? scale : 0;
    for (int i = 0; scale != 1 && i < count; i++) {
        commands[i] = scale > 0 ? clamp(commands[i] * scale, -limits[i], limits[i]) : 0;
    }
    return scale;
}

double allocation_size(const double *amounts, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += fabs(amounts[i]);
    }
    return sum;
}

vec3 allocation_sum(const vec3 *axes, const double *amounts, int count)
{
    vec3 sum = VEC3_ZERO;
    if (UNROLLED && count == 3) { /* the usual case, without a loop */
        sum = vec3_step(vec3_step(sum, amounts[0], axes[0]), amounts[1], axes[1]);
        return vec3_step(sum, amounts[2], axes[2]);
    }
    for (int i = 0; i < count; i++) {
        vec3_grow(&sum, amounts[i], axes[i]);
    }
    return sum;
}
