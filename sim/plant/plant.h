/* The vehicle's motion, by Runge-Kutta steps whose length follows the motion and not the tick.
 *
 * The state is the attitude and the total angular momentum H, with Ḣ = τ − ω × H. The rate follows
 * from H less what the rotors hold, so a gimbal rate that jumps is handled exactly. Where no torque
 * depends on the attitude, only H goes through the stages, and the attitude makes one Magnus step.
 * A flexible mode has its displacement η and its momentum p = η̇ + δᵀω, and holds δp of H as a rotor
 * would. */
#ifndef SIM_PLANT_PLANT_H
#define SIM_PLANT_PLANT_H

#include "sim/environment/environment.h"
#include "sim/plant/motors.h"

#define STEP_ANGLE 0.01 /* [rad], the most that the fastest motion turns in one step */
#define MODE_ANGLE 0.1  /* [rad] of a flexible mode's cycle in one step */
#define MOST_STEPS 1e8  /* for one advance; a motion that needs more has diverged */

typedef struct {
    const Body *body;
    Truth *truth; /* its attitude, rate, momentum and rotors are the state */
    Table table;
    Scene scene;       /* the last that was asked for, */
    double scene_time; /* [s] and when that was */
    Arms arms;
    bool principal;         /* the body's axes are its principal ones */
    bool pushed_inertially; /* by a torque that is fixed in space */
    bool attitude_matters;  /* some torque depends on the attitude */
    bool wheels_smooth;     /* no wheel has friction */
    bool motors_prompt;     /* each motor gives its command, at once */
    mat3 free_inertia;      /* of all but the wheels' spin, the CMGs' spin axes and the modes */
    mat3 inverse;           /* of the inertia that the rate acts on */
    double agility;         /* [1/(kg m²)], at least the largest eigenvalue of `inverse` */
    double wheel_momenta[MAX_UNITS]; /* [N m s], absolute, about each axis */
    double modal_momenta[MAX_MODES];
    double mode_step; /* [s], the longest that the modes allow */
    /* What the actuators now give. */
    vec3 thrust, dipole;
    Motors motors;
    double gimbal_rates[MAX_UNITS];
} Plant;

/* `body` and `truth` must outlive the plant. */
void plant_start(Plant *plant, const Body *body, Truth *truth);

/* Call after changing the body. Momentum is kept, so a new inertia changes the rate. */
void plant_refit(Plant *plant);

/* Holds these from now on. */
void plant_drive(Plant *plant, const Commands *delivered);

/* [N m] that the actuators now put on the body, in this field. */
vec3 plant_control_torque(const Plant *plant, vec3 field_B);

/* False, with the state left finite, if the rate would pass `fastest` [rad/s]. */
bool plant_advance(Plant *plant, double time, double duration, double fastest);

/* In orbit. It holds until the next call, or the next advance. */
const Scene *plant_scene(Plant *plant, double time);

/* Call now and then. It makes zero of a state that has all but died away, as one with no noise
 * does, before that reaches the subnormal numbers, on which a processor is slow. */
void plant_flush(Plant *plant);

void linkage_start(const Body *body, Truth *truth);
bool linkage_advance(const Linkage *linkage, Truth *truth, double torque, double duration,
                     double fastest);

#endif
