/* MRP steering over a rate servo. Constant time and memory. */
#ifndef FSW_CONTROL_STEERING_H
#define FSW_CONTROL_STEERING_H

#include "fsw/control/law.h"

LAW_DECLARE(steering, Steering);

#endif
