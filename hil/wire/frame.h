/* Frames: a payload and its CRC-32, and COBS for a byte stream. No allocation. */
#ifndef HIL_WIRE_FRAME_H
#define HIL_WIRE_FRAME_H

#include "fsw/math/crc.h"
#include "hil_records.h"

/* Writes at most MAX_STUFFED + 2 bytes, with a zero at each end, and returns how many. The frame
 * may lie within the stream, if it begins at least length / 254 + 3 bytes into it. */
size_t frame_stuff(const uint8_t *frame, size_t length, uint8_t *stream);

/* All zero at the start. It recovers at the next zero byte after any garbage. */
typedef struct {
    size_t length;
    int left; /* bytes still to come of this block */
    bool zero_due, overflowed;
    uint8_t frame[MAX_FRAME];
} Unstuffer;

/* The length of the frame that this byte completes, or 0. */
size_t unstuffer_feed(Unstuffer *self, uint8_t byte);

#endif
