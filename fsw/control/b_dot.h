/* Detumbling on the magnetometer alone. Constant time and memory. */
#ifndef FSW_CONTROL_B_DOT_H
#define FSW_CONTROL_B_DOT_H

#include "fsw/control/law.h"

LAW_DECLARE(b_dot, BDot);

#endif
