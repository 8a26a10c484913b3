#include "fsw/navigation/channels.h"
#include "sim/loop/loop.h"

void injection_apply(Loop *loop)
{
    Injection *faults = &loop->shared.injection;
    Readings *readings = &loop->shared.readings;
    for (int channel = 0; channel < CHANNEL_GIMBALS; channel++) {
        const int32_t bit = 1 << channel;
        const Span span = channel_span(channel, loop->shared.setup.sensing.wheel_count);
        unsigned char *read = (unsigned char *)readings + span.offset;
        unsigned char *held = (unsigned char *)&loop->last_sound + span.offset;
        if (!(readings->valid & bit) || !span.bytes) {
            continue;
        }
        if (faults->stuck & bit) {
            memcpy(read, held, span.bytes);
        } else {
            memcpy(held, read, span.bytes);
        }
        if (faults->spike & bit && channel == CHANNEL_ATTITUDE) {
            const quat kick = quat_from_rotation_vector((vec3){faults->spike_sizes[channel], 0, 0});
            readings->attitude = quat_multiply(readings->attitude, kick);
        } else if ((faults->spike | faults->nan) & bit) {
            double first;
            memcpy(&first, read, sizeof first);
            first += faults->nan & bit ? (double)NAN : faults->spike_sizes[channel];
            memcpy(read, &first, sizeof first);
            readings->sun = channel == CHANNEL_SUN && !(faults->nan & bit)
                                ? vec3_unit(readings->sun)
                                : readings->sun;
        }
        faults->spike &= ~(faults->once & bit);
    }
    readings->valid &= ~faults->dropout;
}
