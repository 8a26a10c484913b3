/* Probes the vehicle until its response is known, and goes on refining that in every manoeuvre. It
 * runs for a law that asks, and as a response to a monitor. It reports what it has measured of each
 * unit, and leaves any verdict on them to the monitors. */
#ifndef FSW_COMMISSIONING_COMMISSIONING_H
#define FSW_COMMISSIONING_COMMISSIONING_H

#include "fsw/commissioning/probe.h"
#include "fsw/commissioning/refinement.h"
#include "fsw/storage/keeper.h"

typedef enum {
    COMMISSIONING_IDLE,
    COMMISSIONING_PROBING,
    COMMISSIONING_DAMPING,  /* a tumble hid the answers, so it is being slowed first */
    COMMISSIONING_FOUND,    /* the answers are clear */
    COMMISSIONING_MEASURED, /* for one tick, on which the monitors read them */
    COMMISSIONING_KNOWN,
    COMMISSIONING_ASSUMED, /* as configured: there is no gyro, or the body nutates too fast */
    COMMISSIONING_FAILED
} CommissioningPhase;

typedef struct {
    CommissioningPhase phase;
    Identification identification;
    Probe probe;
    double delay; /* [s] that it was configured of */
    double spent; /* [s] on this attempt */
    int attempts;
    double hurry;      /* [rad/s] at which damping began */
    double peaks[2];   /* [rad/s] of the tumble, in this stretch of the damping and in the last */
    double nutation;   /* [rad/s], roughly */
    double braking;    /* [N m s] of the damping */
    bool awaited;      /* the caller's: the law waits for the response */
    bool reports;      /* on this tick it has a new measurement of each unit */
    bool tachometers;  /* they have read since the pulses began */
    uint32_t reversed; /* the wheels whose commands were reversed then */
    vec3 corrections;  /* [rad/s], the estimate's on the last tick */
    Likeliest found;
    int reported; /* units whose effect has been reported */
    Refinement refinement;
} Commissioning;

/* What the pulses have shown of one unit. */
typedef struct {
    vec3 effect;                   /* [rad/s² for each N m] */
    bool heard;                    /* that stands clear of the noise */
    double follows, follows_sigma; /* a wheel's change of speed, as a share of the commanded */
    double moves;                  /* the same whenever it came, so at any lag */
} UnitResponse;

UnitResponse commissioning_unit(const Commissioning *self, const Vehicle *vehicle, int unit);

/* Takes its memory, which must be zero. An empty arena only counts. */
void commissioning_claim(Commissioning *self, const Vehicle *vehicle, double delay, Arena *arena);

/* Forgets what was found, so that it is measured again when next asked for. */
static inline void commissioning_forget(Commissioning *self, Response *response)
{
    self->phase = COMMISSIONING_IDLE;
    self->attempts = 0;
    self->reports = false;
    *response = (Response){0};
}

static inline bool commissioning_busy(const Commissioning *self)
{
    return self->phase > COMMISSIONING_IDLE && self->phase < COMMISSIONING_KNOWN;
}

/* False if it has given up, or has no room to measure this vehicle. */
static inline bool commissioning_can_serve(const Commissioning *self)
{
    return self->phase != COMMISSIONING_FAILED && self->identification.units;
}

/* `delay` [s] is the configured one. */
void commissioning_start(Commissioning *self, const Vehicle *vehicle, const Estimate *state,
                         double delay);

/* In place of measuring it, takes the response from the configured inertia and delay. */
void commissioning_assume(Commissioning *self, const Vehicle *vehicle, double delay, bool nutating,
                          Response *response, Events *events);

/* Saves the response, if it is `wanted` and has been measured; or restores it, on a flight that has
 * not begun. */
void commissioning_keep(Commissioning *self, const Vehicle *vehicle, Response *response,
                        bool wanted, Keeper *keeper);

/* Unless idle, on every tick after navigation. It keeps now->response. */
void commissioning_observe(Commissioning *self, const Vehicle *vehicle, const Actuation *actuation,
                           Situation *now, double elapsed, Events *events);

/* While busy, in place of the law. */
void commissioning_demand(Commissioning *self, const Vehicle *vehicle, const Situation *now,
                          Demand *demand);

#endif
