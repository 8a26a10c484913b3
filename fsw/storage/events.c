#include "fsw/storage/events.h"

void events_raise_about(Events *events, int code, double value, int number, vec3 vector,
                        double sigma)
{
    events->ring[events->count++ % EVENT_RING] =
        (Event){events->tick, code, value, events->id, number, vector, sigma};
}

void events_raise(Events *events, int code, double value)
{
    events_raise_about(events, code, value, 0, VEC3_ZERO, 0);
}

bool events_next(const Events *events, uint32_t *cursor, Event *event)
{
    if (*cursor == events->count) {
        return false;
    }
    *cursor = events->count - *cursor > EVENT_RING ? events->count - EVENT_RING : *cursor;
    *event = events->ring[(*cursor)++ % EVENT_RING];
    return true;
}
