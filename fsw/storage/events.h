/* A ring of events. When it is full the oldest gives way, so that reporting never holds up a tick.
 */
#ifndef FSW_STORAGE_EVENTS_H
#define FSW_STORAGE_EVENTS_H

#include "fsw_records.h"

typedef struct {
    int32_t tick;   /* the present one, which stamps new events */
    int32_t id;     /* the telecommand being carried out, or 0 */
    uint32_t count; /* ever raised */
    Event ring[EVENT_RING];
} Events;

/* `number` counts a unit or an axis from 1. `sigma` is the standard deviation of a measurement. */
void events_raise_about(Events *events, int code, double value, int number, vec3 vector,
                        double sigma);

void events_raise(Events *events, int code, double value);

/* Copies out the event that `cursor` counts up to, and moves the cursor on. False if none is new.
 */
bool events_next(const Events *events, uint32_t *cursor, Event *event);

#endif
