/* The STM32F405, on USART1: PA9 sends and PA10 receives. Registers are as in ST's RM0090.
 * The PLL runs from the internal oscillator, so that no board's crystal matters. */
#include <stdbool.h>

#include "hil/firmware/cortex-m/core.h"

#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB2ENR REGISTER(0x40023844)
#define FLASH_ACR REGISTER(0x40023c00)
#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_OSPEEDR REGISTER(0x40020008)
#define GPIOA_PUPDR REGISTER(0x4002000c)
#define GPIOA_AFRH REGISTER(0x40020024)
#define USART1_SR REGISTER(0x40011000)
#define USART1_DR REGISTER(0x40011004)
#define USART1_BRR REGISTER(0x40011008)
#define USART1_CR1 REGISTER(0x4001100c)

#define INTERNAL_HZ 16000000u
#define PLL_HZ 168000000u

enum {
    PLL_ON = 1 << 24,
    PLL_READY = 1 << 25,
    SOURCE = 3 << 2,
    SOURCE_PLL = 2 << 2,
    WAIT_STATES = 7
};
enum { OVERRUN = 1 << 3, RECEIVED = 1 << 5, CAN_SEND = 1 << 7, USART1_IRQ = 37 };

/* For some tens of milliseconds at most; the PLL locks in well under one. */
static bool comes_true(const volatile uint32_t *status, uint32_t mask, uint32_t wanted)
{
    for (int i = 0; i < 100000; i++) {
        if ((*status & mask) == wanted) {
            return true;
        }
    }
    return false;
}

/* False, with the internal oscillator still in use, if any step does not take. */
static bool start_pll(void)
{
    /* 16 MHz / M 8 × N 168 / P 2, and Q 7 for USB. The regulator resets to scale 1, which allows
     * it. */
    RCC_PLLCFGR = (RCC_PLLCFGR & 0xf0bc8000u) | 8 | 168 << 6 | 7 << 24;
    RCC_CR |= PLL_ON;
    if (comes_true(&RCC_CR, PLL_READY, PLL_READY)) {
        FLASH_ACR = 5 | 7 << 8; /* five wait states at 2.7 V and up; prefetch and both caches */
        if (comes_true(&FLASH_ACR, WAIT_STATES, 5)) {
            RCC_CFGR = 5 << 10 | 4 << 13; /* APB1 at a quarter, APB2 at a half */
            RCC_CFGR |= 2;
            if (comes_true(&RCC_CFGR, SOURCE, SOURCE_PLL)) {
                return true;
            }
        }
    }
    RCC_CFGR = 0;
    RCC_CR &= ~(uint32_t)PLL_ON;
    return false;
}

Platform port_start(void)
{
    const bool fast = start_pll();
    const uint32_t bus_hz = fast ? PLL_HZ / 2 : INTERNAL_HZ;
    RCC_AHB1ENR |= 1;      /* port A */
    RCC_APB2ENR |= 1 << 4; /* USART1 */
    (void)RCC_APB2ENR;     /* a peripheral needs two cycles after its clock starts */
    GPIOA_AFRH = (GPIOA_AFRH & ~0xff0u) | 0x770; /* function 7 on pins 9 and 10 */
    GPIOA_OSPEEDR |= 2u << 18;
    GPIOA_PUPDR = (GPIOA_PUPDR & ~(3u << 20)) | 1u << 20;     /* an open input idles high */
    GPIOA_MODER = (GPIOA_MODER & ~(0xfu << 18)) | 0xau << 18; /* both alternate */
    USART1_BRR = (bus_hz + FIRMWARE_BAUD / 2) / FIRMWARE_BAUD;
    USART1_CR1 = 1 << 13 | 1 << 5 | 1 << 3 | 1 << 2; /* on, receive interrupt, send, receive; 8N1 */
    return core_start("stm32f405", fast ? PLL_HZ : INTERNAL_HZ, USART1_IRQ);
}

void port_serial_interrupt(void)
{
    if (USART1_SR & (RECEIVED | OVERRUN)) { /* reading the data then clears both */
        firmware_received((uint8_t)USART1_DR);
    }
}

void port_send(uint8_t byte)
{
    while (!(USART1_SR & CAN_SEND)) {
    }
    USART1_DR = byte;
}
