/* Calls a law by its number. FSW_LAWS is generated from the list in registry.py. */
#ifndef FSW_EXECUTIVE_DISPATCH_H
#define FSW_EXECUTIVE_DISPATCH_H

#include "fsw_laws.h"

static inline size_t law_bytes(const Controller *controller, int law, const Vehicle *vehicle)
{
    switch (law) {
#define CASE(number, name, needs)                                                                  \
    case number:                                                                                   \
        return name##_bytes(&controller->name, vehicle);
        FSW_LAWS(CASE)
#undef CASE
    default:
        return 0;
    }
}

/* Whether the byte at this offset in Controller is one of the law's parameters. */
static inline bool law_holds(int law, size_t offset)
{
#define ENTRY(number, name, needs)                                                                 \
    (law == number && offset - offsetof(Controller, name) < sizeof((Controller *)0)->name) ||
    return FSW_LAWS(ENTRY) false;
#undef ENTRY
}

/* The bits of Estimate.valid without which it cannot fly. */
static inline int32_t law_needs(int law)
{
#define ENTRY(number, name, needs) [number] = needs,
    static const int32_t table[LAW_COUNT] = {FSW_LAWS(ENTRY)};
#undef ENTRY
    return table[law];
}

static inline void law_keep(const Controller *controller, const Vehicle *vehicle, void *state,
                            Keeper *keeper)
{
    (void)controller, (void)vehicle, (void)state, (void)keeper;
#define CASE(number, name, needs)                                                                  \
    if (controller->law == number) {                                                               \
        name##_keep(&controller->name, vehicle, state, keeper);                                    \
    }
    FSW_LEARNING_LAWS(CASE)
#undef CASE
}

static inline void law_step(const Controller *controller, const Vehicle *vehicle, void *state,
                            const Situation *now, Demand *demand)
{
    switch (controller->law) {
#define CASE(number, name, needs)                                                                  \
    case number:                                                                                   \
        name##_step(&controller->name, vehicle, state, now, demand);                               \
        break;
        FSW_LAWS(CASE)
#undef CASE
    default:
        break;
    }
}

#endif
