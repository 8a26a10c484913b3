/* Measures whether the law is losing the vehicle. */
#ifndef FSW_FDIR_LAW_MONITOR_H
#define FSW_FDIR_LAW_MONITOR_H

#include "fsw_records.h"

/* All zero when a law takes over, or the target changes. */
typedef struct {
    bool started;
    double least_error, least_rate_error; /* since progress was last made */
    double stalled;                       /* [s] */
} LawMonitor;

typedef struct {
    double stalled, diverging;
} LawRatios;

/* `slow` is that coils must steer some axis. */
LawRatios law_ratios(LawMonitor *self, const FlightConfig *config, const Situation *now, bool slow,
                     double elapsed);

#endif
