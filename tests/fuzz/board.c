/* libFuzzer targets for a bench board, which has all of flight. $FUZZ_TARGET picks one.
 *
 * An input's first byte picks the vehicle. Its board is copied from a snapshot, as an upload takes
 * far longer than the trial. */
#include "hil/boards/board.h"
#include "hil/wire/pack.h"
#include "tests/fuzz/trial.h"
#include "uploads.h"

enum { VEHICLES = sizeof UPLOADS / sizeof *UPLOADS };
enum { LOADED, STARTED, FLYING, STAGES };
enum { PLENTY = 1 << 20, SPARE = 4096 }; /* bytes: for any vehicle, and for a law to grow into */
enum { LARGE = 8192 };                   /* bytes of saved state */

static struct {
    Board board;
    void *memory;
} snapshots[VEHICLES][STAGES];
static Bytes states[VEHICLES]; /* saved in flight */
static Board board;
static int64_t next; /* tick */
static bool (*target)(size_t vehicle, Bytes input);

uint32_t port_clock(void)
{
    return 0;
}

static void check_commands(void)
{
    const Actuators *a = &board.flight->config.vehicle.actuators;
    check_limits(board.commands.thruster_torques, a->thrusters.max_torque, a->thrusters.count);
    check_limits(board.commands.wheel_torques, a->wheels.max_torque, a->wheels.count);
    check_limits(board.commands.dipoles, a->magnetorquers.max_dipole, a->magnetorquers.count);
    check_limits(board.commands.gimbal_rates, a->cmgs.max_gimbal_rate, a->cmgs.count);
}

/* True if it was answered, and not with a refusal. */
static bool handle(const uint8_t *frame, size_t length)
{
    uint8_t *exact = exact_copy(frame, length);
    const size_t replied = board_handle(&board, exact, length);
    free(exact);
    assert(!replied || crc_check(board.reply, replied) == replied - 4);
    if (replied && board.reply[1] == KIND_STEP + KIND_REPLY && board.role == ROLE_FLIGHT) {
        check_commands();
    }
    return replied && board.reply[1] != KIND_REFUSED;
}

/* The head and the CRC are put on here. */
static bool send(uint32_t kind, Bytes body)
{
    static uint8_t frame[MAX_FRAME];
    Writer out = {frame, frame + MAX_FRAME, false};
    write_head(&out, &(Head){kind, 1, board.number + 1}, kind, 2);
    const size_t length = body.size < MAX_FRAME - 32 ? body.size : MAX_FRAME - 32;
    memcpy(out.at, body.at, length);
    return handle(frame, crc_seal(frame, (size_t)(out.at - frame) + length));
}

static bool start(void)
{
    return send(KIND_START, (Bytes){(const uint8_t *)"", 0});
}

static bool play(Bytes script)
{
    bool taken = false;
    while (script.size) {
        const uint32_t kind = next_byte(&script) % 8;
        taken |= send(kind, next_body(&script));
    }
    return taken;
}

/* Steps whichever role has started. */
static void fly(int count)
{
    next = next > board.last_tick ? next : (int64_t)board.last_tick + 1;
    for (; board.started && count--; next++) {
        const Readings readings = readings_at(next);
        if (board.role == ROLE_FLIGHT) {
            flight_step(board.flight, next, &readings, &board.commands);
            flight_telemetry(board.flight, &(Telemetry){0});
            check_commands();
        } else if (board.role == ROLE_SENSORS) {
            Sensing *sensing = (void *)board.memory;
            device_sense(&sensing->models, (int32_t)(next & INT32_MAX),
                         &(Stimulus){.ideal = readings}, &sensing->readings);
        } else {
            device_actuate(&((const ActuatorConfig *)(void *)board.memory)->actuators,
                           &(Commands){.wheel_torques = {1, -1, readings.rate.x}}, &board.commands);
            board_check_timeout(&board, readings.rate.x + 0.5);
        }
    }
}

static void recall(size_t vehicle, int stage)
{
    board = snapshots[vehicle][stage].board;
    memcpy(board.memory, snapshots[vehicle][stage].memory, board.bytes);
    next = stage == FLYING ? 40 : 0;
}

