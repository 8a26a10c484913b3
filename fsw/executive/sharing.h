/* Divides the steering between the law and the coils' plan, where wheels cannot do it all. */
#ifndef FSW_EXECUTIVE_SHARING_H
#define FSW_EXECUTIVE_SHARING_H

#include "fsw/allocation/actuation.h"
#include "fsw/allocation/coil_plan.h"

/* All zero at the start. */
typedef struct {
    int rank; /* one more than the axes that the wheels were last said to span; or zero */
    CoilPlan plan;
} Sharing;

/* Sets the planned torque of `now`, and cuts its error to the wheels' axes. Coils alone fly a law's
 * own torque, unless whatever flies `asks` for the plan. */
void sharing_step(Sharing *self, const FlightConfig *config, const Actuation *actuation,
                  const Reference *reference, bool asks, Situation *now, Events *events);

#endif
