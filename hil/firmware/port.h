/* All that a port provides: two serial lines, a timer, a watchdog and interrupts. */
#ifndef HIL_FIRMWARE_PORT_H
#define HIL_FIRMWARE_PORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "firmware_settings.h"

#define REGISTER(address) (*(volatile uint32_t *)(uintptr_t)(address))
#define LONGEST_BEAT 0.05 /* [s] that any port's timer can count */

/* The port calls each from an interrupt. `at` is the address of the code that was running. */
typedef struct {
    void (*received)(uint8_t byte);              /* from the first serial line */
    void (*beat)(uint32_t at);                   /* of the timer; may be NULL */
    void (*failing)(bool watchdog, uint32_t at); /* just before a reset; may be NULL */
} Listeners;

typedef struct {
    const char *name;
    uint32_t clock_hz; /* of port_clock */
    void *memory;      /* that is free, aligned for a double */
    size_t bytes;
    bool by_watchdog; /* the last reset was the hardware watchdog's */
} Platform;

/* Starts the clock, the first serial line at FIRMWARE_BAUD, and a timer that beats every `beat`
 * seconds. The timer's interrupt takes priority over every device's. */
Platform port_start(const Listeners *listeners, double beat);

/* A free-running count, which may wrap, and its rate. */
uint32_t port_clock(void);
uint32_t port_clock_hz(void);

/* Sleeps until an interrupt, unless the two differ. No interrupt can slip in after it has looked.
 */
void port_sleep(const volatile uint32_t *count, uint32_t seen);

/* False, with nothing sent, if the line is busy. Line 0 is the first, and 1 the second. */
bool port_offer(int line, uint8_t byte);

static inline void port_send(uint8_t byte)
{
    while (!port_offer(0, byte)) {
    }
}

/* The second line is polled, and its pins are left alone until it is opened. */
void port_open_second_line(void);
int port_poll_second_line(void); /* a byte, or −1 */

/* Starts the hardware watchdog, if the board has one, or changes its time. It cannot be stopped. */
void port_watchdog(double seconds);
void port_feed_watchdog(void);
void port_reset(void);

/* To handle a device's interrupt, define a function of the name that firmware_settings.h lists for
 * it, such as I2C1_EV_IRQHandler. One that has no handler is switched off when it comes. */
void port_enable_interrupt(int number);
int port_stray_interrupt(void); /* the last such, or −1 */

#define DECLARE_HANDLER(name) void name(void);
PORT_HANDLERS(DECLARE_HANDLER)

/* Only where PORT_SECOND_RAM is not 0: that many bytes outside memory.ld's RAM, which hold noise
 * and which DMA need not reach. It may be called before port_start. */
void *port_second_ram(void);

#endif
