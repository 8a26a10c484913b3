#include "sim/plant/plant.h"

#include "fsw/allocation/allocation.h"
#include "fsw/devices/gimbals.h"

#define EVENT_STEP 0.005 /* [s], the longest step in which a wheel sticks or reaches its limit */
/* [rad] of turn in a step, below which the nutation is so slight that it may take steps twice as
 * long. Its error is then still a sixteenth of what a brisk motion's is. */
#define CALM (STEP_ANGLE / 256)
#define NOTHING 1e-50 /* in SI units. Its sixth power is still a normal number. */

/* What a step may leave out. The compiler makes a copy for each, and keeps the simple ones in
 * registers. Each leaves out more than the last: RIGID the modes and the motors' lag, WHEELED the
 * gimbals and any torque that depends on attitude, and BARE the wheels. */
typedef enum { GENERAL, RIGID, WHEELED, BARE } Shape;

typedef struct {
    quat q;
    vec3 H;
} Motion;

typedef struct {
    double eta[MAX_MODES], p[MAX_MODES];
} Bending;

/* What the derivative needs that depends on time alone. */
typedef struct {
    vec3 stored;            /* [N m s], the momentum that is not inertia times rate */
    const mat3 *inverse;    /* of that inertia */
    mat3 turned;            /* where `inverse` points if there are CMGs */
    bool principal;         /* `inverse` is known to be diagonal */
    const Sources *sources; /* NULL with no orbit */
} Instant;

static bool is_linkage(const Plant *plant)
{
    return plant->body->linkage.stiffness > 0;
}

/* Adds the CMGs' momentum, `later` seconds on, and returns the inertia then (Cruz 2015, 7.53). */
OUT_OF_LINE static mat3 with_gimbals(const Plant *plant, double later, vec3 *stored)
{
    const Cmgs *cmgs = &plant->body->actuators.cmgs;
    mat3 inertia = plant->free_inertia;
    for (int i = 0; i < cmgs->count; i++) {
        const double rate = plant->gimbal_rates[i], across = cmgs->transverse_inertia[i];
        const vec3 spin = cmg_spin_axis(cmgs, i, plant->truth->gimbal_angles[i] + rate * later);
        inertia = mat3_step(inertia, cmgs->spin_inertia[i] - across, mat3_outer(spin, spin));
        *stored = vec3_step(vec3_step(*stored, cmgs->spin_inertia[i] * cmgs->speed[i], spin),
                            across * rate, cmgs->axes[i]);
    }
    return inertia;
}

static inline void locate(const Plant *plant, Shape shape, vec3 in_wheels, double later,
                          Instant *at)
{
    at->stored = shape == BARE ? VEC3_ZERO : in_wheels;
    at->inverse = &plant->inverse;
    at->principal = shape > RIGID && plant->principal;
    at->sources = NULL;
    if (shape <= RIGID && plant->body->actuators.cmgs.count) {
        at->turned = mat3_inverse(with_gimbals(plant, later, &at->stored));
        at->inverse = &at->turned;
    }
}

static inline vec3 rate_of(const Instant *at, vec3 H)
{
    const vec3 own = vec3_sub(H, at->stored),
               diagonal = {at->inverse->x.x, at->inverse->y.y, at->inverse->z.z};
    return at->principal ? vec3_times(diagonal, own) : mat3_apply(*at->inverse, own);
}

static inline void show_rate(Plant *plant, vec3 rate)
{
    const Wheels *wheels = &plant->body->actuators.wheels;
    plant->truth->rate = rate;
    for (int i = 0; i < wheels->count; i++) {
        plant->truth->wheel_speeds[i] =
            plant->wheel_momenta[i] / wheels->inertia[i] - vec3_dot(wheels->axes[i], rate);
    }
}

