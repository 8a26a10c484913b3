/* The libFuzzer target for an exported library. Its telecommands are structs, so they can hold what
 * the wire would have refused. */
#include "src/library.c" /* for the limits, which telecommands change */

#include "tests/fuzz/trial.h"

static SlewkitFlight *flight, *flying;
static uint8_t state[SLEWKIT_SAVED_BYTES];

static void fly(int count)
{
    while (count--) {
        const Readings given = readings_at(own(flight)->tick);
        const Actuators *a = &inner(flight)->config.vehicle.actuators;
        SlewkitReadings readings = {.valid = given.valid};
        SlewkitCommands commands;
#define COPY(bit, name) memcpy(readings.name, &given.name, sizeof readings.name);
        SLEWKIT_CHANNELS(COPY)
        slewkit_step(flight, &readings, &commands);
        check_limits(commands.wheel_torques, a->wheels.max_torque, a->wheels.count);
        slewkit_telemetry(flight, &(SlewkitTelemetry){0});
        while (slewkit_event(flight, &(SlewkitEvent){0})) {
        }
    }
}

static void prepare(void)
{
    flight = malloc(sizeof *flight);
    slewkit_init(flight);
    fly(40);
    const bool sound = slewkit_save(flight, state);
    assert(sound);
    flying = exact_copy(flight, sizeof *flight);
}

static bool restore(Bytes changes)
{
    const Bytes saved = patched((Bytes){state, sizeof state}, changes);
    const int verdict = slewkit_restore(flight, saved.at, saved.size);
    free((void *)saved.at);
    return verdict == SAVED_RESTORED;
}

static bool command(Bytes body)
{
    const int32_t id = inner(flight)->commanding.answer.id;
    SlewkitTelecommand telecommand = {0};
    memcpy(&telecommand, body.at, body.size < sizeof telecommand ? body.size : sizeof telecommand);
    slewkit_command(flight, &telecommand, &(SlewkitAnswer){0});
    return has_obeyed(inner(flight), id);
}

/* A script of telecommands and, where a message's byte is odd, of changes to a saved state. */
static bool trial(Bytes script)
{
    bool taken = false;
    memcpy(flight, flying, sizeof *flight);
    while (script.size) {
        const bool is_state = next_byte(&script) % 2;
        taken |= (is_state ? restore : command)(next_body(&script));
    }
    if (taken) {
        own(flight)->tick = when_all_are_due(inner(flight), own(flight)->tick);
        fly(ticks);
    }
    return taken;
}
