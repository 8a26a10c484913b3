#include "fsw/executive/commanding.h"

#include "fsw/allocation/allocation.h"
#include "fsw/executive/dispatch.h"
#include "fsw/executive/pilot.h"
#include "fsw/guidance/guidance.h"
#include "fsw/navigation/sensors.h"
#if FSW_ORBIT
#include "fsw/orbit/orbit.h"
#endif

#define HALF_TRACE 0.5005 /* with an allowance for a flat body's rounded digits */
#define UNIT_LENGTH 0.01  /* by which a quaternion's square may miss one, as typed digits do */
#define LARGEST_COEFFICIENT 1e30 /* so that no product of them overflows */
#define OLDER_IDS 1024           /* below the last, that are refused as late copies, */
#define OLDER_THAN_A_LEAP 8 /* and below one that did not follow on, as it may have been wild */

enum { ADAPT_FREEZE, ADAPT_RESUME, ADAPT_RESET };

static bool is_physical_inertia(mat3 J)
{
    /* Half the trace less J is the second moment of the mass, which cannot be negative. */
    const mat3 S = mat3_step(mat3_diagonal(HALF_TRACE * mat3_trace(J)), -1, J);
    const bool symmetric = J.x.y == J.y.x && J.x.z == J.z.x && J.y.z == J.z.y;
    return symmetric && mat3_determinant(J) > 0 && S.x.x > 0 && S.x.x * S.y.y > S.x.y * S.x.y &&
           mat3_determinant(S) > 0;
}

static int check_values(const Field *field, const Telecommand *command)
{
    const double *v = command->values;
    const int least = field->flags & FIELD_PARTIAL ? 1 : field->size;
    if (command->count < least || command->count > field->size) {
        return ANSWER_VERDICT_WRONG_COUNT;
    }
    bool admitted = true;
    for (int i = 0; i < command->count; i++) {
        admitted &= field_admits(field, v[i]) &&
                    !(field->flags & FIELD_RESTORING && i % 4 == 0 && v[i] < 0);
    }
    if (field->flags & FIELD_INERTIA) {
        admitted &= is_physical_inertia((mat3){vec3_load(v), vec3_load(v + 3), vec3_load(v + 6)});
    }
    return admitted ? ANSWER_VERDICT_DONE : ANSWER_VERDICT_OUT_OF_RANGE;
}

static int check_target(const FlightConfig *config, const Telecommand *command)
{
    const double *v = command->values;
    if (command->index > AIM_SITE) {
        return ANSWER_VERDICT_UNKNOWN;
    }
    if (command->count != 7) {
        return ANSWER_VERDICT_WRONG_COUNT;
    }
    const quat q = {v[0], vec3_load(v + 1)};
    if (!(fabs(quat_dot(q, q) - 1) < UNIT_LENGTH &&
          vec3_norm(vec3_load(v + 4)) * config->vehicle.period < 1)) {
        return ANSWER_VERDICT_OUT_OF_RANGE;
    }
    const bool siteless =
        command->index == AIM_SITE && vec3_norm(config->target.site_position) == 0;
    return siteless || (command->index >= AIM_NADIR && !config->almanac.degree)
               ? ANSWER_VERDICT_NOT_EQUIPPED
               : ANSWER_VERDICT_DONE;
}

#if FSW_ORBIT
static Elements as_elements(const Telecommand *command)
{
    Elements elements;
    memcpy(&elements, command->values, sizeof elements);
    return elements;
}

static int check_orbit(const FlightConfig *config, const Telecommand *command)
{
    const Elements elements = as_elements(command);
    return !config->almanac.degree           ? ANSWER_VERDICT_NOT_EQUIPPED
           : command->count != ELEMENT_COUNT ? ANSWER_VERDICT_WRONG_COUNT
           : orbit_is_possible(&elements)    ? ANSWER_VERDICT_DONE
                                             : ANSWER_VERDICT_OUT_OF_RANGE;
}

static void set_orbit(const Commanded *to, const Telecommand *command)
{
    Elements *elements = &to->config->elements;
    *elements = as_elements(command);
    to->responses->requests |= REQUEST_NEW_ORBIT;
    const vec3 position = orbit_at(elements, to->now->time).position;
    events_raise(to->events, EVENT_CODE_ORBIT,
                 vec3_norm(vec3_sub(position, to->now->state.position)) / 1e3);
}
#endif

