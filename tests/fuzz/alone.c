/* The libFuzzer target for an image that flies alone, which has its own parsers for the console's
 * line and the plant's. This file is its port. */
#include "hil/firmware/alone/ground_link.c" /* to forget each input's session */

#include "hil/boards/devices.h"
#include "tests/fuzz/trial.h"

static const Bytes ZERO = {(const uint8_t *)"", 1};

static Flight *flight, *flying;
static int64_t next; /* tick */
static Bytes second_line;
static Unstuffer console;

uint32_t port_clock(void)
{
    static uint32_t now;
    return now += second_line.size ? 0 : 1000; /* time passes only once the line is silent */
}

uint32_t port_clock_hz(void)
{
    return 1000;
}

int port_stray_interrupt(void)
{
    return -1;
}

void port_open_second_line(void)
{
}

int port_poll_second_line(void)
{
    return second_line.size ? next_byte(&second_line) : -1;
}

bool port_offer(int line, uint8_t byte)
{
    const size_t length = line ? 0 : unstuffer_feed(&console, byte);
    assert(!length || crc_check(console.frame, length));
    return true;
}

static void step(const Readings *readings)
{
    const Actuators *a = &flight->config.vehicle.actuators;
    Commands commands = {0};
    flight_step(flight, next++, readings, &commands);
    check_limits(commands.wheel_torques, a->wheels.max_torque, a->wheels.count);
    check_limits(commands.dipoles, a->magnetorquers.max_dipole, a->magnetorquers.count);
}

static void fly(int count)
{
    while (count--) {
        const Readings readings = readings_at(next);
        step(&readings);
    }
}

static bool from_console(Bytes stream)
{
    const int32_t id = flight->commanding.answer.id;
    while (stream.size) {
        const bool complete = ground_link_receive(next_byte(&stream));
        while (complete && ground_link_serve(flight, next, &(Health){0}, &(Platform){.name = ""})) {
        }
    }
    return has_obeyed(flight, id);
}

static bool from_plant(Bytes stream)
{
    SensorModels models = {.config = &(SensorConfig){.period = flight->config.vehicle.period}};
    Readings readings = {0};
    second_line = stream;
    device_sense(&models, 0, NULL, &readings);
    if (readings.valid) {
        step(&readings);
    }
    return readings.valid;
}

static void prepare(void)
{
    flight =
        flight_start(malloc(FLIGHT_BYTES), FLIGHT_BYTES, &flight_configuration, flight_waypoints);
    fly(40);
    flying = exact_copy(flight, FLIGHT_BYTES);
}

/* A script. Bit 0 of a message's byte picks the line, and bit 1 leaves it unframed. */
static bool trial(Bytes script)
{
    static uint8_t frame[2 * MAX_FRAME + 4], stream[3 * MAX_FRAME];
    bool taken = false;
    memcpy(flight, flying, FLIGHT_BYTES);
    next = 40;
    session = 1;
    last_number = 0;
    while (script.size) {
        const int how = next_byte(&script);
        Bytes body = next_body(&script);
        if (!(how & 2) && body.size <= 2 * MAX_FRAME) {
            const size_t length = crc_seal(memcpy(frame, body.at, body.size), body.size);
            body = (Bytes){stream, frame_stuff(frame, length, stream)};
        }
        taken |= (how & 1 ? from_plant : from_console)(body);
    }
    from_console(ZERO); /* so that no part of a frame is left for the next input */
    from_plant(ZERO);
    if (taken) {
        next = when_all_are_due(flight, next);
        fly(ticks);
    }
    return taken;
}
