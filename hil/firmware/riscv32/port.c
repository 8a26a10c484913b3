/* QEMU's `virt` board with an RV32IMAC core, in machine mode: the CLINT's timer, the PLIC and a
 * 16550 UART. The second line is a PCI card's 16550, in slot 1. The board has no watchdog. */
#include "hil/firmware/port.h"

#define CLOCK_HZ 10000000u
#define FINISHER REGISTER(0x100000)
#define TIMER_COMPARE(half) REGISTER(0x2004000 + 4 * (half))
#define TIMER(half) REGISTER(0x200bff8 + 4 * (half))
#define PLIC_PRIORITY(source) REGISTER(0xc000000 + 4 * (source))
#define PLIC_ENABLE(source) REGISTER(0xc002000 + 4 * ((source) / 32))
#define PLIC_CLAIM REGISTER(0xc200004)
#define CARD(offset) REGISTER(0x30008000 + (offset))
#define UART(line, offset) (*(volatile uint8_t *)(uintptr_t)(LINES[line] + (offset)))
/* Assemblers differ on whether RV32I still holds these instructions. */
#define CSR(instruction) ".option push\n.option arch, +zicsr\n" instruction "\n.option pop"

enum { DATA = 0, INTERRUPTS = 1, FORMAT = 3, STATUS = 5, RECEIVED = 1, CAN_SEND = 32 };
enum { UART_SOURCE = 10, CARD_PORT = 0x1000, RESET = 0x7777 };
enum { TIMER_CAUSE = 7, DEVICE_CAUSE = 11 };

static const uint32_t LINES[] = {0x10000000, 0x3000000 + CARD_PORT};

/* From the linker script. */
extern char free_start[], free_size[];

static const Listeners *heard;
static uint64_t due;
static uint32_t beat_counts;
static volatile int source, stray = -1;

void port_reset(void)
{
    FINISHER = RESET;
    for (;;) {
    }
}

static void unhandled(void)
{
    stray = source;
    PLIC_PRIORITY(source) = 0;
}

#define WEAK(name) void name(void) __attribute__((weak, alias("unhandled")));
PORT_HANDLERS(WEAK)
#define LISTED(name) name,
static void (*const HANDLERS[PORT_INTERRUPTS])(void) = {PORT_HANDLERS(LISTED)};

static uint64_t now(void)
{
    uint32_t high, low;
    do {
        high = TIMER(1);
        low = TIMER(0);
    } while (high != TIMER(1));
    return (uint64_t)high << 32 | low;
}

static void await_beat(void)
{
    due += beat_counts;
    TIMER_COMPARE(0) = UINT32_MAX;
    TIMER_COMPARE(1) = (uint32_t)(due >> 32);
    TIMER_COMPARE(0) = (uint32_t)due;
}

static int poll(int line)
{
    return UART(line, STATUS) & RECEIVED ? UART(line, DATA) : -1;
}

__attribute__((interrupt, aligned(4))) static void on_trap(void)
{
    int32_t cause;
    uint32_t at;
    __asm volatile(CSR("csrr %0, mcause\n csrr %1, mepc") : "=r"(cause), "=r"(at));
    if (cause >= 0) {
        if (heard->failing) {
            heard->failing(false, at);
        }
        port_reset();
    } else if ((cause & 31) == TIMER_CAUSE) {
        await_beat();
        if (heard->beat) {
            heard->beat(at);
        }
    } else {
        source = (int)PLIC_CLAIM;
        if (source == UART_SOURCE) {
            for (int byte; (byte = poll(0)) >= 0;) {
                heard->received((uint8_t)byte);
            }
        } else if (source) {
            HANDLERS[source % PORT_INTERRUPTS]();
        }
        PLIC_CLAIM = (uint32_t)source;
    }
}

void port_enable_interrupt(int number)
{
    PLIC_ENABLE(number) |= 1u << number % 32;
    PLIC_PRIORITY(number) = 1; /* last, since only this has QEMU look at what is already pending */
}

int port_stray_interrupt(void)
{
    return stray;
}

Platform port_start(const Listeners *listeners, double beat)
{
    heard = listeners;
    beat_counts = (uint32_t)(beat * CLOCK_HZ + 0.5);
    due = now();
    await_beat();
    UART(0, FORMAT) = 3; /* 8N1; QEMU has no baud rate */
    UART(0, INTERRUPTS) = RECEIVED;
    port_enable_interrupt(UART_SOURCE);
    __asm volatile(CSR("csrw mtvec, %0\n csrw mie, %1\n csrsi mstatus, 8")::"r"(on_trap),
                   "r"(1 << TIMER_CAUSE | 1 << DEVICE_CAUSE));
    return (Platform){"riscv32", CLOCK_HZ, free_start, (size_t)free_size, false};
}

uint32_t port_clock(void)
{
    return TIMER(0);
}

uint32_t port_clock_hz(void)
{
    return CLOCK_HZ;
}

void port_sleep(const volatile uint32_t *count, uint32_t seen)
{
    __asm volatile(CSR("csrci mstatus, 8")::: "memory"); /* a masked interrupt still wakes it */
    if (*count == seen) {
        __asm volatile("wfi");
    }
    __asm volatile(CSR("csrsi mstatus, 8")::: "memory");
}

bool port_offer(int line, uint8_t byte)
{
    if (!(UART(line, STATUS) & CAN_SEND)) {
        return false;
    }
    UART(line, DATA) = byte;
    return true;
}

void port_open_second_line(void)
{
    CARD(16) = CARD_PORT; /* its first address register, */
    CARD(4) = 1;          /* and its command register: answer there */
    UART(1, FORMAT) = 3;
}

int port_poll_second_line(void)
{
    return poll(1);
}

void port_watchdog(double seconds)
{
    (void)seconds;
}

void port_feed_watchdog(void)
{
}
