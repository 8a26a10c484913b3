/* The functions of slewkit_flight.h, over flight's own. */
#include "fsw/executive/saved_state.h"
#include "fsw_configuration.h"
#include "slewkit_fields.h"
#include "slewkit_flight.h"

typedef struct {
    int64_t tick; /* the next */
    uint32_t event_cursor;
    double flight[];
} Memory;

#define CHECK(name, condition) typedef char name[(condition) ? 1 : -1]
CHECK(the_header_is_from_this_export, sizeof(SlewkitFlight) == 16 + FLIGHT_BYTES);
CHECK(telecommands_match, sizeof(SlewkitTelecommand) == sizeof(Telecommand));
CHECK(answers_match, sizeof(SlewkitAnswer) == sizeof(Answer));
CHECK(events_match, sizeof(SlewkitEvent) == sizeof(Event));

static Memory *own(const SlewkitFlight *flight)
{
    return (Memory *)(uintptr_t)flight->memory;
}

static Flight *inner(const SlewkitFlight *flight)
{
    return (Flight *)(void *)own(flight)->flight;
}

void slewkit_init(SlewkitFlight *flight)
{
    own(flight)->tick = 0;
    own(flight)->event_cursor = 0;
    flight_start(inner(flight), FLIGHT_BYTES, &flight_configuration, flight_waypoints);
}

void slewkit_step(SlewkitFlight *flight, const SlewkitReadings *readings, SlewkitCommands *commands)
{
    Readings in = {0};
    Commands out = {0};
    in.valid = readings->valid & VALID_STALE;
#define TAKE(bit, name)                                                                            \
    in.valid |= readings->valid & bit;                                                             \
    memcpy(&in.name, readings->name, sizeof readings->name);
    SLEWKIT_CHANNELS(TAKE)
#define TAKE_SPARE(bit, name, first, count)                                                        \
    in.extra_valid |= readings->extra_valid & bit;                                                 \
    memcpy(&in.name[first], &readings->name[first], count * sizeof(double));
    SLEWKIT_SPARES(TAKE_SPARE)
    flight_step(inner(flight), own(flight)->tick++, &in, &out);
#define GIVE(name) memcpy(&commands->name, &out.name, sizeof commands->name);
    SLEWKIT_COMMANDS(GIVE)
}

double slewkit_time(const SlewkitFlight *flight)
{
    return (double)own(flight)->tick * flight_configuration.vehicle.period;
}

bool slewkit_set_time(SlewkitFlight *flight, double time)
{
    const double period = flight_configuration.vehicle.period, tick = time / period + 0.5;
    const Flight *flown = inner(flight);
    if (!(tick >= (flown->started ? flown->now.time / period + 0.999 : 0) && tick < 1e15)) {
        return false;
    }
    own(flight)->tick = (int64_t)tick;
    return true;
}

bool slewkit_save(SlewkitFlight *flight, uint8_t saved[SLEWKIT_SAVED_BYTES])
{
    return flight_save(inner(flight), FLIGHT_IDENTITY, own(flight)->tick, saved,
                       FLIGHT_SAVED_BYTES);
}

int slewkit_restore(SlewkitFlight *flight, const uint8_t *saved, size_t bytes)
{
    slewkit_init(flight);
    return flight_restore(inner(flight), FLIGHT_IDENTITY, &own(flight)->tick, saved, bytes);
}

void slewkit_command(SlewkitFlight *flight, const SlewkitTelecommand *command,
                     SlewkitAnswer *answer)
{
    Telecommand in;
    Answer out;
    memcpy(&in, command, sizeof in);
    flight_command(inner(flight), own(flight)->tick, &in, &out);
    memcpy(answer, &out, sizeof out);
}

bool slewkit_telemetry(const SlewkitFlight *flight, SlewkitTelemetry *telemetry)
{
    Telemetry out = {0};
    if (!inner(flight)->started || !flight_telemetry(inner(flight), &out)) {
        return false;
    }
#define PLACE(name)                                                                                \
    {offsetof(SlewkitTelemetry, name), offsetof(Telemetry, name), sizeof telemetry->name},
    static const struct {
        uint16_t to, from, bytes;
    } PLACES[] = {SLEWKIT_TELEMETRY(PLACE)};
    for (size_t i = 0; i < sizeof PLACES / sizeof *PLACES; i++) {
        memcpy((char *)telemetry + PLACES[i].to, (char *)&out + PLACES[i].from, PLACES[i].bytes);
    }
    return true;
}

bool slewkit_event(SlewkitFlight *flight, SlewkitEvent *event)
{
    Event out;
    if (!events_next(&inner(flight)->events, &own(flight)->event_cursor, &out)) {
        return false;
    }
    memcpy(event, &out, sizeof out);
    return true;
}
