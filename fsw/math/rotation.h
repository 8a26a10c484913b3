/* Rotations as Hamilton quaternions that turn body vectors into inertial ones. */
#ifndef FSW_MATH_ROTATION_H
#define FSW_MATH_ROTATION_H

#include "fsw/math/elementary.h"
#include "fsw/math/vector.h"

typedef struct {
    double w;
    vec3 v;
    FSW_ADDRESSABLE
} quat;

#define QUAT_IDENTITY ((quat){1, {0, 0, 0}})

#ifdef FSW_BY_ADDRESS
#include "rotation_by_address.h"
#else
static inline quat quat_multiply(quat a, quat b)
{
    const vec3 scaled = vec3_add(vec3_scale(b.v, a.w), vec3_scale(a.v, b.w));
    return (quat){a.w * b.w - vec3_dot(a.v, b.v), vec3_add(scaled, vec3_cross(a.v, b.v))};
}

static inline quat quat_conjugate(quat q)
{
    return (quat){q.w, vec3_scale(q.v, -1)};
}

/* The rotation that takes `from` to `to`, in the axes of `from`. */
static inline quat quat_between(quat from, quat to)
{
    return quat_multiply(quat_conjugate(from), to);
}

static inline quat quat_scale(quat q, double k)
{
    return (quat){q.w * k, vec3_scale(q.v, k)};
}

/* a + k b */
static inline quat quat_step(quat a, double k, quat b)
{
    return (quat){a.w + k * b.w, vec3_step(a.v, k, b.v)};
}

static inline double quat_dot(quat a, quat b)
{
    return a.w * b.w + vec3_dot(a.v, b.v);
}

static inline quat quat_unit(quat q)
{
    return quat_scale(q, 1 / sqrt(quat_dot(q, q)));
}

/* The same rotation, written as a turn of at most 180°. */
static inline quat quat_short_way(quat q)
{
    return q.w < 0 ? quat_scale(q, -1) : q;
}

/* The same rotation, with the sign that follows on from `before`. */
static inline quat quat_continuing(quat q, quat before)
{
    return quat_dot(q, before) < 0 ? quat_scale(q, -1) : q;
}

static inline vec3 quat_rotate(quat q, vec3 a)
{
    const vec3 twice = vec3_scale(vec3_cross(q.v, a), 2);
    return vec3_add(vec3_step(a, q.w, twice), vec3_cross(q.v, twice));
}

static inline vec3 quat_unrotate(quat q, vec3 a)
{
    return quat_rotate(quat_conjugate(q), a);
}

static inline mat3 quat_to_matrix(quat q)
{
    return (mat3){quat_unrotate(q, vec3_axis(0)), quat_unrotate(q, vec3_axis(1)),
                  quat_unrotate(q, vec3_axis(2))};
}

static inline vec3 quat_to_mrp(quat q)
{
    return vec3_scale(q.v, 1 / (1 + q.w));
}

/* [rad] from 0 to 2π. */
static inline double quat_angle(quat q)
{
    return 2 * fsw_atan2(vec3_norm(q.v), q.w);
}

/* B(σ) a, where σ̇ = ¼ B(σ) ω. Its transpose is B(−σ). */
static inline vec3 mrp_kinematics(vec3 sigma, vec3 a)
{
    const vec3 turned = vec3_step(vec3_cross(sigma, a), vec3_dot(sigma, a), sigma);
    return vec3_step(vec3_scale(a, 1 - vec3_dot(sigma, sigma)), 2, turned);
}

static inline vec3 quat_to_rotation_vector(quat q)
{
    const double sine = vec3_norm(q.v);
    return vec3_scale(q.v, sine > 0 ? 2 * fsw_atan2(sine, q.w) / sine : 2);
}

static inline quat quat_from_rotation_vector(vec3 turn)
{
    const double angle = vec3_norm(turn);
    const Phasor half = fsw_sincos(angle / 2);
    return (quat){half.cos, vec3_scale(turn, angle > 0 ? half.sin / angle : 0.5)};
}

/* From a sensor's axes to the body's. */
static inline vec3 quat_unmount(quat mounting, vec3 reading)
{
    return mounting.w == 1 ? reading : quat_rotate(mounting, reading);
}
#endif

quat quat_from_matrix(mat3 m);

/* The attitude that turns `first_B` onto `first_N` exactly, and `second_B` as near to `second_N`
 * as that allows. Where a pair is parallel, the turn about the first axis is arbitrary. */
quat quat_from_two_vectors(vec3 first_B, vec3 second_B, vec3 first_N, vec3 second_N);

#endif
