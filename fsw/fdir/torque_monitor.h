/* Holds the impulse that was commanded against the change in the body's momentum, over the last few
 * seconds. That cannot tell wrong wiring from a strong disturbance, but commissioning can. */
#ifndef FSW_FDIR_TORQUE_MONITOR_H
#define FSW_FDIR_TORQUE_MONITOR_H

#include "fsw_records.h"

/* All zero at the start. The sums fade. */
typedef struct {
    bool started;
    vec3 rate;        /* [rad/s], the last */
    vec3 wanted, got; /* [N m s] */
    double excused;   /* [N m s] by which they may differ */
    double stretch;   /* by which a long lag, or a measured response, lengthens the persistence */
} TorqueMonitor;

/* Goes by the measured response if that is known, and otherwise by the configuration. */
double torque_ratio(TorqueMonitor *self, const Vehicle *vehicle, const Situation *now,
                    double elapsed);

#endif
