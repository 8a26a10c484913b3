/* Three-vectors and 3×3 matrices, passed by value. Each sum has one fixed order, so that every
 * target gives the same bits. */
#ifndef FSW_MATH_VECTOR_H
#define FSW_MATH_VECTOR_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fsw/math/arithmetic.h"

typedef struct {
    double x, y, z;
    FSW_ADDRESSABLE
} vec3;

/* Its three rows. */
typedef struct {
    vec3 x, y, z;
    FSW_ADDRESSABLE
} mat3;

#define VEC3_ZERO ((vec3){0, 0, 0})

/* Hints for the per-tick path, which change no result. HOT makes one function of a part of the tick
 * and all that it calls, and SIDE_BY_SIDE marks a loop that is worth vector instructions. They are
 * slow to compile, so only the simulator asks for them. */
#if defined(__GNUC__) && !defined(__arm__)
#define OUT_OF_LINE __attribute__((noinline))
#else
#define OUT_OF_LINE
#endif
#ifndef FSW_TUNED
#define HOT OUT_OF_LINE
#define SIDE_BY_SIDE
#else
#if !defined(__clang__) && defined(__x86_64__) && defined(__GLIBC__)
#define HOT __attribute__((noinline, flatten, target_clones("avx2", "default")))
#else
#define HOT __attribute__((noinline, flatten))
#endif
#define SIDE_BY_SIDE _Pragma("omp simd")
#endif
/* Whether the usual cases get code of their own. A build for one vehicle is spared it. */
#define UNROLLED (MAX_UNITS > 16)
#ifdef __GNUC__
#define ALWAYS_INLINE __attribute__((always_inline))
#else
#define ALWAYS_INLINE
#endif

#ifdef FSW_BY_ADDRESS
#include "vector_by_address.h"
#else
/* False for NaN and the infinities. */
static inline bool is_finite(double a)
{
    return fabs(a) < HUGE_VAL;
}

static inline double square(double a)
{
    return a * a;
}

static inline double lesser(double a, double b)
{
    return a < b ? a : b;
}

static inline double greater(double a, double b)
{
    return a > b ? a : b;
}

/* NaN gives `low`. */
static inline double clamp(double a, double low, double high)
{
    return lesser(greater(a, low), high);
}

static inline vec3 vec3_add(vec3 a, vec3 b)
{
    return (vec3){a.x + b.x, a.y + b.y, a.z + b.z};
}

static inline vec3 vec3_sub(vec3 a, vec3 b)
{
    return (vec3){a.x - b.x, a.y - b.y, a.z - b.z};
}

static inline vec3 vec3_scale(vec3 a, double k)
{
    return (vec3){a.x * k, a.y * k, a.z * k};
}

/* a + k b */
static inline vec3 vec3_step(vec3 a, double k, vec3 b)
{
    return vec3_add(a, vec3_scale(b, k));
}

/* a += b */
static inline void vec3_gain(vec3 *a, vec3 b)
{
    *a = vec3_add(*a, b);
}

/* a += k b */
static inline void vec3_grow(vec3 *a, double k, vec3 b)
{
    *a = vec3_step(*a, k, b);
}

/* Component by component. */
static inline vec3 vec3_times(vec3 a, vec3 b)
{
    return (vec3){a.x * b.x, a.y * b.y, a.z * b.z};
}

static inline vec3 vec3_over(vec3 a, vec3 b)
{
    return (vec3){a.x / b.x, a.y / b.y, a.z / b.z};
}

