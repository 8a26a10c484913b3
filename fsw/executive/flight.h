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

#include "fsw/allocation/actuation.h"
#include "fsw/executive/modes.h"
#include "fsw/guidance/guidance.h"
#include "fsw/navigation/navigator.h"

/* A build for one vehicle has only the parts that it needs: parts.py says which. */
#if FSW_COILS
#include "fsw/control/b_dot.h"
#endif
#if FSW_SHARING
#include "fsw/allocation/coil_plan.h"
#endif
#if FSW_CONES
#include "fsw/guidance/detour.h"
#endif
#if FSW_COMMISSIONING
#include "fsw/commissioning/commissioning.h"
#include "fsw/commissioning/suspicion.h"
#endif
#if FSW_COIL_CHECK
#include "fsw/commissioning/coil_check.h"
#include "fsw/commissioning/pumping.h"
#endif
#if FSW_PROTECTION
#include "fsw/commissioning/sensor_signs.h"
#include "fsw/executive/sensor_watch.h"
#include "fsw/executive/supervisor.h"
#endif

typedef struct {
    Answer answer; /* to the last telecommand */
    int waiting, staged;
    Telecommand queue[MAX_WAITING]; /* time-tagged, the soonest last */
} Commanding;

typedef struct Flight {
    const FlightConfig *uploaded;
    const Waypoint *waypoints;
    size_t law_room, commissioning_room; /* [bytes] of law_state, and after it */
    Events events;
    Commanding commanding;

    /* A reset clears all from here on. */
    FlightConfig config; /* as telecommands have changed it */
    bool started;
    bool reshaped;      /* a telecommand has changed the shape of a law's state */
    bool safe_law;      /* it has taken over pointing */
    bool doubts_dipole; /* B-dot has pumped while the filter's dipole was being cancelled */
    bool blind, singular, measured, ringing, in_cone; /* as last reported */
    enum { B_DOT_TRUSTED, B_DOT_REVERSED, B_DOT_STOPPED } b_dot;
    int32_t filter_starts;
    int shared_rank; /* one more than the axes that the wheels were last said to span; or zero */
    int fading;      /* ticks left of a change of law */
    vec3 fade;       /* [N m], the torque before it */
    ModeState modes;
    Ramp ramp;
    Reference reference;
    Situation now;
    Demand demand;
    Actuation actuation;
    Navigator navigator;
#if FSW_COILS
    BDotState detumbler;
#endif
#if FSW_SHARING
    CoilPlan coil_plan;
#endif
#if FSW_CONES
    Detour detour;
#endif
#if FSW_COMMISSIONING
    Commissioning commissioning;
    Suspicion suspicion;
    int suspicions; /* that have been acted on */
#endif
#if FSW_COIL_CHECK
    CoilCheck coil_check;
    Pumping pumping;
#endif
#if FSW_PROTECTION
    SensorWatch sensor_watch;
    SensorSigns sensor_signs;
    WheelWatch wheel_watch;
    LawWatch law_watch;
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

/* Between the executive's own files. */
size_t flight_law_bytes(const FlightConfig *config);
void flight_power_on(Flight *flight);
void flight_restart_law(Flight *flight, bool smoothly);
void flight_reset(Flight *flight, double time);
void flight_run_due(Flight *flight, double time);
int32_t flight_aim(Flight *flight); /* sets the reference, and returns the readings that it takes */
void flight_plan_coils(Flight *flight);

bool flight_commissions(const FlightConfig *config); /* whether it may, from the start */
size_t flight_commissioning_bytes(const FlightConfig *config);
void flight_claim_commissioning(Flight *flight);
void flight_commission(Flight *flight, double elapsed);
void flight_override(Flight *flight);
void flight_start_law_afresh(Flight *flight);

bool flight_checks_coils(const Flight *flight);
void flight_watch_coils(Flight *flight, double elapsed);
void flight_guard_coils(Flight *flight);

/* Of the `possible` channels, those to believe. The coils have `disturbed` some others. */
int32_t flight_believe(Flight *flight, const Readings *readings, int32_t possible,
                       int32_t disturbed, double elapsed);
void flight_protect(Flight *flight, double elapsed);

Reference flight_keep_out(Flight *flight, const Reference *goal);
double flight_clearance(const Flight *flight);

/* The expression, in a build that has the part. */
#if FSW_COMMISSIONING
#define COMMISSIONING_OR(otherwise, expression) (expression)
#else
#define COMMISSIONING_OR(otherwise, expression) (otherwise)
#endif
#if FSW_PROTECTION
#define PROTECTION_OR(otherwise, expression) (expression)
#else
#define PROTECTION_OR(otherwise, expression) (otherwise)
#endif

#define flight_is_probing(flight)                                                                  \
    COMMISSIONING_OR(false, commissioning_busy(&(flight)->commissioning))
#define flight_forget_response(flight)                                                             \
    COMMISSIONING_OR((void)0,                                                                      \
                     commissioning_forget(&(flight)->commissioning, &(flight)->now.response))
/* The law is judged afresh from the next tick. */
#define flight_excuse_law(flight) PROTECTION_OR((void)0, (flight)->law_watch.started = false)

static inline bool flight_is_protected(const Flight *flight)
{
    return FSW_PROTECTION && flight->config.protection.enabled;
}

static inline bool flight_detumbles_by_coils(const Flight *flight)
{
    return FSW_COILS && flight->config.vehicle.actuators.magnetorquers.count &&
           flight->now.state.valid & VALID_FIELD;
}

#endif
