/* What every Cortex-M port shares: reset, SysTick as the clock, and sleep.
 * Addresses are from the ARMv7-M Architecture Reference Manual. */
#ifndef HIL_FIRMWARE_CORTEX_M_CORE_H
#define HIL_FIRMWARE_CORTEX_M_CORE_H

#include "hil/firmware/port.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

/* Starts the clock, routes interrupt `serial_irq` to port_serial_interrupt, and describes the rest.
 */
Platform core_start(const char *name, uint32_t clock_hz, int serial_irq);

/* The port provides it. */
void port_serial_interrupt(void);

#endif
