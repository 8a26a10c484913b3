#include "hil/boards/board.h"

#include "hil/wire/pack.h"

enum { EVENTS_A_REPLY = 8 };

static const Layout *const CONFIGS[] = {&sensor_config_layout, &flight_config_layout,
                                        &actuator_config_layout};
static const Revision REVISIONS[] = {WIRE_REVISIONS}; /* oldest first */

typedef struct {
    int refusal; /* 0 if all went well */
    uint32_t detail;
} Verdict;

static const Verdict WELL = {0, 0}, MALFORMED = {REFUSAL_MALFORMED, 0};

void board_start(Board *board, const char *name, uint32_t roles, uint32_t clock_hz, void *memory,
                 size_t bytes)
{
    memset(board, 0, sizeof *board);
    board->name = name;
    board->roles = roles;
    board->clock_hz = clock_hz;
    board->memory = memory;
    board->bytes = bytes;
}

static void *config(const Board *board)
{
    return board->memory;
}

/* Where waypoint `index` begins, or flight's state if that is one past the last. */
static size_t after_waypoints(uint32_t index)
{
    return sizeof(FlightConfig) + index * sizeof(Waypoint);
}

static void rest(Board *board)
{
    if (board->driving) {
        const Commands none = {0};
        device_actuate(&((const ActuatorConfig *)config(board))->actuators, &none,
                       &board->commands);
    }
    board->driving = false;
}

bool board_check_timeout(Board *board, double silence)
{
    const bool overdue =
        board->driving &&
        !(silence < clamp(((const ActuatorConfig *)config(board))->timeout, 0, 1e5));
    if (overdue) {
        rest(board);
    }
    return overdue;
}

/* The revision with this layout, or else the newest. */
static const Revision *revision_of(uint32_t role, uint32_t layout)
{
    size_t i = 0;
    while (i + 1 < sizeof REVISIONS / sizeof *REVISIONS && REVISIONS[i].layouts[role] != layout) {
        i++;
    }
    return &REVISIONS[i];
}

static void write_fields(Writer *out, Layout layout, int count, const void *record)
{
    layout.count = count;
    write_record(out, &layout, record);
}

/* A greeting that does not suit is still answered, so that the harness can say why. */
static Verdict hello(Board *board, Reader *in, Writer *out, const Head *head)
{
    const uint32_t version = read_whole(in), role = read_whole(in), layout = read_whole(in);
    if (in->failed || role > ROLE_ACTUATORS) {
        return MALFORMED;
    }
    rest(board);
    board->revision = revision_of(role, layout);
    board->greeted = version == WIRE_VERSION && board->roles >> role & 1 &&
                     layout == board->revision->layouts[role];
    board->started = board->spoiled = false;
    board->session = head->session;
    board->role = role;
    board->waypoints = 0;
    if (board->bytes < CONFIGS[role]->bytes) {
        board->greeted = false;
        return (Verdict){REFUSAL_NO_ROOM, (uint32_t)CONFIGS[role]->bytes};
    }
    memset(board->memory, 0, CONFIGS[role]->bytes);
    write_head(out, head, KIND_HELLO + KIND_REPLY, 7);
    write_whole(out, WIRE_VERSION);
    write_whole(out, board->roles);
    write_whole(out, board->revision->layouts[role]);
    write_text(out, board->name);
    write_whole(out, (uint32_t)board->bytes);
    write_whole(out, board->clock_hz);
    write_whole(out, TAKES_PIECES);
    return WELL;
}

/* A reading may be anything, but no setting is NaN, and no limit is negative. */
static bool is_setting(const Field *field, const void *record)
{
    const bool never_negative = field->limits[0] >= 0 || field->flags & FIELD_POSITIVE;
    bool sound = true;
    for (int i = 0; i < field->size; i++) {
        sound &= field_get(field, record, i) >= (never_negative ? 0 : -HUGE_VAL);
    }
    return sound;
}

