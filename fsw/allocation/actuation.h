/* From a demand to every actuator's command, with the chores that go on beside it: dumping the
 * wheels' momentum, keeping spare wheels spinning, cancelling the vehicle's own dipole, and pausing
 * the coils for the magnetometer. */
#ifndef FSW_ALLOCATION_ACTUATION_H
#define FSW_ALLOCATION_ACTUATION_H

#include "fsw/allocation/allocation.h"
#include "fsw/devices/health.h"
#include "fsw/devices/units.h"
#include "fsw/storage/events.h"

typedef struct {
    Mixer thrusters, wheels, coils;
    double owed[MAX_UNITS];
    double set_points[MAX_UNITS]; /* [rad/s], of wheels that take a speed */
    double settling;              /* [s] until they have reached the first of those */
    vec3 dumped;                  /* [N m], the last torque from anything but the units */
    uint32_t reversed;            /* a bit for each wheel that is wired backwards */
    int32_t coils_busy;           /* ticks until the coils' field has left the magnetometer */
    uint32_t following; /* a bit for each set-point that has been set from its tachometer */
    bool spans;         /* the wheels that are left span three axes */
    bool shared;        /* they do not, and the coils make up the rest */
    bool cancels;       /* the caller's: the coils are to cancel the vehicle's dipole */
    bool dumping;
#if FSW_SHARING || FSW_COMMISSIONING
    mat3 span;   /* projects on the axes that those wheels span; zero with coils alone */
    mat3 relief; /* the part of a demand that the coils' own torque then replaces */
#endif
#if FSW_COMMISSIONING
    double wheel_torques[MAX_UNITS]; /* the last, before any reversal */
    double units[MAX_UNITS]; /* [N m] on the body from each of commissioning's units, the last */
    double ahead[MAX_UNITS]; /* [N m ticks] that dither has given each wheel beyond its due */
    double test_torque;      /* [N m] of the wheel that is being tested, */
    uint32_t tested_wheel;   /* which is the caller's: a bit for it */
    bool measuring;          /* the caller's: commissioning needs `units` */
#endif
#if FSW_COIL_CHECK
    double dipoles[MAX_UNITS]; /* [A m²], the last; and */
    double most_dipole;        /* the largest that any coil has been asked for */
    bool thrusting;            /* a thruster fired on the last tick */
    bool notes_coils;          /* the caller's: the coil check needs `dipoles` */
    uint32_t tested_coils;     /* the caller's: each of these is to be at its limit, */
    uint32_t coil_signs;       /* forwards if its bit is set */
#endif
} Actuation;

/* A bit for each of commissioning's units that is not used. */
static inline uint32_t actuation_left_out(const Actuation *self, const Vehicle *vehicle)
{
    return units_are_wheels(vehicle) ? self->wheels.left_out : self->thrusters.left_out;
}

/* Dotted with a demand, it is that unit's share of it. */
static inline vec3 actuation_share(const Actuation *self, const Vehicle *vehicle, int unit)
{
    return units_are_wheels(vehicle)  ? self->wheels.rows[unit]
           : units_are_fixed(vehicle) ? self->thrusters.rows[unit]
                                      : vec3_axis(unit);
}

/* Whether some axis is steered by coils alone, and so as slowly as the orbit turns. */
static inline bool actuation_is_slow(const Actuation *self, const Vehicle *vehicle)
{
    return (FSW_SHARING && self->shared) || units_are_coils(vehicle);
}

/* Whether wheels that take a speed may be moving, for the error in their first set-points. */
static inline bool actuation_is_settling(const Actuation *self, const Vehicle *vehicle)
{
    const Tachometers *sensor = &vehicle->sensors.tachometers;
    return FSW_WHEEL_SPEEDS && vehicle->actuators.wheels.command == WHEELS_COMMAND_SPEED &&
           (self->following ? self->settling > 0
                            : sensor->fitted && sensor->noise + sensor->resolution > 0);
}

/* At the start, and when a unit's health or axis has changed. */
void actuation_fit(Actuation *self, const Vehicle *vehicle, const DeviceHealth *health);

/* Chores are done only while `active`. The tick is events->tick. `effort` may be NULL. */
Given actuation_step(Actuation *self, const FlightConfig *config, const Situation *now,
                     const Demand *demand, bool active, Commands *commands, Effort *effort,
                     Events *events);

#endif
