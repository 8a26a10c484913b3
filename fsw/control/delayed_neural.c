#include "fsw/control/delayed_neural.h"

/* Ŵ, as its columns on tanh σ and on tanh ω. */
typedef struct {
    mat3 attitude, rate;
} Weights;

size_t delayed_neural_bytes(const DelayedNeural *law, const Vehicle *vehicle)
{
    (void)law, (void)vehicle;
    return sizeof(Weights);
}

void delayed_neural_keep(const DelayedNeural *law, const Vehicle *vehicle, void *state,
                         Keeper *keeper)
{
    (void)law, (void)vehicle;
    KEEP(keeper, *(Weights *)state);
}

static vec3 activation(vec3 a)
{
    return (vec3){fsw_tanh(a.x), fsw_tanh(a.y), fsw_tanh(a.z)};
}

static Weights bounded(Weights W, double largest)
{
    const double norm = vec3_norm((vec3){mat3_norm(W.attitude), mat3_norm(W.rate), 0});
    const double k = norm > largest ? largest / norm : 1;
    return (Weights){mat3_scale(W.attitude, k), mat3_scale(W.rate, k)};
}

void delayed_neural_step(const DelayedNeural *law, const Vehicle *vehicle, void *state,
                         const Situation *now, Demand *demand)
{
    Weights *W = state;
    const vec3 sigma = now->error.sigma_BR, omega = now->error.omega_BR_B;
    const vec3 phi_sigma = activation(sigma), phi_omega = activation(omega);
    if (now->adapting) {
        const double k = vehicle->period * law->eta / 4;
        const Weights learned = {mat3_step(W->attitude, k, mat3_outer(sigma, phi_sigma)),
                                 mat3_step(W->rate, k, mat3_outer(sigma, phi_omega))};
        *W = bounded(learned, law->max_weight);
    }
    const vec3 network =
        vec3_add(mat3_apply(W->attitude, phi_sigma), mat3_apply(W->rate, phi_omega));
    const vec3 feedback = vec3_add(law_spring_and_damper(law->K1, law->K2, &now->error),
                                   mat3_apply(vehicle->inertia, network));
    demand->value = vec3_sub(vec3_scale(omega, law->kappa), feedback);
}
