/* The orbit on board: mean elements, which give the position at any time with no integration, and
 * so are as good after a reset as before. What they leave out of a low orbit is about 2 km.
 * A small Kalman filter holds them to the GNSS receiver, for when that is gone. Constant time. */
#ifndef FSW_ORBIT_ORBIT_H
#define FSW_ORBIT_ORBIT_H

#include "fsw/math/kalman.h"
#include "fsw_records.h"

enum { ELEMENT_COUNT = sizeof(Elements) / sizeof(double) };
enum { ORBIT_BLOCKS = 3 };

/* Inertial. */
typedef struct {
    vec3 position, velocity; /* [m], [m/s] */
} OrbitState;

/* All zero at the start, and when the ground has sent new elements. */
typedef struct {
    bool started;
    OrbitState last; /* the fix before, and when */
    double last_time;
    mat3 P[KALMAN_SIZE(ORBIT_BLOCKS)];
} OrbitFilter;

/* Whether they describe an orbit that clears the Earth. */
bool orbit_is_possible(const Elements *elements);

OrbitState orbit_at(const Elements *elements, double time);

/* Takes a fix, of which there should be one in several seconds, if it follows from the last.
 * Returns how far [m] the elements were from it if that was too far to correct, so that they have
 * been replaced; otherwise zero. */
double orbit_correct(OrbitFilter *filter, Elements *elements, const OrbitState *fix, double time);

#endif
