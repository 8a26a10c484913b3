/* The STM32F405. Registers are as in ST's RM0090; the build gives the crystal and the pins. */
#include "hil/firmware/cortex-m/core.h"
#include "hil/firmware/stm32f405/chip.h"

#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB2ENR REGISTER(0x40023844)
#define RCC_CSR REGISTER(0x40023874)
#define FLASH_ACR REGISTER(0x40023c00)
#define IWDG_KR REGISTER(0x40003000)
#define IWDG_PR REGISTER(0x40003004)
#define IWDG_RLR REGISTER(0x40003008)
#define IWDG_SR REGISTER(0x4000300c)
#define DBGMCU_CR REGISTER(0xe0042004)
#define DBGMCU_APB1_FZ REGISTER(0xe0042008)
#define GPIO(pin, offset) REGISTER(0x40020000 + 0x400 * ((pin) / 16) + (offset))
#define USART(line, offset) REGISTER(LINES[line].address + (offset))

#define APB1 0x40000000u
#define APB2 0x40010000u
#define INTERNAL_HZ 16000000u
#define FASTEST_HZ 168000000u
#define WATCHDOG_HZ (32000.0 / 256) /* nominally: its oscillator runs at 17 to 47 kHz */

enum { CRYSTAL_ON = 1 << 16, CRYSTAL_READY = 1 << 17, PLL_ON = 1 << 24, PLL_READY = 1 << 25 };
enum { PLL_FROM_CRYSTAL = 1 << 22, SOURCE = 3 << 2, SOURCE_PLL = 2 << 2, WAIT_STATES = 7 };
enum { BUS_DIVIDERS = 5 << 10 | 4 << 13 }; /* APB1 at a quarter, and APB2 at a half */
enum { CLEAR_CAUSES = 1 << 24, BY_WATCHDOG = 1 << 29 };
enum { MODER = 0, OTYPER = 4, OSPEEDR = 8, PUPDR = 12, BSRR = 24, AFR = 32 };
enum { SR = 0, DR = 4, BRR = 8, CR1 = 12 };
enum { OVERRUN = 1 << 3, RECEIVED = 1 << 5, CAN_SEND = 1 << 7 };
enum { SEND_AND_RECEIVE = 1 << 13 | 1 << 3 | 1 << 2, RECEIVE_INTERRUPT = 1 << 5 }; /* 8N1 */

static const struct {
    uint32_t address;
    int function, sends, receives;
} LINES[2] = {STM32_LINES};

/* For about a tenth of a second at most; a crystal starts in a few milliseconds. */
static bool comes_true(const volatile uint32_t *status, uint32_t mask, uint32_t wanted)
{
    for (int i = 0; i < 200000; i++) {
        if ((*status & mask) == wanted) {
            return true;
        }
    }
    return false;
}

static bool start_crystal(void)
{
    RCC_CR |= CRYSTAL_ON;
    if (comes_true(&RCC_CR, CRYSTAL_READY, CRYSTAL_READY)) {
        return true;
    }
    RCC_CR &= ~(uint32_t)CRYSTAL_ON;
    return false;
}

/* The source / M × N / P 2, and Q 7 for USB. The regulator resets to scale 1, which allows it.
 * False, with the internal oscillator still in use, if any step does not take. */
static bool start_pll(uint32_t source, uint32_t M, uint32_t N)
{
    RCC_PLLCFGR = (RCC_PLLCFGR & 0xf0bc8000u) | source | M | N << 6 | 7 << 24;
    RCC_CR |= PLL_ON;
    if (comes_true(&RCC_CR, PLL_READY, PLL_READY)) {
        FLASH_ACR = 5 | 7 << 8; /* five wait states at 2.7 V and up; prefetch and both caches */
        if (comes_true(&FLASH_ACR, WAIT_STATES, 5)) {
            RCC_CFGR = BUS_DIVIDERS | 2;
            if (comes_true(&RCC_CFGR, SOURCE, SOURCE_PLL)) {
                return true;
            }
        }
    }
    RCC_CFGR = BUS_DIVIDERS;
    RCC_CR &= ~(uint32_t)PLL_ON;
    return false;
}

/* [Hz]. The name tells the harness or the console of a fallback. */
static uint32_t start_clock(const char **name)
{
    *name = "stm32f405";
    if (!RCC_CR) { /* a real chip has some oscillator on. QEMU has no clock controller. */
        return FASTEST_HZ;
    }
    RCC_CFGR = BUS_DIVIDERS;
    if (STM32_CRYSTAL_M) {
        if (start_crystal() && start_pll(PLL_FROM_CRYSTAL, STM32_CRYSTAL_M, STM32_CRYSTAL_N)) {
            return STM32_CRYSTAL_CLOCK_HZ;
        }
        *name = "stm32f405, crystal failed";
    }
    if (start_pll(0, 8, 168)) {
        return FASTEST_HZ;
    }
    *name = "stm32f405, PLL failed";
    return INTERNAL_HZ;
}

