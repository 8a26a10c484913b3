#include "fsw/math/kalman.h"

#define EACH_BLOCK(self, i)                                                                        \
    for (int i = 0; i < (self).blocks; i++)                                                        \
        if ((self).used >> i & 1)

static mat3 get(Kalman self, int row, int column)
{
    return row >= column ? self.P[KALMAN_SIZE(row) + column]
                         : mat3_transpose(self.P[KALMAN_SIZE(column) + row]);
}

HOT void kalman_project(Kalman self, const Term *terms, int count, Projection *projection)
{
    mat3 own = mat3_diagonal(0), *with = projection->with;
    EACH_BLOCK(self, j)
    {
        with[j] = mat3_diagonal(0);
        for (const Term *term = terms; term < terms + count; term++) {
            if (self.used >> term->block & 1) {
                mat3_grow(&with[j], 1, mat3_product(term->matrix, get(self, term->block, j)));
            }
        }
    }
    for (const Term *term = terms; term < terms + count; term++) {
        if (self.used >> term->block & 1) {
            mat3_grow(&own, 1, mat3_product(with[term->block], mat3_transpose(term->matrix)));
        }
    }
    projection->own = mat3_symmetric(own);
}

static void set(Kalman self, int row, int column, mat3 value)
{
    if (row < column) {
        self.P[KALMAN_SIZE(column) + row] = mat3_transpose(value);
    } else {
        self.P[KALMAN_SIZE(row) + column] = row == column ? mat3_symmetric(value) : value;
    }
}

void kalman_restart(Kalman self, int block, mat3 covariance)
{
    for (int j = 0; j < self.blocks; j++) {
        set(self, block, j, j == block ? covariance : mat3_diagonal(0));
    }
}

HOT void kalman_move(Kalman self, int block, const Term *terms, int count, mat3 noise)
{
    Projection moved;
    kalman_project(self, terms, count, &moved);
    moved.with[block] = mat3_step(moved.own, 1, noise);
    EACH_BLOCK(self, j)
    {
        set(self, block, j, moved.with[j]);
    }
}

HOT void kalman_correct(Kalman self, const Projection *projection, vec3 innovation, mat3 noise,
                        unsigned considered, vec3 *change)
{
    const mat3 weight = mat3_inverse(mat3_step(projection->own, 1, noise)),
               *with = projection->with;
    for (int i = 0; i < self.blocks; i++) {
        change[i] = VEC3_ZERO;
    }
    Kalman learning = self, rest = self;
    learning.used &= ~considered;
    EACH_BLOCK(learning, i)
    {
        const mat3 gain = mat3_product(mat3_transpose(with[i]), weight);
        change[i] = mat3_apply(gain, innovation);
        EACH_BLOCK(rest, j)
        {
            set(self, i, j, mat3_step(get(self, i, j), -1, mat3_product(gain, with[j])));
        }
        rest.used &= ~(1u << i);
    }
}
