/* Measures control authority: the matrix B in ω̇ = B u + (whatever changes slowly), where u is the
 * torque as a share of the actuators' reach. It uses readings and commands, and no inertia.
 *
 * It first calms a fast tumble, listens to the gyro's noise, cancels any torque that would spin the
 * body up, and probes with pulses that grow until the answer stands clear of that noise. From then
 * on it follows B whenever the command changes enough to show it. Constant time. */
#ifndef FSW_CONTROL_ADAPTIVE_AUTHORITY_H
#define FSW_CONTROL_ADAPTIVE_AUTHORITY_H

#include "fsw_records.h"

typedef enum {
    AUTHORITY_CALMING,
    AUTHORITY_LISTENING,
    AUTHORITY_BALANCING,
    AUTHORITY_PROBING,
    AUTHORITY_KNOWN
} AuthorityPhase;

/* All zero at the start. */
typedef struct {
    double delay; /* [s] that the loop is known to have; the caller sets it */
    AuthorityPhase phase;
    mat3 B;       /* [rad/s²] */
    double noise; /* [rad/s], the gyro's, 1σ */
    int ticks;    /* into the present phase or block */
    int blocks;   /* finished in the present trial */
    int trials, axes;
    int pulse, block_length; /* [ticks] */
    double amplitude;
    double longest_block; /* [s] that the tumble must be slow enough for */
    vec3 direction;
    vec3 bias;          /* the command that cancels a steady torque, while B is not yet known */
    mat3 inverse;       /* a rough B⁻¹, which finds that bias */
    vec3 rates[3];      /* the last few, or the one that began the block */
    vec3 impulse;       /* ∫u dt over this block */
    vec3 cause, effect; /* signed sums of impulse and of change in rate */
    mat3 causes, cross, effects; /* Σ x xᵀ, Σ y xᵀ and Σ y yᵀ over the trials */
} Authority;

/* Takes the state, and the command that caused its latest change. True if B has changed. */
bool authority_observe(Authority *self, const Vehicle *vehicle, const Estimate *state,
                       vec3 command);

/* Once B is known, in place of a tick's observation: the blocks around it teach nothing. */
void authority_skip(Authority *self);

/* The command to give while B is not yet known. */
vec3 authority_probe(const Authority *self, vec3 rate);

#endif
