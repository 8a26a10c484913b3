#include "hil/wire/frame.h"

/* The CRC of zlib and Ethernet, four bits at a time. */
#define BIT(c) ((c) >> 1 ^ ((c) & 1 ? UINT32_C(0xedb88320) : 0))
#define NIBBLE(n) BIT(BIT(BIT(BIT(UINT32_C(n)))))

static uint32_t crc32(const uint8_t *data, size_t length)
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

size_t frame_seal(uint8_t *payload, size_t length)
{
    const uint32_t crc = crc32(payload, length);
    for (size_t i = 0; i < 4; i++) {
        payload[length + i] = (uint8_t)(crc >> 8 * i);
    }
    return length + 4;
}

size_t frame_check(const uint8_t *frame, size_t length)
{
    const uint32_t residue = 0x2144df1c; /* the CRC of any payload followed by its own */
    return length > 4 && length <= MAX_FRAME && crc32(frame, length) == residue ? length - 4 : 0;
}

size_t frame_stuff(const uint8_t *frame, size_t length, uint8_t *stream)
{
    size_t code = 1, used = 2;
    stream[0] = 0;
    for (size_t i = 0; i < length; i++) {
        if (frame[i]) {
            stream[used++] = frame[i];
        }
        if (!frame[i] || (used - code == 255 && i + 1 < length)) {
            stream[code] = (uint8_t)(used - code);
            code = used++;
        }
    }
    stream[code] = (uint8_t)(used - code);
    stream[used] = 0;
    return used + 1;
}

static void keep(Unstuffer *self, uint8_t byte)
{
    self->overflowed |= self->length == MAX_FRAME;
    if (!self->overflowed) {
        self->frame[self->length++] = byte;
    }
}

size_t unstuffer_feed(Unstuffer *self, uint8_t byte)
{
    if (!byte) {
        const size_t length = self->left || self->overflowed ? 0 : self->length;
        self->length = 0;
        self->left = 0;
        self->zero_due = self->overflowed = false;
        return length;
    }
    if (self->left) {
        self->left--;
        keep(self, byte);
        return 0;
    }
    if (self->zero_due) {
        keep(self, 0);
    }
    self->left = byte - 1;
    self->zero_due = byte != 255;
    return 0;
}
