#include "sim/environment/environment.h"

#include "fsw/orbit/ephemeris.h"

#define SUN_HALF_ANGLE 4.65e-3              /* [rad] at 1 au */
#define LIGHT_PRESSURE (1361 / 299792458.0) /* [N/m²] at 1 au */

static Surroundings add(Surroundings sum, double k, const Surroundings *row)
{
    return (Surroundings){vec3_step(sum.position, k, row->position),
                          vec3_step(sum.velocity, k, row->velocity),
                          vec3_step(sum.field, k, row->field), vec3_step(sum.sun, k, row->sun),
                          sum.density + k * row->density};
}

Surroundings environment_at(const Table *table, double time)
{
    const double steps = time / TABLE_STEP;
    const int below = (int)clamp(floor(steps) - (double)table->first, 1, table->count - 3);
    const double s = steps - (double)(table->first + below);
    const double weights[] = {-s * (s - 1) * (s - 2) / 6, (s + 1) * (s - 1) * (s - 2) / 2,
                              -(s + 1) * s * (s - 2) / 2, (s + 1) * s * (s - 1) / 6};
    Surroundings sum = {0};
    for (int i = 0; i < 4; i++) {
        sum = add(sum, weights[i], &table->rows[below - 1 + i]);
    }
    return sum;
}

/* The Earth is a ball, and the light falls off linearly across the penumbra. */
double environment_sunlight(const Surroundings *here)
{
    const vec3 sun = vec3_unit(here->sun);
    const double behind = -vec3_dot(here->position, sun);
    if (behind <= 0) {
        return 1;
    }
    const double clearance = vec3_norm(vec3_cross(here->position, sun)) - EARTH_RADIUS;
    return clamp(0.5 + clearance / (2 * behind * SUN_HALF_ANGLE), 0, 1);
}

/* The torque of unit pressure from the direction `source`, whose length scales it twice over. */
static vec3 pushed(double area, vec3 faces, vec3 centre, vec3 source)
{
    const vec3 facing = {fabs(source.x), fabs(source.y), fabs(source.z)};
    return vec3_scale(vec3_cross(source, centre),
                      area * vec3_norm(source) + vec3_dot(faces, facing));
}

vec3 environment_torque(const Environment *environment, mat3 inertia, const Surroundings *here,
                        quat attitude, vec3 dipole)
{
    const mat3 to_body = quat_to_matrix(quat_conjugate(attitude));
    vec3 torque = vec3_cross(vec3_add(dipole, environment->residual_dipole),
                             mat3_apply(to_body, here->field));
    if (environment->gravity_gradient) {
        const vec3 r = mat3_apply(to_body, here->position);
        torque = vec3_step(torque, ephemeris_gradient(here->position),
                           vec3_cross(r, mat3_apply(inertia, r)));
    }
    const Aerodynamic *air = &environment->aerodynamic;
    if (air->drag_coefficient > 0) {
        const vec3 wind =
            vec3_step(here->velocity, -EARTH_RATE, vec3_cross(vec3_axis(2), here->position));
        const vec3 push =
            pushed(air->area, air->face_areas, air->centre_of_pressure, mat3_apply(to_body, wind));
        torque = vec3_step(torque, here->density * air->drag_coefficient / 2, push);
    }
    const SolarPressure *light = &environment->solar_pressure;
    if (light->area + vec3_dot(light->face_areas, light->face_areas) > 0) {
        const double square = vec3_dot(here->sun, here->sun);
        const double pressure = LIGHT_PRESSURE * (1 + light->reflectivity) *
                                environment_sunlight(here) / (square * square);
        torque = vec3_step(torque, pressure,
                           pushed(light->area, light->face_areas, light->centre_of_pressure,
                                  mat3_apply(to_body, here->sun)));
    }
    return torque;
}
