#include "fsw/math/crc.h"

/* Four bits at a time. */
#define BIT(c) ((c) >> 1 ^ ((c) & 1 ? UINT32_C(0xedb88320) : 0))
#define NIBBLE(n) BIT(BIT(BIT(BIT(UINT32_C(n)))))

static uint32_t crc_of(const uint8_t *data, size_t length)
{
    static const uint32_t table[] = {NIBBLE(0),  NIBBLE(1),  NIBBLE(2),  NIBBLE(3),
                                     NIBBLE(4),  NIBBLE(5),  NIBBLE(6),  NIBBLE(7),
                                     NIBBLE(8),  NIBBLE(9),  NIBBLE(10), NIBBLE(11),
                                     NIBBLE(12), NIBBLE(13), NIBBLE(14), NIBBLE(15)};
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < length; i++) {
        crc ^= data[i];
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}

size_t crc_seal(uint8_t *data, size_t length)
{
    const uint32_t crc = crc_of(data, length);
    for (size_t i = 0; i < 4; i++) {
        data[length + i] = (uint8_t)(crc >> 8 * i);
    }
    return length + 4;
}

size_t crc_check(const uint8_t *data, size_t length)
{
    const uint32_t residue = 0x2144df1c; /* the CRC of anything followed by its own */
    return length > 4 && crc_of(data, length) == residue ? length - 4 : 0;
}
