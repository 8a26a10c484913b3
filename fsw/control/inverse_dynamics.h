/* Inverse dynamics with a delayed term. Constant time; 24 bytes for each tick of tau. */
#ifndef FSW_CONTROL_INVERSE_DYNAMICS_H
#define FSW_CONTROL_INVERSE_DYNAMICS_H

#include "fsw/control/law.h"

LAW_DECLARE(inverse_dynamics, InverseDynamics);

#endif
