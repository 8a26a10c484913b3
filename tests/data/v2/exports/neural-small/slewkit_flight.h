/* The flight code of "neural-small", written by `slewkit export`. To change it, change the scenario.
 *
 *     static SlewkitFlight flight;
 *     slewkit_init(&flight);
 *     for (;;) {                       // SLEWKIT_RATE times a second
 *         SlewkitReadings readings = {0};
 *         SlewkitCommands commands;
 *         ...                          // fill in each new reading, and set its bit of `valid`
 *         slewkit_step(&flight, &readings, &commands);
 *         ...                          // hold the commands until the next tick
 *     }
 *
 * It is C99, and uses no heap, recursion, I/O, clock or global state. Every call takes bounded
 * time. Calls on one flight must not interrupt each other. Units are SI. An attitude is the
 * Hamilton quaternion that turns body vectors into inertial ones. */
#ifndef SLEWKIT_FLIGHT_H
#define SLEWKIT_FLIGHT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SLEWKIT_RATE 100.0 /* [Hz] */

/* All of its memory. It points into itself, so it must not be copied or moved. */
typedef union {
    double aligned;
    unsigned char memory[sizeof(void *) > 4 ? 3408 : 3392];
} SlewkitFlight;

/* ---- Flying ---- */

#define SLEWKIT_VALID_ATTITUDE 1
#define SLEWKIT_VALID_RATE 2
#define SLEWKIT_VALID_FIELD 4
#define SLEWKIT_VALID_SUN 8
#define SLEWKIT_VALID_ORBIT 16
#define SLEWKIT_VALID_WHEELS 32
#define SLEWKIT_VALID_GIMBALS 64
#define SLEWKIT_VALID_STALE 128

/* Each is in its sensor's own axes. */
typedef struct {
    int32_t valid; /* A bit for each measurement that is new and usable. */
    double attitude[4]; /* Attitude, as a quaternion [w, x, y, z]. */
    double rate[3]; /* [rad/s] Angular rate. */
} SlewkitReadings;

/* Each is finite and within its actuator's limit, whatever the readings. */
typedef struct {
    double thruster_torques[3]; /* [N*m] Torque on the body about each thruster axis. */
} SlewkitCommands;

void slewkit_init(SlewkitFlight *flight);
void slewkit_step(SlewkitFlight *flight, const SlewkitReadings *readings, SlewkitCommands *commands);

/* [s] of the next step. It is 0 at the scenario's start, which is the epoch of any orbit. */
double slewkit_time(const SlewkitFlight *flight);

/* Moves that to the nearest tick: after missed ticks, or from your own clock after a reset.
 * False, with no change, for a time before that of a step already flown. */
bool slewkit_set_time(SlewkitFlight *flight, double time);

/* ---- Across a reset ---- */

#define SLEWKIT_SAVED_BYTES 180
enum { SLEWKIT_RESTORED, SLEWKIT_DAMAGED, SLEWKIT_FOREIGN };

/* Writes the time and all that flight has learned, with a checksum, in a form that any chip reads.
 * What the ground has commanded is not kept. False if the state is unfit to be restored, so write
 * to a spare buffer, or to two in turn. */
bool slewkit_save(SlewkitFlight *flight, uint8_t saved[SLEWKIT_SAVED_BYTES]);

/* In place of slewkit_init. A state that is damaged, or is another configuration's, is refused, and
 * flight starts afresh. Otherwise the time goes on from the save: correct it, if you have a clock. */
int slewkit_restore(SlewkitFlight *flight, const uint8_t *saved, size_t bytes);

/* ---- Telecommands: between steps. Up to 4 can wait for their time. ---- */

