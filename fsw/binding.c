/* What Python calls, beside flight.h. It is no part of the firmware. */
#include "fsw/binding.h"

#include "fsw/adaptive/learner.h"
#include "fsw/adaptive/rcac.h"
#include "fsw/executive/flight.h"

void *flight_situation(void *flight)
{
    return &((Flight *)flight)->now;
}

void *flight_demand(void *flight)
{
    return &((Flight *)flight)->demand;
}

bool flight_event(void *flight, uint32_t *cursor, void *event)
{
    return events_next(&((Flight *)flight)->events, cursor, event);
}

bool flight_law_flew(const void *flight)
{
    const Flight *own = flight;
    return own->modes.mode == MODE_POINT && !own->blind && !own->responses.health.safe_law &&
           !flight_is_probing(own);
}

int flight_coefficients(void *flight, double *into, int most)
{
    Flight *own = flight;
    const int count = own->config.controller.law == CONTROLLER_LAW_RCAC
                          ? rcac_coefficient_count(own->law_state)
                          : 0;
    for (int i = 0; i < count && i < most; i++) {
        into[i] = *rcac_coefficient(own->law_state, i);
    }
    return count < most ? count : most;
}

bool flight_bridge(void *flight, const double *attitude, double variance)
{
    Mekf *filter = &((Flight *)flight)->navigator.filter;
    if (attitude) {
        filter->attitude = (quat){attitude[0], vec3_load(attitude + 1)};
        filter->pending = (Interval){.turn = QUAT_IDENTITY};
        kalman_restart((Kalman){filter->P, MEKF_BLOCKS, filter->used}, ANGLE, mat3_diagonal(0));
    }
    filter->pending.noise += variance;
    return filter->running;
}

void flight_orbit_states(const void *elements, const double *times, int count, double *states)
{
    for (int i = 0; i < count; i++) {
        const OrbitState state = orbit_at(elements, times[i]);
        memcpy(states + 6 * i, &state, sizeof state);
    }
}

size_t plant_learner_bytes(const void *settings, const void *size)
{
    Learner counted;
    Arena arena = {NULL, 0};
    learner_claim(&counted, settings, *(const Dimensions *)size, &arena);
    return arena_bytes(&arena, sizeof(Learner));
}

void plant_learner_start(void *memory, const void *settings, const void *size)
{
    Learner *learner = memory;
    Arena arena = {(void *)(learner + 1), 0};
    learner_claim(learner, settings, *(const Dimensions *)size, &arena);
}

void plant_learner_tune(void *memory, const double *markov, const double *denominator,
                        const double *weights)
{
    Learner *learner = memory;
    const Dimensions size = learner->size;
    const int entries = learner->settings.markov_count * size.performances * size.inputs;
    memcpy(learner->markov, markov, (size_t)entries * sizeof(double));
    memcpy(learner->denominator, denominator, (size_t)size.poles * sizeof(double));
    memcpy(learner->weights, weights, (size_t)size.performances * sizeof(double));
    learner_retune(learner);
}

const double *plant_learner_theta(const void *memory)
{
    return ((const Learner *)memory)->fit.theta;
}
