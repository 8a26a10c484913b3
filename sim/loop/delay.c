/* Delays are exact: the plant stops at the very moment that a signal leaves or arrives. */
#include "sim/loop/exposure.h"

#define SAME 1e-9 /* [ticks] moments closer than this are one */

static double lag_at(const Lag *lag, double time)
{
    const double swing = (lag->max - lag->min) / 2;
    return lag->min + swing * (1 + fsw_sincos(2 * FSW_PI * time / lag->period + lag->phase).sin);
}

/* When the reading of this tick is sampled. */
static double sampling(const Setup *setup, int32_t tick)
{
    return tick / setup->rate - lag_at(&setup->delay.sensor, tick / setup->rate);
}

/* When the command of this tick arrives: the t at which t − τ(t) is the tick's time. */
static double arrival(const Setup *setup, int32_t tick)
{
    const Lag *lag = &setup->delay.actuator;
    double low = lag->min, high = lag->max;
    for (int i = 0; i < 52 && low < high; i++) {
        const double middle = (low + high) / 2;
        *(lag_at(lag, tick / setup->rate + middle) > middle ? &low : &high) = middle;
    }
    return tick / setup->rate + low;
}

static int32_t ring_length(const Setup *setup, const Lag *lag)
{
    return (int32_t)(lag->max * setup->rate) + 3;
}

size_t delay_bytes(const Setup *setup)
{
    return (size_t)ring_length(setup, &setup->delay.sensor) * sizeof(Stimulus) +
           (size_t)ring_length(setup, &setup->delay.actuator) * sizeof(Commands);
}

static void *entry(const Pipe *pipe, int32_t tick, size_t size)
{
    return pipe->ring + (size_t)(tick % pipe->length) * size;
}

/* Samples for every tick whose moment has come. */
static void sample(Loop *loop, double time)
{
    const Setup *setup = &loop->shared.setup;
    Pipe *pipe = &loop->stimuli;
    while (pipe->moment <= time + SAME / setup->rate) {
        const Scene *scene = loop->plant.table.count ? plant_scene(&loop->plant, time) : NULL;
        expose(loop, scene, entry(pipe, pipe->next, sizeof(Stimulus)));
        pipe->moment = sampling(setup, ++pipe->next);
    }
}

static void apply(Loop *loop, double time)
{
    const Setup *setup = &loop->shared.setup;
    Pipe *pipe = &loop->deliveries;
    while (pipe->next <= loop->shared.score.tick && pipe->moment <= time + SAME / setup->rate) {
        plant_drive(&loop->plant, entry(pipe, pipe->next, sizeof(Commands)));
        pipe->moment = arrival(setup, ++pipe->next);
    }
}

void delay_start(Loop *loop)
{
    const Setup *setup = &loop->shared.setup;
    const int32_t length = ring_length(setup, &setup->delay.sensor);
    unsigned char *rings = (unsigned char *)(loop + 1);
    loop->stimuli = (Pipe){rings, length, 0, sampling(setup, 0)};
    loop->deliveries = (Pipe){rings + (size_t)length * sizeof(Stimulus),
                              ring_length(setup, &setup->delay.actuator), 0, arrival(setup, 0)};
    sample(loop, 0);
}

OUT_OF_LINE void delay_deliver(Loop *loop, double time)
{
    memcpy(entry(&loop->deliveries, loop->shared.score.tick, sizeof(Commands)),
           &loop->shared.delivered, sizeof(Commands));
    apply(loop, time);
}

OUT_OF_LINE bool delay_advance(Loop *loop, double time, double end)
{
    Shared *shared = &loop->shared;
    while (time < end) {
        const bool queued = loop->deliveries.next <= shared->score.tick;
        double stop = lesser(loop->stimuli.moment, queued ? loop->deliveries.moment : end);
        stop = stop > end - SAME / shared->setup.rate ? end : stop;
        if (!plant_advance(&loop->plant, time, stop - time, shared->setup.fastest)) {
            return false;
        }
        time = stop;
        sample(loop, time);
        if (time < end) {
            apply(loop, time);
        }
    }
    memcpy(&shared->stimulus, entry(&loop->stimuli, shared->score.tick + 1, sizeof(Stimulus)),
           sizeof(Stimulus));
    return true;
}
