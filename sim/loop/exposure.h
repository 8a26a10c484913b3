/* What perfect sensors would read. */
#ifndef SIM_LOOP_EXPOSURE_H
#define SIM_LOOP_EXPOSURE_H

#include "sim/loop/loop.h"

static inline void expose(const Loop *loop, const Scene *scene, Stimulus *stimulus)
{
    const Truth *truth = &loop->shared.truth;
    const Actuators *actuators = &loop->shared.setup.body.actuators;
    Readings *ideal = &stimulus->ideal;
    ideal->valid = VALID_ATTITUDE | VALID_RATE | VALID_WHEELS | VALID_GIMBALS;
    /* Number by number: a wider load of what was just stored must wait for the stores to finish. */
    const vec3 v = truth->quaternion.v, rate = truth->rate;
    ideal->attitude = (quat){truth->quaternion.w, {v.x, v.y, v.z}};
    ideal->rate = (vec3){rate.x, rate.y, rate.z};
    for (int i = 0; i < actuators->wheels.count; i++) {
        ideal->wheel_speeds[i] = truth->wheel_speeds[i];
    }
    for (int i = 0; i < actuators->cmgs.count; i++) {
        ideal->gimbal_angles[i] = truth->gimbal_angles[i];
    }
    if (scene) {
        ideal->valid |= VALID_FIELD | VALID_ORBIT | (scene->sunlight > 0.5 ? VALID_SUN : 0);
        ideal->field = quat_unrotate(truth->quaternion, scene->here.field);
        ideal->sun = quat_unrotate(truth->quaternion, scene->sun);
        ideal->position = scene->here.position;
        ideal->velocity = scene->here.velocity;
        stimulus->dipole = loop->plant.dipole;
    }
}

#endif
