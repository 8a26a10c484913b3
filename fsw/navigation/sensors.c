#include "fsw/navigation/sensors.h"

#include "fsw/allocation/allocation.h"

#define UNIT_LENGTH 0.1     /* no sensor reads past these: a quaternion's square, from one; */
#define WILDEST_RATE 1e6    /* [rad/s]; */
#define WILDEST_FIELD 1     /* [T]; */
#define SHORTEST_SUN 0.5    /* the length of a unit vector, */
#define LONGEST_SUN 2       /* either way; */
#define LOWEST 6e6          /* [m], inside the Earth, */
#define HIGHEST 1e12        /* and far beyond its hold; */
#define WILDEST_SPEED 1e6   /* [m/s]; */
#define WILDEST_WHEELS 1e15 /* and the size of all wheel speeds */
#define ROUNDING 1e-13      /* of a quaternion's square: one this near is used to the bit */

const void *sensor_settings(const Vehicle *vehicle, int sensor)
{
    static const uint16_t OFFSETS[] = {
        offsetof(Sensors, star_tracker),   offsetof(Sensors, gyro),
        offsetof(Sensors, magnetometer),   offsetof(Sensors, sun),
        offsetof(Sensors, gnss),           offsetof(Sensors, tachometers),
#if FSW_SPARES
        offsetof(Sensors, star_tracker_2), offsetof(Sensors, gyro_2),
        offsetof(Sensors, magnetometer_2), offsetof(Sensors, star_tracker_3),
        offsetof(Sensors, gyro_3),         offsetof(Sensors, magnetometer_3),
        offsetof(Sensors, star_tracker_4), offsetof(Sensors, gyro_4),
        offsetof(Sensors, magnetometer_4),
#endif
    };
    return (const char *)&vehicle->sensors + OFFSETS[sensor];
}

/* Every sensor's record begins alike, so each is read as a gyro's. */
static int32_t whole_at(const Vehicle *vehicle, int sensor, size_t offset)
{
    return *(const int32_t *)(const void *)((const char *)sensor_settings(vehicle, sensor) +
                                            offset);
}

bool sensor_is_fitted(const FlightConfig *config, int sensor)
{
    const int kind = sensor_kind(sensor);
    return whole_at(&config->vehicle, sensor, offsetof(Gyro, fitted)) &&
           (kind == SENSOR_WHEELS ? config->vehicle.actuators.wheels.count
                                  : kind < SENSOR_FIELD || config->almanac.degree);
}

double sensor_interval(const Vehicle *vehicle, int sensor)
{
    return whole_at(vehicle, sensor, offsetof(Gyro, every)) * vehicle->period;
}

const double *sensor_values(const Readings *readings, int sensor)
{
    static const uint16_t OFFSETS[] = {
        offsetof(Readings, attitude), offsetof(Readings, rate),
        offsetof(Readings, field),    offsetof(Readings, sun),
        offsetof(Readings, position), offsetof(Readings, wheel_speeds)};
#if FSW_SPARES
    if (sensor >= SENSOR_KINDS) {
        const int kind = sensor_kind(sensor), before = sensor_unit(sensor) - 1;
        return kind == SENSOR_TRACKER ? readings->extra_attitudes + 4 * before
               : kind == SENSOR_GYRO  ? readings->extra_rates + 3 * before
                                      : readings->extra_fields + 3 * before;
    }
#endif
    return (const double *)(const void *)((const char *)readings + OFFSETS[sensor]);
}

static bool within(const double *values, double least, double most)
{
    const vec3 a = vec3_load(values);
    const double square = vec3_dot(a, a);
    return square >= least * least && square <= most * most;
}

static inline bool is_possible(const Vehicle *vehicle, const Readings *readings, int sensor)
{
    const double *v = sensor_values(readings, sensor);
    switch (sensor_kind(sensor)) {
    case SENSOR_TRACKER:
        return fabs(v[0] * v[0] + v[1] * v[1] + v[2] * v[2] + v[3] * v[3] - 1) < UNIT_LENGTH;
    case SENSOR_GYRO:
        return within(v, 0, WILDEST_RATE);
    case SENSOR_FIELD:
        return FSW_ORBIT && within(v, 0, WILDEST_FIELD);
    case SENSOR_SUN:
        return FSW_ORBIT && within(v, SHORTEST_SUN, LONGEST_SUN);
    case SENSOR_GNSS:
        return FSW_ORBIT && within(v, LOWEST, HIGHEST) && within(v + 3, 0, WILDEST_SPEED);
    default:
        return allocation_size(v, FSW_WHEELS * vehicle->actuators.wheels.count) < WILDEST_WHEELS;
    }
}

uint32_t sensors_possible(const Vehicle *vehicle, const Readings *readings)
{
    const uint32_t claimed = sensors_claimed(readings);
    uint32_t possible = 0, rest = claimed;
    if (UNROLLED) { /* the three that every vehicle has, with no loop */
        possible = (uint32_t)is_possible(vehicle, readings, SENSOR_TRACKER) << SENSOR_TRACKER |
                   (uint32_t)is_possible(vehicle, readings, SENSOR_GYRO) << SENSOR_GYRO |
                   (uint32_t)is_possible(vehicle, readings, SENSOR_WHEELS) << SENSOR_WHEELS;
        rest &= ~(uint32_t)(VALID_ATTITUDE | VALID_RATE | VALID_WHEELS);
    }
    for (int sensor = 0; rest >> sensor; sensor++) {
        possible |= (uint32_t)(rest >> sensor & 1 && is_possible(vehicle, readings, sensor))
                    << sensor;
    }
    return claimed & possible;
}

quat sensor_attitude(const Vehicle *vehicle, const Readings *readings, int sensor)
{
    const StarTracker *tracker = sensor_settings(vehicle, sensor);
    const double *v = sensor_values(readings, sensor);
    const quat read = {v[0], vec3_load(v + 1)};
    const quat q = fabs(quat_dot(read, read) - 1) < ROUNDING ? read : quat_unit(read);
    return tracker->mounting.w == 1 ? q : quat_multiply(q, quat_conjugate(tracker->mounting));
}

vec3 sensor_vector(const Vehicle *vehicle, const Readings *readings, int sensor)
{
    const char *settings = sensor_settings(vehicle, sensor);
    const quat *mounting = (const void *)(settings + offsetof(Gyro, mounting));
    return quat_unmount(*mounting, vec3_load(sensor_values(readings, sensor)));
}

#if FSW_FILTER || FSW_COMMISSIONING || FSW_SPARES
double sensor_noise(const Vehicle *vehicle, int sensor)
{
    const Sensors *s = &vehicle->sensors;
    const void *settings = sensor_settings(vehicle, sensor);
    switch (sensor_kind(sensor)) {
    case SENSOR_TRACKER:
        return greater(((const StarTracker *)settings)->noise, FINEST_ANGLE);
    case SENSOR_GYRO: {
        const Gyro *gyro = settings;
        const double walk = gyro->angle_random_walk * gyro->angle_random_walk;
        return sqrt(gyro->noise * gyro->noise + walk / sensor_interval(vehicle, sensor) +
                    gyro->resolution * gyro->resolution / 12 + FINEST_GYRO * FINEST_GYRO);
    }
    case SENSOR_FIELD:
        return ((const Magnetometer *)settings)->noise;
    case SENSOR_SUN:
        return s->sun.noise;
    case SENSOR_GNSS:
        return s->gnss.noise;
    default:
        return sqrt(s->tachometers.noise * s->tachometers.noise +
                    s->tachometers.resolution * s->tachometers.resolution / 12);
    }
}
#endif
