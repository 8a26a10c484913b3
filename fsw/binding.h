/* What Python calls, beside flight.h. Records cross as untyped pointers to NumPy's memory. */
#ifndef FSW_BINDING_H
#define FSW_BINDING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

void *flight_situation(void *flight);
void *flight_demand(void *flight);
bool flight_event(void *flight, uint32_t *cursor, void *event);
bool flight_law_flew(const void *flight); /* on the last tick */
int flight_coefficients(void *flight, double *into, int most);

/* Before a step of the filter over recorded readings: adds `variance` [rad²] to the attitude
 * covariance about each axis. With an `attitude`, the filter takes that, and keeps its biases.
 * False if the filter is not running. */
bool flight_bridge(void *flight, const double *attitude, double variance);

void flight_orbit_states(const void *elements, const double *times, int count, double *states);

size_t plant_learner_bytes(const void *settings, const void *size);
void plant_learner_start(void *memory, const void *settings, const void *size);
void plant_learner_tune(void *memory, const double *markov, const double *denominator,
                        const double *weights);
const double *plant_learner_theta(const void *memory);

#endif
