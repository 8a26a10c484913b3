/* Serves any role on a serial line, for ever. */
#include "hil/boards/board.h"
#include "hil/firmware/port.h"

/* A UART holds one byte, and more come while a step runs, so an interrupt moves each into a ring.
 * If that fills, bytes are lost, the frame's CRC fails, and the harness sends it again. */
enum { RING = 8192 };
static volatile uint32_t written, taken;

typedef struct {
    Board board;
    Unstuffer unstuffer;
    uint8_t outgoing[MAX_STUFFED + 2];
    volatile uint8_t ring[RING];
} Buffers;

static Buffers *volatile own;

/* Outside the main RAM where a chip has more, so as to leave that for a scenario. */
static Buffers *claim_buffers(void)
{
#if PORT_SECOND_RAM
    (void)sizeof(char[sizeof(Buffers) <= PORT_SECOND_RAM ? 1 : -1]);
    return memset(port_second_ram(), 0, sizeof(Buffers));
#else
    static Buffers buffers;
    return &buffers;
#endif
}

static void received(uint8_t byte)
{
    if (written - taken < RING) {
        own->ring[written % RING] = byte;
        written++;
    }
}

static void take_byte(void)
{
    const size_t length = unstuffer_feed(&own->unstuffer, own->ring[taken % RING]);
    taken++;
    const size_t replied = length ? board_handle(&own->board, own->unstuffer.frame, length) : 0;
    const size_t count = replied ? frame_stuff(own->board.reply, replied, own->outgoing) : 0;
    for (size_t i = 0; i < count; i++) {
        port_send(own->outgoing[i]);
    }
}

int main(void)
{
    static const Listeners listeners = {.received = received};
    own = claim_buffers();
    const Platform platform = port_start(&listeners, LONGEST_BEAT);
    device_set_up();
    board_start(&own->board, platform.name, 7, platform.clock_hz, platform.memory, platform.bytes);
    uint32_t then = port_clock();
    uint64_t silence = 0; /* clock counts since the last step */
    for (;;) {
        const int32_t tick = own->board.last_tick;
        for (int i = 0; i < RING && written != taken; i++) {
            take_byte();
        }
        const uint32_t now = port_clock();
        silence = own->board.last_tick == tick && own->board.driving ? silence + (now - then) : 0;
        then = now;
        board_check_timeout(&own->board, (double)silence / platform.clock_hz);
        port_sleep(&written, taken);
    }
}
