/* Shares a demand among the actuators. Every command it writes is within that unit's limit, and
 * where a limit binds, the whole demand is scaled so that its direction is kept.
 * Time is linear in the number of units. */
#ifndef FSW_ALLOCATION_ALLOCATION_H
#define FSW_ALLOCATION_ALLOCATION_H

#include "fsw_records.h"

/* What a set of commands is expected to give. */
typedef struct {
    vec3 torque;  /* [N m] on the body */
    double scale; /* by which the demand was cut; 1 if no limit bound */
} Given;

/* What a tick's commands add up to, in the body's axes. */
typedef struct {
    vec3 dipole;         /* [A m²] */
    vec3 thrust, rotors; /* [N m] on the body */
} Effort;

/* Row i, dotted with a demand, is unit i's least-norm share of it. */
typedef struct {
    vec3 rows[MAX_UNITS];
    uint32_t left_out; /* a bit for each unit that is not used */
} Mixer;

/* False if the remaining axes do not span three; the mixer then gives what they can. */
bool mixer_build(Mixer *mixer, const vec3 *axes, int count, uint32_t left_out);

/* Scales the commands together until each is within its limit, and returns the factor. Commands
 * that are not finite all become zero. */
double allocation_saturate(double *commands, const double *limits, int count);

/* Σ |amounts[i]|, which is NaN if any is. */
double allocation_size(const double *amounts, int count);

/* Σ amounts[i] axes[i] */
vec3 allocation_sum(const vec3 *axes, const double *amounts, int count);

/* On-off units fire whole ticks. `owed` carries what each has yet to give, so that the mean over
 * a few ticks is the demand. */
Given allocate_thrusters(const Thrusters *thrusters, const Mixer *mixer, double *owed, vec3 torque,
                         double *commands);

/* No wheel is driven past its speed limit within the tick; spare wheels take over its share. */
Given allocate_wheels(const Wheels *wheels, const Mixer *mixer, const double *speeds, double period,
                      vec3 torque, double *commands);

/* The least dipoles that give the part of the torque across the field (Cruz 2015, 6.7).
 * In no field they are zero. */
Given allocate_coil_torque(const Magnetorquers *coils, uint32_t left_out, vec3 field, vec3 torque,
                           double *commands);
Given allocate_dipole(const Magnetorquers *coils, const Mixer *mixer, vec3 field, vec3 dipole,
                      double *commands);

/* Singularity-robust steering, with null motion in whatever gimbal rate is left over. */
Given allocate_cmg_torque(const Cmgs *cmgs, const double *angles, double time, double period,
                          vec3 torque, double *commands);
Given allocate_gimbal_rates(const Cmgs *cmgs, const double *angles, const double *rates,
                            double *commands);

/* √det(A Aᵀ) of the unit torque directions: zero at a singularity. */
double cmg_singularity_distance(const Cmgs *cmgs, const double *angles);

#endif
