/* Its devices and its clock. */
#define _POSIX_C_SOURCE 200809L
#include "hil/boards/host.h"

#include <time.h>

/* A board gives its devices its own records, which so tell whose they are. */
#define HOLDER(Type, pointer, member) ((Type *)(void *)((char *)(pointer) - offsetof(Type, member)))

void device_sense(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings)
{
    const Host *host = HOLDER(Host, HOLDER(Sensing, readings, readings)->board, board);
    if (host->own) {
        host->sense(host->own, tick, readings);
    } else {
        sensors_read(models, tick, stimulus, readings);
    }
}

void device_actuate(const Actuators *actuators, const Commands *commands, Commands *delivered)
{
    const Host *host = HOLDER(Host, delivered, board.commands);
    actuators_deliver(actuators, commands, delivered);
    if (host->own) {
        host->actuate(host->own, actuators, delivered);
    }
}

uint32_t port_clock(void)
{
#ifdef _WIN32
    return (uint32_t)clock() * (1000000000u / CLOCKS_PER_SEC); /* which is wall time there */
#else
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000000u + (uint32_t)now.tv_nsec;
#endif
}