enum {
    SLEWKIT_DO_NOOP, /* Nothing. */
    SLEWKIT_DO_MODE, /* Enter mode `index`, and stay there; one past the last resumes automatic transitions. */
    SLEWKIT_DO_TARGET, /* Kind `index`: 0 hold or spin, 1 rate only, 2 nadir, 3 Sun, 4 site. `values` is a quaternion and a rate. */
    SLEWKIT_DO_LAW, /* Switch to law `index`. */
    SLEWKIT_DO_GET, /* Answer field `index` of the flight configuration. */
    SLEWKIT_DO_SET, /* Set field `index` to `values`. */
    SLEWKIT_DO_ADAPT, /* `index` 0 freezes adaptation, 1 resumes it, 2 starts the law afresh. */
    SLEWKIT_DO_DOWNLOAD, /* Answer RCAC's coefficients from `index` on, as they were when 0 was asked for. */
    SLEWKIT_DO_STAGE, /* Put `values` aside as coefficients from `index` on. They must come in order. */
    SLEWKIT_DO_UPLOAD, /* Fly with the staged coefficients, if all are there. */
    SLEWKIT_DO_TELEMETRY, /* Send telemetry every `index` ticks; never if 0. */
    SLEWKIT_DO_CANCEL, /* Drop every time-tagged telecommand that is waiting. */
    SLEWKIT_DO_RESET, /* Start again from the configuration that was uploaded. */
    SLEWKIT_DO_ORBIT, /* Take `values` as the orbit: the fields of the configuration's `elements`, in order. */
};
enum { SLEWKIT_MODE_IDLE, SLEWKIT_MODE_DETUMBLE, SLEWKIT_MODE_SUN_SAFE, SLEWKIT_MODE_POINT,
       SLEWKIT_MODE_AUTOMATIC };
enum { SLEWKIT_LAW_DELAYED_NEURAL = 8 };
/* The `index` of each parameter. `slewkit dictionary` gives their units and limits. */
enum { SLEWKIT_SPACECRAFT_INERTIA = 1, SLEWKIT_ACTUATORS_THRUSTERS_MAX_TORQUE = 5,
       SLEWKIT_DELAYED_NEURAL_K1 = 145, SLEWKIT_DELAYED_NEURAL_K2 = 146,
       SLEWKIT_DELAYED_NEURAL_KAPPA = 147, SLEWKIT_DELAYED_NEURAL_ETA = 148,
       SLEWKIT_DELAYED_NEURAL_MAX_WEIGHT = 149, SLEWKIT_TARGET_MAX_RATE = 155,
       SLEWKIT_MODES_SAFE_RATE = 185, SLEWKIT_MODES_SAFE_BANDWIDTH = 186, SLEWKIT_MODES_DUMPING = 188,
       SLEWKIT_MODES_DUMP_ABOVE = 189, SLEWKIT_MODES_DUMP_BELOW = 190, SLEWKIT_MODES_DUMP_TIME = 191,
       SLEWKIT_MODES_WHEEL_BIAS = 192 };

typedef struct {
    int32_t id; /* Counts up from 1. A repeat of the last is answered again, not obeyed again. */
    int32_t code; /* What to do. */
    int32_t index; /* Which mode, law, field or coefficient. */
    int32_t count; /* How many values there are. */
    double time; /* [s] When to do it; 0 for before the next tick. */
    double values[9]; /* In SI units. */
} SlewkitTelecommand;

enum { SLEWKIT_VERDICT_DONE, SLEWKIT_VERDICT_SCHEDULED, SLEWKIT_VERDICT_OUT_OF_RANGE,
       SLEWKIT_VERDICT_WRONG_COUNT, SLEWKIT_VERDICT_UNKNOWN, SLEWKIT_VERDICT_FIXED,
       SLEWKIT_VERDICT_NOT_LOADED, SLEWKIT_VERDICT_NOT_EQUIPPED, SLEWKIT_VERDICT_NOT_ADAPTIVE,
       SLEWKIT_VERDICT_NO_ROOM, SLEWKIT_VERDICT_QUEUE_FULL, SLEWKIT_VERDICT_TOO_LATE,
       SLEWKIT_VERDICT_OUT_OF_ORDER };

typedef struct {
    int32_t id; /* The telecommand's. */
    int32_t verdict; /* What came of it. */
    int32_t count; /* How many values there are. */
    int32_t total; /* For a download, how many coefficients there are in all. */
    double values[9]; /* What was asked for. */
} SlewkitAnswer;

/* Any telecommand is safe to pass. It is carried out wholly or not at all. */
void slewkit_command(SlewkitFlight *flight, const SlewkitTelecommand *command, SlewkitAnswer *answer);

/* ---- Telemetry and events: after a step ---- */

