/* The units that give the law's torque: each wheel or thruster pair. CMGs and coils have no fixed
 * effect, so they count as three units, one for the torque about each body axis. */
#ifndef FSW_DEVICES_UNITS_H
#define FSW_DEVICES_UNITS_H

#include "fsw_records.h"

#define UNLIMITED_AUTHORITY 0.2 /* [rad/s²], flown with actuators that have no limit */
#define EXTRA_LAG 1.2           /* [s] that is searched beyond the configured */

#define NORM_OVER_WORST 1.3 /* an effort matrix's norm, over its worst direction's, roughly */
#define FEWEST_EXTRA 4      /* ticks that it is at least, so that a slow loop has lags to try, */
#define MOST_EXTRA 256      /* and at most, which bounds the memory */
#define PAST_CONFIGURED 1.5 /* times the configured lag, which may be too short */

/* A build for one vehicle knows it, and leaves out the code for the other kinds. */
static inline int units_kind(const Vehicle *vehicle)
{
    return FSW_PRIMARY < 0 ? vehicle->actuators.primary : FSW_PRIMARY;
}

static inline bool units_are_wheels(const Vehicle *vehicle)
{
    return units_kind(vehicle) == ACTUATORS_PRIMARY_WHEELS;
}

static inline bool units_are_coils(const Vehicle *vehicle)
{
    return units_kind(vehicle) == ACTUATORS_PRIMARY_MAGNETORQUERS;
}

static inline bool units_are_fixed(const Vehicle *vehicle)
{
    return units_are_wheels(vehicle) || units_kind(vehicle) == ACTUATORS_PRIMARY_THRUSTERS;
}

static inline int units_count(const Vehicle *vehicle)
{
    const Actuators *a = &vehicle->actuators;
    return units_are_wheels(vehicle)  ? a->wheels.count
           : units_are_fixed(vehicle) ? a->thrusters.count
                                      : 3;
}

/* A bit for each of so many units. */
static inline uint32_t units_mask(int count)
{
    return count ? UINT32_MAX >> (32 - count) : 0;
}

/* [N m] of a wheel's motor that its bearing and its dead band take, as configured. */
static inline double wheel_drag(const Wheels *wheels, int i, double speed)
{
    return wheels->dead_band[i] + wheels->coulomb_friction[i] +
           wheels->viscous_friction[i] * fabs(speed);
}

/* [N m] */
static inline double units_limit(const Vehicle *vehicle, int i)
{
    const Actuators *a = &vehicle->actuators;
    return units_are_wheels(vehicle)  ? a->wheels.max_torque[i]
           : units_are_fixed(vehicle) ? a->thrusters.max_torque[i]
           : vehicle->limited         ? vec3_at(vehicle->reach, i)
                                      : HUGE_VAL;
}

/* [rad/s²], about the least that the reach gives about any axis. With no limit, a brisk one. */
static inline double units_weakest(const Vehicle *vehicle, mat3 J)
{
    const vec3 r = vehicle->reach;
    const mat3 effort = {vec3_scale(J.x, 1 / r.x), vec3_scale(J.y, 1 / r.y),
                         vec3_scale(J.z, 1 / r.z)};
    return vehicle->limited ? NORM_OVER_WORST / mat3_norm(effort) : UNLIMITED_AUTHORITY;
}

/* [rad/s²] −J⁻¹ (ω × H), with J as measured. */
static inline vec3 units_gyroscopic(const Response *response, const Estimate *state)
{
    const vec3 momentum =
        vec3_add(mat3_apply(response->inertia, state->rate), state->stored_momentum);
    return mat3_apply(response->effect, vec3_cross(momentum, state->rate));
}

/* [s], the mean of the time constants that is configured. */
static inline double units_motor_lag(const Vehicle *vehicle)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    double sum = 0;
    for (int i = 0; FSW_ROUGH_MOTORS && units_are_wheels(vehicle) && i < wheels->count; i++) {
        sum += wheels->lag[i] / wheels->count;
    }
    return sum;
}

/* The ticks of lag that are searched and allowed for, for a configured `delay` [s]. */
static inline int units_longest_lag(const Vehicle *vehicle, double delay)
{
    const double extra = clamp(EXTRA_LAG / vehicle->period, FEWEST_EXTRA, MOST_EXTRA);
    return (int)(extra +
                 clamp(PAST_CONFIGURED * delay / vehicle->period, 0, PAST_CONFIGURED * MAX_LAG) +
                 0.999);
}

#endif
