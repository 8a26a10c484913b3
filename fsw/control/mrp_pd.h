/* PD or PID tracking on modified Rodrigues parameters. Constant time and memory. */
#ifndef FSW_CONTROL_MRP_PD_H
#define FSW_CONTROL_MRP_PD_H

#include "fsw/control/law.h"

LAW_DECLARE(mrp_pd, MrpPd);

#endif
