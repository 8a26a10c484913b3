/* Retrospective cost adaptive attitude control (Cruz 2015).
 * Time and memory grow as the square of the regressor's length. */
#ifndef FSW_ADAPTIVE_RCAC_H
#define FSW_ADAPTIVE_RCAC_H

#include "fsw/control/law.h"

LAW_DECLARE(rcac, Rcac);
LAW_DECLARE_LEARNING(rcac, Rcac);

/* The learned controller's coefficients: none before the first step. The spare has room for as
 * many, and the law never touches it. */
int rcac_coefficient_count(const void *state);
double *rcac_coefficient(void *state, int index);
double *rcac_spare(void *state);

/* [rad/s²] about the hardest axis; zero until measured, and under a fixed tuning. */
double rcac_authority(const void *state);

/* [rad a tick] of the mode that it keeps out of its commands; zero for none. */
double rcac_ringing(const void *state);

#endif
