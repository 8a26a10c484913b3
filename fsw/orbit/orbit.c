#include "fsw/orbit/orbit.h"

#include "fsw/orbit/ephemeris.h"

#define EARTH_J2 1.08262668e-3
#define MOST_ECCENTRIC 0.96
#define KEPLER_STEPS 20 /* Newton's method needs that many only at the greatest eccentricity */
#define FAR 200e3       /* [m] of innovation, past which the filter is not linear enough */
#define FOLLOWS 20e3    /* [m] of the last one's path: a receiver that sticks is further off */
#define UNMODELLED 10e3 /* [m] for each fix: 2 km, that stays the same for dozens of them */
#define OSCULATING 2e-3 /* by which an ellipse through one fix differs from the mean one */
#define DRAG 1e-12      /* [rad/s²]: 25 km in a day */
#define WANDER 1e-13    /* [1/s] of variance in the shape and the plane: 0.6 km in a day */

#define UNIT_LENGTH 1e-6   /* by which a quaternion's square may miss one, as typed digits do */
#define FARTHEST 1e10      /* [m], far past where the Earth holds anything */
#define PERTURBED 0.1      /* of Kepler's motion: no perturbation comes near it */
#define FASTEST_DECAY 1e-3 /* of the motion in each radian, which is re-entry */
#define LARGEST_PHASE 1e10 /* [s] and [rad], past which a double has too few digits left */
#define NEARLY_ROUND 0.5   /* the eccentricity up to which Newton's method may start at the mean */
#define LAST_STEP 1e-7     /* [rad]: the error after it is its square */

/* The error state: a turn of the plane in its own axes, whose z is along the track; the axis, as a
 * share, with the eccentricity; and the motion, the decay and the node's rate. */
enum { TURN, SHAPE, RATES };

bool orbit_is_possible(const Elements *e)
{
    const double eccentricity = vec3_norm((vec3){e->eccentricity[0], e->eccentricity[1], 0});
    const double kepler = sqrt(EARTH_GM / (e->axis * e->axis * e->axis));
    return fabs(quat_dot(e->plane, e->plane) - 1) < UNIT_LENGTH && eccentricity < MOST_ECCENTRIC &&
           e->axis * (1 - eccentricity) > EARTH_RADIUS && e->axis < FARTHEST &&
           fabs(e->motion / kepler - 1) < PERTURBED &&
           fabs(e->decay) < FASTEST_DECAY * kepler * kepler &&
           fabs(e->node_rate) + fabs(e->perigee_rate) < PERTURBED * kepler &&
           fabs(e->since) + fabs(e->longitude) < LARGEST_PHASE;
}

static quat about_z(double angle)
{
    return quat_from_rotation_vector((vec3){0, 0, angle});
}

static void advance(Elements *e, double time)
{
    const double t = time - e->since,
                 motion = clamp(e->motion + t * e->decay, e->motion / 2, 2 * e->motion);
    const vec3 towards = quat_rotate(about_z(t * e->perigee_rate),
                                     (vec3){e->eccentricity[0], e->eccentricity[1], 0});
    e->since = time;
    e->plane = quat_unit(quat_multiply(about_z(t * e->node_rate), e->plane));
    e->eccentricity[0] = towards.x;
    e->eccentricity[1] = towards.y;
    e->longitude += t * (e->motion + motion) / 2;
    e->longitude -= 2 * FSW_PI * floor(e->longitude / (2 * FSW_PI));
    e->axis *= 1 - 2 * (1 - e->motion / motion) / 3; /* Kepler's third law */
    e->motion = motion;
}

static Phasor eccentric_anomaly(double mean, double e)
{
    mean -= 2 * FSW_PI * floor(mean / (2 * FSW_PI));
    double anomaly = e < NEARLY_ROUND ? mean : FSW_PI, step = 1;
    for (int i = 0; i < KEPLER_STEPS && fabs(step) > LAST_STEP; i++) {
        const Phasor at = fsw_sincos(anomaly);
        step = (anomaly - e * at.sin - mean) / (1 - e * at.cos);
        anomaly -= step;
    }
    return fsw_sincos(anomaly);
}

OUT_OF_LINE OrbitState orbit_at(const Elements *elements, double time)
{
    Elements now = *elements;
    advance(&now, time);
    const vec3 towards = {now.eccentricity[0], now.eccentricity[1], 0}, z = vec3_axis(2);
    const double e = lesser(vec3_norm(towards), MOST_ECCENTRIC),
                 perigee = fsw_atan2(towards.y, towards.x);
    const double a = now.axis, b = a * sqrt(1 - e * e);
    const Phasor at = eccentric_anomaly(now.longitude - perigee, e);
    const vec3 place = {a * (at.cos - e), b * at.sin, 0}, heading = {-a * at.sin, b * at.cos, 0};
    const vec3 speed =
        vec3_step(vec3_scale(heading, (now.motion - now.perigee_rate) / (1 - e * at.cos)),
                  now.perigee_rate, vec3_cross(z, place));
    const quat frame = quat_multiply(now.plane, about_z(perigee));
    const vec3 position = quat_rotate(frame, place);
    return (OrbitState){
        position, vec3_step(quat_rotate(frame, speed), now.node_rate, vec3_cross(z, position))};
}

