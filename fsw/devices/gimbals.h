/* The geometry of a CMG array. */
#ifndef FSW_DEVICES_GIMBALS_H
#define FSW_DEVICES_GIMBALS_H

#include "fsw_records.h"

static inline vec3 cmg_spin_axis(const Cmgs *cmgs, int i, double angle)
{
    const Phasor turn = fsw_sincos(angle);
    const vec3 ahead = vec3_cross(cmgs->axes[i], cmgs->spin_axes[i]);
    return vec3_step(vec3_scale(cmgs->spin_axes[i], turn.cos), turn.sin, ahead);
}

/* [N m s] in the body frame. Its derivative by the angle is the gimbal axis crossed with it. */
static inline vec3 cmg_momentum(const Cmgs *cmgs, int i, double angle)
{
    return vec3_scale(cmg_spin_axis(cmgs, i, angle), cmgs->spin_inertia[i] * cmgs->speed[i]);
}

#endif
