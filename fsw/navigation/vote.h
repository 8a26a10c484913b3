/* When a sensor of the attitude keeps disagreeing with the estimate, which of the two is wrong?
 *
 * The other sensors vote, each by whether one turn of the estimate could satisfy both it and the
 * accused. A star tracker has two votes, and the Sun sensors and the magnetometer one each. The
 * gyro votes against a sensor that has stepped, as it felt no such turn. A sensor is outvoted only
 * by as many votes as it has itself, so a coarse sensor alone never overrules a tracker. */
#ifndef FSW_NAVIGATION_VOTE_H
#define FSW_NAVIGATION_VOTE_H

#include "fsw/navigation/source.h"

/* What a sensor's last sample says of the estimate. */
typedef struct {
    vec3 turn;       /* [rad], the least that would make the estimate agree with it */
    vec3 blind_axis; /* it cannot see a turn about this; zero for a tracker */
    double variance; /* [rad²] of each component, with all that its calibration may be out by */
} Ballot;

/* [rad] between two sensors, that no turn of the estimate could explain. */
vec3 ballots_disagreement(const Ballot *a, const Ballot *b);

/* `ballots` is by kind, for the sensors in use. The one of `kind` is the accused. */
bool vote_against(const SensorSet *sources, const Ballot *ballots, const Samples *samples,
                  int kind);

#endif
