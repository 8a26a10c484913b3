#include "fsw/adaptive/rcac.h"

#include "fsw/adaptive/rcac_state.h"

/* Rcac is declared as a Learning with more fields, so its struct begins the same way. */
static Learning learning(const Rcac *law)
{
    Learning settings;
    memcpy(&settings, law, sizeof settings);
    return settings;
}

static Dimensions dimensions(const Rcac *law, const Vehicle *vehicle)
{
    const int lag = (int)clamp(law->delay / vehicle->period + 0.5, 0, MAX_LAG);
    const int each = law->rate_only ? 1 : 2; /* rate, or rate and attitude */
    switch (FSW_FIXED_TUNING ? law->plant : RCAC_PLANT_GOVERNED) {
    case RCAC_PLANT_GOVERNED:
        return (Dimensions){3, 3, 3, 0, 0}; /* the predictor takes the lag */
    case RCAC_PLANT_AXES:
        return (Dimensions){1, each, each, lag, 0};
    case RCAC_PLANT_GIMBALS:
        return (Dimensions){vehicle->actuators.cmgs.count, 7, 7, lag, 0};
    case RCAC_PLANT_LINKAGE:
        return (Dimensions){1, 1, 1, lag, 0};
    default:
        return (Dimensions){3, 3 * each, 3 * each, lag, 0};
    }
}

/* With no state, it only counts. */
static void claim(const Rcac *law, const Vehicle *vehicle, RcacState *state, Arena *arena)
{
    const Learning settings = learning(law);
    const Dimensions size = dimensions(law, vehicle);
    const int count = law->plant == RCAC_PLANT_AXES ? 3 : 1;
    Learner counted = {0}, *learners = arena_take_bytes(arena, (size_t)count * sizeof(Learner));
    int coefficients = 0;
    for (int i = 0; i < count; i++) {
        Learner *learner = state ? &learners[i] : &counted;
        learner_claim(learner, &settings, size, arena);
        coefficients += learner->width * size.inputs;
    }
    double *spare = arena_take(arena, (uint64_t)coefficients);
    const int lag = units_longest_lag(vehicle, law->delay + units_motor_lag(vehicle));
    const History impulses = history_claim(law->plant == RCAC_PLANT_GOVERNED ? 3 : 0, lag, arena);
    if (state) {
        state->count = count;
        state->revision = -1; /* so that the first step tunes it */
        state->learners = learners;
        state->spare = spare;
        state->predictor.impulses = impulses;
    }
}

static RcacState *claimed(const Rcac *law, const Vehicle *vehicle, RcacState *state)
{
    if (!state->count) {
        Arena arena = {state->memory, 0};
        claim(law, vehicle, state, &arena);
    }
    return state;
}

size_t rcac_bytes(const Rcac *law, const Vehicle *vehicle)
{
    Arena arena = {NULL, 0};
    claim(law, vehicle, NULL, &arena);
    return arena_bytes(&arena, sizeof(RcacState));
}

OUT_OF_LINE void rcac_step(const Rcac *law, const Vehicle *vehicle, void *state,
                           const Situation *now, Demand *demand)
{
    RcacState *own = claimed(law, vehicle, state);
    const bool changed = own->revision != now->revision;
    for (int i = 0; changed && i < own->count; i++) {
        Learning *settings = &own->learners[i].settings;
        settings->forgetting = law->forgetting;
        settings->covariance = law->covariance;
        settings->covariance_growth = law->covariance_growth;
        settings->drift = law->drift;
        settings->control_weight = law->control_weight;
        settings->filtered_weight = law->filtered_weight;
        settings->change_weight = law->change_weight;
    }
    own->revision = now->revision;
#if FSW_SELF_TUNING
    if (law->plant == RCAC_PLANT_GOVERNED) {
        demand->measured = true;
        demand->value = rcac_auto_step(vehicle, own, now, changed);
        demand->ringing = own->notch.sounding > 0;
    }
#endif
#if FSW_FIXED_TUNING
    if (law->plant != RCAC_PLANT_GOVERNED) {
        rcac_fixed_step(law, vehicle, own, now, changed, demand);
    }
#endif
    own->demand = demand->value;
}

void rcac_keep(const Rcac *law, const Vehicle *vehicle, void *state, Keeper *keeper)
{
    RcacState *own = claimed(law, vehicle, state);
    for (Learner *learner = own->learners; learner < own->learners + own->count; learner++) {
        LeastSquares *fit = &learner->fit;
        keep_reals(keeper, fit->theta, (size_t)(fit->size * fit->outputs));
        keep_reals(keeper, fit->U, (size_t)(fit->size * (fit->size - 1) / 2));
        keep_reals(keeper, fit->D, (size_t)fit->size);
        learner->steps = (int32_t)keep_whole(keeper, (uint32_t)learner->steps, INT32_MAX);
    }
    KEEP(keeper, own->unit);
    KEEP(keeper, own->predictor.bias);
    KEEP(keeper, own->predictor.steady);
    KEEP(keeper, own->notch.frequency);
    KEEP(keeper, own->notch.turn);
    KEEP(keeper, own->notch.easing);
}

int rcac_coefficient_count(const void *state)
{
    const RcacState *own = state;
    return own->count ? own->count * own->learners->width * own->learners->size.inputs : 0;
}

double *rcac_coefficient(void *state, int index)
{
    RcacState *own = state;
    const int each = rcac_coefficient_count(own) / own->count;
    return &own->learners[index / each].fit.theta[index % each];
}

double *rcac_spare(void *state)
{
    return ((RcacState *)state)->spare;
}

double rcac_authority(const void *state)
{
    return ((const RcacState *)state)->gains.weakest;
}

double rcac_ringing(const void *state)
{
    return ((const RcacState *)state)->notch.frequency;
}
