/* What Python calls: a board on this computer. It is no part of the firmware. */
#ifndef HIL_BINDING_H
#define HIL_BINDING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The board takes what it needs from the front of `memory`, and has the rest for its role. */
void host_start(void *memory, size_t bytes, uint32_t roles);

/* In place of the models of devices. `actuate` turns the commands into what was delivered. */
void host_own_devices(void *memory, void *own, void (*sense)(void *, int32_t, void *),
                      void (*actuate)(void *, const void *, void *));

/* Each writes the answer, if any, into `answer`, and returns its length. */
size_t host_datagram(void *memory, const char *frame, size_t length, char *answer);
/* It stops after the first frame that has an answer, and says in `used` how far it got. */
size_t host_stream(void *memory, const char *data, size_t length, size_t *used, char *answer);

/* The last tick that was stepped, and whether the actuators are driven. */
uint32_t host_last_tick(const void *memory);
bool host_driving(const void *memory);
bool host_check_timeout(void *memory, double silence);

#endif
