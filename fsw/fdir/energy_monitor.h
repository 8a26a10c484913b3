/* Measures the energy that a tumble gains under B-dot. With no gyro it goes by how fast the field
 * turns.
 */
#ifndef FSW_FDIR_ENERGY_MONITOR_H
#define FSW_FDIR_ENERGY_MONITOR_H

#include "fsw_records.h"

/* All zero when B-dot begins. Energies are over the mean moment of inertia, in rad²/s². */
typedef struct {
    bool started;
    double energy, least;
    double seen, least_seen;  /* the same, by the field's turning */
    vec3 stored;              /* [N m s] in the rotors, at that reading */
    double observed;          /* [s] */
    double bent, least_whole; /* and by the bend in its path, which shows a spin along it too */
    vec3 turn;
    double time; /* [s] of the last reading of the field, */
    vec3 field;  /* and its direction */
} EnergyMonitor;

/* For each sample of the field. 1 when the energy has nearly doubled from its least, beside what
 * the rotors have put in. */
double energy_ratio(EnergyMonitor *self, const Vehicle *vehicle, const Situation *now);

/* Goes on from the present energy, once something has been done about it. */
static inline void energy_monitor_rebase(EnergyMonitor *self)
{
    self->least = self->energy;
    self->least_seen = self->seen;
    self->least_whole = self->bent / (self->seen + TINY);
}

#endif
