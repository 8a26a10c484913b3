#include "hil/firmware/cortex-m/core.h"

#define SYSTICK_CONTROL REGISTER(0xe000e010)
#define SYSTICK_RELOAD REGISTER(0xe000e014)
#define SYSTICK_VALUE REGISTER(0xe000e018)
#define NVIC_ENABLE(irq) REGISTER(0xe000e100 + 4 * ((irq) / 32))
#define NVIC_DISABLE(irq) REGISTER(0xe000e180 + 4 * ((irq) / 32))
#define NVIC_PRIORITIES(irq) REGISTER(0xe000e400 + (irq))
#define INTERRUPT_STATE REGISTER(0xe000ed04)
#define RESET_CONTROL REGISTER(0xe000ed0c)
#define SYSTICK_PENDING (1u << 26)

enum { NMI = 2, EXCEPTIONS = 16, STACKED_PC = 6 };

/* From the linker script. */
extern char stack_top[], free_start[], free_size[];

static const Listeners *heard;
static uint32_t rate;
static volatile uint32_t counted; /* by the periods that SysTick has finished */
static volatile int stray = -1;

/* It leaves every pin an input. */
void port_reset(void)
{
    __asm volatile("dsb" ::: "memory");
    RESET_CONTROL = 0x05fa0004;
    for (;;) {
    }
}

static int active_exception(void)
{
    return INTERRUPT_STATE & 0x1ff;
}

/* `frame` is what the processor stacked, unless the stack has overflowed. */
__attribute__((used)) static void failed(const uint32_t *frame)
{
    const bool stacked = (uintptr_t)stack_top - (uintptr_t)frame <= FIRMWARE_STACK;
    if (heard && heard->failing) {
        heard->failing(active_exception() == NMI, stacked ? frame[STACKED_PC] : 0);
    }
    port_reset();
}

__attribute__((used)) static void period_ended(const uint32_t *frame)
{
    counted += SYSTICK_RELOAD + 1;
    if (heard->beat) {
        heard->beat(frame[STACKED_PC]);
    }
}

/* It never returns, so it may have the whole stack again. */
__attribute__((naked)) static void on_fault(void)
{
    __asm volatile("mov r0, sp\n ldr r1, =stack_top\n mov sp, r1\n b failed");
}

__attribute__((naked)) static void on_systick(void)
{
    __asm volatile("mov r0, sp\n b period_ended");
}

static void unhandled(void)
{
    stray = active_exception() - EXCEPTIONS;
    NVIC_DISABLE(stray) = 1u << stray % 32;
}

#define WEAK(name) void name(void) __attribute__((weak, alias("unhandled")));
PORT_HANDLERS(WEAK)

#define FOUR(x) x, x, x, x
#define LISTED(name) name,
/* From the NMI's on. Those before it are in start.c. */
__attribute__((section(".vectors"), used)) static void (*const VECTORS[])(void) = {
    on_fault, FOUR(on_fault), FOUR(on_fault), FOUR(on_fault), on_systick, PORT_HANDLERS(LISTED)};

void port_enable_interrupt(int number)
{
    NVIC_ENABLE(number) = 1u << number % 32;
}

int port_stray_interrupt(void)
{
    return stray;
}

void core_received(uint8_t byte)
{
    heard->received(byte);
}

Platform core_start(const char *name, uint32_t clock_hz, const Listeners *listeners, double beat)
{
    heard = listeners;
    rate = clock_hz;
    for (int irq = 0; irq < PORT_INTERRUPTS; irq += 4) {
        NVIC_PRIORITIES(irq) = 0x80808080; /* below SysTick's, which is the highest */
    }
    SYSTICK_RELOAD = (uint32_t)(clock_hz * beat + 0.5) - 1;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = 7; /* count the processor's clock, and interrupt */
    return (Platform){name, clock_hz, free_start, (size_t)free_size, false};
}

uint32_t port_clock(void)
{
    uint32_t base, pending, left;
    do {
        base = counted;
        pending = INTERRUPT_STATE & SYSTICK_PENDING; /* as while interrupts are masked */
        left = SYSTICK_VALUE;
    } while (!left || base != counted || pending != (INTERRUPT_STATE & SYSTICK_PENDING));
    /* Zero is waited out, as QEMU can show it for a while before the interrupt that goes with it.
     */
    const uint32_t period = SYSTICK_RELOAD + 1;
    return base + (pending ? period : 0) + period - left;
}

uint32_t port_clock_hz(void)
{
    return rate;
}

void port_sleep(const volatile uint32_t *count, uint32_t seen)
{
    __asm volatile("cpsid i" ::: "memory"); /* a masked interrupt still wakes it */
    if (*count == seen) {
        __asm volatile("wfi");
    }
    __asm volatile("cpsie i" ::: "memory");
}
