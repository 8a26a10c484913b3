/* Linear feedback in minimal attitude coordinates. Constant time and memory. */
#ifndef FSW_CONTROL_DELAYED_FEEDBACK_H
#define FSW_CONTROL_DELAYED_FEEDBACK_H

#include "fsw/control/law.h"

LAW_DECLARE(delayed_feedback, DelayedFeedback);

#endif
