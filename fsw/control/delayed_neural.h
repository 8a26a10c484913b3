/* Linear feedback with an adaptive tanh network. Constant time and memory. */
#ifndef FSW_CONTROL_DELAYED_NEURAL_H
#define FSW_CONTROL_DELAYED_NEURAL_H

#include "fsw/control/law.h"

LAW_DECLARE(delayed_neural, DelayedNeural);
LAW_DECLARE_LEARNING(delayed_neural, DelayedNeural);

#endif