static void fit(Plant *plant)
{
    const Body *body = plant->body;
    const Wheels *wheels = &body->actuators.wheels;
    const Cmgs *cmgs = &body->actuators.cmgs;
    plant->free_inertia = body->inertia;
    const Flexure *modes = &body->flexure;
    plant->wheels_smooth = true;
    plant->motors_prompt = wheels->command == WHEELS_COMMAND_TORQUE;
    for (int i = 0; i < wheels->count; i++) {
        plant->free_inertia = mat3_step(plant->free_inertia, -wheels->inertia[i],
                                        mat3_outer(wheels->axes[i], wheels->axes[i]));
        plant->wheels_smooth &= wheels->viscous_friction[i] + wheels->coulomb_friction[i] == 0;
        plant->motors_prompt &= wheels->lag[i] + wheels->dead_band[i] == 0;
    }
    for (int i = 0; i < modes->count; i++) {
        const vec3 delta = modes->couplings[i];
        plant->free_inertia = mat3_step(plant->free_inertia, -1, mat3_outer(delta, delta));
    }
    plant->inverse = mat3_inverse(plant->free_inertia);
    plant->principal =
        vec3_largest((vec3){plant->inverse.x.y, plant->inverse.x.z, plant->inverse.y.z}) == 0;
    plant->agility = mat3_norm(plant->inverse);
    /* A free hub stiffens and damps the modes, each by no more than this factor. */
    double loosened = 1, fastest = 0;
    for (int i = 0; i < modes->count; i++) {
        loosened += vec3_dot(modes->couplings[i], mat3_apply(plant->inverse, modes->couplings[i]));
    }
    for (int i = 0; i < modes->count; i++) {
        const double factor = greater(sqrt(loosened), modes->dampings[i] * loosened / 4);
        fastest = greater(fastest, modes->frequencies[i] * factor);
    }
    plant->mode_step = MODE_ANGLE / fastest;
    for (int i = 0; i < cmgs->count; i++) {
        const double excess = cmgs->spin_inertia[i] - cmgs->transverse_inertia[i];
        plant->free_inertia = mat3_step(plant->free_inertia, -excess,
                                        mat3_outer(cmgs->spin_axes[i], cmgs->spin_axes[i]));
    }
    plant->pushed_inertially = vec3_norm(body->disturbance.inertial_torque) > 0;
    plant->attitude_matters = body->orbit_rate > 0 || plant->pushed_inertially;
    plant->arms = environment_arms(&body->environment, body->inertia);
    environment_magnetise(&plant->arms, &body->environment, plant->dipole);
}

/* [N m s] that the wheels and the modes hold. */
static vec3 held(const Plant *plant)
{
    const Wheels *wheels = &plant->body->actuators.wheels;
    vec3 sum = allocation_sum(wheels->axes, plant->wheel_momenta, wheels->count);
    for (int i = 0; i < plant->body->flexure.count; i++) {
        sum = vec3_step(sum, plant->modal_momenta[i], plant->body->flexure.couplings[i]);
    }
    return sum;
}

void plant_start(Plant *plant, const Body *body, Truth *truth)
{
    const Wheels *wheels = &body->actuators.wheels;
    const vec3 rate = body->initial.rate;
    *plant = (Plant){.body = body, .truth = truth, .scene_time = HUGE_VAL};
    truth->quaternion = body->initial.attitude;
    truth->rate = rate;
    if (is_linkage(plant)) {
        linkage_start(body, truth);
        return;
    }
    fit(plant);
    memcpy(truth->gimbal_angles, body->actuators.cmgs.angles, sizeof truth->gimbal_angles);
    for (int i = 0; i < wheels->count; i++) {
        truth->wheel_speeds[i] = wheels->speeds[i];
        plant->wheel_momenta[i] =
            wheels->inertia[i] * (wheels->speeds[i] + vec3_dot(wheels->axes[i], rate));
    }
    for (int i = 0; i < body->flexure.count; i++) {
        truth->modal_displacements[i] = body->flexure.displacements[i];
        plant->modal_momenta[i] = vec3_dot(body->flexure.couplings[i], rate);
    }
    vec3 stored = held(plant);
    const mat3 inertia = with_gimbals(plant, 0, &stored);
    truth->momentum = vec3_add(mat3_apply(inertia, rate), stored);
}

