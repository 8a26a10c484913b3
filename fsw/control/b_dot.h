/* Detumbling on the magnetometer alone. Constant time and memory. */
#ifndef FSW_CONTROL_B_DOT_H
#define FSW_CONTROL_B_DOT_H

#include "fsw/control/law.h"

typedef struct {
    bool started;
    double time; /* [s] of the last sample */
    vec3 field, dipole;
} BDotState;

LAW_DECLARE(b_dot, BDot);

#endif
