/* Finds sensors that stick, drop out, spike or read what cannot be. Constant time. */
#ifndef FSW_EXECUTIVE_SENSOR_WATCH_H
#define FSW_EXECUTIVE_SENSOR_WATCH_H

#include "fsw/navigation/channels.h"
#include "fsw/storage/events.h"

enum { WATCHED = 6 }; /* the channels before the gimbals' */

/* All zero at the start. */
typedef struct {
    int32_t failed;   /* bits of Readings.valid */
    int32_t excused;  /* the caller's: channels whose samples are known to be spoiled for now */
    int32_t believed; /* channels whose last sample the estimate agrees with */
    vec3 believed_rate;
    Readings last; /* each channel's last sample */
    int repeats[WATCHED], sound[WATCHED], jumps[WATCHED];
    double silent[WATCHED]; /* [s] without a sample that was due */
    double age[WATCHED];    /* [s] since the last sample that was believed */
} SensorWatch;

/* Of the channels that `navigation_screen` found `possible`, returns those to believe.
 * `now` still holds the last tick's estimate. */
int32_t sensor_watch(SensorWatch *self, const FlightConfig *config, const Readings *readings,
                     int32_t possible, const Situation *now, double elapsed, Events *events);

#endif
