/* What every Cortex-M port shares: interrupts, SysTick as the clock, and sleep.
 * Addresses are from the ARMv7-M Architecture Reference Manual. */
#ifndef HIL_FIRMWARE_CORTEX_M_CORE_H
#define HIL_FIRMWARE_CORTEX_M_CORE_H

#include "hil/firmware/port.h"

/* Starts the timer, and describes the memory. */
Platform core_start(const char *name, uint32_t clock_hz, const Listeners *listeners, double beat);

/* For the port's handler of the first serial line. */
void core_received(uint8_t byte);

#endif
