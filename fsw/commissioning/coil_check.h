/* Finds each coil's axis aᵢ from the torque Σ mᵢ aᵢ × b that the coils give.
 *
 * That torque is a thousandth of a tumble's gyroscopic one, which does no work. So a tumble is read
 * by its energy, and a calm vehicle by its momentum H = Jω + h. Over a few seconds,
 *
 *     Δ ½ωᵀJω + ∫ω·dh = Σ aᵢ · ∫mᵢ b × ω dt,        ΔH + ∫ω × H dt = Σ aᵢ × ∫mᵢ b dt.
 *
 * Both are linear in the axes, in the vehicle's own dipole, and in the errors of the configured
 * inertia and of the gyro's bias. Recursive least squares finds them all. It listens to whatever
 * the coils are doing. B-dot's own commands cannot tell some orders from others, so in a test the
 * coils are driven at random until every axis is clear. Where the equations fit badly, as under
 * slosh, its variances grow to suit. */
#ifndef FSW_COMMISSIONING_COIL_CHECK_H
#define FSW_COMMISSIONING_COIL_CHECK_H

#include "fsw/adaptive/least_squares.h"
#include "fsw/allocation/actuation.h"

#define LONGEST_STRETCH 20.0 /* [s] */

/* What a tick has to report: nothing; the fit so far; or a test's end, with every axis clear or
 * not. */
enum { COILS_QUIET, COILS_LISTENED, COILS_MEASURED, COILS_UNCLEAR };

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
    bool started, listening, resting;
    vec3 corrections;         /* [rad/s], the estimate's when the fit began */
    vec3 rate, stored, field; /* the last tick's */
    Stretch stretch, last;
    double variance; /* [N² m² s²] of the last one's momentum */
    double misfit;   /* the mean square of the equations' residuals of late, in their own σ */
    int rows_left;
    int reports;
    uint32_t tested; /* a bit for each coil that is being driven at random */
    bool baffled;    /* the last test of them all could not find the axes */
    double probed;   /* [s] since the test began, or the fit did */
    uint32_t random;
} CoilCheck;

void coil_check_claim(CoilCheck *self, int coils, Arena *arena);

/* Starts again from the configured axes. */
static inline void coil_check_forget(CoilCheck *self)
{
    self->started = self->listening = false;
}

/* On every tick, with the last one's dipoles in the actuation. */
void coil_check_step(CoilCheck *self, const Vehicle *vehicle, const Actuation *actuation,
                     const Situation *now, uint32_t tested, double elapsed, Events *events);

/* What the fit shows of one coil, beside the strongest. */
typedef struct {
    vec3 axis;
    double weakness; /* 1 at a third of its effect, where the axis is only noise */
    double
        mismatch; /* 1 where under 0.6 of it is along the configured axis, by 1σ, or 3σ in a test */
    bool clear;   /* each part of the axis is known to 0.15 of it */
} CoilResponse;

CoilResponse coil_check_response(const CoilCheck *self, const Magnetorquers *coils, int coil);

/* In a test: a bit for each coil that is to be at its limit, and the rest at minus that.
 */
static inline uint32_t coil_check_signs(const CoilCheck *self)
{
    return self->random >> 16 | self->random << 16;
}

#endif