/* Part 0 is the configuration, and part k the kth waypoint. They come in order. */
static Verdict load(Board *board, Reader *in, Writer *out, const Head *head)
{
    const uint32_t part = read_whole(in);
    const bool mapped = is_map_next(in);
    const uint32_t count = mapped ? read_map(in) : read_array(in);
    if (in->failed || board->started || part > board->waypoints + 1 ||
        (part && board->role != ROLE_FLIGHT)) {
        return MALFORMED;
    }
    if (part && after_waypoints(part) > board->bytes) {
        const uint32_t all = (uint32_t)((const FlightConfig *)config(board))->target.waypoint_count;
        return (Verdict){REFUSAL_NO_ROOM,
                         (uint32_t)(after_waypoints(all) + flight_bytes(config(board)))};
    }
    const Layout *layout = part ? &waypoint_layout : CONFIGS[board->role];
    void *record = board->memory + (part ? after_waypoints(part - 1) : 0);
    if (part > board->waypoints) {
        memset(record, 0, layout->bytes);
        board->waypoints = part;
    }
    for (uint32_t i = 0; !in->failed && i < count; i++) {
        in->failed |= !mapped && read_array(in) != 3;
        const uint32_t field = read_whole(in), first = mapped ? 0 : read_whole(in);
        in->failed |= field >= (uint32_t)layout->count;
        const Field *which = &layout->fields[in->failed ? 0 : field];
        read_field(in, which, first, record);
        in->failed |= !is_setting(which, record);
    }
    board->spoiled |= in->failed;
    write_head(out, head, KIND_LOAD + KIND_REPLY, 0);
    return in->failed ? MALFORMED : WELL;
}

static Verdict start(Board *board, Writer *out, const Head *head)
{
    if (board->started || board->spoiled) {
        return MALFORMED;
    }
    if (board->role == ROLE_FLIGHT) {
        const FlightConfig *flight = config(board);
        const size_t used = after_waypoints(board->waypoints);
        if ((uint32_t)flight->target.waypoint_count != board->waypoints) {
            return MALFORMED;
        }
        board->flight = flight_start(board->memory + used, board->bytes - used, flight,
                                     (void *)(board->memory + after_waypoints(0)));
        if (!board->flight) {
            return (Verdict){REFUSAL_NO_ROOM, (uint32_t)(used + flight_bytes(flight))};
        }
    } else if (board->role == ROLE_SENSORS) {
        if (board->bytes < sizeof(Sensing)) {
            return (Verdict){REFUSAL_NO_ROOM, sizeof(Sensing)};
        }
        Sensing *sensing = config(board);
        memset(&sensing->readings, 0, sizeof sensing->readings);
        sensing->board = board;
        sensors_start(&sensing->models, &sensing->config);
    }
    memset(&board->commands, 0, sizeof board->commands);
    board->started = true;
    board->last_tick = -1;
    board->stepped = board->event_cursor = 0;
    write_head(out, head, KIND_START + KIND_REPLY, 0);
    return WELL;
}

static void write_events(Board *board, Writer *out)
{
    Event events[EVENTS_A_REPLY];
    uint32_t count = 0;
    while (count < EVENTS_A_REPLY &&
           events_next(&board->flight->events, &board->event_cursor, &events[count])) {
        count += events[count].code < board->revision->event_codes;
    }
    write_array(out, count);
    for (uint32_t i = 0; i < count; i++) {
        write_fields(out, event_layout, board->revision->event, &events[i]);
    }
}

static void write_flight_report(Board *board, Writer *out)
{
    Telemetry telemetry = {0};
    write_whole(out, board->stepped);
    write_events(board, out);
    if (flight_telemetry(board->flight, &telemetry)) {
        write_fields(out, telemetry_layout, board->revision->telemetry, &telemetry);
    } else {
        write_nil(out);
    }
}

