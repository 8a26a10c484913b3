/* The flight step: navigation → guidance → control → allocation.
 *
 *     size_t bytes = flight_bytes(&config);
 *     Flight *flight = flight_start(memory, bytes, &config, waypoints);
 *     for (int64_t tick = 0;; tick++) {
 *         flight_step(flight, tick, &readings, &commands);
 *     }
 *
 * It uses no heap, recursion, I/O, clock or global state, and the same inputs give the same bits
 * on every target. Commands are finite and within the actuators' limits, whatever the readings. */
#ifndef FSW_EXECUTIVE_FLIGHT_H
#define FSW_EXECUTIVE_FLIGHT_H

#include "fsw/executive/aiming.h"
#include "fsw/executive/commanding.h"
#include "fsw/executive/pilot.h"
#include "fsw/navigation/navigator.h"

/* A build for one vehicle has only the parts that it needs: parts.py says which. */
#if FSW_SHARING
#include "fsw/executive/sharing.h"
#endif
#if FSW_COMMISSIONING
#include "fsw/executive/measuring.h"
#include "fsw/fdir/fdir.h"
#endif

typedef struct Flight {
    const FlightConfig *uploaded;
    const Waypoint *waypoints;
    size_t law_room, commissioning_room; /* [bytes] of law_state, and after it */
    Events events;
    Commanding commanding;

    /* A reset clears all from here on. */
    FlightConfig config; /* as telecommands have changed it */
    bool started;
    bool blind; /* what flies lacks a reading that it needs */
    ModeState modes;
    Situation now;
    Demand demand;
    Navigator navigator;
    Aiming aiming;
    Pilot pilot;
    Actuation actuation;
    Responses responses;
#if FSW_SHARING
    Sharing sharing;
#endif
#if FSW_COMMISSIONING
    Measuring measuring;
    Fdir fdir;
#endif
    double law_state[];
} Flight;

/* The memory that this configuration needs. More lets telecommands enlarge a law. */
size_t flight_bytes(const FlightConfig *config);

/* `memory` is aligned for a double. The configuration and its target.waypoint_count waypoints
 * must outlive the flight. NULL if `bytes` is too few. */
Flight *flight_start(void *memory, size_t bytes, const FlightConfig *config,
                     const Waypoint *waypoints);

/* Tick k is at k · period. Ticks must not go back, but may be skipped. */
void flight_step(Flight *flight, int64_t tick, const Readings *readings, Commands *commands);

/* Call between steps; `tick` is the next. Any telecommand is safe to pass. */
void flight_command(Flight *flight, int64_t tick, const Telecommand *command, Answer *answer);

/* After a step. False, with nothing written, if no telemetry is due on that tick. What belongs to a
 * part that the build lacks is left as it was. */
bool flight_telemetry(const Flight *flight, Telemetry *telemetry);

/* The step in two halves, for a law that runs outside: if flight_sense is true, that law reads
 * flight->now and writes flight->demand. */
bool flight_sense(Flight *flight, int64_t tick, const Readings *readings);
void flight_act(Flight *flight, Commands *commands);

/* [bytes] of commissioning's arrays. */
size_t flight_commissioning_bytes(const FlightConfig *config);

/* Flight as it is at its start. It keeps its events, and its answer to the last telecommand. */
void flight_power_on(Flight *flight);

static inline bool flight_is_probing(const Flight *flight)
{
#if FSW_COMMISSIONING
    return commissioning_busy(&flight->measuring.commissioning);
#endif
    (void)flight;
    return false;
}

#endif
