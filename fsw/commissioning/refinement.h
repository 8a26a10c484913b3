/* Goes on with the identification once the response is known. It learns only while the commands
 * change enough to show their effect, so a hold neither moves the response nor costs much time. */
#ifndef FSW_COMMISSIONING_REFINEMENT_H
#define FSW_COMMISSIONING_REFINEMENT_H

#include "fsw/allocation/actuation.h"
#include "fsw/commissioning/identification.h"

typedef struct {
    bool ringing;     /* the caller's: feedback would have the fit take a mode for the body */
    double motor_lag; /* [s] of the response's, that the trials leave out */
    mat3 noise;       /* the covariance of the residuals while probing */
    double memory;    /* [samples] that the trend's line goes through */
    double least_excitation; /* [rad/s²] that is worth learning from */
    double excited;          /* [samples] for which the last such change still shows */
    double usual[MAX_UNITS]; /* [N m], each unit's torque of late */
    vec3 residuals[2];       /* the last two */
} Refinement;

/* The effect of a demand, which is that of the units among which it is shared. */
mat3 refinement_effect(const Identification *id, int trial, const Vehicle *vehicle,
                       const Actuation *actuation);

/* The identification must have one trial left. */
void refinement_start(Refinement *self, const Vehicle *vehicle, const Response *response,
                      mat3 noise);

/* For each of the gyro's samples. It keeps now->response. */
void refinement_sample(Refinement *self, Identification *id, const Vehicle *vehicle,
                       const Actuation *actuation, Situation *now);

#endif
