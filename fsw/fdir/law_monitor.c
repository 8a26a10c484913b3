#include "fsw/fdir/law_monitor.h"

#define NEARER 0.9        /* of the least error so far is progress, */
#define SLOWER 0.8        /* as is this much of the least rate error, */
#define RATE_NOISE 1e-3   /* less this [rad/s], so that noise is none */
#define SLOW_TIMEOUT 20.0 /* [rad] of the orbit, that a law on coils may take to make progress */

LawRatios law_ratios(LawMonitor *self, const FlightConfig *config, const Situation *now, bool slow,
                     double elapsed)
{
    const Protection *bounds = &config->protection;
    const double error = 2 * vec3_norm(now->error.q_BR.v),
                 rate_error = vec3_norm(now->error.omega_BR_B);
    const bool content = error < bounds->max_error && now->scale == 1;
    const bool progress = error < NEARER * self->least_error ||
                          rate_error < SLOWER * self->least_rate_error - RATE_NOISE;
    if (!self->started || content || progress) {
        const bool afresh = !self->started || progress;
        *self = (LawMonitor){true, error,
                             afresh ? rate_error : lesser(rate_error, self->least_rate_error), 0};
    }
    const bool closing =
        vec3_dot(now->error.q_BR.v, now->error.omega_BR_B) < -error * rate_error / 4;
    self->stalled += elapsed;
    return (LawRatios){
        self->stalled /
            greater(bounds->patience, slow ? SLOW_TIMEOUT / config->vehicle.orbit_rate : 0),
        closing ? 0 : (rate_error - self->least_rate_error) / bounds->max_rate_error};
}
