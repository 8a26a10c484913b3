/* The flight code of "cubesat-one-wheel", written by `slewkit export`. To change it, change the scenario.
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

#define SLEWKIT_RATE 2.0 /* [Hz] */

/* All of its memory. It points into itself, so it must not be copied or moved. */
typedef union {
    double aligned;
    unsigned char memory[sizeof(void *) > 4 ? 19752 : 19472];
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
    double field[3]; /* [T] Magnetic field. */
    double sun[3]; /* Unit vector to the Sun. */
    double wheel_speeds[1]; /* [rad/s] Wheel speeds relative to the body. */
} SlewkitReadings;

/* Each is finite and within its actuator's limit, whatever the readings. */
typedef struct {
    double wheel_torques[1]; /* [N*m] Motor torque on each rotor. */
    double dipoles[3]; /* [A*m^2] Each coil's dipole. */
} SlewkitCommands;

void slewkit_init(SlewkitFlight *flight);
void slewkit_step(SlewkitFlight *flight, const SlewkitReadings *readings, SlewkitCommands *commands);

/* [s] of the next step. It is 0 at the scenario's start, which is the epoch of any orbit. */
double slewkit_time(const SlewkitFlight *flight);

/* Moves that to the nearest tick: after missed ticks, or from your own clock after a reset.
 * False, with no change, for a time before that of a step already flown. */
bool slewkit_set_time(SlewkitFlight *flight, double time);

/* ---- Across a reset ---- */

#define SLEWKIT_SAVED_BYTES 764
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
enum { SLEWKIT_LAW_RCAC = 5 };
/* The `index` of each parameter. `slewkit dictionary` gives their units and limits. */
enum { SLEWKIT_SPACECRAFT_INERTIA = 1, SLEWKIT_ACTUATORS_WHEELS_MAX_TORQUE = 12,
       SLEWKIT_ACTUATORS_WHEELS_MAX_SPEED = 13, SLEWKIT_ACTUATORS_MAGNETORQUERS_MAX_DIPOLE = 19,
       SLEWKIT_SENSORS_GYRO_NOISE = 37, SLEWKIT_SENSORS_GYRO_ANGLE_RANDOM_WALK = 39,
       SLEWKIT_SENSORS_GYRO_RATE_RANDOM_WALK = 40, SLEWKIT_SENSORS_STAR_TRACKER_NOISE = 48,
       SLEWKIT_SENSORS_MAGNETOMETER_NOISE = 55, SLEWKIT_SENSORS_SUN_NOISE = 62,
       SLEWKIT_SENSORS_GNSS_NOISE = 69, SLEWKIT_SENSORS_GNSS_VELOCITY_NOISE = 70,
       SLEWKIT_SENSORS_TACHOMETERS_NOISE = 74, SLEWKIT_RCAC_FORM = 109, SLEWKIT_RCAC_ORDER = 110,
       SLEWKIT_RCAC_FIR = 111, SLEWKIT_RCAC_INTEGRATOR = 112, SLEWKIT_RCAC_MARKOV_COUNT = 113,
       SLEWKIT_RCAC_WINDOW = 114, SLEWKIT_RCAC_SWITCH_ON = 115, SLEWKIT_RCAC_COVARIANCE = 116,
       SLEWKIT_RCAC_FORGETTING = 117, SLEWKIT_RCAC_COVARIANCE_GROWTH = 118,
       SLEWKIT_RCAC_CONTROL_WEIGHT = 120, SLEWKIT_RCAC_AUTHORITY = 125, SLEWKIT_RCAC_DELAY = 137,
       SLEWKIT_TARGET_MAX_RATE = 155, SLEWKIT_NAVIGATION_FILTER = 172,
       SLEWKIT_NAVIGATION_BIAS_SIGMA = 173, SLEWKIT_NAVIGATION_SCALE_SIGMA = 174,
       SLEWKIT_NAVIGATION_FIELD_SIGMA = 175, SLEWKIT_NAVIGATION_GATE = 176,
       SLEWKIT_NAVIGATION_LOST_SIGMA = 177, SLEWKIT_MODES_DWELL = 180, SLEWKIT_MODES_TUMBLING_RATE = 181,
       SLEWKIT_MODES_CALM_RATE = 182, SLEWKIT_MODES_SUN_TOLERANCE = 184, SLEWKIT_MODES_SAFE_RATE = 185,
       SLEWKIT_MODES_SAFE_BANDWIDTH = 186, SLEWKIT_MODES_DETUMBLE_GAIN = 187, SLEWKIT_MODES_DUMPING = 188,
       SLEWKIT_MODES_DUMP_ABOVE = 189, SLEWKIT_MODES_DUMP_BELOW = 190, SLEWKIT_MODES_DUMP_TIME = 191,
       SLEWKIT_MODES_WHEEL_BIAS = 192, SLEWKIT_PROTECTION_ENABLED = 193,
       SLEWKIT_PROTECTION_MAX_ERROR = 194, SLEWKIT_PROTECTION_PATIENCE = 195,
       SLEWKIT_PROTECTION_MAX_RATE_ERROR = 196, SLEWKIT_NAVIGATION_FIELD_BIAS_SIGMA = 217,
       SLEWKIT_NAVIGATION_DIPOLE_SIGMA = 218, SLEWKIT_NAVIGATION_TORQUE_SIGMA = 219,
       SLEWKIT_NAVIGATION_INERTIA_SIGMA = 220 };