/* Each peripheral takes 1 kB of its bus, and has that place in the bus's register. */
uint32_t chip_clock_peripheral(uint32_t address)
{
    const bool fast = address >= APB2;
    volatile uint32_t *enabled = fast ? &RCC_APB2ENR : &RCC_APB1ENR;
    *enabled |= 1u << (address - (fast ? APB2 : APB1)) / 0x400;
    (void)*enabled; /* it needs two cycles after its clock starts */
    return port_clock_hz() / (fast ? 2 : 4);
}

static void set_bits(volatile uint32_t *word, int place, int width, uint32_t value)
{
    *word = (*word & ~(((1u << width) - 1) << place * width)) | value << place * width;
}

void chip_set_pin(int pin, int use)
{
    const int n = pin % 16;
    RCC_AHB1ENR |= 1u << pin / 16;
    (void)RCC_AHB1ENR;
    set_bits(&GPIO(pin, AFR + 4 * (n / 8)), n % 8, 4, use & 15);
    set_bits(&GPIO(pin, OTYPER), n, 1, (use & PIN_OPEN_DRAIN) != 0);
    set_bits(&GPIO(pin, OSPEEDR), n, 2, 1);
    set_bits(&GPIO(pin, PUPDR), n, 2, (use & PIN_PULL_UP) != 0);
    set_bits(&GPIO(pin, MODER), n, 2, use & PIN_INPUT ? 0 : use & PIN_OUTPUT ? 1 : 2);
}

void chip_write_pin(int pin, bool high)
{
    GPIO(pin, BSRR) = 1u << (pin % 16 + (high ? 0 : 16));
}

static void open_line(int line, uint32_t interrupts)
{
    const uint32_t bus_hz = chip_clock_peripheral(LINES[line].address);
    chip_set_pin(LINES[line].sends, LINES[line].function);
    chip_set_pin(LINES[line].receives, LINES[line].function | PIN_PULL_UP); /* it idles high */
    USART(line, BRR) = (bus_hz + FIRMWARE_BAUD / 2) / FIRMWARE_BAUD;
    USART(line, CR1) = SEND_AND_RECEIVE | interrupts;
}

static int poll(int line)
{
    /* Reading the data then clears both. */
    return USART(line, SR) & (RECEIVED | OVERRUN) ? (uint8_t)USART(line, DR) : -1;
}

Platform port_start(const Listeners *listeners, double beat)
{
    DBGMCU_CR |= 1;            /* the debugger stays connected in sleep, */
    DBGMCU_APB1_FZ |= 1 << 12; /* and the watchdog stops while it has the core halted */
    const char *name;
    const uint32_t clock_hz = start_clock(&name);
    Platform platform = core_start(name, clock_hz, listeners, beat);
    platform.by_watchdog = RCC_CSR & BY_WATCHDOG;
    RCC_CSR |= CLEAR_CAUSES;
    open_line(0, RECEIVE_INTERRUPT);
    port_enable_interrupt(STM32_LINE_INTERRUPT);
    return platform;
}

void STM32_LINE_HANDLER(void)
{
    const int byte = poll(0);
    if (byte >= 0) {
        core_received((uint8_t)byte);
    }
}

bool port_offer(int line, uint8_t byte)
{
    if (!(USART(line, SR) & CAN_SEND)) {
        return false;
    }
    USART(line, DR) = byte;
    return true;
}

void port_open_second_line(void)
{
    open_line(1, 0);
}

int port_poll_second_line(void)
{
    return poll(1);
}

void port_watchdog(double seconds)
{
    const double counts = seconds * WATCHDOG_HZ;
    IWDG_KR = 0xcccc; /* start it, */
    IWDG_KR = 0x5555; /* and unlock its settings */
    IWDG_PR = 6;      /* ÷ 256 */
    IWDG_RLR = counts < 4095 ? (uint32_t)counts : 4095;
    comes_true(&IWDG_SR, 3, 0);
    port_feed_watchdog();
}

void port_feed_watchdog(void)
{
    IWDG_KR = 0xaaaa;
}

/* The core-coupled memory, whose clock is on at reset. QEMU, which has no clock controller, puts
 * those 64 kB after the main RAM. */
void *port_second_ram(void)
{
    return (void *)(RCC_CR ? 0x10000000u : 0x20020000u);
}
