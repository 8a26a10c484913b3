/* What every libFuzzer target does with an input: frames it, flies it, checks it and counts it. */
#ifndef TESTS_FUZZ_TRIAL_H
#define TESTS_FUZZ_TRIAL_H

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "fsw/executive/saved_state.h"
#include "fsw/math/crc.h"

#define LAST_TICK 1e15 /* that flight can be set to */

typedef struct {
    const uint8_t *at;
    size_t size;
} Bytes;

/* Each target defines these. `trial` is true if the parser accepted any of the input. */
static void prepare(void);
static bool trial(Bytes input);

static unsigned long accepted;

/* Ticks to fly after an accepted input. Nearly all the time goes in flying, so most inputs get few,
 * and one in 32 gets enough to fill the laws' histories. The input decides, so a failure recurs. */
enum { SHORT_TRIAL = 2, LONG_TRIAL = 32 };
static int ticks;

static inline uint8_t next_byte(Bytes *input)
{
    return input->size ? (input->size--, *input->at++) : 0;
}

/* A script is a run of messages: a byte that the target gives a meaning to, and then this, which
 * is a two-byte length and that many bytes. */
static inline Bytes next_body(Bytes *script)
{
    const size_t low = next_byte(script), stated = low | (size_t)next_byte(script) << 8;
    const Bytes body = {script->at, stated < script->size ? stated : script->size};
    *script = (Bytes){body.at + body.size, script->size - body.size};
    return body;
}

/* On the heap and with nothing to spare, so that an over-read is seen. */
static inline void *exact_copy(const void *bytes, size_t size)
{
    return memcpy(malloc(size), bytes, size);
}

/* A true saved state with the input's changes, under a good CRC, which no fuzzer would guess. The
 * first byte may change its length. Then each patch is a two-byte place and eight bytes. */
static inline Bytes patched(Bytes state, Bytes input)
{
    const int first = next_byte(&input), change = first < 192 ? 0 : first - 224;
    const size_t size = (int)state.size + change > 4 ? state.size + (size_t)change : 4;
    uint8_t *saved = memcpy(calloc(size, 1), state.at, size < state.size ? size : state.size);
    for (; input.size >= 10 && size >= 8; input.at += 10, input.size -= 10) {
        memcpy(saved + 8 * ((input.at[0] | (size_t)input.at[1] << 8) % (size / 8)), input.at + 2,
               8);
    }
    return (Bytes){saved, crc_seal(saved, size - 4)};
}

/* Such as a vehicle might give. */
static inline Readings readings_at(int64_t tick)
{
    const double wave = (double)(tick % 7 - 3) * 1e-3;
    return (Readings){.valid = VALID_STALE - 1,
                      .attitude = {0.8, {0.6, wave, 0}},
                      .rate = {wave, 0.01, -wave},
                      .field = {2e-5, 1e-5, wave * 1e-3},
                      .sun = {0, 1, wave},
                      .position = {7e6, wave, 0},
                      .velocity = {0, 7e3, 1e3}};
}

/* `next`, or a later tick on which every time-tagged telecommand is due, if there is one. */
static inline int64_t when_all_are_due(const Flight *flight, int64_t next)
{
    const double due = flight->commanding.queue[0].time / flight->config.vehicle.period + 1;
    return flight->commanding.waiting && due > (double)next && due < LAST_TICK ? (int64_t)due
                                                                               : next;
}

/* Whether flight has done, or has scheduled, a telecommand since the one with this id. */
static inline bool has_obeyed(const Flight *flight, int32_t id)
{
    const Answer *answer = &flight->commanding.answer;
    return answer->id != id &&
           (answer->verdict == ANSWER_VERDICT_DONE || answer->verdict == ANSWER_VERDICT_SCHEDULED);
}

static inline void check_limits(const double *commands, const double *limits, int count)
{
    for (int i = 0; i < count; i++) {
        if (!(is_finite(commands[i]) && fabs(commands[i]) <= fabs(limits[i]))) {
            fprintf(stderr, "unit %d of %d: %g is over %g\n", i + 1, count, commands[i], limits[i]);
            abort();
        }
    }
}

static void report_counts(void)
{
    fprintf(stderr, "accepted: %lu\n", accepted);
}

int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    (void)count, (void)arguments;
    prepare();
    return atexit(report_counts);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    unsigned sum = 0;
    for (size_t i = 0; i < size; i++) {
        sum += data[i];
    }
    ticks = sum % 32 ? SHORT_TRIAL : LONG_TRIAL;
    accepted += trial((Bytes){data, size});
    return 0;
}

#endif
