/* The flight step: navigation → guidance → control → allocation.
 *
 *     size_t bytes = flight_bytes(&config);
 *     Flight *flight = flight_start(memory, bytes, &config, waypoints);
 *     for (int32_t tick = 0;; tick++) {
 *         flight_step(flight, tick, &readings, &commands);
 *     }
 *
 * It uses no heap, recursion, I/O, clock or global state, and the same inputs give the same bits
 * on every target. Commands are finite and within the actuators' limits, whatever the readings. */
#ifndef FSW_EXECUTIVE_FLIGHT_H
#define FSW_EXECUTIVE_FLIGHT_H

#include "fsw/allocation/allocation.h"
#include "fsw/executive/events.h"
#include "fsw/guidance/guidance.h"
#include "fsw/navigation/navigator.h"

typedef struct Flight {
    FlightConfig config;
    const Waypoint *waypoints;
    size_t law_room; /* [bytes] of law_state */
    Events events;

    bool started;
    Navigator navigator;
    Ramp ramp;
    Reference reference;
    Situation now;
    Demand demand;
    bool blind, singular, measured; /* as last reported */
    Mixer thrusters, wheels, coils;
    double owed[MAX_UNITS];
    double law_state[];
} Flight;

/* The memory that this configuration needs. */
size_t flight_bytes(const FlightConfig *config);

/* `memory` is aligned for a double. The configuration and its target.waypoint_count waypoints
 * must outlive the flight. NULL if `bytes` is too few. */
Flight *flight_start(void *memory, size_t bytes, const FlightConfig *config,
                     const Waypoint *waypoints);

/* Tick k is at k · period. Ticks must not go back, but may be skipped. */
void flight_step(Flight *flight, int32_t tick, const Readings *readings, Commands *commands);

/* The same step in two halves, for a law that runs outside: if flight_sense is true, that law
 * reads flight->now and writes flight->demand. */
bool flight_sense(Flight *flight, int32_t tick, const Readings *readings);
void flight_act(Flight *flight, Commands *commands);

/* Coefficient `index` of the adaptive law; NULL if there is none such. */
double *flight_coefficient(Flight *flight, int index);

#endif
