#include "hil/binding.h"

#include "hil/boards/host.h"

void host_own_devices(void *memory, void *own, void (*sense)(void *, int32_t, void *),
                      void (*actuate)(void *, const void *, void *))
{
    Host *host = memory;
    host->own = own;
    host->sense = sense;
    host->actuate = actuate;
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

bool host_check_timeout(void *memory, double silence)
{
    return board_check_timeout(&((Host *)memory)->board, silence);
}
