/* Arm's MPS2 board with the AN500 image: a Cortex-M7, with the CMSDK's UARTs and watchdog. */
#include "hil/firmware/cortex-m/core.h"

#define CLOCK_HZ 25000000u
#define UART(line, offset) REGISTER(0x40004000 + 0x1000 * (line) + (offset))
#define WATCHDOG(offset) REGISTER(0x40008000 + (offset))

enum { DATA = 0, STATE = 4, CONTROL = 8, CLEAR = 12, DIVIDER = 16 };
enum { TX_FULL = 1, RX_FULL = 2, TX_ON = 1, RX_ON = 2, RX_INTERRUPT_ON = 8, RX_INTERRUPT = 2 };
enum { LOAD = 0, LOCK = 0xc00, KEY = 0x1acce551, WARN_THEN_RESET = 3 };

static void open_line(int line, uint32_t interrupts)
{
    UART(line, DIVIDER) = (CLOCK_HZ + FIRMWARE_BAUD / 2) / FIRMWARE_BAUD;
    UART(line, CONTROL) = TX_ON | RX_ON | interrupts;
}

static int poll(int line)
{
    return UART(line, STATE) & RX_FULL ? (uint8_t)UART(line, DATA) : -1;
}

Platform port_start(const Listeners *listeners, double beat)
{
    const Platform platform = core_start("cortex-m7", CLOCK_HZ, listeners, beat);
    open_line(0, RX_INTERRUPT_ON);
    port_enable_interrupt(0);
    return platform;
}

void Interrupt0_Handler(void)
{
    UART(0, CLEAR) = RX_INTERRUPT;
    const int byte = poll(0);
    if (byte >= 0) {
        core_received((uint8_t)byte);
    }
}

bool port_offer(int line, uint8_t byte)
{
    if (UART(line, STATE) & TX_FULL) {
        return false;
    }
    UART(line, DATA) = byte;
    return true;
}

void port_open_second_line(void)
{
    open_line(1, 0);
}

int port_poll_second_line(void)
{
    return poll(1);
}

/* Its warning is the non-maskable interrupt, whose handler resets the board. */
void port_watchdog(double seconds)
{
    WATCHDOG(LOCK) = KEY;
    WATCHDOG(LOAD) = (uint32_t)(seconds * CLOCK_HZ);
    WATCHDOG(CONTROL) = WARN_THEN_RESET;
    WATCHDOG(LOCK) = 0;
}

void port_feed_watchdog(void)
{
    WATCHDOG(LOCK) = KEY;
    WATCHDOG(CLEAR) = 1;
    WATCHDOG(LOCK) = 0;
}
