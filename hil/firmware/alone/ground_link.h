/* Answers the console, a byte at a time and between ticks, so that it never holds one up. */
#ifndef HIL_FIRMWARE_ALONE_GROUND_LINK_H
#define HIL_FIRMWARE_ALONE_GROUND_LINK_H

#include "fsw/executive/flight.h"
#include "hil/firmware/port.h"
#include "hil_records.h"

/* From the interrupt. True if a request is complete. */
bool ground_link_receive(uint8_t byte);

/* Sends a byte, or takes a request. False if there was nothing to do. */
bool ground_link_serve(Flight *flight, int64_t next, Health *health, const Platform *platform);

#endif