void plant_refit(Plant *plant)
{
    if (!is_linkage(plant)) {
        Instant now;
        const mat3 before = plant->free_inertia;
        fit(plant);
        if (mat3_norm(mat3_step(before, -1, plant->free_inertia)) == 0) {
            return; /* so that the rate keeps its bits */
        }
        locate(plant, GENERAL, held(plant), 0, &now);
        show_rate(plant, rate_of(&now, plant->truth->momentum));
    }
}

void plant_drive(Plant *plant, const Commands *delivered)
{
    const Actuators *a = &plant->body->actuators;
    plant->thrust =
        allocation_sum(a->thrusters.axes, delivered->thruster_torques, a->thrusters.count);
    if (a->magnetorquers.count) {
        double dipoles[MAX_UNITS];
        for (int i = 0; i < a->magnetorquers.count; i++) {
            dipoles[i] = delivered->dipoles[i] * plant->body->coil_gains[i];
        }
        plant->dipole = allocation_sum(a->magnetorquers.axes, dipoles, a->magnetorquers.count);
        environment_magnetise(&plant->arms, &plant->body->environment, plant->dipole);
    }
    plant->truth->pushed =
        plant->truth->pushed ||
        vec3_dot(plant->thrust, plant->thrust) + vec3_dot(plant->dipole, plant->dipole) > 0;
    if (plant->motors_prompt) {
        for (int i = 0; i < a->wheels.count; i++) {
            plant->motors.torques[i] = delivered->wheel_torques[i] * plant->body->wheel_gains[i];
        }
    } else {
        motors_drive(&plant->motors, plant->body, plant->truth, delivered);
    }
    for (int i = 0; i < a->cmgs.count; i++) {
        plant->gimbal_rates[i] = delivered->gimbal_rates[i];
    }
}

vec3 plant_control_torque(const Plant *plant, vec3 field_B)
{
    const Actuators *a = &plant->body->actuators;
    const Truth *truth = plant->truth;
    vec3 torque = a->magnetorquers.count
                      ? vec3_add(plant->thrust, vec3_cross(plant->dipole, field_B))
                      : plant->thrust;
    for (int i = 0; i < a->wheels.count; i++) {
        const double motor = plant->motors.torques[i], speed = truth->wheel_speeds[i];
        const bool spent = motor * speed > 0 && fabs(speed) >= a->wheels.max_speed[i];
        torque = vec3_step(torque, spent ? 0 : -motor, a->wheels.axes[i]);
    }
    for (int i = 0; i < a->cmgs.count; i++) {
        const vec3 momentum = cmg_momentum(&a->cmgs, i, truth->gimbal_angles[i]);
        torque = vec3_step(torque, plant->gimbal_rates[i], vec3_cross(momentum, a->cmgs.axes[i]));
    }
    return torque;
}

/* The mean torque on each rotor over a step. Dry friction is the torque that would stop the wheel
 * within the step, up to its size, so a wheel can stick. True if any wheel starts or stops
 * sticking, or reaches its limit, which a long step would place badly. */
static inline bool rotor_torques(const Plant *plant, Shape shape, double step, double *torques)
{
    const Wheels *wheels = &plant->body->actuators.wheels;
    bool abrupt = false;
    for (int i = 0; i < wheels->count; i++) {
        const double speed = plant->truth->wheel_speeds[i], inertia = wheels->inertia[i];
        const double motor = shape == GENERAL && !plant->motors_prompt
                                 ? motors_mean(&plant->motors, wheels, i, speed, step)
                                 : plant->motors.torques[i];
        const double sign = motor < 0 ? -1 : 1;
        double drag = 0;
        if (!plant->wheels_smooth) {
            const double dry = wheels->coulomb_friction[i], stop = motor + inertia * speed / step;
            drag = clamp(stop, -dry, dry);
            abrupt |= fabs(stop) < dry ? fabs(inertia * speed) > 0.1 * dry * step
                                       : dry > 0 && stop * speed < 0;
            const double viscous = wheels->viscous_friction[i], half = step / (2 * inertia);
            drag += viscous * (speed + half * (motor - drag)) / (1 + half * viscous);
        }
        torques[i] = motor - drag;
        const double room = (wheels->max_speed[i] - sign * speed) * inertia;
        if (sign * torques[i] * step > room) {
            torques[i] = sign * greater(room / step, -sign * drag);
            abrupt |= room > 0.01 * fabs(motor) * step;
        }
    }
    return abrupt;
}

