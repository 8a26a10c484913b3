#include "fsw/allocation/coil_plan.h"

#include "fsw/orbit/ephemeris.h"
#include "fsw/orbit/orbit.h"

#define STEP_ANGLE 0.05 /* [rad] of the orbit in a step */
#define STEPS 160       /* in a sweep, which is then an orbit and a quarter */
#define FASTEST 10      /* orbit rates: the model holds for no faster reference, or error */
#define THRIFT 0.005    /* τ = J n² costs as much as an error of the root of this, in radians */
#define STIFFNESS 0.3   /* and of a wheel's momentum h, this much counts as J n does */
#define FULL_ANGLE 0.2  /* [rad]: a smaller error does not ask for all that the coils have */
#define WIDEST 0.6      /* [rad]: a larger error is answered as this one is */
#define BIAS 10         /* times J n: a lone wheel's momentum by default, */
#define BIAS_SHARE 0.25 /* unless that is more than this share of what it holds */
#define WHEEL_ANGLE 0.6 /* [rad] of error, that costs as much as that share more or less */
#define ALONG 0.99      /* the cosine within which a reference turns about the wheels' axes */
/* more weight about the steady torque's axis, for when the error peaks there */
#define PEAKING 0.7
#define WORRYING 0.05 /* of the way, each step: so a place is judged over about four orbits */
#define MOST_WORRY 4
#define HALVINGS 16 /* of a step, for its exponential */

#define UNUSUALLY_LARGE 10   /* times the usual squared error, as in a slew, */
#define UNUSUALLY_SMALL 1000 /* or that many times smaller, as after one: */
#define CATCHING_UP 0.1      /* the usual then moves this share of the way, each step */
#define LEAST_USUAL 1e-12    /* [rad²], so that a perfect hold is no worry */

/* a b + c d */
static mat3 pair(const mat3 *a, const mat3 *b, const mat3 *c, const mat3 *d)
{
    return mat3_step(mat3_product(*a, *b), 1, mat3_product(*c, *d));
}

static Square product(const Square *a, const Square *b)
{
    return (Square){pair(&a->aa, &b->aa, &a->ah, &b->ha), pair(&a->aa, &b->ah, &a->ah, &b->hh),
                    pair(&a->ha, &b->aa, &a->hh, &b->ha), pair(&a->ha, &b->ah, &a->hh, &b->hh)};
}

static Square transposed(const Square *a)
{
    return (Square){mat3_transpose(a->aa), mat3_transpose(a->ha), mat3_transpose(a->ah),
                    mat3_transpose(a->hh)};
}

static mat3 complement(const mat3 *span)
{
    return mat3_step(mat3_diagonal(1), -1, *span);
}

mat3 coil_plan_mobility(const mat3 *inertia, const mat3 *span)
{
    const mat3 free = complement(span);
    const mat3 held =
        mat3_step(mat3_product(free, mat3_product(*inertia, free)), mat3_trace(*inertia), *span);
    return mat3_product(free, mat3_product(mat3_inverse(held), free));
}

/* δH, less J times the rate error and the wheels' own error, for each radian of θ. */
static mat3 coupling(const mat3 *J, const Forecast *aim)
{
    const vec3 momentum = vec3_add(mat3_apply(*J, aim->rate), aim->stored);
    return mat3_step(mat3_product(*J, mat3_skew(aim->rate)), -1, mat3_skew(momentum));
}

/* The motion over a time so short that two terms give its exponential. */
static Square coasting(const mat3 *J, const mat3 *span, const Forecast *aim, double h)
{
    const mat3 M = mat3_scale(coil_plan_mobility(J, span), h), I = mat3_diagonal(1);
    const Square A = {mat3_scale(mat3_product(M, coupling(J, aim)), -1), M, mat3_diagonal(0),
                      mat3_skew(vec3_scale(aim->rate, -h))};
    const Square AA = product(&A, &A);
    return (Square){mat3_step(mat3_step(I, 1, A.aa), 0.5, AA.aa), mat3_step(A.ah, 0.5, AA.ah), A.ha,
                    mat3_step(mat3_step(I, 1, A.hh), 0.5, AA.hh)};
}

/* [N m s] that the wheels may be from their aim, for WHEEL_ANGLE. */
static double wheel_room(const Vehicle *vehicle)
{
    const double usual = BIAS * vehicle->orbit_rate * mat3_trace(vehicle->inertia) / 3;
    return vehicle->capacity > 0 ? lesser(usual, BIAS_SHARE * vehicle->capacity) : usual;
}

/* A wheel that spins about the axis that the reference turns about stiffens the other two, and
 * costs no torque to carry round. */
static vec3 wheel_bias(const FlightConfig *config, const mat3 *span, vec3 rate)
{
    const Wheels *wheels = &config->vehicle.actuators.wheels;
    const double given = fabs(config->modes.wheel_bias) * wheels->inertia[0];
    const vec3 along = mat3_apply(*span, vec3_unit(rate));
    return vec3_norm(along) > ALONG
               ? vec3_scale(along, given > 0 ? given : wheel_room(&config->vehicle))
               : VEC3_ZERO;
}

