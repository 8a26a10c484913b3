#include "fsw/fdir/responses.h"

#include "fsw/devices/units.h"
#include "fsw/navigation/sensors.h"

#define MOST_TRIES 3 /* of commissioning, or of the coils' test, that a monitor may ask for */
#define TRIES_MEMORY 86400.0 /* [s] in which those are counted */
#define MOST_DOUBLINGS 4     /* of the wait before a device is tried again */

static void raise_about(Events *events, int code, int group, int device, vec3 vector)
{
    const bool sensor = group == GROUP_SENSORS;
    events_raise_about(events, code, sensor ? sensor_kind(device) : SENSOR_KINDS - 1 + group,
                       (sensor ? sensor_unit(device) : device) + 1, vector, 0);
}

static void set_isolated(Responses *self, int group, int device, bool isolated)
{
    const uint32_t bit = UINT32_C(1) << device;
    if (((self->health.isolated[group] & bit) != 0) != isolated) {
        self->health.isolated[group] ^= bit;
        self->requests |= group == GROUP_SENSORS ? 0
                          : group == GROUP_COILS ? REQUEST_ACTUATORS | REQUEST_COILS
                                                 : REQUEST_ACTUATORS | REQUEST_RELEARN;
    }
    self->health.tested[group] &= ~bit;
}

void responses_command(Responses *self, bool isolate, int kind, int unit, Events *events)
{
    const int group = kind < SENSOR_KINDS ? GROUP_SENSORS : kind - SENSOR_KINDS + 1;
    const int device = group == GROUP_SENSORS ? sensor_of(kind, unit) : unit;
    /* The ground overrules the vote on a tracker, so the estimate starts again from that. */
    const uint32_t outvoted = self->health.isolated[group] & ~self->health.by_ground[group];
    self->requests |=
        !isolate && kind == SENSOR_TRACKER && outvoted >> device & 1 ? REQUEST_NAVIGATION : 0;
    set_isolated(self, group, device, isolate);
    self->health.by_ground[group] &= ~(UINT32_C(1) << device);
    self->health.by_ground[group] |= (uint32_t)isolate << device;
    raise_about(events, isolate ? EVENT_CODE_ISOLATED : EVENT_CODE_RESTORED, group, device,
                VEC3_ZERO);
#if FSW_COMMISSIONING
    self->strikes[group][device] = 0;
    for (int monitor = 0; monitor < MONITOR_COUNT; monitor++) {
        self->held[monitor][device] = 0;
    }
#endif
}

#if FSW_COMMISSIONING
static const struct {
    uint16_t persistence, allowed;
    uint8_t response, event;
} DEFAULTS[] = {FSW_MONITORS};

static MonitorRow *row_of(Protection *protection, int monitor)
{
    return (MonitorRow *)(void *)&protection->monitors + monitor;
}

void responses_fill(Protection *protection)
{
    for (int i = 0; i < MONITOR_COUNT; i++) {
        if (!(row_of(protection, i)->threshold > 0)) {
            *row_of(protection, i) = (MonitorRow){.threshold = 1,
                                                  .persistence = DEFAULTS[i].persistence,
                                                  .response = DEFAULTS[i].response};
        }
    }
}

bool responses_admit(size_t offset, double response)
{
    return offset >= sizeof(Monitors) ||
           offset % sizeof(MonitorRow) != offsetof(MonitorRow, response) ||
           DEFAULTS[offset / sizeof(MonitorRow)].allowed >> (int)response & 1;
}