/* The ellipse through one fix, drifting as the Earth's oblateness makes it. */
static Elements osculating(const OrbitState *fix, double time)
{
    const vec3 normal = vec3_cross(fix->position, fix->velocity);
    const quat plane = quat_from_two_vectors(vec3_axis(0), vec3_axis(2), fix->position, normal);
    const double radius = vec3_norm(fix->position);
    const double a = 1 / (2 / radius - vec3_dot(fix->velocity, fix->velocity) / EARTH_GM);
    const vec3 towards =
        vec3_sub(quat_unrotate(plane, vec3_scale(vec3_cross(fix->velocity, normal), 1 / EARTH_GM)),
                 vec3_axis(0));
    const double motion = sqrt(EARTH_GM / (a * a * a)), tilt = vec3_unit(normal).z;
    const double e_sin = vec3_dot(fix->position, fix->velocity) / (motion * a * a);
    const double mean = fsw_atan2(e_sin, 1 - radius / a) - e_sin;
    const double ratio = EARTH_RADIUS * EARTH_GM / vec3_dot(normal, normal);
    const double drift = 1.5 * EARTH_J2 * motion * ratio * ratio;
    return (Elements){.since = time,
                      .plane = plane,
                      .axis = a,
                      .eccentricity = {towards.x, towards.y},
                      .longitude = mean + fsw_atan2(towards.y, towards.x),
                      .motion = motion,
                      .node_rate = -drift * tilt,
                      .perigee_rate = drift * (5 * tilt * tilt - 1) / 2};
}

static mat3 squares(double x, double y, double z)
{
    return (mat3){{x * x, 0, 0}, {0, y * y, 0}, {0, 0, z * z}};
}

static void start(Kalman kalman, double angle, double motion)
{
    kalman_restart(kalman, TURN, squares(angle, angle, angle));
    kalman_restart(kalman, SHAPE, squares(angle, angle, angle));
    kalman_restart(kalman, RATES, squares(motion, DRAG, motion / 30));
}

static void predict(Kalman kalman, const Elements *e, double dt)
{
    const vec3 pole = vec3_scale(quat_unrotate(e->plane, vec3_axis(2)), dt);
    const mat3 I = mat3_diagonal(1), wander = mat3_diagonal(WANDER * dt);
    const Term turn[] = {{TURN, I},
                         {RATES, {{0, 0, pole.x}, {0, 0, pole.y}, {dt, dt * dt / 2, pole.z}}}};
    const Term rates[] = {{RATES, {{1, dt, 0}, {0, 1, 0}, {0, 0, 1}}}}, shape[] = {{SHAPE, I}};
    kalman_move(kalman, TURN, turn, 2, wander);
    kalman_move(kalman, SHAPE, shape, 1, wander);
    kalman_move(kalman, RATES, rates, 1, mat3_scale(squares(0, DRAG, 0), dt / 86400));
}

/* To first order in the eccentricity, which is all that the gain needs. */
static void correct(Kalman kalman, Elements *e, vec3 expected, vec3 innovation)
{
    const vec3 r = vec3_scale(quat_unrotate(e->plane, expected), 1 / e->axis);
    const Term terms[] = {
        {TURN, mat3_skew(vec3_scale(r, -1))},
        {SHAPE, {{r.x, -1 - r.y * r.y, r.x * r.y}, {r.y, r.x * r.y, -1 - r.x * r.x}, {0, 0, 0}}}};
    Projection projection;
    vec3 change[ORBIT_BLOCKS];
    kalman_project(kalman, terms, 2, &projection);
    kalman_correct(kalman, &projection,
                   vec3_scale(quat_unrotate(e->plane, innovation), 1 / e->axis),
                   mat3_diagonal(square(UNMODELLED / e->axis)), 0, change);
    e->plane = quat_multiply(e->plane,
                             quat_from_rotation_vector((vec3){change[TURN].x, change[TURN].y, 0}));
    e->longitude += change[TURN].z;
    e->axis *= 1 + change[SHAPE].x;
    e->eccentricity[0] += change[SHAPE].y;
    e->eccentricity[1] += change[SHAPE].z;
    e->motion += change[RATES].x;
    e->decay += change[RATES].y;
    e->node_rate += change[RATES].z;
}

OUT_OF_LINE double orbit_correct(OrbitFilter *filter, Elements *elements, const OrbitState *fix,
                                 double time)
{
    OrbitState coasted = filter->last;
    ephemeris_coast(&coasted.position, &coasted.velocity, time - filter->last_time);
    filter->last = *fix;
    filter->last_time = time;
    if (!(vec3_norm(vec3_sub(fix->position, coasted.position)) < FOLLOWS)) {
        return 0;
    }
    const Kalman kalman = {filter->P, ORBIT_BLOCKS, 7};
    const vec3 expected = orbit_at(elements, time).position,
               innovation = vec3_sub(fix->position, expected);
    const double distance = vec3_norm(innovation);
    if (!(distance < FAR)) {
        const Elements through = osculating(fix, time);
        if (!orbit_is_possible(&through)) {
            return 0;
        }
        *elements = through;
        filter->started = true;
        start(kalman, OSCULATING, OSCULATING * through.motion);
        return distance;
    }
    if (filter->started) {
        predict(kalman, elements, time - elements->since);
    } else { /* the ground's elements are as uncertain as they are far off */
        const double angle = distance / elements->axis;
        start(kalman, angle + OSCULATING / 10, OSCULATING * elements->motion);
        filter->started = true;
    }
    advance(elements, time);
    correct(kalman, elements, expected, innovation);
    return 0;
}
