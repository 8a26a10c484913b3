/* Serves any role on a serial line, for ever. */
#include "hil/boards/board.h"
#include "hil/firmware/port.h"

/* A UART holds one byte, and more come while a step runs, so an interrupt moves each into a ring.
 * If that fills, bytes are lost, the frame's CRC fails, and the harness sends it again. */
enum { RING = 8192 };
static volatile uint8_t ring[RING];
static volatile uint32_t written, taken;

static Board board;
static Unstuffer unstuffer;
static uint8_t outgoing[MAX_STUFFED + 2];

static void received(uint8_t byte)
{
    if (written - taken < RING) {
        ring[written % RING] = byte;
        written++;
    }
}

static void take_byte(void)
{
    const size_t length = unstuffer_feed(&unstuffer, ring[taken % RING]);
    taken++;
    const size_t replied = length ? board_handle(&board, unstuffer.frame, length) : 0;
    const size_t count = replied ? frame_stuff(board.reply, replied, outgoing) : 0;
    for (size_t i = 0; i < count; i++) {
        port_send(outgoing[i]);
    }
}

int main(void)
{
    static const Listeners listeners = {.received = received};
    const Platform platform = port_start(&listeners, LONGEST_BEAT);
    device_set_up();
    board_start(&board, platform.name, 7, platform.clock_hz, platform.memory, platform.bytes);
    uint32_t then = port_clock();
    uint64_t silence = 0; /* clock counts since the last step */
    for (;;) {
        const int32_t tick = board.last_tick;
        for (int i = 0; i < RING && written != taken; i++) {
            take_byte();
        }
        const uint32_t now = port_clock();
        silence = board.last_tick == tick && board.driving ? silence + (now - then) : 0;
        then = now;
        board_check_timeout(&board, (double)silence / platform.clock_hz);
        port_sleep(&written, taken);
    }
}