/* All that was estimated or corrected through a sensor with a reversed axis is wrong. */
static void turn_sensor(const Responder *to, const Finding *finding)
{
    DeviceHealth *health = &to->table->health;
    const bool gyro = finding->device == SENSOR_GYRO;
    uint8_t *reversed = gyro ? &health->reversed_gyro : &health->reversed_field;
    for (int k = 0; k < 3; k++) {
        if (finding->detail >> k & 1) { /* one that was turned on less evidence is turned back */
            events_raise_about(to->events, EVENT_CODE_MISWIRED,
                               (gyro ? DEVICE_GYRO : DEVICE_MAGNETOMETER) + (*reversed >> k & 1),
                               k + 1, vec3_axis(k), 0);
        }
    }
    *reversed ^= finding->detail;
    if (health->rewired) {
        events_raise(to->events, EVENT_CODE_MISWIRED, DEVICE_SOUND_UNITS);
    }
    if (health->safe_law) {
        events_raise(to->events, EVENT_CODE_LAW, to->config->controller.law);
    }
    Actuators *own = &to->config->vehicle.actuators;
    memcpy(own->wheels.axes, to->uploaded->wheels.axes, sizeof own->wheels.axes);
    memcpy(own->thrusters.axes, to->uploaded->thrusters.axes, sizeof own->thrusters.axes);
    memcpy(own->magnetorquers.axes, to->uploaded->magnetorquers.axes,
           sizeof own->magnetorquers.axes);
    health->rewired = health->safe_law = false;
    health->b_dot = B_DOT_AS_CONFIGURED;
    health->tested[GROUP_COILS] = 0;
    to->table->commissionings = to->table->coil_tests = 0;
    to->table->requests |= REQUEST_NAVIGATION | REQUEST_ACTUATORS | REQUEST_RELEARN | REQUEST_COILS;
}

static void rewire(const Responder *to, const Finding *finding, bool measured)
{
    DeviceHealth *health = &to->table->health;
    Actuators *a = &to->config->vehicle.actuators;
    const int group = finding->group, i = finding->device;
    vec3 *axes = group == GROUP_WHEELS      ? a->wheels.axes
                 : group == GROUP_THRUSTERS ? a->thrusters.axes
                                            : a->magnetorquers.axes;
    const bool motor = vec3_dot(finding->axis, finding->axis) == 0;
    if (motor) {
        health->reversed_wheels ^= UINT32_C(1) << i;
        axes[i] = vec3_scale(axes[i], finding->detail ? -1 : 1); /* its tachometer sets the sense */
        health->rewired |= finding->detail;
        events_raise(to->events, EVENT_CODE_WHEEL_REVERSED, i + 1);
    } else {
        axes[i] = finding->axis;
        health->rewired = true;
    }
    if (health->isolated[group] >> i & 1) {
        raise_about(to->events, EVENT_CODE_RESTORED, group, i, VEC3_ZERO);
    }
    set_isolated(to->table, group, i, false);
    if (measured) {
        events_raise_about(to->events, EVENT_CODE_MISWIRED,
                           motor ? DEVICE_MOTOR : DEVICE_WHEEL + group - GROUP_WHEELS, i + 1,
                           axes[i], 0);
    }
    health->b_dot = group == GROUP_COILS ? B_DOT_AS_CONFIGURED : health->b_dot;
    to->table->requests |=
        REQUEST_ACTUATORS | (group == GROUP_COILS ? REQUEST_COILS : REQUEST_RELEARN);
}

static bool test_coils(const Responder *to)
{
    DeviceHealth *health = &to->table->health;
    if (to->table->coil_tests == MOST_TRIES) {
        return false;
    }
    to->table->coil_tests++;
    health->tested[GROUP_COILS] = units_mask(to->config->vehicle.actuators.magnetorquers.count) &
                                  ~health->by_ground[GROUP_COILS];
    events_raise(to->events, EVENT_CODE_PROBING_COILS, 0);
    return true;
}