typedef struct {
    int32_t id; /* Counts up from 1. A repeat of the last is answered again, not obeyed again. */
    int32_t code; /* What to do. */
    int32_t index; /* Which mode, law, field or coefficient. */
    int32_t count; /* How many values there are. */
    double time; /* [s] When to do it; 0 for before the next tick. */
    double values[13]; /* In SI units. */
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
    double values[13]; /* What was asked for. */
} SlewkitAnswer;

/* Any telecommand is safe to pass. It is carried out wholly or not at all. */
void slewkit_command(SlewkitFlight *flight, const SlewkitTelecommand *command, SlewkitAnswer *answer);

/* ---- Telemetry and events: after a step ---- */

typedef struct {
    double time; /* [s] The tick's time. */
    int32_t mode; /* The mode. */
    int32_t law; /* The law that points. */
    int32_t automatic; /* Modes change unaided. */
    int32_t safe_law; /* The safe law has taken over pointing. */
    int32_t adapting; /* The law may learn. */
    int32_t dumping; /* Momentum is being dumped. */
    int32_t valid; /* A bit for each reading that is usable. */
    int32_t failed_sensors; /* A bit for each sensor that is set aside. */
    int32_t failed_wheels; /* How many wheels are left out. */
    int32_t waiting; /* Time-tagged telecommands that are waiting. */
    double attitude[4]; /* The estimated attitude. */
    double target[4]; /* The attitude that guidance asks for. */
    double error_angle; /* [rad] The angle between those two. */
    double rate[3]; /* [rad/s] The estimated body rate. */
    double rate_error; /* [rad/s] The size of the rate error. */
    double torque[3]; /* [N*m] The torque that was commanded. */
    double scale; /* What the demand was cut by; 1 unless saturated. */
    double authority; /* [rad/s^2] What RCAC has measured about the hardest axis. */
    double wheel_speeds[1]; /* [rad/s] Wheel speeds. */
    double gyro_bias[3]; /* [rad/s] The filter's estimate of the gyro's bias. */
    double attitude_covariance[9]; /* [rad^2] The filter's doubt in the attitude. */
    int32_t interim; /* `error_angle` is not the angle to the target: flight is on a ramp or a detour, in a mode on the way, has no attitude to hold, or does not know where it or the target is. */
    double authority_doubt; /* 1σ of what commissioning has measured, as a share of it. */
    double lag; /* [s] The loop's lag, as commissioning has measured it. */
    double lag_doubt; /* [s] 1σ of that. */
    int32_t probing; /* Commissioning is sending its pulses, in place of the law. */
    double field_bias[3]; /* [T] The filter's estimate of the magnetometer's bias, in body axes. */
    double dipole[3]; /* [A*m^2] Its estimate of the vehicle's own dipole. */
    double disturbance[3]; /* [N*m] Its estimate of the steady torque, beside the dipole's. */
    double position[3]; /* [m] The inertial position that flight goes by. */
    int32_t modelled_rate; /* The rate comes from the dynamics or the tracker, not from a gyro. */
    int32_t coils_steer; /* No wheel holds some axis, so the coils steer it. */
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

/* Takes the oldest that is unread; false if there is none. The last 14 are kept. */
bool slewkit_event(SlewkitFlight *flight, SlewkitEvent *event);

/* ---- Proving a compiler and a chip ---- */

/* In libslewkit_self_test.a, as its recording is large. It replays simulated flight in `scratch`.
 * Returns NULL if every command had the simulator's own bits, and otherwise the likely cause. */
const char *slewkit_self_test(SlewkitFlight *scratch);

#ifdef __cplusplus
}
#endif
#endif
