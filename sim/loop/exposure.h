/* What perfect sensors would read. */
#ifndef SIM_LOOP_EXPOSURE_H
#define SIM_LOOP_EXPOSURE_H

#include "sim/loop/loop.h"

static inline void expose(const Loop *loop, const Surroundings *here, double sunlight,
                          Stimulus *stimulus)
{
    const Truth *truth = &loop->shared.truth;
    const Actuators *actuators = &loop->shared.setup.body.actuators;
    Readings *ideal = &stimulus->ideal;
    ideal->valid = VALID_ATTITUDE | VALID_RATE | VALID_WHEELS | VALID_GIMBALS;
    ideal->attitude = truth->quaternion;
    ideal->rate = truth->rate;
    for (int i = 0; i < actuators->wheels.count; i++) {
        ideal->wheel_speeds[i] = truth->wheel_speeds[i];
    }
    for (int i = 0; i < actuators->cmgs.count; i++) {
        ideal->gimbal_angles[i] = truth->gimbal_angles[i];
    }
    if (here) {
        ideal->valid |= VALID_FIELD | VALID_ORBIT | (sunlight > 0.5 ? VALID_SUN : 0);
        ideal->field = quat_unrotate(truth->quaternion, here->field);
        ideal->sun = quat_unrotate(truth->quaternion, vec3_unit(here->sun));
        ideal->position = here->position;
        ideal->velocity = here->velocity;
        stimulus->dipole = loop->plant.dipole;
    }
}

#endif