static int check_parameter(const FlightConfig *config, const Telecommand *command)
{
    const Field *field = layout_find(&flight_config_layout, command->index);
    if (!field) {
        return command->index < PARAMETER_COUNT ? ANSWER_VERDICT_NOT_EQUIPPED
                                                : ANSWER_VERDICT_UNKNOWN;
    }
    const Actuators *a = &config->vehicle.actuators;
    const bool may_lack = FSW_PRIMARY < 0 || !(FSW_COILS || FSW_THRUSTERS);
    if (may_lack && command->code == TELECOMMAND_CODE_SET && command->values[0] != 0 &&
        field->offset == offsetof(FlightConfig, modes.dumping) &&
        !(a->magnetorquers.count || a->thrusters.count)) {
        return ANSWER_VERDICT_NOT_EQUIPPED;
    }
    if (command->code == TELECOMMAND_CODE_GET) {
        return ANSWER_VERDICT_DONE;
    }
    const int verdict =
        field->flags & FIELD_SETTABLE ? check_values(field, command) : ANSWER_VERDICT_FIXED;
#if FSW_COMMISSIONING
    const size_t table = offsetof(FlightConfig, protection) + offsetof(Protection, monitors);
    if (verdict == ANSWER_VERDICT_DONE &&
        !responses_admit(field->offset - table, command->values[0])) {
        return ANSWER_VERDICT_OUT_OF_RANGE;
    }
#endif
    return verdict;
}

static int check_device(const FlightConfig *config, const Telecommand *command)
{
    const Actuators *a = &config->vehicle.actuators;
    const int kind = command->index,
              counts[] = {a->wheels.count, a->thrusters.count, a->magnetorquers.count};
    const double number = command->values[0];
    if (kind > SENSOR_KINDS + 2) {
        return ANSWER_VERDICT_UNKNOWN;
    }
    if (command->count != 1) {
        return ANSWER_VERDICT_WRONG_COUNT;
    }
    if (!(number >= 1 && number <= 32 && number == (int)number)) {
        return ANSWER_VERDICT_OUT_OF_RANGE;
    }
    const int unit = (int)number - 1, sensor = sensor_of(kind, unit);
    const bool fitted = kind >= SENSOR_KINDS
                            ? unit < counts[kind - SENSOR_KINDS]
                            : (!unit || (FSW_SPARES && kind < REDUNDANT_KINDS)) &&
                                  sensor < MAX_SENSORS && sensor_is_fitted(config, sensor);
    return fitted ? ANSWER_VERDICT_DONE : ANSWER_VERDICT_NOT_EQUIPPED;
}

/* All that can be checked before its time has come. */
static int check(const FlightConfig *config, const Telecommand *command)
{
    const int index = command->index;
    if (index < 0 || command->count < 0 || command->count > MAX_VALUES) {
        return ANSWER_VERDICT_OUT_OF_RANGE;
    }
    switch (command->code) {
    case TELECOMMAND_CODE_MODE:
        if (index > MODE_POINT + 1) {
            return ANSWER_VERDICT_UNKNOWN;
        }
        return (index == MODE_SUN_SAFE || index > MODE_POINT) && !config->almanac.degree
                   ? ANSWER_VERDICT_NOT_EQUIPPED
                   : ANSWER_VERDICT_DONE;
    case TELECOMMAND_CODE_TARGET:
        return check_target(config, command);
    case TELECOMMAND_CODE_ORBIT:
#if FSW_ORBIT
        return check_orbit(config, command);
#else
        return ANSWER_VERDICT_NOT_EQUIPPED;
#endif
    case TELECOMMAND_CODE_LAW:
        return index >= LAW_COUNT                       ? ANSWER_VERDICT_UNKNOWN
               : config->controller.loaded >> index & 1 ? ANSWER_VERDICT_DONE
                                                        : ANSWER_VERDICT_NOT_LOADED;
    case TELECOMMAND_CODE_GET:
    case TELECOMMAND_CODE_SET:
        return check_parameter(config, command);
    case TELECOMMAND_CODE_ISOLATE:
    case TELECOMMAND_CODE_RESTORE:
        return check_device(config, command);
    case TELECOMMAND_CODE_ADAPT:
        return index <= ADAPT_RESET ? ANSWER_VERDICT_DONE : ANSWER_VERDICT_UNKNOWN;
    case TELECOMMAND_CODE_STAGE:
        return allocation_size(command->values, command->count) < LARGEST_COEFFICIENT
                   ? ANSWER_VERDICT_DONE
                   : ANSWER_VERDICT_OUT_OF_RANGE;
    default:
        return command->code >= 0 && command->code <= TELECOMMAND_CODE_RESET
                   ? ANSWER_VERDICT_DONE
                   : ANSWER_VERDICT_UNKNOWN;
    }
}

