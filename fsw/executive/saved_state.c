/* The format: "SKS" and a version byte, the identity, the numbers that `walk` lists, and a CRC. */
#include "fsw/executive/saved_state.h"

#include "fsw/executive/dispatch.h"
#include "fsw/math/crc.h"

#define LAST_TICK 1e15 /* that a double still counts exactly */

enum { VERSION = 1, HEAD = 8, TAIL = 4 };

#if FSW_COMMISSIONING
static void walk_wiring(Flight *flight, bool whole, Keeper *keeper)
{
    Actuators *a = &flight->config.vehicle.actuators;
    DeviceHealth *health = &flight->responses.health;
    keeper->skipping = !whole;
    keep_reals(keeper, a->wheels.axes, 3 * (size_t)a->wheels.count);
    keep_reals(keeper, a->thrusters.axes, 3 * (size_t)a->thrusters.count);
    keep_reals(keeper, a->magnetorquers.axes, 3 * (size_t)a->magnetorquers.count);
    health->reversed_wheels = keep_whole(keeper, health->reversed_wheels, UINT32_MAX);
    health->rewired = keep_whole(keeper, health->rewired, 1);
    keeper->skipping = false;
#if FSW_PROTECTION
    if (flight->uploaded->protection.enabled) {
        health->reversed_gyro = (uint8_t)keep_whole(keeper, (uint32_t)health->reversed_gyro, 7);
        health->reversed_field = (uint8_t)keep_whole(keeper, (uint32_t)health->reversed_field, 7);
    }
#endif
    if (keeper->restoring) {
        actuation_fit(&flight->actuation, &flight->config.vehicle, health);
    }
}
#endif

/* The law comes last, so that it can be left out: when another is flying, or it was diverging. A
 * reset may bring a dead unit back, so nothing that was learned without one is kept. */
static void walk(Flight *flight, double *next, Keeper *keeper)
{
    FlightConfig *config = &flight->config;
    const DeviceHealth *health = &flight->responses.health;
    KEEP(keeper, *next);
    const bool whole = keep_whole(
        keeper, !(health->isolated[GROUP_WHEELS] | health->isolated[GROUP_THRUSTERS]), 1);
#if FSW_COMMISSIONING
    if (measuring_is_foreseen(flight->uploaded)) {
        walk_wiring(flight, whole, keeper);
        commissioning_keep(&flight->measuring.commissioning, &config->vehicle,
                           &flight->now.response, whole, keeper);
    }
#endif
#if FSW_FILTER
    if (flight->uploaded->navigation.filter == NAVIGATION_FILTER_MEKF) {
        Navigator *own = &flight->navigator; /* after a reset, the first of each kind is in use */
        vec3 *gyro = own->sources.unit[SENSOR_GYRO] ? &own->sources.each[SENSOR_GYRO].offset
                                                    : &own->filter.bias;
        vec3 *field = own->sources.unit[SENSOR_FIELD] ? &own->sources.each[SENSOR_FIELD].offset
                                                      : &own->filter.field_bias;
        KEEP(keeper, *gyro);
        KEEP(keeper, *field);
    }
#endif
#if FSW_ORBIT
    if (config->almanac.degree) {
        KEEP(keeper, config->elements);
    }
#endif
    const bool same = config->controller.law == flight->uploaded->controller.law;
    if (keep_whole(keeper, same && whole && !flight->commanding.reshaped && !health->safe_law, 1)) {
        law_keep(&config->controller, &config->vehicle, flight->law_state, keeper);
    }
}

static void write_head(uint32_t identity, uint8_t *head)
{
    memcpy(head, "SKS", 3);
    head[3] = VERSION;
    for (int i = 0; i < 4; i++) {
        head[4 + i] = (uint8_t)(identity >> 8 * i);
    }
}

size_t flight_saved_bytes(Flight *flight)
{
    Keeper keeper = {.used = HEAD};
    double next = 0;
    walk(flight, &next, &keeper);
    return keeper.used + TAIL;
}

bool flight_save(Flight *flight, uint32_t identity, int64_t next, uint8_t *saved, size_t bytes)
{
    Keeper keeper = {.saving = memset(saved, 0, bytes), .size = bytes - TAIL, .used = HEAD};
    double tick = (double)next;
    walk(flight, &tick, &keeper);
    if (keeper.spoiled || keeper.used > keeper.size) {
        return false;
    }
    write_head(identity, saved);
    crc_seal(saved, keeper.size);
    return true;
}

int flight_restore(Flight *flight, uint32_t identity, int64_t *next, const uint8_t *saved,
                   size_t bytes)
{
    uint8_t head[HEAD];
    write_head(identity, head);
    Keeper keeper = {.restoring = saved, .size = crc_check(saved, bytes), .used = HEAD};
    if (keeper.size < HEAD || memcmp(saved, head, 3)) {
        return SAVED_DAMAGED;
    }
    if (memcmp(saved, head, HEAD)) {
        return SAVED_FOREIGN;
    }
    double tick = 0;
    walk(flight, &tick, &keeper);
    if (keeper.spoiled || keeper.used > keeper.size || !(tick >= 0 && tick < LAST_TICK)) {
        flight_power_on(flight);
        return SAVED_DAMAGED;
    }
    *next = (int64_t)tick;
    return SAVED_RESTORED;
}
