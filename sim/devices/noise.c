#include "sim/devices/noise.h"

#define TAIL 3.442619855899      /* where the lowest of 128 layers ends */
#define AREA 9.91256303526217e-3 /* of each */

static uint64_t scramble(uint64_t x)
{
    x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
    return x ^ x >> 31;
}

static uint64_t next(Noise *noise)
{
    return scramble(noise->state += UINT64_C(0x9e3779b97f4a7c15));
}

/* In (0, 1]. */
static double uniform(Noise *noise)
{
    return (double)(int64_t)((next(noise) >> 11) + 1) * 0x1p-53;
}

static double bell(double x)
{
    return fsw_exp(-x * x / 2);
}

void noise_start(Noise *noise, uint64_t seed)
{
    noise->seed = scramble(seed + 1);
    noise->edge[0] = AREA / bell(TAIL);
    noise->edge[1] = TAIL;
    for (int i = 1; i < NOISE_LAYERS - 1; i++) {
        noise->edge[i + 1] = sqrt(-2 * fsw_log(AREA / noise->edge[i] + bell(noise->edge[i])));
    }
    noise->edge[NOISE_LAYERS] = 0;
}

void noise_seek(Noise *noise, int32_t tick, int stream)
{
    noise->state = scramble(noise->seed ^ ((uint64_t)(uint32_t)tick << 8 | (uint64_t)stream));
}

/* A point of the layer that the bits choose. */
static double point(const Noise *noise, uint64_t bits)
{
    return ((double)(int64_t)(bits >> 11) * 0x1p-52 - 1) * noise->edge[bits % NOISE_LAYERS];
}

static bool surely_under(const Noise *noise, uint64_t bits)
{
    return fabs(point(noise, bits)) < noise->edge[bits % NOISE_LAYERS + 1];
}

/* For one draw in 35, which falls in a wedge or in the tail. */
OUT_OF_LINE static double look_closer(Noise *noise, uint64_t bits)
{
    for (int tries = 1; tries < 64 && !surely_under(noise, bits); tries++, bits = next(noise)) {
        const int layer = (int)(bits % NOISE_LAYERS);
        const double outer = noise->edge[layer], inner = noise->edge[layer + 1];
        const double x = point(noise, bits);
        if (layer) {
            if (bell(outer) + uniform(noise) * (bell(inner) - bell(outer)) < bell(x)) {
                break;
            }
            continue;
        }
        double beyond = 0;
        for (int again = 0; again < 64; again++) {
            beyond = -fsw_log(uniform(noise)) / TAIL;
            if (-2 * fsw_log(uniform(noise)) > beyond * beyond) {
                break;
            }
        }
        return x < 0 ? -TAIL - beyond : TAIL + beyond;
    }
    return point(noise, bits);
}

double noise_normal(Noise *noise)
{
    const uint64_t bits = next(noise);
    return surely_under(noise, bits) ? point(noise, bits) : look_closer(noise, bits);
}
