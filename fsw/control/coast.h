/* No control. No state. */
#ifndef FSW_CONTROL_COAST_H
#define FSW_CONTROL_COAST_H

#include "fsw/control/law.h"

LAW_DECLARE(coast, Coast);

#endif
