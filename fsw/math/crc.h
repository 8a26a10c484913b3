/* The CRC-32 of zlib and Ethernet. */
#ifndef FSW_MATH_CRC_H
#define FSW_MATH_CRC_H

#include <stddef.h>
#include <stdint.h>

#include "fsw_build.h"

/* Appends it, least significant byte first, for which there must be room. Returns the new length.
 */
size_t crc_seal(uint8_t *data, size_t length);

/* The length without it, or 0 if the data is damaged. */
size_t crc_check(const uint8_t *data, size_t length);

#endif
