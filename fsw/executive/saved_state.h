/* What flight has learned, as bytes that outlive a reset: the measured response, the wiring, the
 * law's coefficients, the filter's biases, the orbit, and the time. What the ground has commanded
 * is not kept, as it may be what caused the reset. */
#ifndef FSW_EXECUTIVE_SAVED_STATE_H
#define FSW_EXECUTIVE_SAVED_STATE_H

#include "fsw/executive/flight.h"

enum { SAVED_RESTORED, SAVED_DAMAGED, SAVED_FOREIGN };

/* Ask a flight that has just been started. It depends only on the configuration. */
size_t flight_saved_bytes(Flight *flight);

/* `identity` stands for the configuration. `next` is the tick that is to be flown next. False, with
 * nothing that would be restored, if something is not finite. */
bool flight_save(Flight *flight, uint32_t identity, int64_t next, uint8_t *saved, size_t bytes);

/* For a flight that has just been started. Unless it returns SAVED_RESTORED, that stays so. */
int flight_restore(Flight *flight, uint32_t identity, int64_t *next, const uint8_t *saved,
                   size_t bytes);

#endif
