/* RCAC as the thesis tunes it: the performance and Markov parameters of chapters 4 to 8. */
#include "fsw/adaptive/rcac_state.h"
#include "fsw/devices/gimbals.h"

#define LONG_WAY 0.7 /* −cos of half of 270°: past that, it takes the short way after all */

/* z = [ω̃; S; s], of which a plant uses the first few (3.14, 7.96). */
static void performance(const Rcac *law, const TrackingError *error, double z[7])
{
    const vec3 a = law->attitude_weights;
    const mat3 R = quat_to_matrix(error->q_BR);
    vec3_store(error->omega_BR_B, z);
    z[3] = a.z * R.z.y - a.y * R.y.z;
    z[4] = a.x * R.x.z - a.z * R.z.x;
    z[5] = a.y * R.y.x - a.x * R.x.y;
    z[6] = a.x * (1 - R.x.x) + a.y * (1 - R.y.y) + a.z * (1 - R.z.z);
}

/* The angular acceleration that this torque is taken to give. */
static vec3 acceleration(const Rcac *law, const Vehicle *vehicle, vec3 torque)
{
    return law->use_inertia ? mat3_apply(mat3_inverse(vehicle->inertia), torque)
                            : vec3_scale(torque, law->authority / law->torque_unit);
}

/* Fills one input's column of each Markov parameter, Hᵢ = [h g; (i − ½) h² diag(Σa − aⱼ) g],
 * for the body axes from `first` on, of which the learner sees `axes`. */
static void set_column(const Rcac *law, double h, Learner *learner, int input, vec3 g, int first,
                       int axes)
{
    const vec3 a = law->attitude_weights, slope = {a.y + a.z, a.x + a.z, a.x + a.y};
    const int rows = learner->size.performances, inputs = learner->size.inputs;
    for (int tap = 0; tap < learner->settings.markov_count; tap++) {
        for (int row = 0; row < rows && row < 2 * axes; row++) {
            const int axis = first + row % axes;
            const double reach = row < axes ? h : (tap + 0.5) * h * h * vec3_at(slope, axis);
            learner->markov[(tap * rows + row) * inputs + input] = reach * vec3_at(g, axis);
        }
    }
    for (int row = 0; row < rows; row++) {
        learner->weights[row] = row < axes ? law->rate_weight : law->error_weight;
    }
}

/* Coils give, on average, only part of a demand (6.28). */
static vec3 unit_torque(const Rcac *law, const Vehicle *vehicle, const Situation *now, int axis)
{
    const vec3 demand = vec3_scale(vec3_axis(axis), law->torque_unit);
    if (!units_are_coils(vehicle)) {
        return demand;
    }
    const quat q = now->state.attitude;
    return quat_unrotate(q, mat3_apply(vehicle->mean_projection, quat_rotate(q, demand)));
}

static vec3 step_body(const Rcac *law, const Vehicle *vehicle, RcacState *state,
                      const Situation *now, const double *z, bool changed)
{
    Learner *learner = &state->learners[0];
    if (changed || units_are_coils(vehicle)) {
        for (int i = 0; i < 3; i++) {
            const vec3 g = acceleration(law, vehicle, unit_torque(law, vehicle, now, i));
            set_column(law, vehicle->period, learner, i, g, 0, 3);
        }
        learner_retune(learner);
    }
    double applied[3], u[3];
    vec3_store(vec3_scale(rcac_applied(vehicle, state, now), 1 / law->torque_unit), applied);
    learner_step(learner, z, z, applied, now->adapting, u);
    return vec3_scale(vec3_load(u), law->torque_unit);
}

/* One learner an axis, each given how much of its demand the present field allows (6.37). */
static vec3 step_axes(const Rcac *law, const Vehicle *vehicle, RcacState *state,
                      const Situation *now, const double *z)
{
    const bool coils = units_are_coils(vehicle);
    const vec3 along = coils ? vec3_unit(now->state.field) : VEC3_ZERO;
    double u[3];
    for (int i = 0; i < 3; i++) {
        const vec3 given = vec3_step(vec3_axis(i), -vec3_at(along, i), along);
        const vec3 g = acceleration(law, vehicle, vec3_scale(given, law->torque_unit));
        const double own[] = {z[i], z[3 + i]};
        const double applied = vec3_at(rcac_applied(vehicle, state, now), i) / law->torque_unit;
        set_column(law, vehicle->period, &state->learners[i], 0, g, i, 1);
        learner_retune(&state->learners[i]);
        learner_step(&state->learners[i], own, own, &applied, now->adapting, &u[i]);
    }
    return vec3_scale(vec3_load(u), law->torque_unit);
}

/* The controls are the gimbal rates, and their Markov parameter turns with the gimbals (7.119). */
static void step_gimbals(const Rcac *law, const Vehicle *vehicle, Learner *learner,
                         const Situation *now, const double *z, double *rates)
{
    const Cmgs *cmgs = &vehicle->actuators.cmgs;
    for (int i = 0; i < cmgs->count; i++) {
        const vec3 torque =
            vec3_cross(cmg_momentum(cmgs, i, now->state.gimbal_angles[i]), cmgs->axes[i]);
        set_column(law, vehicle->period, learner, i, acceleration(law, vehicle, torque), 0, 3);
    }
    learner_retune(learner);
    learner_step(learner, z, z, now->applied_gimbal_rates, now->adapting, rates);
}

/* z = 2 sin(θ/2) (8.6). The appendage first moves the wrong way, so at 180° the error must not
 * change sides: it does so only past 270°. */
static vec3 step_linkage(const Rcac *law, RcacState *state, const Situation *now)
{
    Learner *learner = &state->learners[0];
    for (int tap = 0; tap < learner->settings.markov_count; tap++) {
        learner->markov[tap] = law->markov[tap] * law->torque_unit;
    }
    learner->weights[0] = law->error_weight;
    learner_retune(learner);
    const quat q = quat_continuing(now->error.q_BR, state->q_BR);
    state->q_BR = q.w < -LONG_WAY ? now->error.q_BR : q;
    const double z = 2 * state->q_BR.v.z, applied = now->applied_torque.z / law->torque_unit;
    double u;
    learner_step(learner, &z, &z, &applied, now->adapting, &u);
    return (vec3){0, 0, u * law->torque_unit};
}

void rcac_fixed_step(const Rcac *law, const Vehicle *vehicle, RcacState *state,
                     const Situation *now, bool changed, Demand *demand)
{
    double z[7];
    performance(law, &now->error, z);
    switch (law->plant) {
    case RCAC_PLANT_AXES:
        demand->value = step_axes(law, vehicle, state, now, z);
        break;
    case RCAC_PLANT_GIMBALS:
        demand->kind = DEMAND_KIND_GIMBAL_RATES;
        step_gimbals(law, vehicle, &state->learners[0], now, z, demand->gimbal_rates);
        break;
    case RCAC_PLANT_LINKAGE:
        demand->value = step_linkage(law, state, now);
        break;
    default:
        demand->value = step_body(law, vehicle, state, now, z, changed);
    }
}
