/* Fault detection, isolation and recovery: runs the monitors that apply, and hands their test
 * ratios to the table of responses. Without protection, only those run that commissioning needs. */
#ifndef FSW_FDIR_FDIR_H
#define FSW_FDIR_FDIR_H

#include "fsw/commissioning/commissioning.h"
#include "fsw/fdir/responses.h"
#include "fsw/fdir/torque_monitor.h"
#include "fsw/navigation/navigator.h"
#if FSW_COIL_CHECK
#include "fsw/commissioning/coil_check.h"
#include "fsw/fdir/energy_monitor.h"
#endif
#if FSW_PROTECTION
#include "fsw/fdir/law_monitor.h"
#include "fsw/fdir/sensor_monitors.h"
#include "fsw/fdir/sign_monitor.h"
#include "fsw/fdir/wheel_monitor.h"
#endif

/* The monitors' state. All zero at the start. */
typedef struct {
    TorqueMonitor torque;
#if FSW_COIL_CHECK
    EnergyMonitor energy;
#endif
#if FSW_PROTECTION
    uint32_t sound;              /* a bit for each sensor whose sample is neither wild nor stuck */
    uint32_t repeating;          /* and for each whose last one repeated */
    uint32_t handovers;          /* of navigation's, when the bias monitor began */
    double silence[MAX_SENSORS]; /* [s] */
    StuckMonitor stuck;
    BiasMonitor bias;
    SignMonitor signs;
    WheelMonitor wheels;
    double testing;    /* [s] for which a wheel has been */
    uint32_t reversed; /* the wheels that were, on the last tick */
    LawMonitor law;
#endif
} Fdir;

/* What the monitors read. */
typedef struct {
    const Navigator *navigator;
    const Situation *now;
    const Actuation *actuation;
    const Commissioning *commissioning;
    double elapsed; /* [s] since the last tick */
    bool steering;  /* the primary actuators are being asked for torque */
    bool law_flies; /* by the chosen law, on the attitude and the rate */
    bool b_dot;     /* the last demand was a dipole */
    bool unserved;  /* the law flies on a response that commissioning cannot give */
} Observed;

/* Before navigation, so that it is spared what they find. `spoiled` has a bit for each sensor whose
 * sample the coils have disturbed. */
void fdir_check_samples(Fdir *self, const Responder *to, const Sensed *sensed,
                        const Navigator *navigator, const Situation *now, uint32_t spoiled);

/* After navigation, guidance and commissioning. */
void fdir_check_vehicle(Fdir *self, const Responder *to, const Sensed *sensed,
                        const Observed *seen);

#if FSW_COIL_CHECK
/* After the coil check's step, on each tick on which that runs. */
void fdir_check_coils(const Responder *to, const CoilCheck *check, double elapsed);

/* `check` is NULL if the coils cannot be measured now. */
void fdir_check_detumbling(Fdir *self, const Responder *to, const Observed *seen,
                           const CoilCheck *check);
#endif

#endif
