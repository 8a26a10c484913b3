#include "fsw/math/rotation.h"

quat quat_from_matrix(mat3 m)
{
    /* The rows of 4 q qᵀ. The one with the largest diagonal entry is the best conditioned. */
    const double trace = mat3_trace(m);
    const vec3 wv = {m.z.y - m.y.z, m.x.z - m.z.x, m.y.x - m.x.y};
    const mat3 vv = mat3_step(mat3_step(m, 1, mat3_transpose(m)), 1 - trace, mat3_diagonal(1));
    const quat rows[] = {{1 + trace, wv}, {wv.x, vv.x}, {wv.y, vv.y}, {wv.z, vv.z}};
    const double diagonal[] = {1 + trace, vv.x.x, vv.y.y, vv.z.z};
    int best = 0;
    for (int i = 1; i < 4; i++) {
        best = diagonal[i] > diagonal[best] ? i : best;
    }
    return quat_unit(rows[best]);
}

/* Rows: the first direction, the normal to both, and the one that completes them. */
static mat3 triad(vec3 first, vec3 second)
{
    const vec3 along = vec3_unit(first);
    vec3 normal = vec3_cross(along, vec3_unit(second));
    if (vec3_dot(normal, normal) < 1e-16) {
        normal = vec3_cross(along, vec3_axis(fabs(along.x) < 0.7 ? 0 : 1));
    }
    normal = vec3_unit(normal);
    return (mat3){along, normal, vec3_cross(along, normal)};
}

quat quat_from_two_vectors(vec3 first_B, vec3 second_B, vec3 first_N, vec3 second_N)
{
    const mat3 inertial = mat3_transpose(triad(first_N, second_N));
    return quat_from_matrix(mat3_product(inertial, triad(first_B, second_B)));
}