static inline double vec3_dot(vec3 a, vec3 b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline vec3 vec3_cross(vec3 a, vec3 b)
{
    return (vec3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline double vec3_norm(vec3 a)
{
    return sqrt(vec3_dot(a, a));
}

/* The size of its largest component. */
static inline double vec3_largest(vec3 a)
{
    return greater(greater(fabs(a.x), fabs(a.y)), fabs(a.z));
}

/* The zero vector stays zero. */
static inline vec3 vec3_unit(vec3 a)
{
    const double length = vec3_norm(a);
    return length > 0 ? vec3_scale(a, 1 / length) : VEC3_ZERO;
}

/* Shortened, if need be, to the given length. */
static inline vec3 vec3_limit(vec3 a, double longest)
{
    const double length = vec3_norm(a);
    return length > longest ? vec3_scale(a, longest / length) : a;
}

/* With the sign of each axis changed, that has its bit set. */
static inline vec3 vec3_flipped(vec3 a, int axes)
{
    return (vec3){axes & 1 ? -a.x : a.x, axes & 2 ? -a.y : a.y, axes & 4 ? -a.z : a.z};
}

static inline bool vec3_is_finite(vec3 a)
{
    return is_finite(a.x + a.y + a.z);
}

static inline vec3 vec3_axis(int index)
{
    return (vec3){index == 0, index == 1, index == 2};
}

/* Some unit vector at a right angle to it. */
static inline vec3 vec3_across(vec3 a)
{
    return vec3_unit(vec3_cross(a, vec3_axis(fabs(a.x) < vec3_largest(a) ? 0 : 1)));
}

static inline double vec3_at(vec3 a, int index)
{
    return index == 0 ? a.x : index == 1 ? a.y : a.z;
}

static inline vec3 vec3_load(const double *from)
{
    return (vec3){from[0], from[1], from[2]};
}

static inline void vec3_store(vec3 a, double *to)
{
    to[0] = a.x;
    to[1] = a.y;
    to[2] = a.z;
}

static inline mat3 mat3_diagonal(double k)
{
    return (mat3){{k, 0, 0}, {0, k, 0}, {0, 0, k}};
}

/* Times b, it is a × b. */
static inline mat3 mat3_skew(vec3 a)
{
    return (mat3){{0, -a.z, a.y}, {a.z, 0, -a.x}, {-a.y, a.x, 0}};
}

/* a bᵀ */
static inline mat3 mat3_outer(vec3 a, vec3 b)
{
    return (mat3){vec3_scale(b, a.x), vec3_scale(b, a.y), vec3_scale(b, a.z)};
}

/* a + k b */
static inline mat3 mat3_step(mat3 a, double k, mat3 b)
{
    return (mat3){vec3_step(a.x, k, b.x), vec3_step(a.y, k, b.y), vec3_step(a.z, k, b.z)};
}

static inline void mat3_grow(mat3 *a, double k, mat3 b)
{
    *a = mat3_step(*a, k, b);
}

static inline mat3 mat3_scale(mat3 a, double k)
{
    return (mat3){vec3_scale(a.x, k), vec3_scale(a.y, k), vec3_scale(a.z, k)};
}

static inline vec3 mat3_apply(mat3 m, vec3 a)
{
    return (vec3){vec3_dot(m.x, a), vec3_dot(m.y, a), vec3_dot(m.z, a)};
}

static inline mat3 mat3_transpose(mat3 m)
{
    return (mat3){{m.x.x, m.y.x, m.z.x}, {m.x.y, m.y.y, m.z.y}, {m.x.z, m.y.z, m.z.z}};
}

static inline mat3 mat3_product(mat3 a, mat3 b)
{
    const mat3 columns = mat3_transpose(b);
    return (mat3){mat3_apply(columns, a.x), mat3_apply(columns, a.y), mat3_apply(columns, a.z)};
}

static inline mat3 mat3_symmetric(mat3 a)
{
    return mat3_scale(mat3_step(a, 1, mat3_transpose(a)), 0.5);
}

static inline double mat3_trace(mat3 m)
{
    return m.x.x + m.y.y + m.z.z;
}

/* Frobenius norm. */
static inline double mat3_norm(mat3 m)
{
    return sqrt(vec3_dot(m.x, m.x) + vec3_dot(m.y, m.y) + vec3_dot(m.z, m.z));
}

static inline double mat3_determinant(mat3 m)
{
    return vec3_dot(m.x, vec3_cross(m.y, m.z));
}

/* Not finite if the matrix is singular. */
static inline mat3 mat3_inverse(mat3 m)
{
    const mat3 cofactors = {vec3_cross(m.y, m.z), vec3_cross(m.z, m.x), vec3_cross(m.x, m.y)};
    return mat3_scale(mat3_transpose(cofactors), 1 / vec3_dot(m.x, cofactors.x));
}
#endif

#endif
