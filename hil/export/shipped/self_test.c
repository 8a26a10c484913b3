/* Replays recorded readings and telecommands, and holds the commands to the simulator's digest. */
#include <math.h>

#include "fsw/math/arithmetic.h"
#include "fsw/math/digest.h"
#include "slewkit_fields.h"
#include "slewkit_flight.h"

typedef struct {
    int32_t tick; /* before which it is sent; negative at the end of a list */
    SlewkitTelecommand command;
} Order;

typedef struct {
    int32_t ticks;
    const uint64_t *readings; /* for each tick `valid` + 256 `extra_valid`, then what they mark */
    const Order *orders;
    uint64_t digest;
} Stretch;

#include "slewkit_recording.h"

static uint64_t replay(SlewkitFlight *flight, const Stretch *stretch)
{
    const uint64_t *word = stretch->readings;
    const Order *order = stretch->orders;
    SlewkitReadings readings = {0};
    uint64_t digest = DIGEST_START;
    slewkit_init(flight);
    for (int32_t tick = 0; tick < stretch->ticks; tick++) {
        for (; order->tick == tick; order++) {
            SlewkitAnswer answer;
            slewkit_command(flight, &order->command, &answer);
        }
        const int32_t marks = (int32_t)*word++;
        readings.valid = marks & 0xff;
#define TAKE(bit, name)                                                                            \
    if (readings.valid & bit) {                                                                    \
        memcpy(readings.name, word, sizeof readings.name);                                         \
        word += sizeof readings.name / 8;                                                          \
    }
        SLEWKIT_CHANNELS(TAKE)
#define TAKE_SPARE(bit, name, first, count)                                                        \
    readings.extra_valid = marks >> 8;                                                             \
    if (readings.extra_valid & bit) {                                                              \
        memcpy(&readings.name[first], word, count * sizeof(double));                               \
        word += count;                                                                             \
    }
        SLEWKIT_SPARES(TAKE_SPARE)
        SlewkitCommands commands;
        slewkit_step(flight, &readings, &commands);
#define ABSORB(name, sent)                                                                         \
    digest = digest_absorb(digest, commands.name, (sent) ? (int)(sizeof commands.name / 8) : 0);
        SLEWKIT_DIGESTED(ABSORB, commands)
    }
    return digest;
}

/* A recording may happen not to meet a fault of the arithmetic, so each known one is tried too. */
static const char *arithmetic_fault(void)
{
    volatile double one = 1, near = 1 + 0x1p-30, large = 0x1p53, least = DBL_MIN, two = 2;
    volatile double small = 0x1.0000000000001p-54;
    const double a = near, b = large, c = one;
    if (a * a - (1 + 0x1p-29) != 0) {
        return "the compiler fuses multiplies and adds. Build with -ffp-contract=off.";
    }
    if ((b + c) - b != 0) {
        return "the compiler reorders sums, or keeps excess precision. Drop -ffast-math.";
    }
    volatile double zero = 0, undefined = zero / zero, endless = one / zero;
    const double d = undefined, e = endless;
    if (!isnan(d) || isfinite(e) || !isnan(e - e)) {
        return "the compiler assumes that no number is NaN or infinite. Drop -ffast-math's parts.";
    }
    least = least / two;
    if (least * two != DBL_MIN) {
        return "tiny numbers are flushed to zero, as after linking with -ffast-math. Turn that "
               "off.";
    }
    if (one - small != 1 - 0x1p-53 || one + small != 1 ||
        one / (one + two) != 0x1.5555555555555p-2) {
        return "arithmetic does not round to the nearest double. Check the rounding mode.";
    }
    if (sqrt(two) != 0x1.6a09e667f3bcdp0) {
        return "the C library's sqrt is not exactly rounded.";
    }
    return NULL;
}

const char *slewkit_self_test(SlewkitFlight *scratch)
{
    const char *fault = arithmetic_fault();
    for (size_t i = 0; !fault && i < sizeof STRETCHES / sizeof *STRETCHES; i++) {
        if (replay(scratch, &STRETCHES[i]) != STRETCHES[i].digest) {
            fault =
                "the commands differ from the simulator's. Check that no source was edited, "
                "that all were built with -ffp-contract=off, and that the stack is deep enough.";
        }
    }
    return fault;
}
