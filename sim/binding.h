/* What Python calls. Records cross as untyped pointers to NumPy's memory. */
#ifndef SIM_BINDING_H
#define SIM_BINDING_H

#include <stddef.h>
#include <stdint.h>

size_t loop_bytes(const void *setup);

/* `loop` is zeroed memory of loop_bytes. All that it is pointed to must outlive it. */
void loop_prepare(void *loop, const void *setup, const void *waypoints);
void loop_set_table(void *loop, const void *rows, int64_t first, int count);
void loop_start(void *loop);
void loop_refit(void *loop);
void loop_retarget(void *loop, int kind, const double *values, double time);
void loop_set_log(void *loop, double *rows, const int32_t *columns, int width, int stride);
void loop_set_samples(void *loop, void *samples, int32_t spacing);
void loop_set_injections(void *loop, void *injections, int count);

/* Flies until tick `until`, divergence, or a tick on which flight raises an event. */
void loop_run(void *loop, void *flight, int32_t until);

/* The parts of one tick. */
void loop_read_sensors(void *loop);
void loop_inject(void *loop);
void loop_drive_actuators(void *loop);
void loop_finish_tick(void *loop);

uint64_t loop_digest(const void *loop);

#endif
