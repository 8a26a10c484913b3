/* The usual kinds of run, for each of which the compiler makes its own copy of the one tick.
 *
 * A kind is a list of fields and their values. Where they TEST true, the copy may fly. On each tick
 * it then ASSIGNs them the values that they have anyway, and the compiler, seeing that, leaves out
 * all the code for any other. The arithmetic that is left is the same, and so are the bits. */
#ifndef SIM_LOOP_KINDS_H
#define SIM_LOOP_KINDS_H

#include "fsw/executive/flight.h"
#include "sim/loop/loop.h"

/* With no units it stands for any run at all. */
typedef struct {
    int thrusters, wheels;
    bool pd;
} Kind;

typedef enum { TEST, ASSIGN } Use;

#define IS(field, value)                                                                           \
    (use == ASSIGN ? (void)((field) = (value)) : (void)(is &= (field) == (value)))

static inline bool kind_actuators(Actuators *a, Kind kind, Use use)
{
    bool is = true;
    IS(a->primary, kind.wheels ? ACTUATORS_PRIMARY_WHEELS : ACTUATORS_PRIMARY_THRUSTERS);
    IS(a->thrusters.count, kind.thrusters);
    IS(a->thrusters.on_off, false);
    IS(a->wheels.count, kind.wheels);
    IS(a->wheels.command, WHEELS_COMMAND_TORQUE);
    IS(a->magnetorquers.count, 0);
    IS(a->cmgs.count, 0);
    return is;
}

/* A rigid body in free space, with no delays and no faults. Only Python changes these. */
static inline bool kind_loop(Loop *loop, Kind kind, Use use)
{
    if (!kind.thrusters && !kind.wheels) {
        return true;
    }
    Setup *setup = &loop->shared.setup;
    bool is = kind_actuators(&setup->body.actuators, kind, use);
    IS(setup->plantless, false);
    IS(setup->injects, false);
    IS(setup->body.flexure.count, 0);
    IS(setup->sensing.wheel_count, kind.wheels);
    IS(setup->sensing.gimbal_count, 0);
    IS(setup->target.keep_out_count, 0);
    IS(loop->delayed, false);
    IS(loop->sensors.config, &setup->sensing);
    IS(loop->plant.body, &setup->body);
    IS(loop->plant.truth, &loop->shared.truth);
    IS(loop->plant.linked, false);
    IS(loop->plant.table.count, 0);
    IS(loop->plant.attitude_matters, false);
    IS(loop->plant.motors_prompt, true);
    return is;
}

/* PD on a fixed target, with no filter, protection or chores. Only telecommands change these. */
static inline bool kind_flight(Flight *flight, Kind kind, Use use)
{
    if (!kind.pd) {
        return true;
    }
    FlightConfig *config = &flight->config;
    bool is = kind_actuators(&config->vehicle.actuators, kind, use);
    IS(config->controller.law, CONTROLLER_LAW_MRP_PD);
    IS(config->protection.enabled, false);
    IS(config->navigation.filter, NAVIGATION_FILTER_NONE);
    IS(config->elements.axis, 0);
    IS(config->vehicle.coil_pause, 0);
    IS(config->modes.dumping, false);
    IS(config->telemetry_every, 0);
    IS(config->target.waypoint_count, 0);
    IS(config->target.rate_only, false);
    IS(config->target.pointing, TARGET_POINTING_NONE);
    IS(config->target.keep_out_count, 0);
    IS(config->target.max_rate, HUGE_VAL);
    IS(config->target.rate.x, 0);
    IS(config->target.rate.y, 0);
    IS(config->target.rate.z, 0);
    return is;
}

/* And nothing out of the ordinary under way. Flight changes these, so each tick tests them. */
static inline bool kind_state(Flight *flight, Kind kind, Use use)
{
    bool is = true;
    if (kind.pd) {
        IS(flight->commanding.waiting, 0);
        IS(flight->modes.mode, MODE_POINT);
        IS(flight->modes.automatic, false);
        IS(flight->safe_law, false);
        IS(flight->actuation.shared, false);
        IS(flight->commissioning.phase, COMMISSIONING_IDLE);
    }
    return is;
}

#undef IS

#endif
