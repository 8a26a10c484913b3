/* Checks telecommands, and carries each out wholly or not at all. */
#include "fsw/executive/dispatch.h"
#include "fsw/executive/flight.h"

#define HALF_TRACE 0.5005 /* with an allowance for a flat body's rounded digits */
#define UNIT_LENGTH 0.01  /* by which a quaternion's square may miss one, as typed digits do */
#define LARGEST_COEFFICIENT 1e30 /* so that no product of them overflows */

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

static void set_orbit(Flight *flight, const Telecommand *command)
{
    Elements *elements = &flight->config.elements;
    *elements = as_elements(command);
    navigation_take_elements(&flight->navigator);
    const vec3 position = orbit_at(elements, flight->now.time).position;
    events_raise(&flight->events, EVENT_CODE_ORBIT,
                 vec3_norm(vec3_sub(position, flight->now.state.position)) / 1e3);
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
    return command->code == TELECOMMAND_CODE_GET ? ANSWER_VERDICT_DONE
           : field->flags & FIELD_SETTABLE       ? check_values(field, command)
                                                 : ANSWER_VERDICT_FIXED;
}

/* All that can be checked before its time has come. */
static int check(const Flight *flight, const Telecommand *command)
{
    const FlightConfig *config = &flight->config;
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

static int set_parameter(Flight *flight, const Telecommand *command)
{
    FlightConfig *config = &flight->config;
    const Field *field = layout_find(&flight_config_layout, command->index);
    const size_t before = law_bytes(&config->controller, config->controller.law, &config->vehicle);
    double old[MAX_VALUES];
    bool changed = false;
    for (int i = 0; i < command->count; i++) {
        old[i] = field_get(field, config, i);
        changed |= old[i] != command->values[i];
        field_set(field, config, i, command->values[i]);
    }
    if (flight_law_bytes(config) > flight->law_room) {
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
        flight_restart_law(flight, true);
    }
    flight->reshaped |= resized || (whole && law_holds(flight->uploaded->controller.law, offset));
    flight->now.revision = (flight->now.revision + 1) & 0xffffff;
    return ANSWER_VERDICT_DONE;
}

#if FSW_RCAC
/* Coefficients pass through a spare copy, so that the ground sees, and flight takes, a whole set.
 */
static int transfer(Flight *flight, const Telecommand *command, Answer *answer)
{
    const int total = flight->config.controller.law == CONTROLLER_LAW_RCAC
                          ? rcac_coefficient_count(flight->law_state)
                          : 0;
    const int index = command->index;
    Commanding *commanding = &flight->commanding;
    if (!total) {
        return ANSWER_VERDICT_NOT_ADAPTIVE;
    }
    double *spare = rcac_spare(flight->law_state);
    answer->total = total;
    if (command->code == TELECOMMAND_CODE_UPLOAD) {
        for (int i = 0; commanding->staged == total && i < total; i++) {
            *rcac_coefficient(flight->law_state, i) = spare[i];
        }
        return commanding->staged == total ? ANSWER_VERDICT_DONE : ANSWER_VERDICT_WRONG_COUNT;
    }
    if (index >= total ||
        (command->code == TELECOMMAND_CODE_STAGE && command->count > total - index)) {
        commanding->staged = 0;
        return ANSWER_VERDICT_WRONG_COUNT;
    }
    if (command->code == TELECOMMAND_CODE_STAGE) {
        if (index && index != commanding->staged) {
            return ANSWER_VERDICT_OUT_OF_ORDER;
        }
        memcpy(spare + index, command->values, (size_t)command->count * sizeof(double));
        commanding->staged = index + command->count;
        return ANSWER_VERDICT_DONE;
    }
    for (int i = 0; !index && i < total; i++) {
        spare[i] = *rcac_coefficient(flight->law_state, i);
    }
    commanding->staged = 0;
    answer->count = total - index < MAX_VALUES ? total - index : MAX_VALUES;
    memcpy(answer->values, spare + index, (size_t)answer->count * sizeof(double));
    return ANSWER_VERDICT_DONE;
}
#endif

static void set_mode(Flight *flight, int mode, double time)
{
    flight->b_dot = flight->b_dot == B_DOT_STOPPED ? B_DOT_TRUSTED : flight->b_dot;
    flight->modes.automatic = mode > MODE_POINT;
    const int next = mode <= MODE_POINT                ? mode
                     : flight->modes.mode == MODE_IDLE ? MODE_DETUMBLE
                                                       : flight->modes.mode;
    if (next != flight->modes.mode) {
        modes_enter(&flight->modes, next, time, &flight->events);
        flight_restart_law(flight, false);
    }
}

/* `time` is that of the next tick to be flown. */
static int carry_out(Flight *flight, const Telecommand *command, double time, Answer *answer)
{
    FlightConfig *config = &flight->config;
    switch (command->code) {
    case TELECOMMAND_CODE_MODE:
        set_mode(flight, command->index, time);
        break;
    case TELECOMMAND_CODE_TARGET:
        guidance_retarget(&config->target, command->index, command->values, time);
        flight_excuse_law(flight);
        events_raise(&flight->events, EVENT_CODE_TARGET, time);
        break;
    case TELECOMMAND_CODE_LAW:
        if (config->controller.law != command->index || flight->safe_law) {
            config->controller.law = command->index;
            flight->safe_law = false;
            if (COMMISSIONING_OR(false, flight->commissioning.phase != COMMISSIONING_KNOWN)) {
                flight_forget_response(flight);
            }
            flight_restart_law(flight, true);
            events_raise(&flight->events, EVENT_CODE_LAW, command->index);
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
        return set_parameter(flight, command);
    case TELECOMMAND_CODE_ADAPT:
        flight->now.adapting = command->index != ADAPT_FREEZE;
        if (command->index == ADAPT_RESET) {
            flight_forget_response(flight);
            flight_restart_law(flight, true);
        }
        break;
    case TELECOMMAND_CODE_DOWNLOAD:
    case TELECOMMAND_CODE_STAGE:
    case TELECOMMAND_CODE_UPLOAD:
#if FSW_RCAC
        return transfer(flight, command, answer);
#else
        return ANSWER_VERDICT_NOT_ADAPTIVE;
#endif
#if FSW_ORBIT
    case TELECOMMAND_CODE_ORBIT:
        set_orbit(flight, command);
        break;
#endif
    case TELECOMMAND_CODE_TELEMETRY:
        config->telemetry_every = command->index;
        break;
    case TELECOMMAND_CODE_CANCEL:
        flight->commanding.waiting = 0;
        break;
    case TELECOMMAND_CODE_RESET:
        flight_reset(flight, time);
        break;
    default:
        break;
    }
    return ANSWER_VERDICT_DONE;
}

/* Keeps the queue in order of time, and of arrival among equals. */
static int schedule(Commanding *commanding, const Telecommand *command, double next_time)
{
    if (!(command->time >= next_time * (1 - SAME_TIME)) || !is_finite(command->time)) {
        return ANSWER_VERDICT_TOO_LATE;
    }
    if (commanding->waiting == MAX_WAITING) {
        return ANSWER_VERDICT_QUEUE_FULL;
    }
    int place = commanding->waiting++;
    for (; place > 0 && commanding->queue[place - 1].time <= command->time; place--) {
        commanding->queue[place] = commanding->queue[place - 1];
    }
    commanding->queue[place] = *command;
    return ANSWER_VERDICT_SCHEDULED;
}

void flight_command(Flight *flight, int64_t tick, const Telecommand *command, Answer *answer)
{
    Commanding *commanding = &flight->commanding;
    if (command->id <= commanding->answer.id) {
        const bool repeat = command->id == commanding->answer.id && command->id > 0;
        *answer = repeat ? commanding->answer
                         : (Answer){.id = command->id, .verdict = ANSWER_VERDICT_OUT_OF_ORDER};
        return;
    }
    const double time = (double)tick * flight->config.vehicle.period;
    *answer = (Answer){.id = command->id, .verdict = check(flight, command)};
    flight->events.tick = (int32_t)(tick & INT32_MAX);
    flight->events.id = command->id;
    if (answer->verdict == ANSWER_VERDICT_DONE) {
        answer->verdict = command->time != 0 ? schedule(commanding, command, time)
                                             : carry_out(flight, command, time, answer);
    }
    flight->events.id = 0;
    commanding->answer = *answer;
}

OUT_OF_LINE void flight_run_due(Flight *flight, double time)
{
    Commanding *commanding = &flight->commanding;
    while (commanding->waiting &&
           commanding->queue[commanding->waiting - 1].time <= time * (1 + SAME_TIME)) {
        const Telecommand command = commanding->queue[--commanding->waiting];
        Answer unheard = {0};
        flight->events.id = command.id;
        const int verdict = carry_out(flight, &command, time, &unheard);
        events_raise(&flight->events, EVENT_CODE_TAGGED, verdict);
        flight->events.id = 0;
    }
}
