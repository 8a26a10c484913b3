/* The environment between the rows of its table, and the torques that it brings. */
#ifndef SIM_ENVIRONMENT_ENVIRONMENT_H
#define SIM_ENVIRONMENT_ENVIRONMENT_H

#include "sim_records.h"

/* Row i is for the time (first + i) · TABLE_STEP. No rows means no orbit. */
typedef struct {
    const Surroundings *rows;
    int64_t first;
    int count;
} Table;

/* The cubic through the four nearest rows. */
Surroundings environment_at(const Table *table, double time);

/* The share of the Sun's light that reaches the vehicle: 0 in the umbra, 1 in full light. */
double environment_sunlight(const Surroundings *here);

/* [N m] in the body's axes, for this attitude and this dipole of the coils. */
vec3 environment_torque(const Environment *environment, mat3 inertia, const Surroundings *here,
                        quat attitude, vec3 dipole);

#endif
