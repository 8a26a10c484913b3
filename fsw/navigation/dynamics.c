#include "fsw/navigation/dynamics.h"

#include "fsw/navigation/sensors.h"
#include "fsw/orbit/ephemeris.h"

#define USUAL_ACCELERATION 1e-6 /* [rad/s²] that air and sunlight give a CubeSat at 500 km */
#define CUBESAT_INERTIA 0.05    /* [kg m²] of the largest that this holds for */
#define UNIT_INERTIA 1.3e-3     /* [kg m²] of a cube of 1 kg; it grows as the mass to the 5/3 */
#define DIPOLE_PER_MASS 5e-3    /* [A m²/kg]; NASA SP-8018 gives 1e-3 to 1e-2 */
#define UNSTEADY 3.0      /* [s]: as if a thirteenth of the steady torque changed every 500 s */
#define ERROR_MEMORY 10.0 /* [s] over which an error of the model stays the same */
#define SMOOTHING 1.0     /* [s] that keeps noise out of the body's acceleration */
#define ACTUATORS 0.02    /* 1σ of the torque of a coil or a thruster, as a share */
#define ALIGNMENT 0.01    /* [rad] of a rotor's axis */
#define ASKEW 0.3         /* the share of such an error that lies across its cause */
#define LIKELY 4.5        /* the mean square of an innovation, in σ, that is no sign of trouble */
#define WEIGHING 0.03     /* of the roughness, for each one that is that much too large */
#define MOST_ROUGHNESS 1e14

/* [rad²/s²] that the tachometers' noise gives the rate. */
static mat3 tachometer_covariance(const Vehicle *vehicle)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    const mat3 inverse = mat3_inverse(vehicle->inertia);
    mat3 sum = mat3_diagonal(0);
    for (int i = 0; i < wheels->count; i++) {
        const vec3 each = mat3_apply(inverse, vec3_scale(wheels->axes[i], wheels->inertia[i]));
        mat3_grow(&sum, square(sensor_noise(vehicle, SENSOR_WHEELS)), mat3_outer(each, each));
    }
    return sum;
}

double dynamics_rate_noise(const Vehicle *vehicle)
{
    /* Each of the tracker's readings also moves the rate, by some of its innovation. */
    const double jump =
        vehicle->sensors.star_tracker.noise / (5 * sensor_interval(vehicle, SENSOR_TRACKER));
    return sqrt(mat3_trace(tachometer_covariance(vehicle)) / 3 + square(jump) +
                square(FINEST_GYRO));
}

double dynamics_rotor_variance(const Dynamics *self, const Vehicle *vehicle, const Estimate *state)
{
    const Tachometers *sensor = &vehicle->sensors.tachometers;
    const double askew = ALIGNMENT * vec3_norm(state->stored_momentum) * mat3_norm(self->inverse);
    const bool dithered = sensor->noise > sensor->resolution / 2;
    return (square(askew) + (dithered ? 0 : 5 * mat3_trace(self->tachometers))) / 3;
}

void dynamics_start(Dynamics *self, const FlightConfig *config, vec3 own)
{
    const Vehicle *vehicle = &config->vehicle;
    const double inertia = mat3_trace(vehicle->inertia) / 3;
    const double mass = fsw_exp(0.6 * fsw_log(inertia / UNIT_INERTIA));
    /* Their torque grows as the cube of a vehicle's size, and its inertia as the fifth power. */
    const double usual =
        USUAL_ACCELERATION * fsw_exp(-0.4 * fsw_log(greater(inertia / CUBESAT_INERTIA, 1)));
    const double torque = config->navigation.torque_sigma, dipole = config->navigation.dipole_sigma;
    *self = (Dynamics){.torque_sigma = torque > 0 ? torque : usual * inertia,
                       .dipole_sigma = dipole > 0 ? dipole : DIPOLE_PER_MASS * mass,
                       .inverse = mat3_inverse(vehicle->inertia),
                       .tachometers = tachometer_covariance(vehicle),
                       .smoothed = {own, own},
                       .roughness = greater(self->roughness, 1)};
}

vec3 dynamics_torque(const Vehicle *vehicle, const Estimate *state, quat attitude,
                     const Effort *effort, vec3 dipole)
{
    vec3 torque = effort->thrust;
    if (state->valid & VALID_FIELD) {
        vec3_gain(&torque, vec3_cross(dipole, state->field));
    }
    if (vehicle->gravity_gradient && state->valid & VALID_ORBIT) {
        const vec3 up = quat_unrotate(attitude, state->position);
        vec3_grow(&torque, ephemeris_gradient(up),
                  vec3_cross(up, mat3_apply(vehicle->inertia, up)));
    }
    return torque;
}

void dynamics_add_noise(Dynamics *self, const FlightConfig *config, const Estimate *state,
                        const Effort *effort, vec3 dipole, vec3 own, double elapsed)
{
    const double share = elapsed / (SMOOTHING + elapsed),
                 inertia = config->navigation.inertia_sigma;
    vec3_grow(&self->smoothed[0], share, vec3_sub(own, self->smoothed[0]));
    const vec3 gaining = vec3_sub(self->smoothed[0], self->smoothed[1]);
    vec3_grow(&self->smoothed[1], share, gaining);

    /* An error in J shows as the body's own momentum changes, or turns. With no tachometers, so
     * does whatever the wheels' bearings keep back. */
    const vec3 along =
        vec3_step(vec3_scale(gaining, inertia / SMOOTHING), ACTUATORS, effort->thrust);
    const double spin = vec3_dot(state->rate, state->rate);
    const double turning =
        spin * (inertia * inertia * vec3_dot(own, own) +
                ALIGNMENT * ALIGNMENT * vec3_dot(state->stored_momentum, state->stored_momentum));
    const vec3 coils = vec3_scale(vec3_cross(dipole, state->field), ACTUATORS);
    const double unseen =
        state->valid & VALID_WHEELS ? 0 : vec3_dot(effort->rotors, effort->rotors) / 10;
    const double any =
        ASKEW * ASKEW * vec3_dot(along, along) + turning + vec3_dot(coils, coils) + unseen;
    const double steady = self->roughness * self->torque_sigma * self->torque_sigma * UNSTEADY;
    mat3_grow(&self->noise, ERROR_MEMORY * elapsed, mat3_outer(along, along));
    mat3_grow(&self->noise, (ERROR_MEMORY * any + steady) * elapsed, mat3_diagonal(1));
}

void dynamics_weigh(Dynamics *self, double chi_squared)
{
    const double growth = 1 + WEIGHING * (lesser(chi_squared / LIKELY, 3 / WEIGHING) - 1);
    self->roughness = clamp(self->roughness * growth, 1, MOST_ROUGHNESS);
}