static vec3 external_torque(const Plant *plant, const Instant *at, quat q)
{
    const Body *body = plant->body;
    const vec3 inertial =
        plant->pushed_inertially ? quat_unrotate(q, body->disturbance.inertial_torque) : VEC3_ZERO;
    return at->sources ? vec3_add(inertial, environment_torque(&plant->arms, at->sources, q))
                       : inertial;
}

/* q times the pure quaternion of `a`. */
static inline quat turning(quat q, vec3 a)
{
    return (quat){-vec3_dot(q.v, a), vec3_step(vec3_cross(q.v, a), q.w, a)};
}

/* For a quaternion that only rounding and the step's error keep from being a unit one. */
static inline quat renormalised(quat q)
{
    return quat_scale(q, 1.5 - 0.5 * quat_dot(q, q));
}

/* Twice q̇, and Ḣ. */
static inline Motion derivative(const Plant *plant, const Instant *at, vec3 steady, Motion x)
{
    const vec3 omega = rate_of(at, x.H);
    const vec3 torque =
        plant->attitude_matters ? vec3_add(steady, external_torque(plant, at, x.q)) : steady;
    return (Motion){turning(x.q, omega), vec3_add(torque, vec3_cross(x.H, omega))};
}

static inline Motion moved(Motion x, double step, Motion slope)
{
    return (Motion){quat_step(x.q, step / 2, slope.q), vec3_step(x.H, step, slope.H)};
}

static inline Motion sum(Motion a, double k, Motion b)
{
    return (Motion){quat_step(a.q, k, b.q), vec3_step(a.H, k, b.H)};
}

/* Takes the modes a stage on: `bent` becomes the start plus `step` times the last slope, the
 * instant gains their momentum, and `slope` becomes theirs there. */
OUT_OF_LINE static Instant bend(const Plant *plant, const Instant *at, vec3 H, double step,
                                Bending *bent, Bending *slope)
{
    const Flexure *modes = &plant->body->flexure;
    Instant with = {at->stored, at->inverse, .sources = at->sources};
    for (int i = 0; i < modes->count; i++) {
        bent->eta[i] = plant->truth->modal_displacements[i] + (step > 0 ? step * slope->eta[i] : 0);
        bent->p[i] = plant->modal_momenta[i] + (step > 0 ? step * slope->p[i] : 0);
        with.stored = vec3_step(with.stored, bent->p[i], modes->couplings[i]);
    }
    const vec3 omega = rate_of(&with, H);
    for (int i = 0; i < modes->count; i++) {
        const double Omega = modes->frequencies[i];
        slope->eta[i] = bent->p[i] - vec3_dot(modes->couplings[i], omega);
        slope->p[i] = -Omega * (2 * modes->dampings[i] * slope->eta[i] + Omega * bent->eta[i]);
    }
    return with;
}

/* The stages of a Runge-Kutta step with the modes in them. at[2] gains their last momentum. */
static Motion bending_stages(const Plant *plant, Instant *at, vec3 steady, Motion x, double step,
                             Bending *bent)
{
    static const double WHEN[] = {0, 0.5, 0.5, 1}, WEIGHT[] = {1, 2, 2, 1};
    const int count = plant->body->flexure.count;
    Motion k = {{0, VEC3_ZERO}, VEC3_ZERO}, total = k;
    Bending slope, slopes;
    for (int stage = 0; stage < 4; stage++) {
        const Motion y = moved(x, WHEN[stage] * step, k);
        const Instant now =
            bend(plant, &at[(stage + 1) / 2], y.H, WHEN[stage] * step, bent, &slope);
        k = derivative(plant, &now, steady, y);
        total = sum(total, WEIGHT[stage], k);
        for (int i = 0; i < count; i++) {
            slopes.eta[i] = (stage ? slopes.eta[i] : 0) + WEIGHT[stage] * slope.eta[i];
            slopes.p[i] = (stage ? slopes.p[i] : 0) + WEIGHT[stage] * slope.p[i];
        }
    }
    const Motion next = moved(x, step / 6, total);
    at[2].stored = bend(plant, &at[2], next.H, step / 6, bent, &slopes).stored;
    return (Motion){renormalised(next.q), next.H};
}

