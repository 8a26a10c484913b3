#include "fsw/navigation/channels.h"

double channel_interval(const Vehicle *vehicle, int channel)
{
    static const uint16_t EVERY[] = {
        offsetof(Sensors, star_tracker.every), offsetof(Sensors, gyro.every),
        offsetof(Sensors, magnetometer.every), offsetof(Sensors, sun.every),
        offsetof(Sensors, gnss.every),         offsetof(Sensors, tachometers.every)};
    int32_t every = 1;
    if (channel != CHANNEL_GIMBALS) {
        every = *(const int32_t *)(const void *)((const char *)&vehicle->sensors + EVERY[channel]);
    }
    return every * vehicle->period;
}
