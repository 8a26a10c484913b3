#include "fsw/navigation/channels.h"

double channel_interval(const Vehicle *vehicle, int channel)
{
    const Sensors *s = &vehicle->sensors;
    const int32_t every[CHANNELS] = {s->star_tracker.every,
                                     s->gyro.every,
                                     s->magnetometer.every,
                                     s->sun.every,
                                     s->gnss.every,
                                     s->tachometers.every,
                                     1};
    return every[channel] * vehicle->period;
}
