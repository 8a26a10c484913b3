/* Arm's MPS2 board with the AN500 image: a Cortex-M7, and a CMSDK UART. */
#include "hil/firmware/cortex-m/core.h"

#define CLOCK_HZ 25000000u
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_CLEAR REGISTER(0x4000400c)
#define UART_DIVIDER REGISTER(0x40004010)

enum {
    TX_FULL = 1,
    RX_FULL = 2,
    TX_ON = 1,
    RX_ON = 2,
    RX_INTERRUPT_ON = 8,
    RX_INTERRUPT = 2,
    UART_RX_IRQ = 0
};

Platform port_start(void)
{
    UART_DIVIDER = (CLOCK_HZ + FIRMWARE_BAUD / 2) / FIRMWARE_BAUD;
    UART_CONTROL = TX_ON | RX_ON | RX_INTERRUPT_ON;
    return core_start("cortex-m7", CLOCK_HZ, UART_RX_IRQ);
}

void port_serial_interrupt(void)
{
    UART_CLEAR = RX_INTERRUPT;
    if (UART_STATE & RX_FULL) {
        firmware_received((uint8_t)UART_DATA);
    }
}

void port_send(uint8_t byte)
{
    while (UART_STATE & TX_FULL) {
    }
    UART_DATA = byte;
}