static void begin(CoilPlan *self, const FlightConfig *config, const mat3 *span,
                  const Reference *reference, double time)
{
    const Vehicle *vehicle = &config->vehicle;
    const Magnetorquers *coils = &vehicle->actuators.magnetorquers;
    const double n = vehicle->orbit_rate;
    Forecast *next = &self->next;
    *next = (Forecast){.rate = reference->omega_RN_R,
                       .stored = wheel_bias(config, span, reference->omega_RN_R)};
    const double usual =
        n * (n * mat3_trace(vehicle->inertia) / 3 + STIFFNESS * vec3_norm(next->stored));
    const double most = coils->max_dipole[0] * vehicle->mean_field / FULL_ANGLE;
    next->thrift = greater(THRIFT / (usual * usual), 1 / (most * most));
    self->began = time;
    self->step = STEP_ANGLE / n;
    self->steps_left = STEPS;
    self->reference = reference->q_RN;
    self->coasting = coasting(&vehicle->inertia, span, next, self->step / (1 << HALVINGS));
    for (int i = 0; i < HALVINGS; i++) {
        self->coasting = product(&self->coasting, &self->coasting);
    }
}

/* The cost from just before the best impulse along this direction, which lasts `time`. */
static void kick(Forecast *cost, vec3 direction, double time)
{
    const vec3 a = mat3_apply(cost->P.ah, direction), h = mat3_apply(cost->P.hh, direction);
    const double k = -1 / (cost->thrift / time + vec3_dot(direction, h));
    const double pushed = k * vec3_dot(direction, cost->momentum);
    mat3_grow(&cost->P.aa, k, mat3_outer(a, a));
    mat3_grow(&cost->P.ah, k, mat3_outer(a, h));
    cost->P.ha = mat3_transpose(cost->P.ah);
    mat3_grow(&cost->P.hh, k, mat3_outer(h, h));
    vec3_grow(&cost->angle, pushed, a);
    vec3_grow(&cost->momentum, pushed, h);
}

/* P ← Fᵀ P F */
static void carry_back(Square *P, const Square *back, const Square *F)
{
    const Square half = product(P, F);
    *P = product(back, &half);
}

/* The cost from just before x becomes F x + [0; impulse]. */
static void step_back(Forecast *cost, const Square *F, vec3 impulse)
{
    const vec3 a = vec3_add(cost->angle, mat3_apply(cost->P.ah, impulse));
    const vec3 h = vec3_add(cost->momentum, mat3_apply(cost->P.hh, impulse));
    const Square back = transposed(F);
    carry_back(&cost->P, &back, F);
    cost->P.aa = mat3_symmetric(cost->P.aa);
    cost->P.hh = mat3_symmetric(cost->P.hh);
    cost->angle = vec3_add(mat3_apply(back.aa, a), mat3_apply(back.ah, h));
    cost->momentum = vec3_add(mat3_apply(back.ha, a), mat3_apply(back.hh, h));
}

static int phase(double time, const Vehicle *vehicle)
{
    const double orbits = clamp(time * vehicle->orbit_rate / (2 * FSW_PI), 0, 1e9);
    return (int)clamp(PHASES * (orbits - (int32_t)orbits), 0, PHASES - 1);
}

/* The error peaks at much the same places in every orbit. Weighting those trims the peak, which is
 * what a pointing bound is about, at some cost in the mean. */
static void worry(CoilPlan *self, const Vehicle *vehicle, vec3 error, double time)
{
    const double square = vec3_dot(error, error);
    const bool unusual =
        square > UNUSUALLY_LARGE * self->usual || UNUSUALLY_SMALL * square < self->usual;
    double *here = &self->worry[phase(time, vehicle)];
    self->usual += (square - self->usual) * (unusual ? CATCHING_UP : STEP_ANGLE / (2 * FSW_PI));
    *here += WORRYING * (lesser(square / (self->usual + LEAST_USUAL), MOST_WORRY) - *here);
}

/* What acts at one step of the forecast, in the reference's axes. */
typedef struct {
    vec3 field;     /* [T] */
    vec3 torque;    /* [N m], but for the coils' */
    mat3 stiffness; /* [N m s] of gravity's impulse, for each radian */
} Setting;

static Setting setting_at(const CoilPlan *self, const FlightConfig *config, vec3 disturbance,
                          double ahead, double time)
{
    const Vehicle *vehicle = &config->vehicle;
    const mat3 *J = &vehicle->inertia;
    const Forecast *cost = &self->next;
    const quat attitude =
        quat_multiply(self->reference, quat_from_rotation_vector(vec3_scale(cost->rate, ahead)));
    const vec3 position = orbit_at(&config->elements, self->began + ahead).position;
    const vec3 up = quat_unrotate(attitude, position), heavy = mat3_apply(*J, up);
    const double gravity = vehicle->gravity_gradient ? ephemeris_gradient(up) : 0;
    const vec3 carried = vec3_cross(vec3_add(mat3_apply(*J, cost->rate), cost->stored), cost->rate);
    const mat3 across = mat3_skew(up);
    const mat3 stiffness =
        mat3_product(mat3_step(mat3_product(across, *J), -1, mat3_skew(heavy)), across);
    return (Setting){
        quat_unrotate(attitude, ephemeris_field(&config->almanac, self->began + ahead, position)),
        vec3_step(vec3_add(disturbance, carried), gravity, vec3_cross(up, heavy)),
        mat3_scale(stiffness, gravity * time)};
}

