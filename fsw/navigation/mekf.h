/* A multiplicative extended Kalman filter, whose states follow what is fitted:
 *
 *   the attitude           always
 *   the gyro's bias        with a gyro
 *   the field's bias       with a magnetometer, in orbit
 *   the momentum H         where the gyro is absent or slow, or protection may set it aside, or
 *   and a steady torque    there are coils; and with them, in orbit,
 *   the vehicle's dipole   with a magnetometer.
 *
 * H = Jω + h is all the angular momentum, in inertial axes. Only outside torques change it, so a
 * wheel's friction and lag do not enter. On a tick with no gyro, ω = J⁻¹(H − h). A gyro that reads
 * on every tick carries the attitude itself, and beside a star tracker the dynamics then only
 * listen to it, so that a wrong inertia cannot spoil the attitude. Constant time and memory. */
#ifndef FSW_NAVIGATION_MEKF_H
#define FSW_NAVIGATION_MEKF_H

#include "fsw/math/kalman.h"
#include "fsw/navigation/dynamics.h"

/* The blocks of the error state, each in the body's axes. The attitude's is a small turn. */
enum { ANGLE, GYRO_BIAS, FIELD_BIAS, MOMENTUM, TORQUE, DIPOLE, MEKF_BLOCKS };

/* What has happened since the covariance was last brought up to date. */
typedef struct {
    quat turn;
    double time, modelled; /* [s]; and of that, with no gyro */
    double angle;          /* [rad] of turn and of nutation */
    double noise;          /* [rad²] that the gyro has added */
} Interval;

/* All zero at the start. */
typedef struct {
    bool running;
    bool known;    /* and sure enough of the attitude to be flown on */
    unsigned used; /* a bit for each block */
    quat attitude;
    vec3 bias, field_bias, momentum, torque, dipole; /* [rad/s], [T], [N m s], [N m], [A m²] */
    vec3 rate;                                       /* [rad/s], the last tick's */
    mat3 P[KALMAN_SIZE(MEKF_BLOCKS)];
    vec3 field_miss; /* [T], the mean of late */
    Dynamics dynamics;
    Interval pending;
    double doubted, decided; /* [s] of ignored readings in a row; and when the last came */
    double tracked, sunned;  /* [s], when the star tracker and the Sun sensors last read, */
    double weighed;          /* and when the gyro was last held against the momentum */
    int32_t starts;          /* how often it has come to know the attitude */
} Mekf;

/* Whether it can give the rate with no gyro. */
static inline bool mekf_carries(const Mekf *self)
{
    return self->known && self->used >> MOMENTUM & 1;
}

/* [rad²] */
static inline mat3 mekf_angle_covariance(const Mekf *self)
{
    return mat3_step(self->P[0], self->pending.noise, mat3_diagonal(1));
}

/* Zero until its doubt has fallen to a third, as before that it is mostly noise. */
static inline vec3 mekf_sure_dipole(const Mekf *self)
{
    const double first = 3 * self->dynamics.dipole_sigma * self->dynamics.dipole_sigma;
    return 9 * mat3_trace(self->P[KALMAN_DIAGONAL(DIPOLE)]) < first ? self->dipole : VEC3_ZERO;
}

/* Forgets the dipole and the steady torque, as when the coils turn out to be miswired. */
void mekf_forget_torques(Mekf *self);

/* Moves on by `elapsed` seconds, from the rate `before`. `state` has this tick's rotors, and its
 * gyro less the bias if that is fresh. Returns the rate now. */
vec3 mekf_predict(Mekf *self, const FlightConfig *config, const Estimate *state,
                  const Effort *effort, vec3 before, double elapsed);

/* Then takes the fresh readings of `state`, which are in the body's axes and less their biases, and
 * corrects its rate and field. It starts from the star tracker, or from the Sun and the field, and
 * starts again if it keeps ignoring them. */
void mekf_correct(Mekf *self, const FlightConfig *config, Estimate *state, double time);

#endif