static int set_parameter(Commanding *self, const Commanded *to, const Telecommand *command)
{
    FlightConfig *config = to->config;
    const Field *field = layout_find(&flight_config_layout, command->index);
    const size_t before = law_bytes(&config->controller, config->controller.law, &config->vehicle);
    double old[MAX_VALUES];
    bool changed = false;
    for (int i = 0; i < command->count; i++) {
        old[i] = field_get(field, config, i);
        changed |= old[i] != command->values[i];
        field_set(field, config, i, command->values[i]);
    }
    if (flight_law_bytes(config) > to->law_room) {
        for (int i = 0; i < command->count; i++) {
            field_set(field, config, i, old[i]);
        }
        return ANSWER_VERDICT_NO_ROOM;
    }
    /* A law whose shape has changed cannot keep its state. */
    const size_t offset = field->offset - offsetof(FlightConfig, controller);
    const bool whole = changed && field->flags & FIELD_WHOLE;
    const bool resized =
        before != law_bytes(&config->controller, config->controller.law, &config->vehicle);
    if (resized || (whole && law_holds(config->controller.law, offset))) {
        to->responses->requests |= REQUEST_LAW | REQUEST_FADE;
    }
    self->reshaped |= resized || (whole && law_holds(to->uploaded->controller.law, offset));
    to->now->revision = (to->now->revision + 1) & 0xffffff;
    return ANSWER_VERDICT_DONE;
}

#if FSW_RCAC
/* Coefficients pass through a spare copy, so that the ground sees, and flight takes, a whole set.
 */
static int transfer(Commanding *self, const Commanded *to, const Telecommand *command,
                    Answer *answer)
{
    const int total = to->config->controller.law == CONTROLLER_LAW_RCAC
                          ? rcac_coefficient_count(to->law_state)
                          : 0;
    const int index = command->index;
    if (!total) {
        return ANSWER_VERDICT_NOT_ADAPTIVE;
    }
    double *spare = rcac_spare(to->law_state);
    answer->total = total;
    if (command->code == TELECOMMAND_CODE_UPLOAD) {
        for (int i = 0; self->staged == total && i < total; i++) {
            *rcac_coefficient(to->law_state, i) = spare[i];
        }
        return self->staged == total ? ANSWER_VERDICT_DONE : ANSWER_VERDICT_WRONG_COUNT;
    }
    if (index >= total ||
        (command->code == TELECOMMAND_CODE_STAGE && command->count > total - index)) {
        self->staged = 0;
        return ANSWER_VERDICT_WRONG_COUNT;
    }
    if (command->code == TELECOMMAND_CODE_STAGE) {
        if (index && index != self->staged) {
            return ANSWER_VERDICT_OUT_OF_ORDER;
        }
        memcpy(spare + index, command->values, (size_t)command->count * sizeof(double));
        self->staged = index + command->count;
        return ANSWER_VERDICT_DONE;
    }
    for (int i = 0; !index && i < total; i++) {
        spare[i] = *rcac_coefficient(to->law_state, i);
    }
    self->staged = 0;
    answer->count = total - index < MAX_VALUES ? total - index : MAX_VALUES;
    memcpy(answer->values, spare + index, (size_t)answer->count * sizeof(double));
    return ANSWER_VERDICT_DONE;
}
#endif

static void set_mode(const Commanded *to, int mode, double time)
{
    uint8_t *b_dot = &to->responses->health.b_dot;
    *b_dot = *b_dot == B_DOT_STOPPED ? B_DOT_AS_CONFIGURED : *b_dot;
    to->modes->automatic = mode > MODE_POINT;
    const int next = mode <= MODE_POINT             ? mode
                     : to->modes->mode == MODE_IDLE ? MODE_DETUMBLE
                                                    : to->modes->mode;
    if (next != to->modes->mode) {
        modes_enter(to->modes, next, time, to->events);
        to->responses->requests |= REQUEST_LAW;
    }
}

