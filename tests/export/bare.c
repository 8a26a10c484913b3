/* The least program that flies an exported library on a Cortex-M4, in QEMU's mps2-an386. It uses
 * all of the header, so that nothing is left out of the count. With SELF_TEST it runs that, and
 * prints how deep the stack went. */
#include <string.h>

#include "slewkit_flight.h"

extern char stack_top[], data_load[], data_start[], data_size[], bss_start[], bss_size[];

static SlewkitFlight flight;

static void semihost(int operation, const void *argument)
{
    __asm volatile("mov r0, %0\n mov r1, %1\n bkpt 0xab" ::"r"(operation), "r"(argument)
                   : "r0", "r1", "memory");
}

#ifdef SELF_TEST
static void run(void)
{
    uint32_t *deepest = (uint32_t *)(void *)stack_top - 4096, mark = 0x5a5aa5a5;
    for (volatile uint32_t *word = deepest; word < deepest + 4096 - 16; word++) {
        *word = mark;
    }
    const char *fault = slewkit_self_test(&flight);
    while (*deepest == mark) {
        deepest++;
    }
    char digits[] = " stack 00000\n";
    for (int i = 11, left = (int)(stack_top - (char *)deepest); left; i--, left /= 10) {
        digits[i] = (char)('0' + left % 10);
    }
    semihost(4, fault ? fault : "The self-test passed");
    semihost(4, digits);
}
#else
static void *volatile outside; /* stands for the rest of a flight computer */

__attribute__((noinline)) static void tick(void)
{
    SlewkitReadings readings;
    SlewkitCommands commands;
    memcpy(&readings, outside, sizeof readings);
    slewkit_step(&flight, &readings, &commands);
    memcpy(outside, &commands, sizeof commands);
}

static void run(void)
{
    slewkit_restore(&flight, outside, SLEWKIT_SAVED_BYTES);
    while (slewkit_set_time(&flight, slewkit_time(&flight))) {
        tick();
        slewkit_command(&flight, outside, outside);
        slewkit_telemetry(&flight, outside);
        slewkit_event(&flight, outside);
        slewkit_save(&flight, outside);
    }
}
#endif

void core_reset(void);

void core_reset(void)
{
#ifdef __ARM_FP
    *(volatile uint32_t *)0xe000ed88 |= 0xfu << 20;
    __asm volatile("dsb\n isb");
#endif
    memcpy(data_start, data_load, (size_t)data_size);
    memset(bss_start, 0, (size_t)bss_size);
    run();
    semihost(0x18, (void *)0x20026);
}

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*reset)(void);
} vectors = {stack_top, core_reset};
