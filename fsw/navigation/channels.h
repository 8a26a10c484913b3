/* Readings as a list of channels, in the order of the bits of Readings.valid. */
#ifndef FSW_NAVIGATION_CHANNELS_H
#define FSW_NAVIGATION_CHANNELS_H

#include "fsw_records.h"

enum {
    CHANNEL_ATTITUDE,
    CHANNEL_RATE,
    CHANNEL_FIELD,
    CHANNEL_SUN,
    CHANNEL_ORBIT,
    CHANNEL_WHEELS,
    CHANNEL_GIMBALS,
    CHANNELS
};

/* Where a channel's numbers lie in Readings. */
typedef struct {
    size_t offset, bytes;
} Span;

static inline Span channel_span(int channel, int wheel_count)
{
    static const size_t starts[] = {
        offsetof(Readings, attitude),      offsetof(Readings, rate),
        offsetof(Readings, field),         offsetof(Readings, sun),
        offsetof(Readings, position),      offsetof(Readings, wheel_speeds),
        offsetof(Readings, gimbal_angles), sizeof(Readings)};
    const size_t bytes = channel == CHANNEL_WHEELS ? (size_t)wheel_count * sizeof(double)
                                                   : starts[channel + 1] - starts[channel];
    return (Span){starts[channel], bytes};
}

/* [s] between a channel's samples. */
double channel_interval(const Vehicle *vehicle, int channel);

#if FSW_FILTER || FSW_COMMISSIONING
#define FINEST_GYRO 1e-7 /* [rad/s]: even a perfect gyro must show more than this to be heard */

/* [rad/s], 1σ a sample, by its data sheet. */
static inline double channel_gyro_noise(const Vehicle *vehicle)
{
    const Gyro *gyro = &vehicle->sensors.gyro;
    const double walk = gyro->angle_random_walk * gyro->angle_random_walk;
    return sqrt(gyro->noise * gyro->noise + walk / channel_interval(vehicle, CHANNEL_RATE) +
                gyro->resolution * gyro->resolution / 12 + FINEST_GYRO * FINEST_GYRO);
}
#endif

#endif