/* A byte stream. Each frame is also tried with its CRC put right. */
static bool decoder(size_t vehicle, Bytes input)
{
    static Unstuffer stream;
    static uint8_t frame[MAX_FRAME], stuffed[MAX_STUFFED + 2];
    bool taken = false;
    recall(vehicle, STARTED);
    for (size_t i = 0; i < input.size; i++) {
        const size_t length = unstuffer_feed(&stream, input.at[i]);
        if (length && handle(stream.frame, length)) {
            taken = true;
        } else if (length > 4) {
            taken |= handle(frame, crc_seal(memcpy(frame, stream.frame, length), length - 4));
        }
    }
    const size_t length = input.size < MAX_FRAME ? input.size : MAX_FRAME;
    const size_t written = frame_stuff(input.at, length, stuffed);
    size_t recovered = 0;
    for (size_t i = 0; i < written; i++) { /* after any garbage, the next frame is whole */
        recovered = unstuffer_feed(&stream, stuffed[i]);
    }
    assert(recovered == length && !memcmp(stream.frame, input.at, length));
    fly(taken ? ticks : 0);
    return taken;
}

/* A script of any kinds of message, for a board that is loaded and has yet to start. */
static bool upload(size_t vehicle, Bytes script)
{
    recall(vehicle, LOADED);
    const bool taken = play(script) && (board.started || start());
    fly(taken ? ticks : 0);
    return taken;
}

/* Whether flight is under way, and then a script. An odd byte has a tick follow its telecommand. */
static bool telecommand(size_t vehicle, Bytes script)
{
    bool taken = false;
    recall(vehicle, next_byte(&script) % 2 ? FLYING : STARTED);
    while (script.size) {
        const int32_t id = board.flight->commanding.answer.id;
        const int pause = next_byte(&script) % 2;
        send(KIND_COMMAND, next_body(&script));
        if (has_obeyed(board.flight, id)) {
            taken = true;
            fly(pause);
        }
    }
    if (taken) {
        next = when_all_are_due(board.flight, next);
        fly(ticks);
    }
    return taken;
}

/* The input as a state, and then as changes to a true one. The largest states would take most
 * of the time in their CRCs, so a short trial of one goes to another vehicle. */
static bool saved(size_t vehicle, Bytes input)
{
    vehicle /= states[vehicle].size > LARGE && ticks == SHORT_TRIAL ? 2 : 1;
    const Bytes state = patched(states[vehicle], input);
    recall(vehicle, STARTED);
    const bool taken =
        flight_restore(board.flight, 1, &next, input.at, input.size) == SAVED_RESTORED ||
        flight_restore(board.flight, 1, &next, state.at, state.size) == SAVED_RESTORED;
    free((void *)state.at);
    fly(taken ? ticks : 0);
    return taken;
}

static void load(size_t vehicle, size_t bytes)
{
    board_start(&board, "fuzzed", 7, 1, malloc(bytes), bytes);
    play(UPLOADS[vehicle]);
    next = 0;
}

static void keep(size_t vehicle, int stage)
{
    snapshots[vehicle][stage].board = board;
    snapshots[vehicle][stage].memory = exact_copy(board.memory, board.bytes);
}

/* Each board has only the memory that it needs, so that a write beyond it is seen. */
static void take_snapshots(size_t vehicle)
{
    load(vehicle, PLENTY);
    const FlightConfig *config = (void *)board.memory;
    const size_t bytes = board.role == ROLE_FLIGHT
                             ? sizeof *config + board.waypoints * sizeof(Waypoint) +
                                   flight_bytes(config) + SPARE * (target != saved)
                             : sizeof(SensorConfig) + sizeof(ActuatorConfig);
    free(board.memory);
    load(vehicle, bytes);
    keep(vehicle, LOADED);
    start();
    assert(board.started);
    keep(vehicle, STARTED);
    if (board.role == ROLE_FLIGHT) {
        const size_t size = flight_saved_bytes(board.flight);
        uint8_t *state = malloc(size);
        fly(40);
        const bool sound = flight_save(board.flight, 1, next, state, size);
        assert(sound);
        states[vehicle] = (Bytes){state, size};
        keep(vehicle, FLYING);
    }
}

static void prepare(void)
{
    const char *name = getenv("FUZZ_TARGET");
    assert(name);
    target = !strcmp(name, "decoder")       ? decoder
             : !strcmp(name, "upload")      ? upload
             : !strcmp(name, "telecommand") ? telecommand
                                            : saved;
    for (size_t vehicle = 0; vehicle < VEHICLES; vehicle++) {
        take_snapshots(vehicle);
    }
}

static bool trial(Bytes input)
{
    const size_t choices = target == decoder || target == upload ? VEHICLES : FLIGHTS;
    const size_t vehicle = next_byte(&input) % choices;
    return target(vehicle, input);
}
