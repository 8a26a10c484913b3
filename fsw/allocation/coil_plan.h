/* Plans the coils' torque, for a vehicle whose wheels span fewer than three axes, or that has none.
 *
 * Coils give no torque along the field, so what they do now must suit where the field will be. Near
 * the reference, with θ the error about the axes that no wheel holds, and δH the error in all the
 * momentum against H = Jω + h,
 *
 *     θ̇ = M (δH + H × θ − J (ω × θ)),       δḢ = −ω × (H + δH) + τ + gravity + the steady torque.
 *
 * The plan is the τ ⊥ b(t) with the least ∫ θ² + δH² + τ², each weighted, over the coming orbit:
 * a time-varying linear-quadratic regulator (Psiaki 2001, "Magnetic torquer attitude control via
 * asymptotic periodic linear quadratic regulation", has its periodic form). The δH² is along the
 * wheels, and keeps their momentum bounded. Riccati's equation is swept back along the orbit and
 * the field on board, a few steps each second, and again for every minute. Constant memory. */
#ifndef FSW_ALLOCATION_COIL_PLAN_H
#define FSW_ALLOCATION_COIL_PLAN_H

#include "fsw_records.h"

enum { PHASES = 24 };

/* A map of [θ; δH], in blocks. */
typedef struct {
    mat3 aa, ah, ha, hh;
} Square;

/* The cost still to come is xᵀ P x + 2 pᵀ x, with x = [θ; δH]. */
typedef struct {
    Square P;
    vec3 angle, momentum; /* p */
    vec3 rate, stored;    /* ω [rad/s] and h [N m s] that it is to hold */
    vec3 field;           /* its direction at that moment, in the reference's axes */
    double thrift;        /* the weight of τ² */
} Forecast;

/* All zero at the start, and when the wheels change. */
typedef struct {
    bool ready;
    double usual;         /* the mean square of the error, over about an orbit */
    double worry[PHASES]; /* at each part of the orbit, its square over that */
    Forecast present, next;
    int steps_left;
    double began, step; /* [s] */
    quat reference;     /* when this sweep began */
    Square coasting;    /* over one step */
} CoilPlan;

/* M: the acceleration for each unit of torque, while wheels hold the axes that `span` projects on.
 */
mat3 coil_plan_mobility(const mat3 *inertia, const mat3 *span);

/* On every tick, with the attitude known and an attitude to hold. True if it has a plan, whose
 * torque [N m] on the body is then in `torque`. */
bool coil_plan_step(CoilPlan *self, const FlightConfig *config, const mat3 *span,
                    const Reference *reference, const Situation *now, vec3 *torque);

#endif
