#include "hil/firmware/alone/life.h"

#include "fsw/executive/saved_state.h"
#include "fsw_configuration.h"

#define SAVE_EVERY 1.0     /* [s] */
#define SHORT_LIFE 10.0    /* [s] of flight */
#define MOST_SHORT_LIVES 3 /* in a row, after which the saved state is taken to be their cause */
#define MARK (FLIGHT_IDENTITY ^ UINT32_C(0x6c696665))

/* Start-up leaves this as it finds it. After a loss of power it is noise, and has no mark. */
__attribute__((section(".noinit"))) static struct {
    volatile uint32_t mark, cause, stage, at;
    uint32_t restarts, short_lives;
    volatile int64_t began, next; /* ticks */
    uint8_t saved[FLIGHT_SAVED_BYTES];
} kept;

static double memory[FLIGHT_BYTES / sizeof(double)];
static int64_t next_save;

static int64_t ticks(double seconds)
{
    return (int64_t)(seconds / flight_configuration.vehicle.period);
}

Flight *life_begin(bool by_watchdog, Health *health, int64_t *next)
{
    Flight *flight = flight_start(memory, sizeof memory, &flight_configuration, flight_waypoints);
    const uint32_t cause = by_watchdog ? HEALTH_CAUSE_WATCHDOG : kept.cause;
    const bool sound = kept.mark == MARK && cause <= HEALTH_CAUSE_FAULT &&
                       kept.stage <= HEALTH_STAGE_WAITING && kept.began >= 0 &&
                       kept.next >= kept.began;
    if (!sound || cause == HEALTH_CAUSE_POWER) { /* as also after the reset button */
        memset(&kept, 0, sizeof kept);
        health->cause = by_watchdog ? HEALTH_CAUSE_WATCHDOG : HEALTH_CAUSE_POWER;
        kept.restarts = by_watchdog;
    } else {
        kept.restarts++;
        kept.short_lives = kept.next - kept.began <= ticks(SHORT_LIFE) ? kept.short_lives + 1 : 0;
        health->cause = (int32_t)cause;
        health->stage = (int32_t)kept.stage;
        health->address = kept.at;
        health->restored = kept.short_lives < MOST_SHORT_LIVES &&
                           flight_restore(flight, FLIGHT_IDENTITY, next, kept.saved,
                                          sizeof kept.saved) == SAVED_RESTORED;
    }
    health->restarts = (int32_t)(kept.restarts & INT32_MAX);
    *next = kept.began = kept.next;
    kept.cause = HEALTH_CAUSE_POWER;
    kept.at = 0;
    kept.mark = MARK;
    return flight;
}

bool life_was_short(void)
{
    return kept.short_lives > 1;
}

void life_enter(int stage)
{
    kept.stage = (uint32_t)stage;
}

void life_goes_on(Flight *flight, int64_t next)
{
    kept.next = next;
    if (next >= next_save) {
        next_save = next + ticks(SAVE_EVERY);
        flight_save(flight, FLIGHT_IDENTITY, next, kept.saved, sizeof kept.saved);
    }
}

void life_ends(bool by_watchdog, uint32_t at)
{
    kept.cause = by_watchdog ? HEALTH_CAUSE_WATCHDOG : HEALTH_CAUSE_FAULT;
    kept.at = at;
}
