#include "fsw/commissioning/refinement.h"

#include "fsw/navigation/sensors.h"

#define SLEW_SHARE 0.5    /* the memory is this over the root of the authority, */
#define LAGS_IN_MEMORY 8  /* or this many lags if that is longer */
#define EXCITING 0.1      /* of the authority: friction spoils a smaller change of torque, */
#define OVER_NOISE 40     /* and noise one that moves the rate by less than this many σ */
#define ALERTNESS 1.5     /* the largest manoeuvre may renew the fit this often in a memory */
#define ROUGHNESS 0.02    /* of the body's answer, that the model may be out by */
#define GYROSCOPIC 0.03   /* and of the gyroscopic acceleration, over the memory */
#define LAG_STEP 0.25     /* of the lag and a tick, to the trials on either side */
#define FINEST_LAG 0.03   /* of the same: the σ that is kept, so that the lag can still move */
#define NOISE_STEP 0.03   /* by which the noise moves toward its median on a sample */
#define MEDIAN_CHANGE 7.0 /* |e(k) − e(k − 2)|² in σ², for the line's usual memories */

#define LEAST_STEP 1e-9 /* [ticks], so that no two trials are the same */

mat3 refinement_effect(const Identification *id, int trial, const Vehicle *vehicle,
                       const Actuation *actuation)
{
    mat3 effect = mat3_diagonal(0);
    if (actuation->shared) { /* the coils' part is as configured */
        effect = mat3_product(mat3_inverse(vehicle->inertia),
                              mat3_step(mat3_diagonal(1), -1, actuation->span));
    }
    for (int i = 0; i < id->units; i++) {
        mat3_grow(&effect, 1,
                  mat3_outer(identification_effect(id, trial, i),
                             actuation_share(actuation, vehicle, i)));
    }
    return effect;
}

void refinement_start(Refinement *self, const Vehicle *vehicle, const Response *response,
                      mat3 noise)
{
    const double weakest = units_weakest(vehicle, response->inertia),
                 interval = sensor_interval(vehicle, SENSOR_GYRO);
    const double span =
        greater(SLEW_SHARE / sqrt(weakest), LAGS_IN_MEMORY * (interval + response->lag));
    self->noise = noise;
    self->motor_lag = units_motor_lag(vehicle);
    self->memory = span / interval;
    self->least_excitation = greater(EXCITING * weakest, OVER_NOISE * response->noise / span);
    self->excited = 0;
}

static bool is_excited(Refinement *self, const Identification *id, const Actuation *actuation)
{
    const double share = 4 / self->memory;
    vec3 excitation = VEC3_ZERO;
    for (int i = 0; i < id->units; i++) {
        const double change = actuation->units[i] - self->usual[i];
        vec3_grow(&excitation, change, identification_effect(id, id->trials / 2, i));
        self->usual[i] += share * change;
    }
    const bool now =
        vec3_dot(excitation, excitation) > self->least_excitation * self->least_excitation;
    self->excited = now ? self->memory / 2 : greater(self->excited - 1, 0);
    return self->excited > 0;
}

/* A manoeuvre tries a lag to either side of the known one. */
OUT_OF_LINE static void try_lags(Identification *id)
{
    const double step = LAG_STEP * (id->trial[0].lag + 1);
    const double middle = clamp(id->trial[0].lag, 0, id->impulses.length - 2 - step);
    const double lags[] = {middle - clamp(middle, LEAST_STEP, step), middle, middle + step};
    identification_branch(id, 0, lags, 3);
}

/* Moves the lag toward what they showed, by the two standard deviations, and keeps the middle
 * trial. */
OUT_OF_LINE static void weigh_lags(const Refinement *self, Identification *id, double period,
                                   uint32_t left_out, Response *response)
{
    const Likeliest found = identification_likeliest(id, id->fitted, 0, self->memory / 4);
    const double known = response->lag_sigma * response->lag_sigma;
    const double sigma = greater(found.lag_sigma, 2 * FINEST_LAG * (found.lag + 1)) * period;
    const double share = known / (known + sigma * sigma);
    const double was = response->lag - self->motor_lag;
    const double lag = greater(was + share * (found.lag * period - was), 0) / period;
    response->lag = self->motor_lag + lag * period;
    response->lag_sigma =
        greater(response->lag_sigma * sqrt(1 - share), FINEST_LAG * (response->lag + period));
    response->sigma = identification_sigma(id, 1, self->noise, left_out);
    identification_branch(id, 1, &lag, 1);
}

/* A median ignores the few samples of a manoeuvre, and a change over two samples ignores dither. */
static void listen(Refinement *self, vec3 residual, const Vehicle *vehicle, Response *response)
{
    const vec3 change = vec3_sub(residual, self->residuals[1]);
    const bool louder = !self->ringing && vec3_dot(change, change) >
                                              MEDIAN_CHANGE * response->noise * response->noise;
    response->noise = greater(response->noise * (louder ? 1 + NOISE_STEP : 1 - NOISE_STEP),
                              sensor_noise(vehicle, SENSOR_GYRO));
    self->residuals[1] = self->residuals[0];
    self->residuals[0] = residual;
}

HOT void refinement_sample(Refinement *self, Identification *id, const Vehicle *vehicle,
                           const Actuation *actuation, Situation *now)
{
    Response *response = &now->response;
    const Estimate *state = &now->state;
    const bool learns = is_excited(self, id, actuation) && now->adapting && !self->ringing;
    if (id->trials == 3 && id->fitted && (!learns || id->fitted > self->memory)) {
        weigh_lags(self, id, vehicle->period, actuation_left_out(actuation, vehicle), response);
    } else if (learns && id->trials == 1) {
        try_lags(id);
    }
    Observation observation = {.rate = state->rate, .memory = self->memory};
    if (!learns || id->trials == 1) {
        identification_sample(id, &observation);
        listen(self, id->residual, vehicle, response);
        return;
    }
    /* An error of the model lasts for about a quarter of the memory, and counts once in that. */
    const double weight = self->memory / 4 / (mat3_trace(self->noise) / 3);
    const vec3 momentum =
        vec3_add(state->rate, mat3_apply(response->effect, state->stored_momentum));
    const double unsure = GYROSCOPIC * self->memory * sensor_interval(vehicle, SENSOR_GYRO);
    observation.learns = true;
    observation.least_gain = ALERTNESS / self->memory;
    observation.roughness = weight * ROUGHNESS * ROUGHNESS;
    observation.unsure = weight * unsure * unsure * vec3_dot(state->rate, state->rate) *
                         vec3_dot(momentum, momentum);
    identification_sample(id, &observation);
    response->effect = refinement_effect(id, 1, vehicle, actuation);
    response->inertia = mat3_inverse(response->effect);
}
