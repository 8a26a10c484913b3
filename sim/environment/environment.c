#include "sim/environment/environment.h"

#include "fsw/orbit/ephemeris.h"

#define SUN_HALF_ANGLE 4.65e-3              /* [rad] at 1 au */
#define LIGHT_PRESSURE (1361 / 299792458.0) /* [N/m²] at 1 au */

enum { ROW = sizeof(Surroundings) / sizeof(double) };

static void put(Abreast *each, int source, vec3 value)
{
    each->x[source] = value.x;
    each->y[source] = value.y;
    each->z[source] = value.z;
}

static void interpolate(const Table *table, double time, Surroundings *here)
{
    const double steps = time / TABLE_STEP;
    const int below = (int)clamp(steps - (double)table->first, 1, table->count - 3);
    const double s = steps - (double)(table->first + below);
    const double early = s * (s + 1), late = (s - 1) * (s - 2);
    const double a = -s * late * (1.0 / 6), b = (s + 1) * late / 2, c = -early * (s - 2) / 2,
                 d = early * (s - 1) * (1.0 / 6);
    const double *rows = (const void *)&table->rows[below - 1];
    double sum[ROW] = {0};
    SIDE_BY_SIDE
    for (int i = 0; i < ROW; i++) {
        sum[i] =
            (a * rows[i] + b * rows[ROW + i]) + (c * rows[2 * ROW + i] + d * rows[3 * ROW + i]);
    }
    memcpy(here, sum, sizeof sum);
}

/* The Earth is a ball, and the light falls off linearly across the penumbra. */
static double sunlight(vec3 position, vec3 sun)
{
    const double behind = -vec3_dot(position, sun);
    if (behind <= 0) {
        return 1;
    }
    const double clearance = vec3_norm(vec3_cross(position, sun)) - EARTH_RADIUS;
    const double penumbra = behind * SUN_HALF_ANGLE;
    return clearance >= penumbra    ? 1
           : clearance <= -penumbra ? 0
                                    : 0.5 + clearance / (2 * penumbra);
}

HOT void environment_at(const Table *table, double time, Scene *scene)
{
    const Surroundings *here = &scene->here;
    interpolate(table, time, &scene->here);
    const vec3 r = here->position;
    const vec3 wind = vec3_step(here->velocity, EARTH_RATE, (vec3){r.y, -r.x, 0});
    const double distance = vec3_norm(here->sun), nearness = 1 / distance;
    scene->sun = vec3_scale(here->sun, nearness);
    scene->sunlight = sunlight(r, scene->sun);
    const vec3 b = here->field, sun = scene->sun;
    scene->sources =
        (Sources){{{b.x, r.x, wind.x, sun.x}, {b.y, r.y, wind.y, sun.y}, {b.z, r.z, wind.z, sun.z}},
                  {0, 0, vec3_norm(wind), 1},
                  {1, ephemeris_gradient(r), here->density, scene->sunlight * nearness * nearness}};
}

static void expose_area(Arms *arms, int source, double pressure, double area, vec3 faces,
                        vec3 centre)
{
    arms->round[source] = pressure * area;
    put(&arms->faces, source, vec3_scale(faces, pressure));
    put(&arms->centre, source, centre);
}

Arms environment_arms(const Environment *environment, mat3 inertia)
{
    const Aerodynamic *air = &environment->aerodynamic;
    const SolarPressure *light = &environment->solar_pressure;
    Arms arms = {.plain = {[BY_FIELD] = -1, [BY_GRAVITY] = environment->gravity_gradient != 0}};
    environment_magnetise(&arms, environment, VEC3_ZERO);
    put(&arms.turned[0], BY_GRAVITY, inertia.x);
    put(&arms.turned[1], BY_GRAVITY, inertia.y);
    put(&arms.turned[2], BY_GRAVITY, inertia.z);
    expose_area(&arms, BY_AIR, air->drag_coefficient / 2, air->area, air->face_areas,
                air->centre_of_pressure);
    expose_area(&arms, BY_LIGHT, LIGHT_PRESSURE * (1 + light->reflectivity), light->area,
                light->face_areas, light->centre_of_pressure);
    return arms;
}

void environment_magnetise(Arms *arms, const Environment *environment, vec3 dipole)
{
    put(&arms->centre, BY_FIELD, vec3_add(dipole, environment->residual_dipole));
}

static inline vec3 of(const Abreast *each, int source)
{
    return (vec3){each->x[source], each->y[source], each->z[source]};
}

vec3 environment_torque(const Arms *arms, const Sources *sources, quat attitude)
{
    double x[SOURCES], y[SOURCES], z[SOURCES];
    SIDE_BY_SIDE
    for (int i = 0; i < SOURCES; i++) {
        const vec3 v = quat_unrotate(attitude, of(&sources->vectors, i));
        const mat3 turned = {of(&arms->turned[0], i), of(&arms->turned[1], i),
                             of(&arms->turned[2], i)};
        const double size = arms->plain[i] + arms->round[i] * sources->lengths[i] +
                            vec3_dot(of(&arms->faces, i), (vec3){fabs(v.x), fabs(v.y), fabs(v.z)});
        const vec3 torque =
            vec3_scale(vec3_cross(v, vec3_add(of(&arms->centre, i), mat3_apply(turned, v))),
                       size * sources->strengths[i]);
        x[i] = torque.x, y[i] = torque.y, z[i] = torque.z;
    }
    return (vec3){(x[0] + x[1]) + (x[2] + x[3]), (y[0] + y[1]) + (y[2] + y[3]),
                  (z[0] + z[1]) + (z[2] + z[3])};
}
