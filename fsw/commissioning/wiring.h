/* From the units' measured effects to their axes, and from those to what is wired wrongly. */
#ifndef FSW_COMMISSIONING_WIRING_H
#define FSW_COMMISSIONING_WIRING_H

#include "fsw/storage/events.h"

/* Turns each effect gᵢ = J⁻¹aᵢ into its axis aᵢ, with no inertia given. No order or sign of the
 * units changes S = Σ aᵢaᵢᵀ, so the told axes give it, and J is the symmetric solution of
 *
 *     J (Σ gᵢgᵢᵀ) J = S.
 *
 * The units of `left_out` are passed over. */
void wiring_axes(vec3 *effects, const vec3 *told, int count, uint32_t left_out);

/* A bit for each unit that does next to nothing, where the others span three axes without it. */
uint32_t wiring_dead(const vec3 *effects, const vec3 *told, int count, uint32_t left_out);

/* The told axis that this one lies along, either way round; −1 if none. */
int wiring_match(vec3 measured, const vec3 *told, int count);

/* A bit for each unit whose measured axis contradicts its told one. Each such axis in `told` is
 * replaced: by the told axis of any unit that it matches, either way round, or else as measured. */
uint32_t wiring_correct(const vec3 *measured, vec3 *told, int count, uint32_t left_out);

/* Raises `miswired` for each of these units. */
void wiring_report(Events *events, int device, uint32_t units, const vec3 *axes);

#endif
