/* All that a port provides: start-up, bytes in, bytes out and a clock. */
#ifndef HIL_FIRMWARE_PORT_H
#define HIL_FIRMWARE_PORT_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *name;
    uint32_t clock_hz; /* of port_clock */
    void *memory;      /* for the scenario, aligned for a double */
    size_t bytes;
} Platform;

/* Sets up the clock and the serial line at FIRMWARE_BAUD. From then on the receive interrupt
 * calls firmware_received with each byte. */
Platform port_start(void);
void port_send(uint8_t byte);

/* A free-running count, which may wrap. */
uint32_t port_clock(void);

/* Sleeps until an interrupt, unless firmware_has_input; one must come at least every 0.1 s. */
void port_sleep(void);

/* What the firmware provides. */
void firmware_received(uint8_t byte);
int firmware_has_input(void);
void firmware_main(void);

#endif
