/* From the units' measured effects to their axes, and how far those are from the configured. */
#ifndef FSW_COMMISSIONING_WIRING_H
#define FSW_COMMISSIONING_WIRING_H

#include "fsw_records.h"

/* Turns each effect gᵢ = J⁻¹aᵢ into its axis aᵢ, with no inertia given. No order or sign of the
 * units changes S = Σ aᵢaᵢᵀ, so the configured axes give it, and J is the symmetric solution of
 *
 *     J (Σ gᵢgᵢᵀ) J = S.
 *
 * The units of `left_out` are passed over. Too few units cannot show J, so then it is `inertia`. */
void wiring_axes(vec3 *effects, const vec3 *configured, int count, uint32_t left_out,
                 const mat3 *inertia);

/* For each unit, 1 if it does a twentieth of its share of the work, and more if less. The others
 * must span three axes without it. */
void wiring_feeble_ratios(const vec3 *effects, const vec3 *configured, int count, uint32_t left_out,
                          double *ratios);

/* 1 at 40°: more than any misalignment, and less than any swap. */
static inline double wiring_axis_ratio(vec3 measured, vec3 configured)
{
    return (1 - vec3_dot(measured, configured)) / (1 - 0.77);
}

/* The configured axis that this one lies along, turned its way round; or else itself. */
vec3 wiring_nearest(vec3 measured, const vec3 *configured, int count);

#endif
