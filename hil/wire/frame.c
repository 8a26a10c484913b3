#include "hil/wire/frame.h"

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