typedef struct {
    double time; /* [s] The tick's time. */
    int32_t mode; /* The mode. */
    int32_t law; /* The law that points. */
    int32_t adapting; /* The law may learn. */
    int32_t dumping; /* Momentum is being dumped. */
    int32_t valid; /* A bit for each reading that is usable. */
    int32_t waiting; /* Time-tagged telecommands that are waiting. */
    double attitude[4]; /* The estimated attitude. */
    double target[4]; /* The attitude that guidance asks for. */
    double error_angle; /* [rad] The angle between those two. */
    double rate[3]; /* [rad/s] The estimated body rate. */
    double rate_error; /* [rad/s] The size of the rate error. */
    double torque[3]; /* [N*m] The torque that was commanded. */
    double scale; /* What the demand was cut by; 1 unless saturated. */
    int32_t interim; /* `error_angle` is not the angle to the target: flight is on a ramp or a detour, in a mode on the way, has no attitude to hold, or does not know where it or the target is. */
    int32_t modelled_rate; /* The rate comes from the dynamics or the tracker, not from a gyro. */
} SlewkitTelemetry;

/* False, with nothing written, if none is due. It is due on every tick, until commanded otherwise. */
bool slewkit_telemetry(const SlewkitFlight *flight, SlewkitTelemetry *telemetry);

enum { SLEWKIT_EVENT_BLIND, SLEWKIT_EVENT_SIGHTED, SLEWKIT_EVENT_LAW_RESTARTED,
       SLEWKIT_EVENT_SINGULAR, SLEWKIT_EVENT_AUTHORITY, SLEWKIT_EVENT_MODE, SLEWKIT_EVENT_LAW,
       SLEWKIT_EVENT_TARGET, SLEWKIT_EVENT_TAGGED, SLEWKIT_EVENT_FILTER_STARTED,
       SLEWKIT_EVENT_FILTER_RESTARTED, SLEWKIT_EVENT_DUMPING, SLEWKIT_EVENT_SENSOR_STUCK,
       SLEWKIT_EVENT_SENSOR_SILENT, SLEWKIT_EVENT_SENSOR_INVALID, SLEWKIT_EVENT_SENSOR_SPIKE,
       SLEWKIT_EVENT_SENSOR_RECOVERED, SLEWKIT_EVENT_WHEEL_DEAD, SLEWKIT_EVENT_WHEEL_REVERSED,
       SLEWKIT_EVENT_SAFE_LAW, SLEWKIT_EVENT_RESET, SLEWKIT_EVENT_MISWIRED, SLEWKIT_EVENT_LAG,
       SLEWKIT_EVENT_EFFECT, SLEWKIT_EVENT_UNCOMMISSIONED, SLEWKIT_EVENT_THRUSTER_DEAD,
       SLEWKIT_EVENT_CALMING, SLEWKIT_EVENT_RINGING, SLEWKIT_EVENT_PROBING_COILS,
       SLEWKIT_EVENT_ORBIT, SLEWKIT_EVENT_ORBIT_REPLACED, SLEWKIT_EVENT_KEPT_OUT,
       SLEWKIT_EVENT_NO_ROUTE, SLEWKIT_EVENT_ASSUMED, SLEWKIT_EVENT_SHARED, SLEWKIT_EVENT_HELD_BACK,
       SLEWKIT_EVENT_IN_CONE };

typedef struct {
    int32_t tick; /* When. */
    int32_t code; /* What. */
    double value; /* A detail, whose meaning depends on the code. */
    int32_t id; /* The telecommand that was being carried out, or 0. */
    int32_t number; /* The unit or the axis that it is about, counted from 1; or 0. */
    double vector[3]; /* A direction or an effect, in the body's axes. */
    double doubt; /* 1σ of what was measured. */
} SlewkitEvent;

/* Takes the oldest that is unread; false if there is none. The last 4 are kept. */
bool slewkit_event(SlewkitFlight *flight, SlewkitEvent *event);

/* ---- Proving a compiler and a chip ---- */

/* In libslewkit_self_test.a, as its recording is large. It replays simulated flight in `scratch`.
 * Returns NULL if every command had the simulator's own bits, and otherwise the likely cause. */
const char *slewkit_self_test(SlewkitFlight *scratch);

#ifdef __cplusplus
}
#endif
#endif