static inline Motion rigid_stages(const Plant *plant, const Instant *at, vec3 steady, Motion x,
                                  double step)
{
    const Motion k1 = derivative(plant, &at[0], steady, x);
    const Motion k2 = derivative(plant, &at[1], steady, moved(x, step / 2, k1));
    const Motion k3 = derivative(plant, &at[1], steady, moved(x, step / 2, k2));
    const Motion k4 = derivative(plant, &at[2], steady, moved(x, step, k3));
    const Motion next = moved(x, step / 6, sum(sum(sum(k1, 2, k2), 2, k3), 1, k4));
    return (Motion){renormalised(next.q), next.H};
}

/* Where no torque depends on the attitude, the stages need only H. The attitude then makes one
 * turn, by the mean rate and its coning (the fourth-order Magnus step), which is half the work. */
static inline Motion momentum_stages(const Instant *at, vec3 steady, Motion x, vec3 w1, double step)
{
    const vec3 midway = vec3_step(x.H, step / 2, steady), end = vec3_step(x.H, step, steady);
    const vec3 k1 = vec3_cross(x.H, w1), H2 = vec3_step(midway, step / 2, k1);
    const vec3 w2 = rate_of(&at[1], H2), k2 = vec3_cross(H2, w2);
    const vec3 H3 = vec3_step(midway, step / 2, k2);
    const vec3 w3 = rate_of(&at[1], H3), k3 = vec3_cross(H3, w3), H4 = vec3_step(end, step, k3);
    const vec3 w4 = rate_of(&at[2], H4), k4 = vec3_cross(H4, w4);
    const double sixth = step * (1.0 / 6);
    const vec3 gained = vec3_add(vec3_step(k1, 2, vec3_add(k2, k3)), k4);
    const vec3 rates = vec3_add(vec3_step(w1, 2, vec3_add(w2, w3)), w4);
    const vec3 half =
        vec3_scale(vec3_add(rates, vec3_cross(vec3_scale(w1, step / 2), w4)), sixth / 2);

    /* A step turns so little that three terms give the cosine and the sine to the last bit. */
    const double s = vec3_dot(half, half);
    const double cosine = (1 - s / 2) + s * s * (1.0 / 24);
    const double sinc = (1 - s * (1.0 / 6)) + s * s * (1.0 / 120);
    const quat q = renormalised(x.q);
    return (Motion){quat_step(quat_scale(q, cosine), sinc, turning(q, half)),
                    vec3_step(end, sixth, gained)};
}

