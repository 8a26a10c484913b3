/* Attitude feedback through a lead filter, with no gyro. Constant time and memory. */
#ifndef FSW_CONTROL_VELOCITY_FREE_H
#define FSW_CONTROL_VELOCITY_FREE_H

#include "fsw/control/law.h"

LAW_DECLARE(velocity_free, VelocityFree);

#endif