static Verdict step(Board *board, Reader *in, Writer *out, const Head *head)
{
    static const Layout *const inputs[] = {&stimulus_layout, &readings_layout, &commands_layout};
    union {
        Stimulus stimulus;
        Readings readings;
        Commands commands;
    } given;
    const uint32_t tick = read_whole(in);
    read_record(in, inputs[board->role], &given);
    if (in->failed || tick > INT32_MAX) {
        return MALFORMED;
    }
    if ((int32_t)tick <= board->last_tick) {
        return (Verdict){REFUSAL_OLD_TICK, (uint32_t)board->last_tick};
    }
    const uint32_t gap = tick - (uint32_t)board->last_tick;
    board->stepped = (gap < 32 ? board->stepped << gap : 0) | 1;
    board->last_tick = (int32_t)tick;

    Sensing *sensing = config(board); /* in that role */
    const uint32_t began = port_clock();
    if (board->role == ROLE_SENSORS) {
        device_sense(&sensing->models, board->last_tick, &given.stimulus, &sensing->readings);
    } else if (board->role == ROLE_FLIGHT) {
        flight_step(board->flight, board->last_tick, &given.readings, &board->commands);
    } else {
        device_actuate(&((const ActuatorConfig *)config(board))->actuators, &given.commands,
                       &board->commands);
        board->driving = true;
    }
    const uint32_t cost = port_clock() - began;

    write_head(out, head, KIND_STEP + KIND_REPLY, board->role == ROLE_FLIGHT ? 6 : 3);
    write_whole(out, tick);
    write_whole(out, cost);
    if (board->role == ROLE_SENSORS) {
        write_fields(out, readings_layout, board->revision->readings, &sensing->readings);
    } else {
        write_fields(out, commands_layout, board->revision->commands, &board->commands);
    }
    if (board->role == ROLE_FLIGHT) {
        write_flight_report(board, out);
    }
    return WELL;
}

static Verdict command(Board *board, Reader *in, Writer *out, const Head *head)
{
    Telecommand telecommand;
    Answer answer;
    const uint32_t tick = read_whole(in);
    read_record(in, &telecommand_layout, &telecommand);
    if (in->failed || tick > INT32_MAX || board->role != ROLE_FLIGHT) {
        return MALFORMED;
    }
    flight_command(board->flight, (int32_t)tick, &telecommand, &answer);
    write_head(out, head, KIND_COMMAND + KIND_REPLY, 2);
    write_fields(out, answer_layout, board->revision->answer, &answer);
    write_events(board, out);
    return WELL;
}

static Verdict serve(Board *board, Reader *in, Writer *out, const Head *head)
{
    const Verdict early = {REFUSAL_NOT_STARTED, 0};
    switch (head->kind) {
    case KIND_HELLO:
        return hello(board, in, out, head);
    case KIND_LOAD:
        return load(board, in, out, head);
    case KIND_START:
        return start(board, out, head);
    case KIND_STEP:
        return board->started ? step(board, in, out, head) : early;
    case KIND_COMMAND:
        return board->started ? command(board, in, out, head) : early;
    case KIND_STOP:
        rest(board);
        board->started = false;
        write_head(out, head, KIND_STOP + KIND_REPLY, 0);
        return WELL;
    default:
        return MALFORMED;
    }
}

size_t board_handle(Board *board, const uint8_t *frame, size_t length)
{
    Reader in = {frame, frame + (length <= MAX_FRAME ? crc_check(frame, length) : 0), false};
    const Head head = read_head(&in);
    if (in.failed || head.kind >= KIND_REPLY) {
        return 0;
    }
    const bool ours = board->greeted && head.session == board->session;
    if (ours &&
        head.number <= board->number) { /* a repeat is answered again, and never obeyed again */
        return head.number == board->number ? board->reply_length : 0;
    }
    const Writer empty = {board->reply, board->reply + MAX_FRAME - 4, false};
    if (!ours && head.kind != KIND_HELLO && board->greeted) {
        return 0; /* a stray from an earlier run must not displace the answer that is kept */
    }
    Writer out = empty;
    const Verdict verdict = ours || head.kind == KIND_HELLO ? serve(board, &in, &out, &head)
                                                            : (Verdict){REFUSAL_NO_SESSION, 0};
    if (verdict.refusal || out.failed) {
        out = empty;
        const int code = verdict.refusal ? verdict.refusal : REFUSAL_MALFORMED;
        write_refusal(&out, &head, (uint32_t)code, verdict.detail);
    }
    board->number = head.session == board->session ? head.number : board->number;
    return board->reply_length = crc_seal(board->reply, (size_t)(out.at - board->reply));
}
