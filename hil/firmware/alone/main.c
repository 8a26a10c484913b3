/* Flies one scenario on the board's own timer, with no harness. */
#include "fsw_configuration.h"
#include "hil/boards/devices.h"
#include "hil/firmware/alone/ground_link.h"
#include "hil/firmware/alone/life.h"

#define SETTING_UP 5.0 /* [s] from a reset until the actuators have been zeroed */
#define PAUSE 2.0      /* [s] of that, in which the console can hear why it keeps restarting */

static volatile uint32_t beats, wakings;
static volatile uint32_t beats_left; /* until the firmware's own watchdog resets the board */

static Flight *flight;
static Platform platform;
static Health health;
static int64_t next; /* tick */

static void received(uint8_t byte)
{
    wakings += ground_link_receive(byte);
}

/* This watchdog comes first, as it can tell where the code was. The hardware's backs it up, as for
 * a driver that hangs with interrupts off. */
static void beat(uint32_t at)
{
    beats++;
    wakings++;
    if (beats_left && !--beats_left) {
        life_ends(true, at);
        port_reset();
    }
}

static uint32_t in_beats(double seconds)
{
    return (uint32_t)(seconds * ALONE_BEATS / flight_configuration.vehicle.period) + 1;
}

static void set_watchdog_timeout(double seconds)
{
    beats_left = in_beats(seconds);
    port_watchdog(2 * seconds);
}

static void serve_until(uint32_t due)
{
    life_enter(HEALTH_STAGE_WAITING);
    for (uint32_t seen = wakings; (int32_t)(beats - due) < 0; seen = wakings) {
        if (!ground_link_serve(flight, next, &health, &platform)) {
            port_sleep(&wakings, seen);
        }
    }
}

static void actuate(const Commands *commands)
{
    Commands delivered = {0};
    life_enter(HEALTH_STAGE_ACTUATING);
    device_actuate(&flight_configuration.vehicle.actuators, commands, &delivered);
}

static void sense(Readings *readings)
{
    static const Stimulus nothing;
    static SensorConfig config;
    static SensorModels models;
    if (!models.config) {
        const Vehicle *vehicle = &flight_configuration.vehicle;
        config = (SensorConfig){vehicle->period, 0, vehicle->actuators.wheels.count,
                                vehicle->actuators.cmgs.count, vehicle->sensors};
        models.config = &config;
    }
    life_enter(HEALTH_STAGE_SENSING);
    readings->valid = readings->extra_valid = 0;
    device_sense(&models, (int32_t)(next & INT32_MAX), &nothing, readings);
}

static void fly_tick(void)
{
    static Readings readings;
    Commands commands = {0};
    sense(&readings);
    life_enter(HEALTH_STAGE_FLYING);
    flight_step(flight, next, &readings, &commands);
    actuate(&commands);
    life_enter(HEALTH_STAGE_FLYING);
    life_goes_on(flight, ++next);
}

/* The actuators are zeroed as soon as their driver allows. */
static void recover(void)
{
    const bool pauses = life_was_short(),
               late = health.stage == HEALTH_STAGE_SENSING || health.stage >= HEALTH_STAGE_FLYING;
    set_watchdog_timeout(SETTING_UP + ALONE_TICK_TIMEOUT);
    serve_until(beats + (pauses && !late ? in_beats(PAUSE) : 0));
    life_enter(HEALTH_STAGE_SETTING_UP);
    device_set_up();
    actuate(&(Commands){0});
    serve_until(beats + (pauses && late ? in_beats(PAUSE) : 0));
}

int main(void)
{
    static const Listeners listeners = {received, beat, life_ends};
    platform = port_start(&listeners, flight_configuration.vehicle.period / ALONE_BEATS);
    flight = life_begin(platform.by_watchdog, &health, &next);
    /* The clock goes on by as long as the board is known to have been down. */
    next += health.cause == HEALTH_CAUSE_WATCHDOG ? in_beats(ALONE_TICK_TIMEOUT) / ALONE_BEATS : 0;
    health.tick = (int32_t)(next & INT32_MAX);
    recover();
    uint32_t due = beats + 1;
    next += health.restarts ? due / ALONE_BEATS : 0;
    set_watchdog_timeout(ALONE_TICK_TIMEOUT);
    for (;;) {
        health.tick = (int32_t)(next & INT32_MAX);
        serve_until(due);
        const uint32_t began = port_clock();
        fly_tick();
        port_feed_watchdog();
        beats_left = in_beats(ALONE_TICK_TIMEOUT);
        health.longest =
            greater(health.longest, (double)(port_clock() - began) / platform.clock_hz);
        /* A tick whose time has passed is left out, so that readings keep to their times, and the
         * console gets a turn however slow the ticks are. */
        const uint32_t missed = (beats - due) / ALONE_BEATS;
        health.overruns = (int32_t)(((uint32_t)health.overruns + missed) & INT32_MAX);
        next += missed;
        due += (missed + 1) * ALONE_BEATS;
    }
}
