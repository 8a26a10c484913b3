/* Flight as it is at its start, and after a reset. */
#include "fsw/executive/flight.h"

size_t flight_bytes(const FlightConfig *config)
{
    return sizeof(Flight) + flight_law_bytes(config) +
           COMMISSIONING_OR(0, flight_commissioning_bytes(config));
}

void flight_power_on(Flight *flight)
{
    const FlightConfig *config = flight->uploaded;
    const size_t kept = offsetof(Flight, config);
    memset((unsigned char *)flight + kept, 0, sizeof(Flight) + flight_law_bytes(config) - kept);
    COMMISSIONING_OR((void)0, flight_claim_commissioning(flight));
    flight->config = *config;
    flight->commanding.waiting = flight->commanding.staged = 0;
    flight->modes.mode = config->modes.start;
    flight->modes.automatic = config->modes.automatic;
    flight->now.state.attitude = QUAT_IDENTITY;
    flight->now.scale = 1;
    flight->now.adapting = true;
    actuation_fit(&flight->actuation, &config->vehicle);
}

Flight *flight_start(void *memory, size_t bytes, const FlightConfig *config,
                     const Waypoint *waypoints)
{
    if (bytes < flight_bytes(config)) {
        return NULL;
    }
    Flight *flight = memset(memory, 0, sizeof(Flight));
    flight->uploaded = config;
    flight->waypoints = waypoints;
    flight->commissioning_room = COMMISSIONING_OR(0, flight_commissioning_bytes(config));
    flight->law_room = bytes - sizeof(Flight) - flight->commissioning_room;
    flight_power_on(flight);
    return flight;
}

void flight_reset(Flight *flight, double time)
{
    flight_power_on(flight);
    events_raise(&flight->events, EVENT_CODE_RESET, 0);
    modes_enter(&flight->modes, flight->modes.mode, time, &flight->events);
}
