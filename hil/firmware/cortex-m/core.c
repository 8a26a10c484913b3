#include "hil/firmware/cortex-m/core.h"

#include <string.h>

#define SYSTICK_CONTROL REGISTER(0xe000e010)
#define SYSTICK_RELOAD REGISTER(0xe000e014)
#define SYSTICK_VALUE REGISTER(0xe000e018)
#define NVIC_ENABLE(irq) REGISTER(0xe000e100 + 4 * ((irq) / 32))
#define INTERRUPT_STATE REGISTER(0xe000ed04)
#define RESET_CONTROL REGISTER(0xe000ed0c)
#define COPROCESSOR_ACCESS REGISTER(0xe000ed88)
#define SYSTICK_PENDING (1u << 26)

/* From the linker script. */
extern char stack_top[], data_load[], data_start[], data_size[], bss_start[], bss_size[],
    free_start[], free_size[];

static volatile uint32_t counted; /* by the periods that SysTick has finished */

void core_reset(void);

void core_reset(void)
{
#ifdef __ARM_FP
    COPROCESSOR_ACCESS |= 0xfu << 20;
    __asm volatile("dsb\n isb");
#endif
    memcpy(data_start, data_load, (size_t)data_size);
    memset(bss_start, 0, (size_t)bss_size);
    firmware_main();
}

/* A reset leaves every pin an input, and the harness then reports the restart. */
static void fault(void)
{
    RESET_CONTROL = 0x05fa0004;
    for (;;) {
    }
}

static void period_ended(void)
{
    counted += SYSTICK_RELOAD + 1;
}

/* Only the serial line's interrupt is ever enabled, so every external one leads to it. */
#define FOUR(x) x, x, x, x
#define SIXTEEN(x) FOUR(x), FOUR(x), FOUR(x), FOUR(x)

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[15 + 96])(void);
} vectors = {stack_top,
             {core_reset, fault, FOUR(fault), FOUR(fault), FOUR(fault), period_ended,
              FOUR(SIXTEEN(port_serial_interrupt)), SIXTEEN(port_serial_interrupt),
              SIXTEEN(port_serial_interrupt)}};

Platform core_start(const char *name, uint32_t clock_hz, int serial_irq)
{
    SYSTICK_RELOAD = clock_hz / 20 - 1;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = 7; /* count the processor's clock, and interrupt */
    NVIC_ENABLE(serial_irq) = 1u << serial_irq % 32;
    return (Platform){name, clock_hz, free_start, (size_t)free_size};
}

uint32_t port_clock(void)
{
    uint32_t base, left;
    do {
        base = counted;
        left = SYSTICK_VALUE;
    } while (base != counted || INTERRUPT_STATE & SYSTICK_PENDING);
    /* The interrupt comes as the count reaches zero, so zero is the first count of a period. */
    return base + (left ? SYSTICK_RELOAD + 1 - left : 0);
}

void port_sleep(void)
{
    /* Masked, so that a byte cannot arrive between the look and the sleep; it still wakes us. */
    __asm volatile("cpsid i" ::: "memory");
    if (!firmware_has_input()) {
        __asm volatile("wfi");
    }
    __asm volatile("cpsie i" ::: "memory");
}