/* Returns whether that is done with; if not, the row is timed again from now. */
OUT_OF_LINE static bool respond(const Responder *to, int monitor, int response,
                                const Finding *finding)
{
    static const uint8_t DEAD[] = {EVENT_CODE_WHEEL_DEAD, EVENT_CODE_THRUSTER_DEAD,
                                   EVENT_CODE_COIL_DEAD};
    Responses *self = to->table;
    DeviceHealth *health = &self->health;
    const int group = finding->group, device = finding->device, event = DEFAULTS[monitor].event;
    const bool usual = response == DEFAULTS[monitor].response;
    const bool isolated = group < GROUPS && health->isolated[group] >> device & 1;
    const bool retry = monitor == MONITOR_WHEEL_RETRY || monitor == MONITOR_COIL_RETRY;
    if (isolated && (health->by_ground[group] >> device & 1 ||
                     !(retry || response == MONITOR_ROW_RESPONSE_RESTORE ||
                       response == MONITOR_ROW_RESPONSE_REWIRE))) {
        return true; /* it has been dealt with */
    }
    if (!usual) {
        raise_about(to->events, EVENT_CODE_MONITOR, group, device,
                    (vec3){monitor, lesser(finding->ratio, 1e30), 0});
    }
    switch (response) {
    case MONITOR_ROW_RESPONSE_ISOLATE:
        if (usual && group != GROUP_SENSORS) {
            events_raise(to->events, DEAD[group - GROUP_WHEELS], device + 1);
        } else {
            raise_about(to->events, usual ? event : EVENT_CODE_ISOLATED, group, device, VEC3_ZERO);
        }
        self->strikes[group][device] += self->strikes[group][device] <= MOST_DOUBLINGS;
        set_isolated(self, group, device, true);
        break;
    case MONITOR_ROW_RESPONSE_RESTORE:
        raise_about(to->events, event, group, device, VEC3_ZERO);
        set_isolated(self, group, device, false);
        break;
    case MONITOR_ROW_RESPONSE_TEST:
        if (monitor == MONITOR_COIL_MISMATCH) {
            test_coils(to);
        } else {
            self->strikes[group][device] += retry && self->strikes[group][device] <= MOST_DOUBLINGS;
            health->tested[group] |= UINT32_C(1) << device;
            raise_about(to->events, event, group, device, VEC3_ZERO);
        }
        return false;
    case MONITOR_ROW_RESPONSE_REWIRE:
        if (group == GROUP_SENSORS) {
            turn_sensor(to, finding);
        } else {
            rewire(to, finding, monitor == MONITOR_ACTUATOR_AXIS);
        }
        return false;
    case MONITOR_ROW_RESPONSE_COMMISSION:
        if (self->commissionings < MOST_TRIES) {
            self->commissionings++;
            self->requests |= REQUEST_COMMISSIONING;
            events_raise(to->events, event, 0);
        }
        break;
    case MONITOR_ROW_RESPONSE_SECURE_COILS:
        if (finding->detail != COILS_MEASURABLE || !test_coils(to)) {
            const bool reverses = finding->detail == COILS_UNSEEN && !health->b_dot;
            health->b_dot = reverses ? B_DOT_REVERSED : B_DOT_STOPPED;
            events_raise(to->events, EVENT_CODE_MISWIRED,
                         reverses ? DEVICE_COILS : DEVICE_ALL_COILS);
        }
        return false;
    case MONITOR_ROW_RESPONSE_SAFE_LAW:
        if (!health->safe_law) {
            health->safe_law = true;
            events_raise(to->events, EVENT_CODE_SAFE_LAW, usual ? finding->detail : LAW_BY_TABLE);
        }
        return !usual;
    case MONITOR_ROW_RESPONSE_SAFE_MODE:
        self->requests |= REQUEST_SAFE_MODE;
        break;
    default:
        if (usual) {
            raise_about(to->events, event, group, device, VEC3_ZERO);
        }
    }
    return true;
}

void responses_forget_tries(Responses *self, double elapsed)
{
    self->remembered += elapsed;
    if (self->remembered > TRIES_MEMORY) {
        self->remembered = self->commissionings = self->coil_tests = 0;
        for (int i = 0; i < GROUPS * MAX_DEVICES; i++) {
            const int group = i / MAX_DEVICES, device = i % MAX_DEVICES;
            self->strikes[group][device] *= self->health.isolated[group] >> device & 1;
        }
    }
}

void responses_take(const Responder *to, int monitor, const Finding *finding)
{
    Responses *self = to->table;
    const MonitorRow *row = row_of(&to->config->protection, monitor);
    float *held = &self->held[monitor][finding->device];
    if (finding->ratio >= self->ratios[monitor] || finding->device == self->worst[monitor]) {
        self->ratios[monitor] = lesser(finding->ratio, 1e30);
        self->worst[monitor] = (uint8_t)finding->device;
    }
    if (!(finding->ratio >= row->threshold) || row->response == MONITOR_ROW_RESPONSE_IGNORE) {
        *held = 0;
    } else if (*held >= 0) {
        const bool waits = monitor == MONITOR_SENSOR_RECOVERED || monitor == MONITOR_WHEEL_RETRY ||
                           monitor == MONITOR_COIL_RETRY;
        const int strikes = waits ? self->strikes[finding->group][finding->device] : 0;
        *held = *held < (float)(row->persistence * (strikes ? 1 << (strikes - 1) : 1))
                    ? *held + (float)finding->interval
                : respond(to, monitor, row->response, finding) ? -1
                                                               : 0;
    }
}
#endif
