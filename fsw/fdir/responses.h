/* The table of responses. Monitors hand it their test ratios. Once one has stayed at its row's
 * threshold for that row's persistence, it carries out the row's response. Nothing else on board
 * changes a device's health. monitors.py lists the rows. */
#ifndef FSW_FDIR_RESPONSES_H
#define FSW_FDIR_RESPONSES_H

#include "fsw/devices/health.h"
#include "fsw/storage/events.h"

/* What the executive is to do, after a response or a telecommand. */
enum {
    REQUEST_ACTUATORS = 1 << 0,     /* share the torque anew */
    REQUEST_LAW = 1 << 1,           /* start the law afresh, */
    REQUEST_FADE = 1 << 2,          /* and fade it in */
    REQUEST_RESPONSE = 1 << 3,      /* forget the measured response */
    REQUEST_COILS = 1 << 4,         /* forget the torques that were estimated through the coils */
    REQUEST_NAVIGATION = 1 << 5,    /* forget all that was estimated through the sensors */
    REQUEST_COMMISSIONING = 1 << 6, /* measure the response */
    REQUEST_SAFE_MODE = 1 << 7,
    REQUEST_NEW_TARGET = 1 << 8,
    REQUEST_NEW_ORBIT = 1 << 9,
    REQUEST_RESET = 1 << 10,
    REQUEST_RETRY = 1 << 11, /* forget that the response could not be measured */
    REQUEST_RELEARN = REQUEST_LAW | REQUEST_RESPONSE
};

/* The details of a tumble that gains energy, and of a law that is replaced. */
enum { COILS_MEASURABLE, COILS_UNMEASURABLE, COILS_UNSEEN };
enum { LAW_DIVERGING, LAW_WITHOUT_GYRO, LAW_WITHOUT_RESPONSE, LAW_BY_TABLE, LAW_STALLED };

/* What a monitor has measured, of one device, or of the vehicle if `group` is GROUPS. */
typedef struct {
    int group, device;
    double ratio;
    double interval; /* [s] that this adds to its persistence */
    int detail;      /* one of those above, or a bit for each axis that is reversed */
    vec3 axis;       /* as measured; zero for a motor that is reversed */
} Finding;

/* All zero at the start. */
typedef struct {
    DeviceHealth health;
    uint32_t requests;
#if FSW_COMMISSIONING
    float held[MONITOR_COUNT][MAX_DEVICES];   /* [s] at the threshold; negative once it has acted */
    double ratios[MONITOR_COUNT];             /* of the worst device, */
    uint8_t worst[MONITOR_COUNT];             /* which is this */
    uint8_t strikes[GROUPS + 1][MAX_DEVICES]; /* isolations and retries */
    int commissionings, coil_tests;
    double remembered; /* [s] since those counts began */
#endif
} Responses;

/* The table, and what its responses act on. */
typedef struct {
    Responses *table;
    FlightConfig *config;
    const Actuators *uploaded; /* with the axes as they were configured */
    Events *events;
} Responder;

/* Gives each row that is all zero its default. */
void responses_fill(Protection *protection);

/* False if this byte of the table is a row's response, and that row cannot take this one. */
bool responses_admit(size_t offset, double response);

/* On every tick. What has been tried is counted afresh each day. */
void responses_forget_tries(Responses *self, double elapsed);

void responses_take(const Responder *to, int monitor, const Finding *finding);

/* A test has shown all that it can. */
static inline void responses_end_test(Responses *self, int group, uint32_t devices)
{
    self->health.tested[group] &= ~devices;
}

/* The ground's own. `kind` and `unit` are as the telecommand numbers them, the unit from 0. */
void responses_command(Responses *self, bool isolate, int kind, int unit, Events *events);

#endif
