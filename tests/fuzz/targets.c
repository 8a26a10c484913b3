/* libFuzzer targets for the C that faces a wire, or reads a saved state. $FUZZ_TARGET picks one.
 *
 * A script is a run of messages, each a kind, a two-byte length and a body. The head and the CRC
 * are put on here, as the fuzzer would never guess them. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "fsw/executive/saved_state.h"
#include "hil/boards/board.h"
#include "hil/wire/pack.h"
#include "preludes.h"

enum { MEMORY = 1 << 18, TICKS = 64 };

static Board board;
static uint32_t number;

uint32_t port_clock(void)
{
    return 0;
}

static void handle(const uint8_t *frame, size_t length)
{
    uint8_t *exact = memcpy(malloc(length), frame, length); /* so that an over-read is seen */
    const size_t replied = board_handle(&board, exact, length);
    assert(!replied || crc_check(board.reply, replied) == replied - 4);
    free(exact);
}

static void send(uint32_t kind, const uint8_t *body, size_t length)
{
    uint8_t frame[MAX_FRAME];
    Writer out = {frame, frame + MAX_FRAME, false};
    write_array(&out, 5);
    write_whole(&out, kind);
    write_whole(&out, 1);
    write_whole(&out, ++number);
    length = length < MAX_FRAME - 32 ? length : MAX_FRAME - 32;
    memcpy(out.at, body, length);
    handle(frame, crc_seal(frame, (size_t)(out.at - frame) + length));
}

static void check(const double *commands, const double *limits, int count)
{
    for (int i = 0; i < count; i++) {
        if (!(is_finite(commands[i]) && fabs(commands[i]) <= fabs(limits[i]))) {
            fprintf(stderr, "unit %d of %d: %g is over %g\n", i + 1, count, commands[i], limits[i]);
            abort();
        }
    }
}

/* Steps whichever role has started, on readings that a vehicle might give. */
static void fly(int ticks)
{
    for (int i = 0; i < ticks && board.started && board.last_tick < INT32_MAX; i++) {
        const double wave = (board.last_tick % 7 - 3) * 1e-3;
        const Readings readings = {.valid = VALID_STALE - 1,
                                   .attitude = {0.8, {0.6, wave, 0}},
                                   .rate = {wave, 0.01, -wave},
                                   .field = {2e-5, 1e-5, wave * 1e-3},
                                   .sun = {0, 1, wave},
                                   .position = {7e6, wave, 0},
                                   .velocity = {0, 7e3, 1e3}};
        uint8_t body[MAX_FRAME];
        Writer out = {body, body + sizeof body, false};
        write_whole(&out, (uint32_t)(board.last_tick + 1));
        if (board.role == ROLE_FLIGHT) {
            write_record(&out, &readings_layout, &readings);
        } else if (board.role == ROLE_SENSORS) {
            write_record(&out, &stimulus_layout, &(Stimulus){.ideal = readings});
        } else {
            write_record(&out, &commands_layout, &(Commands){.wheel_torques = {1, -1, wave}});
        }
        send(KIND_STEP, body, (size_t)(out.at - body));
        board_watch(&board, wave + 0.5);
        if (board.role == ROLE_FLIGHT) {
            const Actuators *a = &board.flight->config.vehicle.actuators;
            check(board.commands.thruster_torques, a->thrusters.max_torque, a->thrusters.count);
            check(board.commands.wheel_torques, a->wheels.max_torque, a->wheels.count);
            check(board.commands.dipoles, a->magnetorquers.max_dipole, a->magnetorquers.count);
            check(board.commands.gimbal_rates, a->cmgs.max_gimbal_rate, a->cmgs.count);
        }
    }
}

/* With `only`, every message is of that kind, and its first byte is how many ticks follow it. */
static void play(const uint8_t *script, size_t size, uint32_t only)
{
    for (int messages = 0; size >= 3 && messages < 200; messages++) {
        const size_t stated = script[1] | (size_t)script[2] << 8;
        const size_t length = stated < size - 3 ? stated : size - 3;
        send(only ? only : script[0] % 8, script + 3, length);
        fly(only ? script[0] % 8 : 0);
        script += 3 + length;
        size -= 3 + length;
    }
}

static void decode(const uint8_t *data, size_t size)
{
    static Unstuffer stream;
    static uint8_t frame[MAX_FRAME], stuffed[MAX_STUFFED + 2];
    memset(&stream, 0, sizeof stream);
    for (size_t i = 0; i < size; i++) {
        const size_t length = unstuffer_feed(&stream, data[i]);
        if (length) {
            handle(stream.frame, length);
        }
        if (length > 4) {
            handle(frame, crc_seal(memcpy(frame, stream.frame, length), length - 4));
        }
    }
    const size_t length = size < MAX_FRAME ? size : MAX_FRAME;
    const size_t written = frame_stuff(data, length, stuffed);
    size_t recovered = 0;
    for (size_t i = 0; i < written; i++) { /* after any garbage, the next frame is whole */
        recovered = unstuffer_feed(&stream, stuffed[i]);
    }
    assert(recovered == length && !memcmp(stream.frame, data, length));
}

/* The data as it is; then a true state, with the data as patches to it, under a good CRC. A patch
 * is a two-byte place and eight bytes. */
static void restore(const uint8_t *data, size_t size)
{
    const size_t bytes = flight_saved_bytes(board.flight);
    uint8_t *saved = malloc(bytes);
    int64_t next = 0;
    fly(2);
    const bool sound = flight_save(board.flight, 1, 2, saved, bytes);
    assert(sound);
    flight_power_on(board.flight);
    flight_restore(board.flight, 1, &next, data, size);
    for (; size >= 10; data += 10, size -= 10) {
        memcpy(saved + 8 * ((data[0] | (size_t)data[1] << 8) % ((bytes - 4) / 8)), data + 2, 8);
    }
    flight_power_on(board.flight);
    flight_restore(board.flight, 1, &next, saved, crc_seal(saved, bytes - 4));
    free(saved);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *target = getenv("FUZZ_TARGET");
    void *memory = malloc(MEMORY);
    assert(target && memory);
    board_start(&board, "fuzzed", 7, 1, memory, MEMORY);
    number = 0;
    if (!strcmp(target, "decoder")) {
        decode(data, size);
    } else if (!strcmp(target, "upload")) {
        play(data, size, 0);
        fly(TICKS);
    } else if (size) {
        const size_t which = data[0] % (sizeof PRELUDES / sizeof *PRELUDES);
        play(PRELUDES[which].script, PRELUDES[which].size, 0);
        assert(board.started);
        if (!strcmp(target, "saved")) {
            restore(data + 1, size - 1);
        } else {
            play(data + 1, size - 1, KIND_COMMAND);
        }
        fly(TICKS / 4);
    }
    free(memory);
    return 0;
}
