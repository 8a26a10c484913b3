/* Checks telecommands, holds those with a time tag, and carries each out wholly or not at all. */
#ifndef FSW_EXECUTIVE_COMMANDING_H
#define FSW_EXECUTIVE_COMMANDING_H

#include "fsw/executive/modes.h"
#include "fsw/fdir/responses.h"

typedef struct {
    Answer answer;     /* to the last telecommand */
    int32_t id_before; /* of the one before that */
    int waiting, staged;
    bool reshaped;                  /* one has changed the shape of a law's state */
    Telecommand queue[MAX_WAITING]; /* time-tagged, the soonest last */
} Commanding;

/* What telecommands act on. All else they leave to the executive, as requests in `responses`. */
typedef struct {
    FlightConfig *config;
    const FlightConfig *uploaded;
    ModeState *modes;
    Situation *now;
    Responses *responses;
    double *law_state;
    size_t law_room; /* [bytes] */
    Events *events;
} Commanded;

/* `time` is that of the next tick to be flown. Any telecommand is safe to pass. */
void commanding_take(Commanding *self, const Commanded *to, const Telecommand *command, double time,
                     Answer *answer);

/* Carries out the next that is due, if one is. It leaves that one's id in the events. */
bool commanding_run_next(Commanding *self, const Commanded *to, double time, int *verdict);

#endif