/* One Runge-Kutta step. False, with nothing changed, if it ends too fast. */
static inline bool take_step(Plant *plant, Shape shape, double time, double step, vec3 steady,
                             vec3 in_wheels, const double *torques, double fastest)
{
    const Actuators *a = &plant->body->actuators;
    Truth *truth = plant->truth;
    const vec3 into_wheels =
        allocation_sum(a->wheels.axes, torques, shape == BARE ? 0 : a->wheels.count);
    Instant at[3];
    for (int i = 0; i < 3; i++) {
        locate(plant, shape, vec3_step(in_wheels, i * step / 2, into_wheels), i * step / 2, &at[i]);
    }
    Sources sources[2];
    if (shape <= RIGID && plant->table.count) {
        sources[0] = plant_scene(plant, time)->sources; /* as a rule, where the last step ended */
        Scene midway;
        environment_at(&plant->table, time + step / 2, &midway);
        sources[1] = midway.sources;
        at[0].sources = &sources[0];
        at[1].sources = &sources[1];
        at[2].sources = &plant_scene(plant, time + step)->sources;
    }
    const Motion x = {truth->quaternion, truth->momentum};
    const bool lagging = shape == GENERAL && !plant->motors_prompt;
    const int modes = shape == GENERAL ? plant->body->flexure.count : 0;
    if (lagging) { /* the first half of the step has its own mean torque */
        double early[MAX_UNITS];
        rotor_torques(plant, shape, step / 2, early);
        const vec3 ahead =
            vec3_sub(allocation_sum(a->wheels.axes, early, a->wheels.count), into_wheels);
        at[1].stored = vec3_step(at[1].stored, step / 2, ahead);
    }
    Bending bent;
    const Motion next = modes            ? bending_stages(plant, at, steady, x, step, &bent)
                        : shape <= RIGID ? rigid_stages(plant, at, steady, x, step)
                                         : momentum_stages(at, steady, x, truth->rate, step);
    const vec3 rate = rate_of(&at[2], next.H);
    if (!(vec3_dot(rate, rate) <= fastest * fastest)) {
        return false;
    }
    truth->quaternion = next.q;
    truth->momentum = next.H;
    for (int i = 0; shape != BARE && i < a->wheels.count; i++) {
        plant->wheel_momenta[i] += step * torques[i];
    }
    for (int i = 0; shape <= RIGID && i < a->cmgs.count; i++) {
        truth->gimbal_angles[i] += step * plant->gimbal_rates[i];
    }
    for (int i = 0; i < modes; i++) {
        truth->modal_displacements[i] = bent.eta[i];
        plant->modal_momenta[i] = bent.p[i];
    }
    show_rate(plant, rate);
    if (lagging) {
        motors_advance(&plant->motors, &a->wheels, truth, step);
    }
    return true;
}

/* [rad²/s²] The body's own rate is not the only motion: rotors make it nutate, gimbals and the
 * orbit turn, and bearings slow the wheels. This is the square of the sum of those others. */
static double other_frequencies(const Plant *plant, Shape shape, vec3 in_wheels, bool calm)
{
    const Actuators *a = &plant->body->actuators;
    const double nutation = plant->agility * (calm ? 0.25 : 0.5); /* for each N m s stored */
    if (shape == WHEELED && plant->wheels_smooth) { /* it is the only one, and needs no root */
        return vec3_dot(in_wheels, in_wheels) * (nutation * nutation);
    }
    double gimbals = 0, bearings = 0, stored = a->wheels.count ? vec3_norm(in_wheels) : 0;
    for (int i = 0; i < a->cmgs.count; i++) {
        stored += a->cmgs.spin_inertia[i] * a->cmgs.speed[i] / 2;
        gimbals = greater(gimbals, fabs(plant->gimbal_rates[i]));
    }
    for (int i = 0; !plant->wheels_smooth && i < a->wheels.count; i++) {
        bearings = greater(bearings, a->wheels.viscous_friction[i] / a->wheels.inertia[i]);
    }
    const double coils =
        plant->table.count ? 0.01 * sqrt(vec3_norm(plant->dipole) * plant->agility) : 0;
    const double sum =
        stored * nutation + gimbals + 10 * bearings + 3 * plant->body->orbit_rate + coils;
    return sum * sum;
}

