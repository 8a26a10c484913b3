/* The contract of a law. One named `name`, with the parameter record `Name`, provides:
 *
 *   size_t name_bytes(const Name *, const Vehicle *);
 *       The memory its state needs.
 *   void name_step(const Name *, const Vehicle *, void *state, const Situation *, Demand *);
 *       One tick. The state is all zero on the first, and the demand is a zero torque on entry.
 *   void name_keep(const Name *, const Vehicle *, void *state, Keeper *);
 *       Only if its record says that it `learns`: passes what a reset should not lose.
 *
 * A law may answer anything at all: the executive keeps commands finite and within limits. */
#ifndef FSW_CONTROL_LAW_H
#define FSW_CONTROL_LAW_H

#include "fsw/storage/keeper.h"
#include "fsw_records.h"

/* A denominator that vanishes at a singularity of attitude coordinates is held at this. */
#define LAW_NEAR_SINGULAR 0.01

#define LAW_DECLARE(name, Name)                                                                    \
    size_t name##_bytes(const Name *law, const Vehicle *vehicle);                                  \
    void name##_step(const Name *law, const Vehicle *vehicle, void *state, const Situation *now,   \
                     Demand *demand)
#define LAW_DECLARE_LEARNING(name, Name)                                                           \
    void name##_keep(const Name *law, const Vehicle *vehicle, void *state, Keeper *keeper)

/* J(ω̇ᵣ − ω×ωᵣ) + ω×(Jω + h) [N m]: the torque under which the rate error stays as it is. */
static inline vec3 law_feedforward(const Vehicle *vehicle, const Situation *now)
{
    const vec3 omega = now->state.rate;
    const vec3 momentum = vec3_add(mat3_apply(vehicle->inertia, omega), now->state.stored_momentum);
    const vec3 acceleration =
        vec3_sub(now->error.domega_RN_B, vec3_cross(omega, now->error.omega_RN_B));
    return vec3_add(mat3_apply(vehicle->inertia, acceleration), vec3_cross(omega, momentum));
}

/* K σ + P δω [N m] */
static inline vec3 law_spring_and_damper(mat3 K, mat3 P, const TrackingError *error)
{
    return vec3_add(mat3_apply(K, error->sigma_BR), mat3_apply(P, error->omega_BR_B));
}

#endif
