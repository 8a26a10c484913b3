#include "fsw/commissioning/wiring.h"

#define MATCHES 0.85 /* the cosine of 32° */
#define FEEBLE 0.05  /* of the share of the work that a unit should do */
#define ROOT_STEPS 7 /* enough for principal moments a hundred to one */

static mat3 spread(const vec3 *vectors, int count, uint32_t left_out)
{
    mat3 sum = mat3_diagonal(0);
    for (int i = 0; i < count; i++) {
        sum = left_out >> i & 1 ? sum : mat3_step(sum, 1, mat3_outer(vectors[i], vectors[i]));
    }
    return sum;
}

void wiring_axes(vec3 *effects, const vec3 *configured, int count, uint32_t left_out,
                 const mat3 *inertia)
{
    /* J is the geometric mean of S and (Σ g gᵀ)⁻¹, on which their arithmetic and harmonic means
     * close. Its scale does not matter to a direction. */
    mat3 a = spread(configured, count, left_out),
         b = mat3_inverse(spread(effects, count, left_out));
    b = mat3_scale(b, sqrt(mat3_norm(mat3_inverse(b)) / mat3_norm(b)));
    for (int step = 0; !inertia && step < ROOT_STEPS; step++) {
        const mat3 mean = mat3_scale(mat3_step(a, 1, b), 0.5);
        b = mat3_product(a, mat3_product(mat3_inverse(mean), b));
        a = mean;
    }
    for (int i = 0; i < count; i++) {
        effects[i] = vec3_unit(mat3_apply(inertia ? *inertia : a, effects[i]));
    }
}

void wiring_feeble_ratios(const vec3 *effects, const vec3 *configured, int count, uint32_t left_out,
                          double *ratios)
{
    /* A unit's leverage aᵀ S⁻¹ a is the same in any axes, so also in those of the effects. */
    const mat3 measured = mat3_inverse(spread(effects, count, left_out));
    const mat3 expected = mat3_inverse(spread(configured, count, left_out));
    for (int i = 0; i < count; i++) {
        ratios[i] = FEEBLE * vec3_dot(configured[i], mat3_apply(expected, configured[i])) /
                    (vec3_dot(effects[i], mat3_apply(measured, effects[i])) + TINY);
    }
}

vec3 wiring_nearest(vec3 measured, const vec3 *configured, int count)
{
    vec3 match = measured;
    double nearest = MATCHES;
    for (int k = 0; k < count; k++) {
        const double cosine = vec3_dot(measured, configured[k]);
        match = fabs(cosine) > nearest ? vec3_scale(configured[k], cosine > 0 ? 1 : -1) : match;
        nearest = greater(fabs(cosine), nearest);
    }
    return match;
}