static inline bool advance(Plant *plant, Shape shape, double time, double duration, double fastest)
{
    const Body *body = plant->body;
    const Wheels *wheels = &body->actuators.wheels;
    const int count = shape == BARE ? 0 : wheels->count;
    const vec3 steady = vec3_add(plant->thrust, body->disturbance.body_torque);
    if (is_linkage(plant)) {
        return linkage_advance(&body->linkage, plant->truth,
                               steady.z + body->disturbance.inertial_torque.z, duration, fastest);
    }
    /* An acceleration α turns the body as a rate of √α does, but RK4 follows it far better. */
    const vec3 net = vec3_sub(steady, allocation_sum(wheels->axes, plant->motors.torques, count));
    const vec3 inertial = body->disturbance.inertial_torque;
    const double push = (vec3_dot(net, net) + vec3_dot(inertial, inertial)) *
                        (plant->agility * plant->agility); /* α² */
    double left = duration;
    for (int taken = 0; left > 0; taken++) {
        const vec3 in_wheels = allocation_sum(wheels->axes, plant->wheel_momenta, count);
        const double spin = vec3_dot(plant->truth->rate, plant->truth->rate), time2 = left * left;
        const bool calm = shape == WHEELED && (spin + push * time2) * time2 < CALM * CALM;
        const double square =
            shape == BARE ? spin : spin + other_frequencies(plant, shape, in_wheels, calm);
        const double room = 16 * (STEP_ANGLE * STEP_ANGLE - square * time2);
        double step = left, torques[MAX_UNITS];
        if (!(room >= 0 && push * (time2 * time2) <= room * room)) { /* as below, with no roots */
            const double steps = ceil(sqrt(square + sqrt(push) / 16) * left / STEP_ANGLE);
            if (!(taken + steps < MOST_STEPS)) {
                return false;
            }
            step = left / steps;
        }
        if (shape == GENERAL) {
            const double longest =
                plant->motors_prompt
                    ? plant->mode_step
                    : lesser(plant->mode_step, motors_longest_step(&plant->motors, wheels));
            step = step > longest ? left / ceil(left / longest) : step;
        }
        while (shape != BARE && rotor_torques(plant, shape, step, torques) && step > EVENT_STEP) {
            step = greater(step / 4, EVENT_STEP);
        }
        if (!take_step(plant, shape, time + (duration - left), step, steady, in_wheels, torques,
                       fastest)) {
            return false;
        }
        left -= step;
    }
    return true;
}

HOT static bool advance_generally(Plant *plant, double time, double duration, double fastest)
{
    return advance(plant, GENERAL, time, duration, fastest);
}

HOT static bool advance_rigidly(Plant *plant, double time, double duration, double fastest)
{
    return advance(plant, RIGID, time, duration, fastest);
}

bool plant_advance(Plant *plant, double time, double duration, double fastest)
{
    const Actuators *a = &plant->body->actuators;
    if (plant->body->flexure.count || !plant->motors_prompt) {
        return advance_generally(plant, time, duration, fastest);
    }
    if (plant->attitude_matters || a->cmgs.count) {
        return advance_rigidly(plant, time, duration, fastest);
    }
    return a->wheels.count ? advance(plant, WHEELED, time, duration, fastest)
                           : advance(plant, BARE, time, duration, fastest);
}

const Scene *plant_scene(Plant *plant, double time)
{
    if (!(fabs(time - plant->scene_time) <= SAME_TIME * time)) {
        environment_at(&plant->table, time, &plant->scene);
        plant->scene_time = time;
    }
    return &plant->scene;
}

static double flushed(double value)
{
    return fabs(value) < NOTHING ? 0 : value;
}

static void flush(vec3 *a)
{
    *a = (vec3){flushed(a->x), flushed(a->y), flushed(a->z)};
}

OUT_OF_LINE void plant_flush(Plant *plant)
{
    Truth *truth = plant->truth;
    truth->quaternion.w = flushed(truth->quaternion.w);
    flush(&truth->quaternion.v);
    flush(&truth->momentum);
    flush(&truth->rate);
    flush(&plant->thrust);
    for (int i = 0; i < plant->body->actuators.wheels.count; i++) {
        plant->wheel_momenta[i] = flushed(plant->wheel_momenta[i]);
        plant->motors.torques[i] = flushed(plant->motors.torques[i]);
    }
    for (int i = 0; i < plant->body->flexure.count; i++) {
        plant->modal_momenta[i] = flushed(plant->modal_momenta[i]);
        truth->modal_displacements[i] = flushed(truth->modal_displacements[i]);
    }
}
