/* What outlives a reset of an image that flies alone: why it came, and what flight had learned. */
#ifndef HIL_FIRMWARE_ALONE_LIFE_H
#define HIL_FIRMWARE_ALONE_LIFE_H

#include "fsw/executive/flight.h"
#include "hil_records.h"

/* Starts flight, from where it was if it has been reset by a fault or a watchdog. Fills in what
 * `health` says of that, and the tick to fly next. */
Flight *life_begin(bool by_watchdog, Health *health, int64_t *next);

/* Whether the last life ended before flight had done any good. */
bool life_was_short(void);

/* One of HEALTH_STAGE_*: what the processor is now doing. */
void life_enter(int stage);

/* After each completed tick. */
void life_goes_on(Flight *flight, int64_t next);

/* From an interrupt, just before a reset. */
void life_ends(bool by_watchdog, uint32_t at);

#endif
