/* Each fault takes the readings as the one before it left them, so faults compose. */
#include "sim/loop/loop.h"

static bool touches(const Injection *fault, int axis)
{
    return axis >= fault->first_axis && axis < fault->first_axis + fault->axes;
}

/* 1 on each axis that the fault touches, and 0 on the others. */
static vec3 touched(const Injection *fault)
{
    return (vec3){touches(fault, 0), touches(fault, 1), touches(fault, 2)};
}

static quat load_attitude(const double *q)
{
    return (quat){q[0], {q[1], q[2], q[3]}};
}

static void store_vector(double *numbers, vec3 v)
{
    numbers[0] = v.x, numbers[1] = v.y, numbers[2] = v.z;
}

static void store_attitude(double *numbers, quat q)
{
    numbers[0] = q.w;
    store_vector(numbers + 1, q.v);
}

/* The reading follows each turn since the last sample, less its part about the stuck axes. */
static void stick_attitude(Injection *fault, double *read, bool stuck)
{
    double *given = fault->held, *sound = fault->held + 4;
    const quat now = load_attitude(read);
    if (!stuck) {
        store_attitude(given, now);
    } else if (fault->axes < 3) {
        const vec3 turn =
            quat_to_rotation_vector(quat_short_way(quat_between(load_attitude(sound), now)));
        const quat seen =
            quat_from_rotation_vector(vec3_sub(turn, vec3_times(turn, touched(fault))));
        store_attitude(given, quat_unit(quat_multiply(load_attitude(given), seen)));
    }
    store_attitude(sound, now);
    store_attitude(read, load_attitude(given));
}

static void stick(Injection *fault, double *read, bool stuck)
{
    double *numbers = read + fault->first_axis;
    const size_t bytes = (size_t)fault->axes * sizeof(double);
    memcpy(stuck ? numbers : fault->held, stuck ? fault->held : numbers, bytes);
    if (stuck && fault->quantity == INJECTION_QUANTITY_DIRECTION && fault->axes == 1) {
        /* The other two components keep it a unit vector. */
        double *a = &read[(fault->first_axis + 1) % 3], *b = &read[(fault->first_axis + 2) % 3];
        const double have = *a * *a + *b * *b, room = greater(1 - *numbers * *numbers, 0);
        *a = have > 0 ? *a * sqrt(room / have) : sqrt(room);
        *b = have > 0 ? *b * sqrt(room / have) : 0;
    }
}

/* A spike or an offset. */
static void shift(const Injection *fault, double *read)
{
    const bool direction = fault->quantity == INJECTION_QUANTITY_DIRECTION;
    const vec3 turn = vec3_scale(touched(fault), fault->size);
    if (fault->quantity == INJECTION_QUANTITY_ATTITUDE) {
        store_attitude(read, quat_multiply(load_attitude(read), quat_from_rotation_vector(turn)));
    } else if (direction && fault->kind == INJECTION_KIND_OFFSET) {
        const vec3 sound = {read[0], read[1], read[2]};
        store_vector(read, quat_rotate(quat_from_rotation_vector(turn), sound));
    } else {
        for (int i = 0; i < fault->axes; i++) {
            read[fault->first_axis + i] += fault->size;
        }
        if (direction) {
            store_vector(read, vec3_unit((vec3){read[0], read[1], read[2]}));
        }
    }
}

/* No part of a quaternion means anything without the rest. */
static void void_numbers(const Injection *fault, double *read)
{
    const bool attitude = fault->quantity == INJECTION_QUANTITY_ATTITUDE;
    for (int i = 0; i < (attitude ? 4 : fault->axes); i++) {
        read[attitude ? i : fault->first_axis + i] = (double)NAN;
    }
}

OUT_OF_LINE void injection_apply(Loop *loop)
{
    unsigned char *readings = (unsigned char *)&loop->shared.readings;
    const int32_t tick = loop->shared.score.tick;
    for (int i = 0; i < loop->injection_count; i++) {
        Injection *fault = &loop->injections[i];
        int32_t *flags = (int32_t *)(void *)(readings + fault->flags_at);
        double *read = (double *)(void *)(readings + fault->numbers_at);
        const bool begun = tick >= fault->start;
        if (tick >= fault->end || !(*flags & fault->bit)) {
            continue;
        }
        if (fault->kind == INJECTION_KIND_STUCK) {
            const bool attitude = fault->quantity == INJECTION_QUANTITY_ATTITUDE;
            (attitude ? stick_attitude : stick)(fault, read, begun && fault->sampled);
            fault->sampled = true;
        } else if (begun && fault->kind == INJECTION_KIND_DROPOUT) {
            *flags &= ~fault->bit;
        } else if (begun && fault->kind == INJECTION_KIND_NAN) {
            void_numbers(fault, read);
        } else if (begun) {
            shift(fault, read);
            fault->end = fault->once ? tick : fault->end;
        }
    }
}
