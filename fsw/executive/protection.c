/* Runs the watches on the sensors, the wheels and the law, and acts on what they find. */
#include "fsw/executive/dispatch.h"
#include "fsw/executive/flight.h"

#if FSW_PROTECTION
#define SLOW_PATIENCE 20.0 /* [rad] of the orbit, that a law on coils may take to make progress */

/* Whatever was estimated, learned or corrected through a reversed sensor is wrong. */
OUT_OF_LINE static void forget_readings(Flight *flight)
{
    Actuators *own = &flight->config.vehicle.actuators;
    const Actuators *told = &flight->uploaded->vehicle.actuators;
    if (flight->actuation.rewired) {
        events_raise(&flight->events, EVENT_CODE_MISWIRED, DEVICE_SOUND_UNITS);
    }
    flight->actuation.rewired = false;
    memcpy(own->wheels.axes, told->wheels.axes, sizeof own->wheels.axes);
    memcpy(own->thrusters.axes, told->thrusters.axes, sizeof own->thrusters.axes);
    memcpy(own->magnetorquers.axes, told->magnetorquers.axes, sizeof own->magnetorquers.axes);
    actuation_fit(&flight->actuation, &flight->config.vehicle);
#if FSW_FILTER
    memset(&flight->navigator.filter, 0, sizeof(Mekf));
#endif
    flight->filter_starts = 0;
    flight->sensor_watch.believed = 0;
    flight->suspicion.started = false;
    flight->suspicions = 0;
    flight->b_dot = B_DOT_TRUSTED;
#if FSW_COIL_CHECK
    flight->coil_check.probes = 0;
    coil_check_forget(&flight->coil_check);
#endif
    flight_start_law_afresh(flight);
}

int32_t flight_believe(Flight *flight, const Readings *readings, int32_t possible,
                       int32_t disturbed, double elapsed)
{
    const FlightConfig *config = &flight->config;
    flight->sensor_watch.excused = disturbed;
    const int32_t fresh = sensor_watch(&flight->sensor_watch, config, readings, possible,
                                       &flight->now, elapsed, &flight->events);
    flight->navigator.failed = flight->sensor_watch.failed;
    const int32_t sound = possible & ~flight->sensor_watch.failed;
    if (sensor_signs_watch(&flight->sensor_signs, config, readings, sound, &flight->now, elapsed,
                           &flight->events)) {
        forget_readings(flight);
        return fresh & ~(VALID_RATE | VALID_FIELD);
    }
    return fresh;
}

static bool is_gyroless(const Flight *flight)
{
#if FSW_FILTER
    if (mekf_carries(&flight->navigator.filter)) {
        return false;
    }
#endif
    return flight->sensor_watch.failed & VALID_RATE;
}

HOT void flight_protect(Flight *flight, double elapsed)
{
    const FlightConfig *config = &flight->config;
    Actuation *actuation = &flight->actuation;
    if (FSW_WHEELS && wheel_watch(&flight->wheel_watch, &config->vehicle, &flight->now, actuation,
                                  elapsed, &flight->events)) {
        actuation_fit(actuation, &config->vehicle);
        flight_forget_response(flight);
        flight_restart_law(flight, false); /* what it learned from that wheel is wrong */
    }

    const bool steers = law_needs(config->controller.law) == (VALID_ATTITUDE | VALID_RATE);
    if (flight->modes.mode == MODE_POINT && !flight->safe_law && !flight->blind && steers &&
        !flight_is_probing(flight)) {
        const bool gyroless = is_gyroless(flight);
        Protection bounds = config->protection;
        if (actuation_is_slow(actuation, &config->vehicle)) {
            bounds.patience = greater(bounds.patience, SLOW_PATIENCE / config->vehicle.orbit_rate);
        }
        if (gyroless || law_watch(&flight->law_watch, &bounds, &flight->now, elapsed)) {
            flight->safe_law = true;
            events_raise(&flight->events, EVENT_CODE_SAFE_LAW, gyroless);
        }
    }
}
#endif
