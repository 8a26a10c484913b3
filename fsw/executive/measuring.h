/* When commissioning and the check on the coils run, and the memory that they take. */
#ifndef FSW_EXECUTIVE_MEASURING_H
#define FSW_EXECUTIVE_MEASURING_H

#include "fsw/commissioning/commissioning.h"
#if FSW_COIL_CHECK
#include "fsw/commissioning/coil_check.h"
#endif

typedef struct {
    Commissioning commissioning;
#if FSW_COIL_CHECK
    CoilCheck coil_check;
#endif
} Measuring;

/* Whether commissioning may run, from the start. */
bool measuring_is_foreseen(const FlightConfig *config);

/* Takes its memory, which must be zero, and returns the bytes. An empty arena only counts. */
size_t measuring_claim(Measuring *self, const FlightConfig *config, Arena *arena);

void measuring_start(Measuring *self, const FlightConfig *config, const Estimate *state);

/* After navigation. It gives up its pulses unless `able`. True if the law must start afresh. */
bool measuring_step(Measuring *self, const FlightConfig *config, const Actuation *actuation,
                    Situation *now, bool able, double elapsed, Events *events);

/* Whether the law asks for a response that is not known, of actuators that could have one. */
static inline bool measuring_is_wanted(const Actuation *actuation, const Situation *now,
                                       const Demand *demand)
{
    return demand->measured && !now->response.known &&
           !(actuation->shared && mat3_trace(actuation->span) == 0);
}

/* After the law: starts if that is wanted and it is not `fading` in, and sends any pulses. */
void measuring_act(Measuring *self, const FlightConfig *config, Actuation *actuation,
                   Situation *now, bool fading, Demand *demand, Events *events);

#endif
