/* The memory of the law that flies, and starting it again. */
#include "fsw/executive/dispatch.h"
#include "fsw/executive/flight.h"

size_t flight_law_bytes(const FlightConfig *config)
{
    const Controller *controller = &config->controller;
    size_t most = 0;
    for (int law = 0; law < LAW_COUNT; law++) {
        if (law == controller->law || controller->loaded >> law & 1) {
            const size_t bytes = law_bytes(controller, law, &config->vehicle);
            most = bytes > most ? bytes : most;
        }
    }
    return most;
}

OUT_OF_LINE void flight_restart_law(Flight *flight, bool smoothly)
{
    const FlightConfig *config = &flight->config;
    memset(flight->law_state, 0,
           law_bytes(&config->controller, config->controller.law, &config->vehicle));
#if FSW_COILS
    flight->detumbler = (BDotState){0};
#endif
#if FSW_COIL_CHECK
    flight->pumping = (Pumping){0};
#endif
#if FSW_SHARING
    flight->coil_plan.ready = false;
    flight->coil_plan.steps_left = 0;
#endif
    flight->doubts_dipole = false;
    flight_excuse_law(flight);
    flight->commanding.staged = 0;
    flight->fading = smoothly && flight->started ? -1 : 0; /* negative until its first tick */
}

#if FSW_COMMISSIONING
void flight_start_law_afresh(Flight *flight)
{
    flight_forget_response(flight);
    flight->safe_law = false;
    flight_restart_law(flight, false);
}
#endif
