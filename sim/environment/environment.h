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

/* Every torque is a vector that is fixed in space, crossed with an arm in the body. They are worked
 * out side by side, which a processor with vector instructions does at the cost of one. */
enum { BY_FIELD, BY_GRAVITY, BY_AIR, BY_LIGHT, SOURCES };

typedef struct {
    double x[SOURCES], y[SOURCES], z[SOURCES];
} Abreast;

/* The field, the position, the wind and the Sun, in inertial axes. */
typedef struct {
    Abreast vectors;
    double lengths[SOURCES], strengths[SOURCES];
} Sources;

/* For a source v in the body's axes, with |v| its length and ‖v‖ the sizes of its components, the
 * torque is its strength times (plain + round |v| + faces · ‖v‖) v × (centre + turned v). */
typedef struct {
    double plain[SOURCES], round[SOURCES];
    Abreast faces, centre, turned[3];
} Arms;

typedef struct {
    Surroundings here;
    vec3 sun;        /* unit vector */
    double sunlight; /* the share that reaches the vehicle: 0 in the umbra, 1 in full light */
    Sources sources;
} Scene;

/* By the cubic through the four nearest rows. */
void environment_at(const Table *table, double time, Scene *scene);

/* With the coils off, until environment_magnetise gives their dipole. */
Arms environment_arms(const Environment *environment, mat3 inertia);
void environment_magnetise(Arms *arms, const Environment *environment, vec3 dipole);

/* [N m] in the body's axes, at this attitude. */
vec3 environment_torque(const Arms *arms, const Sources *sources, quat attitude);

#endif
