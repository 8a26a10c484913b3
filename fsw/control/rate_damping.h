/* Rate damping and rate tracking. Constant time, no state. */
#ifndef FSW_CONTROL_RATE_DAMPING_H
#define FSW_CONTROL_RATE_DAMPING_H

#include "fsw/control/law.h"

LAW_DECLARE(rate_damping, RateDamping);

#endif
