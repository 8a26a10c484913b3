/* The planar two-body linkage (Cruz 2015, equation 8.21). Body 0 is the base, 1 the appendage. */
#include "sim/plant/plant.h"

typedef struct {
    double angle0, angle1, rate0, rate1;
} State;

/* J₀′, J₁′ and γ r₀ r₁ of equations 8.13 and 8.20. */
static vec3 masses(const Linkage *k)
{
    const double reduced = k->base_mass * k->appendage_mass / (k->base_mass + k->appendage_mass);
    return (vec3){k->base_inertia + reduced * k->base_arm * k->base_arm,
                  k->appendage_inertia + reduced * k->appendage_arm * k->appendage_arm,
                  reduced * k->base_arm * k->appendage_arm};
}

static State derivative(const Linkage *k, vec3 m, double torque, State x)
{
    const Phasor bend = fsw_sincos(x.angle0 - x.angle1);
    const double b1 = m.z * bend.sin, b2 = m.z * bend.cos, determinant = m.x * m.y - b2 * b2;
    const double joint = k->stiffness * (x.angle0 - x.angle1) + k->damping * (x.rate0 - x.rate1);
    const double on0 = torque - joint - b1 * x.rate1 * x.rate1,
                 on1 = joint + b1 * x.rate0 * x.rate0;
    return (State){x.rate0, x.rate1, (m.y * on0 - b2 * on1) / determinant,
                   (m.x * on1 - b2 * on0) / determinant};
}

static State moved(State x, double k, State slope)
{
    return (State){x.angle0 + k * slope.angle0, x.angle1 + k * slope.angle1,
                   x.rate0 + k * slope.rate0, x.rate1 + k * slope.rate1};
}

static void show(vec3 m, State x, Truth *truth)
{
    const double b2 = m.z * fsw_sincos(x.angle0 - x.angle1).cos;
    truth->base_angle = x.angle0;
    truth->appendage_angle = x.angle1;
    truth->base_rate = x.rate0;
    truth->rate = (vec3){0, 0, x.rate1};
    truth->quaternion = quat_from_rotation_vector((vec3){0, 0, x.angle1});
    truth->momentum = (vec3){0, 0, (m.x + b2) * x.rate0 + (m.y + b2) * x.rate1};
}

void linkage_start(const Body *body, Truth *truth)
{
    const double angle = quat_to_rotation_vector(quat_short_way(body->initial.attitude)).z,
                 rate = body->initial.rate.z;
    show(masses(&body->linkage), (State){angle + body->linkage.bend, angle, rate, rate}, truth);
}

OUT_OF_LINE bool linkage_advance(const Linkage *k, Truth *truth, double torque, double duration,
                                 double fastest)
{
    const vec3 m = masses(k);
    const double bending = (m.x * m.y - m.z * m.z) / (m.x + m.y + 2 * m.z);
    State x = {truth->base_angle, truth->appendage_angle, truth->base_rate, truth->rate.z};
    const double pull = k->stiffness * (1 + fabs(x.angle0 - x.angle1)) + fabs(torque) / 16;
    const double frequency =
        sqrt(pull / bending) + k->damping / bending + fabs(x.rate0) + fabs(x.rate1);
    const double steps = ceil(2 * frequency * duration / STEP_ANGLE), step = duration / steps;
    if (!(steps < MOST_STEPS)) {
        return false;
    }
    for (int i = 0; i < steps; i++) {
        const State k1 = derivative(k, m, torque, x);
        const State k2 = derivative(k, m, torque, moved(x, step / 2, k1));
        const State k3 = derivative(k, m, torque, moved(x, step / 2, k2));
        const State k4 = derivative(k, m, torque, moved(x, step, k3));
        x = moved(x, step / 6, moved(moved(moved(k1, 2, k2), 2, k3), 1, k4));
        if (!(fabs(x.rate0) + fabs(x.rate1) <= fastest)) {
            return false;
        }
    }
    show(m, x, truth);
    return true;
}
