/* A multiplicative extended Kalman filter, whose states follow what is fitted:
 *
 *   the attitude                      always
 *   the gyro's bias                   with a gyro
 *   the field's bias and soft iron    with a magnetometer, in orbit
 *   the Sun sensors' misalignment     with those, in orbit
 *   the momentum H and a steady       where the gyro is absent or slow, or protection may set it
 *   torque                            aside, or there are coils; and with them, in orbit,
 *   the vehicle's dipole              with a magnetometer.
 *
 * H = Jω + h is all the angular momentum, in inertial axes. Only outside torques change it, so a
 * wheel's friction and lag do not enter. On a tick with no gyro, ω = J⁻¹(H − h). A gyro that reads
 * on every tick carries the attitude itself. The state is that at the time of the readings, which
 * is Vehicle.reading_age ago. measurements.h corrects it. Constant time and memory. */
#ifndef FSW_NAVIGATION_MEKF_H
#define FSW_NAVIGATION_MEKF_H

#include "fsw/math/kalman.h"
#include "fsw/navigation/dynamics.h"
#include "fsw/navigation/sensors.h"

/* The blocks of the error state, each in the body's axes. The attitude's and the Sun sensors' are
 * small turns. A magnetometer reads b + E b + its bias, and E has a block for each column. */
enum { ANGLE, GYRO_BIAS, FIELD_BIAS, MOMENTUM, TORQUE, DIPOLE, SUN_TURN, IRON, MEKF_BLOCKS = 10 };

#define LONGEST_INTERVAL 1.0 /* [s] and [rad] over which the error moves as if in one step */
#define WIDEST_INTERVAL 0.1
#define HOPELESS 1.0 /* [rad] of standard deviation, past which the error is no small turn */

/* What has happened since the covariance was last brought up to date. */
typedef struct {
    quat turn;
    double time, modelled; /* [s]; and of that, with no gyro */
    double angle;          /* [rad] of turn and of nutation */
    double noise;          /* [rad²] that the gyro has added */
    vec3 aliased;          /* [rad] Σ Δω Δt / 2: when in a tick the rate changes is not known */
} Interval;

/* All zero at the start. */
typedef struct Mekf {
    bool running;
    bool known;              /* and sure enough of the attitude to be flown on */
    bool field_defines_axes; /* no sensor can show how the magnetometer is mounted */
    unsigned used;           /* a bit for each block */
    int gyro_unit;           /* the caller's: the one in use, counted from 0 */
    quat attitude;
    vec3 bias, field_bias, momentum, torque, dipole; /* [rad/s], [T], [N m s], [N m], [A m²] */
    vec3 sun_turn, iron[3];                          /* [rad], and the columns of E */
    vec3 rate;                                       /* [rad/s], the last tick's */
    vec3 rotors;                                     /* [N m], the wheels' torque of late */
    mat3 P[KALMAN_SIZE(MEKF_BLOCKS)];
    Dynamics dynamics;
    Interval pending;
    int32_t starts; /* how often it has come to know the attitude */
} Mekf;

static inline Kalman mekf_kalman(Mekf *self)
{
    return (Kalman){self->P, MEKF_BLOCKS, self->used};
}

static inline bool mekf_uses(const Mekf *self, int block)
{
    return self->used >> block & 1;
}

/* The sum of a block's three variances. */
static inline double mekf_variance(const Mekf *self, int block)
{
    return mat3_trace(self->P[KALMAN_DIAGONAL(block)]);
}

/* Whether it can give the rate with no gyro. */
static inline bool mekf_carries(const Mekf *self)
{
    return self->known && mekf_uses(self, MOMENTUM);
}

/* [rad²] */
static inline mat3 mekf_angle_covariance(const Mekf *self)
{
    return mat3_step(self->P[0], self->pending.noise, mat3_diagonal(1));
}

/* [rad²] by which the magnetometer's axes may be off the body's, where they define them. It is
 * taken to be mounted as well as the other errors that have been found suggest. */
mat3 mekf_axes_covariance(const Mekf *self);

/* Zero until its standard deviation has fallen to a third, as before that it is mostly noise. */
static inline vec3 mekf_sure_dipole(const Mekf *self)
{
    const double first = 3 * self->dynamics.dipole_sigma * self->dynamics.dipole_sigma;
    return 9 * mekf_variance(self, DIPOLE) < first ? self->dipole : VEC3_ZERO;
}

/* Whether the gyro carries the attitude over this tick. */
bool mekf_gyro_drives(const Mekf *self, const Vehicle *vehicle, const Estimate *state);

/* [rad/s] J⁻¹(H − h), and its error as two terms, times k. */
vec3 mekf_modelled_rate(const Mekf *self, const quat *attitude, const Estimate *state);
void mekf_rate_terms(const Mekf *self, double k, Term *terms);

/* Adds this to the variance of each of a block's components. */
void mekf_widen(Mekf *self, int block, double variance);

/* From an attitude with this variance about each axis. It keeps the biases' values. */
void mekf_start(Mekf *self, const FlightConfig *config, const Estimate *state, quat attitude,
                double variance);

/* It is lost, and the field's bias that it has learned on the way is not to be trusted. */
static inline void mekf_stop(Mekf *self)
{
    self->running = self->known = false;
    self->field_bias = VEC3_ZERO;
}

/* Forgets the dipole and the steady torque, as when the coils turn out to be miswired. */
void mekf_forget_torques(Mekf *self);

/* Forgets the soft iron, and how well it knows the bias, as for another magnetometer. */
void mekf_forget_magnetometer(Mekf *self, const Navigation *settings);

/* Moves on by `elapsed` seconds, from the rate `before`. `state` has this tick's rotors, and its
 * gyro less the bias if that is fresh. Returns the rate now. */
vec3 mekf_predict(Mekf *self, const FlightConfig *config, const Estimate *state,
                  const Effort *effort, vec3 before, double elapsed);

/* P ← Φ P Φᵀ + Q, over all that is pending. It comes before any correction. */
void mekf_propagate(Mekf *self, const FlightConfig *config, const Estimate *state);

void mekf_correct(Mekf *self, const Projection *projection, vec3 innovation, mat3 noise,
                  unsigned considered);

/* After the corrections: settles whether it is still running, and whether the attitude is known. */
void mekf_conclude(Mekf *self, const Navigation *settings, const Estimate *state);

#endif
