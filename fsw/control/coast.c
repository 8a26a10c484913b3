#include "fsw/control/coast.h"

size_t coast_bytes(const Coast *law, const Vehicle *vehicle)
{
    (void)law, (void)vehicle;
    return 0;
}

void coast_step(const Coast *law, const Vehicle *vehicle, void *state, const Situation *now,
                Demand *demand)
{
    (void)law, (void)vehicle, (void)state, (void)now, (void)demand;
}
