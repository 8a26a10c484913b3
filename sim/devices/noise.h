/* Normal deviates that depend only on a seed, a tick and a stream, and are the same bits on every
 * target. SplitMix64 feeds a ziggurat (Marsaglia and Tsang 2000). */
#ifndef SIM_DEVICES_NOISE_H
#define SIM_DEVICES_NOISE_H

#include "fsw/math/rotation.h"

enum { NOISE_LAYERS = 128 };

typedef struct {
    uint64_t seed, state;
    double edge[NOISE_LAYERS + 1]; /* half-widths of layers of equal area */
} Noise;

void noise_start(Noise *noise, uint64_t seed);

/* Moves to the start of one stream's draws for one tick. */
void noise_seek(Noise *noise, int32_t tick, int stream);
double noise_normal(Noise *noise);

static inline vec3 noise_vector(Noise *noise, double sigma)
{
    const double x = noise_normal(noise), y = noise_normal(noise), z = noise_normal(noise);
    return vec3_scale(((vec3){x, y, z}), sigma);
}

#endif
