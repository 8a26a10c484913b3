/* The closed loop. A tick is: sensors turn shared.stimulus into shared.readings, flight turns
 * those into shared.commands, actuators turn those into shared.delivered, and loop_finish_tick
 * moves the plant on. loop_run does all four; a harness may do the first three anywhere. */
#ifndef SIM_LOOP_LOOP_H
#define SIM_LOOP_LOOP_H

#include "sim/devices/sensors.h"
#include "sim/plant/plant.h"

/* Signals on their way through a delay: entry k is for tick k, in a ring. */
typedef struct {
    unsigned char *ring;
    int32_t length, next; /* `next` is the first tick whose moment has yet to come */
    double moment;        /* [s] that tick's */
} Pipe;

typedef struct {
    Shared shared; /* first, for Python to overlay */
    Plant plant;
    SensorModels sensors;
    const Waypoint *waypoints;
    bool delayed;
    Injection *injections; /* in the order in which they apply */
    int injection_count;
    Pipe stimuli, deliveries;
    uint64_t digest;
    double *log;            /* where the next row goes, or NULL */
    const int32_t *columns; /* each column's offset in `shared`, in bytes */
    int width, stride;      /* a row is written every `stride` ticks */
    Sample *sample;         /* where the next goes */
    int32_t sample_in;      /* ticks until then */
    int32_t sample_spacing;
    int32_t heard; /* the bits of every reading since the last */
} Loop;

/* Adds this tick to the score of the hold. */
void score_cones(Shared *shared, vec3 sun);
void score_hold(Shared *shared);

/* With no plant: notes which parts of the truth these readings, and the last few, give. */
void score_measured(Shared *shared, int32_t read);

/* Notes what units 2 to 4 of the sensors gave on this tick. */
void score_spares(Loop *loop);

/* Writes the next Sample. */
void score_sample(Loop *loop);

/* Gives shared.readings this tick's faults. */
void injection_apply(Loop *loop);

/* Bytes for the two rings, after the Loop itself. */
size_t delay_bytes(const Setup *setup);
void delay_start(Loop *loop);

/* Queues this tick's delivery, and applies any that is due at once. */
void delay_deliver(Loop *loop, double time);

/* Advances the plant, stopping wherever a sensor samples or a command arrives. */
bool delay_advance(Loop *loop, double time, double end);

#endif
