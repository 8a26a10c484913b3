/* What the attitude filter takes the vehicle's dynamics to be, and how far it trusts them. */
#ifndef FSW_NAVIGATION_DYNAMICS_H
#define FSW_NAVIGATION_DYNAMICS_H

#include "fsw/allocation/allocation.h"

typedef struct {
    double torque_sigma, dipole_sigma; /* [N m] and [A m²], before anything is known */
    mat3 inverse;                      /* of the inertia */
    mat3 tachometers; /* [rad²/s²], the covariance that their noise gives the rate */
    vec3 smoothed[2]; /* [N m s], the body's own momentum, through one lag and through two */
    mat3 noise;       /* [N² m² s²] that H has gathered since the filter last took it */
    double roughness; /* by which that has had to be multiplied, for the readings to agree */
} Dynamics;

/* [rad/s], 1σ a tick and axis, of a rate that comes from the dynamics. */
double dynamics_rate_noise(const Vehicle *vehicle);

/* [rad²/s²] of each component of that rate, from the errors in the rotors' momentum that last:
 * their misalignment, and rounding that no noise dithers. */
double dynamics_rotor_variance(const Dynamics *self, const Vehicle *vehicle, const Estimate *state);

/* `own` is Jω. */
void dynamics_start(Dynamics *self, const FlightConfig *config, vec3 own);

/* [N m] from outside, in the body's axes, with `dipole` the coils' and the vehicle's together. */
vec3 dynamics_torque(const Vehicle *vehicle, const Estimate *state, quat attitude,
                     const Effort *effort, vec3 dipole);

/* Adds a tick's process noise to `noise`. `own` is Jω. */
void dynamics_add_noise(Dynamics *self, const FlightConfig *config, const Estimate *state,
                        const Effort *effort, vec3 dipole, vec3 own, double elapsed);

/* Grows the roughness if innovations are larger than chance allows, and lets it fall back
 * otherwise. `chi_squared` has three degrees of freedom. */
void dynamics_weigh(Dynamics *self, double chi_squared);

#endif
