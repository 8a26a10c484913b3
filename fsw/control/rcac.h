/* Retrospective cost adaptive attitude control (Cruz 2015).
 * Time and memory grow as the square of the regressor's length. */
#ifndef FSW_CONTROL_RCAC_H
#define FSW_CONTROL_RCAC_H

#include "fsw/control/law.h"

LAW_DECLARE(rcac, Rcac);

/* Where coefficient `index` of the learned controller is kept. NULL past the last, and before
 * the first step. */
double *rcac_coefficient(void *state, int index);

/* [rad/s²] about the hardest axis; zero until measured, and under a fixed tuning. */
double rcac_authority(const void *state);

#endif
