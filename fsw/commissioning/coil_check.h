/* Finds each coil's axis aᵢ from the torque Σ mᵢ aᵢ × b that the coils give, and corrects flight's.
 *
 * That torque is a thousandth of a tumble's gyroscopic one, which does no work. So a tumble is read
 * by its energy, and a calm vehicle by its momentum H = Jω + h. Over a few seconds,
 *
 *     Δ ½ωᵀJω + ∫ω·dh = Σ aᵢ · ∫mᵢ b × ω dt,        ΔH + ∫ω × H dt = Σ aᵢ × ∫mᵢ b dt.
 *
 * Both are linear in the axes, in the vehicle's own dipole, and in the errors of the told inertia
 * and of the gyro's bias. Recursive least squares finds them all. It listens to whatever the coils
 * are doing. If that contradicts a told axis, it drives them at random until every axis is clear,
 * since B-dot's own commands cannot tell some orders from others. Where the equations fit badly,
 * as under slosh, its doubts grow to suit, and it says nothing. */
#ifndef FSW_COMMISSIONING_COIL_CHECK_H
#define FSW_COMMISSIONING_COIL_CHECK_H

#include "fsw/adaptive/least_squares.h"
#include "fsw/allocation/actuation.h"

enum { MOST_COIL_PROBES = 3 };

/* Sums over a few seconds. */
typedef struct {
    double time, turn, load;         /* of 1, |ω| and |ω||H| */
    vec3 change, exchange;           /* Δω and Δh */
    vec3 rate, momentum, gyroscopic; /* of ω, H and ω × H */
    mat3 squares;                    /* of ω ωᵀ */
} Stretch;

/* Its memory must be zero at the start. */
typedef struct {
    int coils;
    LeastSquares fit;
    double *work;     /* each term of the energy's equation, and then its other side, */
    double *smoothed; /* and the part of each that is to be fitted */
    double *impulse;  /* [coils + 1][3] ∫m b dt over this stretch, */
    double *pushed;   /* and over the last, which is being fitted */
    double *row;
    bool started, listening;
    vec3 bias;                /* [rad/s], the filter's for the gyro when the fit began */
    vec3 rate, stored, field; /* the last tick's */
    Stretch stretch, last;
    double doubt;  /* [N² m² s²] of the last one's momentum */
    double misfit; /* the mean square of the equations' misses of late, in their own σ */
    int rows_left;
    bool probing;
    bool baffled; /* the last probing could not find the axes */
    int probes;
    double probed; /* [s] since the last began, or the fit did */
    uint32_t random;
} CoilCheck;

void coil_check_claim(CoilCheck *self, int coils, Arena *arena);

/* Starts again from the told axes. */
static inline void coil_check_forget(CoilCheck *self)
{
    self->started = self->listening = self->probing = false;
}

static inline void coil_check_probe(CoilCheck *self, Events *events)
{
    self->probing = self->probes < MOST_COIL_PROBES;
    self->probes += self->probing;
    self->probed = 0;
    if (self->probing) {
        events_raise(events, EVENT_CODE_PROBING_COILS, 0);
    }
}

/* On every tick, with the last one's dipoles in the actuation. `bias` is what a filter has taken
 * off the rate; its later changes of mind are put back, as they would look like torques. True if it
 * has corrected an axis. */
bool coil_check_step(CoilCheck *self, Vehicle *vehicle, Actuation *actuation, const Situation *now,
                     vec3 bias, double elapsed, Events *events);

/* While it is probing: a bit for each coil that is to be at its limit, and the rest at minus that.
 */
static inline uint32_t coil_check_signs(const CoilCheck *self)
{
    return self->random >> 16 | self->random << 16;
}

#endif