/* Adds the cost of one step's errors, and takes off what the coils can then save. */
static void charge(Forecast *cost, const Vehicle *vehicle, const mat3 *span, vec3 disturbance,
                   vec3 field, double time, double weight)
{
    const mat3 free = complement(span);
    const double wheels = WHEEL_ANGLE / wheel_room(vehicle);
    cost->field = vec3_unit(field);
    const vec3 pushed = mat3_apply(free, vec3_unit(disturbance));
    const vec3 peak = vec3_cross(pushed, cost->field), across = vec3_across(field);
    mat3_grow(&cost->P.aa, time * weight, free);
    mat3_grow(&cost->P.aa, time * PEAKING * vec3_dot(peak, peak), mat3_outer(pushed, pushed));
    mat3_grow(&cost->P.hh, time * wheels * wheels, *span);
    kick(cost, across, time);
    kick(cost, vec3_cross(cost->field, across), time);
}

/* Every torque acts as an impulse, once a step. The last step ends in the middle of its own, which
 * is also the middle of the time for which the plan will be flown. */
OUT_OF_LINE static void sweep(CoilPlan *self, const FlightConfig *config, const mat3 *span,
                              vec3 disturbance)
{
    const double ahead = (--self->steps_left + 1.5) * self->step;
    const double time = self->steps_left ? self->step : self->step / 2;
    const Setting there = setting_at(self, config, disturbance, ahead, time);
    const double weight = 1 + self->worry[phase(self->began + ahead, &config->vehicle)];
    const Square pulled = {mat3_diagonal(1), mat3_diagonal(0), there.stiffness, mat3_diagonal(1)};
    step_back(&self->next, &self->coasting, VEC3_ZERO);
    charge(&self->next, &config->vehicle, span, disturbance, there.field, time, weight);
    step_back(&self->next, &pulled, vec3_scale(there.torque, time));
}

static vec3 follow(const Forecast *cost, const Vehicle *vehicle, const mat3 *span,
                   const Situation *now)
{
    const Estimate *state = &now->state;
    /* The field is where the forecast has it only in the reference's axes, and only at one moment.
     * What matters most is the momentum along it, so all is turned to keep that. */
    const quat q_BR = now->error.q_BR;
    const vec3 field = quat_rotate(q_BR, vec3_unit(state->field));
    const quat drift =
        quat_unit((quat){1 + vec3_dot(field, cost->field), vec3_cross(field, cost->field)});
    const quat into = quat_multiply(drift, q_BR);
    const vec3 angle =
        vec3_limit(mat3_apply(complement(span), quat_to_rotation_vector(q_BR)), WIDEST);
    const vec3 excess = vec3_add(mat3_apply(vehicle->inertia, now->error.omega_BR_B),
                                 vec3_sub(state->stored_momentum, cost->stored));
    const vec3 momentum =
        vec3_add(quat_rotate(into, excess),
                 quat_rotate(drift, mat3_apply(coupling(&vehicle->inertia, cost), angle)));
    const vec3 slope = vec3_add(
        vec3_add(mat3_apply(cost->P.ha, angle), mat3_apply(cost->P.hh, momentum)), cost->momentum);
    const vec3 across = vec3_step(slope, -vec3_dot(slope, cost->field), cost->field);
    return quat_unrotate(into, vec3_scale(across, -1 / cost->thrift));
}

OUT_OF_LINE bool coil_plan_step(CoilPlan *self, const FlightConfig *config, const mat3 *span,
                                const Reference *reference, const Situation *now, vec3 *torque)
{
    const Vehicle *vehicle = &config->vehicle;
    const Estimate *state = &now->state;
    if (!(config->elements.axis > 0) ||
        !(vec3_norm(reference->omega_RN_R) < FASTEST * vehicle->orbit_rate)) {
        return false;
    }
    if (!self->steps_left || now->time > self->began + 2 * (self->step + vehicle->period)) {
        self->ready &= !self->steps_left;
        begin(self, config, span, reference, now->time);
    }
    const double left = STEPS * (1 - (now->time + vehicle->period - self->began) / self->step);
    while (self->steps_left > 0 && self->steps_left > left) {
        sweep(self, config, span, state->disturbance);
    }
    if (!self->steps_left) {
        worry(self, vehicle, mat3_apply(complement(span), now->error.q_BR.v), now->time);
        self->present = self->next;
        self->ready = true;
    }
    *torque = follow(&self->present, vehicle, span, now);
    const bool calm = vec3_norm(now->error.omega_BR_B) < FASTEST * vehicle->orbit_rate;
    return self->ready && calm && vec3_is_finite(*torque);
}
