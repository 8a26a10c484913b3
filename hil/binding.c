#define _POSIX_C_SOURCE 200809L
#include "hil/binding.h"

#include <time.h>

#include "hil/boards/board.h"

typedef struct {
    Board board;
    Unstuffer unstuffer;
    void *own;
    void (*sense)(void *own, int32_t tick, void *readings);
    void (*actuate)(void *own, const void *actuators, void *commands);
} Host;

/* A board gives its devices its own records, which so tell whose they are. */
#define HOST_OF(pointer, member)                                                                   \
    ((Host *)(void *)((char *)(pointer) - offsetof(Host, board.member)))

void device_sense(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings)
{
    const Host *host = HOST_OF(readings, readings);
    if (host->own) {
        host->sense(host->own, tick, readings);
    } else {
        sensors_read(models, tick, stimulus, readings);
    }
}

void device_actuate(const Actuators *actuators, const Commands *commands, Commands *delivered)
{
    const Host *host = HOST_OF(delivered, commands);
    actuators_deliver(actuators, commands, delivered);
    if (host->own) {
        host->actuate(host->own, actuators, delivered);
    }
}

void host_own_devices(void *memory, void *own, void (*sense)(void *, int32_t, void *),
                      void (*actuate)(void *, const void *, void *))
{
    Host *host = memory;
    host->own = own;
    host->sense = sense;
    host->actuate = actuate;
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

void host_start(void *memory, size_t bytes, uint32_t roles)
{
    Host *host = memset(memory, 0, sizeof(Host));
    board_start(&host->board, "emulated", roles, 1000000000, host + 1, bytes - sizeof(Host));
}

size_t host_datagram(void *memory, const char *frame, size_t length, char *answer)
{
    Board *board = &((Host *)memory)->board;
    const size_t replied = board_handle(board, (const uint8_t *)frame, length);
    memcpy(answer, board->reply, replied);
    return replied;
}

size_t host_stream(void *memory, const char *data, size_t length, size_t *used, char *answer)
{
    Host *host = memory;
    for (*used = 0; *used < length;) {
        const size_t complete = unstuffer_feed(&host->unstuffer, (uint8_t)data[(*used)++]);
        const size_t replied =
            complete ? board_handle(&host->board, host->unstuffer.frame, complete) : 0;
        if (replied) {
            return frame_stuff(host->board.reply, replied, (uint8_t *)answer);
        }
    }
    return 0;
}

uint32_t host_last_tick(const void *memory)
{
    return (uint32_t)((const Host *)memory)->board.last_tick;
}

bool host_driving(const void *memory)
{
    return ((const Host *)memory)->board.driving;
}

bool host_watch(void *memory, double silence)
{
    return board_watch(&((Host *)memory)->board, silence);
}
