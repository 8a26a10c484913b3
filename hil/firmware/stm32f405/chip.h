/* For drivers on the STM32F405: its pins and its peripherals' clocks. */
#ifndef HIL_FIRMWARE_STM32F405_CHIP_H
#define HIL_FIRMWARE_STM32F405_CHIP_H

#include "hil/firmware/port.h"

#define PIN(bank, number) (16 * ((bank) - 'A') + (number)) /* PB8 is PIN('B', 8) */

/* An alternate function, from 0 to 15, or one of the first two; to which the rest may be added. */
enum { PIN_INPUT = 16, PIN_OUTPUT = 32, PIN_OPEN_DRAIN = 64, PIN_PULL_UP = 128 };

void chip_set_pin(int pin, int use);
void chip_write_pin(int pin, bool high);

/* Starts the clock of the peripheral at this address, on APB1 or APB2, and returns its rate [Hz].
 * A timer counts at twice that. */
uint32_t chip_clock_peripheral(uint32_t address);

#endif