/* `time` is that of the next tick to be flown. */
static int carry_out(Commanding *self, const Commanded *to, const Telecommand *command, double time,
                     Answer *answer)
{
    FlightConfig *config = to->config;
    switch (command->code) {
    case TELECOMMAND_CODE_MODE:
        set_mode(to, command->index, time);
        break;
    case TELECOMMAND_CODE_TARGET:
        guidance_retarget(&config->target, command->index, command->values, time);
        to->responses->requests |= REQUEST_NEW_TARGET;
        events_raise(to->events, EVENT_CODE_TARGET, time);
        break;
    case TELECOMMAND_CODE_LAW:
        if (config->controller.law != command->index || to->responses->health.safe_law) {
            config->controller.law = command->index;
            to->responses->health.safe_law = false;
            to->responses->requests |= REQUEST_RETRY | REQUEST_LAW | REQUEST_FADE;
            events_raise(to->events, EVENT_CODE_LAW, command->index);
        }
        break;
    case TELECOMMAND_CODE_GET: {
        const Field *field = layout_find(&flight_config_layout, command->index);
        for (; answer->count < field->size && answer->count < MAX_VALUES; answer->count++) {
            answer->values[answer->count] = field_get(field, config, answer->count);
        }
        break;
    }
    case TELECOMMAND_CODE_SET:
        return set_parameter(self, to, command);
    case TELECOMMAND_CODE_ADAPT:
        to->now->adapting = command->index != ADAPT_FREEZE;
        if (command->index == ADAPT_RESET) {
            to->responses->requests |= REQUEST_RELEARN | REQUEST_FADE;
        }
        break;
    case TELECOMMAND_CODE_DOWNLOAD:
    case TELECOMMAND_CODE_STAGE:
    case TELECOMMAND_CODE_UPLOAD:
#if FSW_RCAC
        return transfer(self, to, command, answer);
#else
        return ANSWER_VERDICT_NOT_ADAPTIVE;
#endif
#if FSW_ORBIT
    case TELECOMMAND_CODE_ORBIT:
        set_orbit(to, command);
        break;
#endif
    case TELECOMMAND_CODE_TELEMETRY:
        config->telemetry_every = command->index;
        break;
    case TELECOMMAND_CODE_CANCEL:
        self->waiting = 0;
        break;
    case TELECOMMAND_CODE_RESET:
        to->responses->requests |= REQUEST_RESET;
        break;
    case TELECOMMAND_CODE_ISOLATE:
    case TELECOMMAND_CODE_RESTORE:
        responses_command(to->responses, command->code == TELECOMMAND_CODE_ISOLATE, command->index,
                          (int)command->values[0] - 1, to->events);
        break;
    default:
        break;
    }
    return ANSWER_VERDICT_DONE;
}

/* Keeps the queue in order of time, and of arrival among equals. */
static int schedule(Commanding *self, const Telecommand *command, double next_time)
{
    if (!(command->time >= next_time * (1 - SAME_TIME)) || !is_finite(command->time)) {
        return ANSWER_VERDICT_TOO_LATE;
    }
    if (self->waiting == MAX_WAITING) {
        return ANSWER_VERDICT_QUEUE_FULL;
    }
    int place = self->waiting++;
    for (; place > 0 && self->queue[place - 1].time <= command->time; place--) {
        self->queue[place] = self->queue[place - 1];
    }
    self->queue[place] = *command;
    return ANSWER_VERDICT_SCHEDULED;
}

/* Only a late copy of an old telecommand is refused, and that is close behind the last. So a wild
 * id can shut out only the few just below it, and never a reset. */
static bool is_old(const Commanding *self, const Telecommand *command)
{
    const int32_t last = self->answer.id;
    const bool leapt = last - 1 != self->id_before;
    if (command->id <= 0 || command->id > last) {
        return command->id <= 0;
    }
    return last - command->id <= (leapt ? OLDER_THAN_A_LEAP : OLDER_IDS) &&
           !(command->code == TELECOMMAND_CODE_RESET && command->id != self->id_before);
}

void commanding_take(Commanding *self, const Commanded *to, const Telecommand *command, double time,
                     Answer *answer)
{
    if (command->id == self->answer.id && command->id > 0) {
        *answer = self->answer;
        return;
    }
    if (is_old(self, command)) {
        *answer = (Answer){.id = command->id, .verdict = ANSWER_VERDICT_OUT_OF_ORDER};
        return;
    }
    *answer = (Answer){.id = command->id, .verdict = check(to->config, command)};
    if (answer->verdict == ANSWER_VERDICT_DONE) {
        answer->verdict = command->time != 0 ? schedule(self, command, time)
                                             : carry_out(self, to, command, time, answer);
    }
    self->id_before = self->answer.id;
    self->answer = *answer;
}

bool commanding_run_next(Commanding *self, const Commanded *to, double time, int *verdict)
{
    if (!self->waiting || !(self->queue[self->waiting - 1].time <= time * (1 + SAME_TIME))) {
        return false;
    }
    const Telecommand command = self->queue[--self->waiting];
    Answer unheard = {0};
    to->events->id = command.id;
    *verdict = carry_out(self, to, &command, time, &unheard);
    return true;
}
