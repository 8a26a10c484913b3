"""The STM32F405's clock, pins and interrupts, from ST's RM0090 and data sheet DS8626."""

import re
from typing import NamedTuple

from fsw.records.errors import InputError, shown
from fsw.records.fields import Spec

FASTEST_OSCILLATOR = 336e6  # Hz in the PLL, which is halved for the core
CRYSTAL = Spec("", unit="Hz", low=4e6, high=26e6)


class Uart(NamedTuple):
    name: str
    address: int
    function: int
    sends: str
    receives: str


UARTS = (
    Uart("USART1", 0x40011000, 7, "PA9 PB6", "PA10 PB7"),
    Uart("USART2", 0x40004400, 7, "PA2 PD5", "PA3 PD6"),
    Uart("USART3", 0x40004800, 7, "PB10 PC10 PD8", "PB11 PC11 PD9"),
    Uart("UART4", 0x40004C00, 8, "PA0 PC10", "PA1 PC11"),
    Uart("UART5", 0x40005000, 8, "PC12", "PD2"),
    Uart("USART6", 0x40011400, 8, "PC6 PG14", "PC7 PG9"),
)
_STREAMS = " ".join(f"DMA1_Stream{n}" for n in range(7))
# In order, as CMSIS names them. Those of the F407 alone keep their places.
INTERRUPTS = f"""
    WWDG PVD TAMP_STAMP RTC_WKUP FLASH RCC EXTI0 EXTI1 EXTI2 EXTI3 EXTI4 {_STREAMS} ADC
    CAN1_TX CAN1_RX0 CAN1_RX1 CAN1_SCE EXTI9_5 TIM1_BRK_TIM9 TIM1_UP_TIM10 TIM1_TRG_COM_TIM11
    TIM1_CC TIM2 TIM3 TIM4 I2C1_EV I2C1_ER I2C2_EV I2C2_ER SPI1 SPI2 USART1 USART2 USART3
    EXTI15_10 RTC_Alarm OTG_FS_WKUP TIM8_BRK_TIM12 TIM8_UP_TIM13 TIM8_TRG_COM_TIM14 TIM8_CC
    DMA1_Stream7 FSMC SDIO TIM5 SPI3 UART4 UART5 TIM6_DAC TIM7 DMA2_Stream0 DMA2_Stream1
    DMA2_Stream2 DMA2_Stream3 DMA2_Stream4 ETH ETH_WKUP CAN2_TX CAN2_RX0 CAN2_RX1 CAN2_SCE OTG_FS
    DMA2_Stream5 DMA2_Stream6 DMA2_Stream7 USART6 I2C3_EV I2C3_ER OTG_HS_EP1_OUT OTG_HS_EP1_IN
    OTG_HS_WKUP OTG_HS DCMI CRYP HASH_RNG FPU
""".split()


def line(pins: str, option: str) -> Uart:
    """The UART that sends on the first of two pins, and receives on the second."""
    pair = re.split(r"[\s,/]+", pins.strip().upper())
    for uart in UARTS:
        if len(pair) == 2 and pair[0] in uart.sends.split() and pair[1] in uart.receives.split():
            return uart._replace(sends=pair[0], receives=pair[1])
    choices = "; ".join(
        f"{uart.sends.replace(' ', ' or ')} with {uart.receives.replace(' ', ' or ')}"
        for uart in UARTS
    )
    raise InputError(
        f"no UART sends and receives on {shown(pins)}. Give the sending pin first: {choices}.",
        option,
    )


GROUND_LINE, PLANT_LINE = line("PA9,PA10", ""), line("PA2,PA3", "")  # unless others are given


def crystal_hz(text: str) -> float:
    """A bare number under a thousand is in MHz."""
    try:
        bare = re.fullmatch(r"[\d.e+]+", text) and float(text)
        hertz: float = CRYSTAL.read((bare * 1e6 if bare < 1e3 else bare) if bare else text)
    except (InputError, ValueError):
        cause = f"must be from 4 to 26 MHz, as in 8MHz, not {shown(text)}."
        raise InputError(cause, "--crystal") from None
    return hertz


def _pll(crystal: float) -> tuple[int, int]:
    """M and N, for the fastest clock within the limit. The PLL's input must be 1 to 2 MHz."""
    pairs = [
        (M, int(FASTEST_OSCILLATOR * M / crystal + 1e-9))
        for M in range(2, 64)
        if 1e6 <= crystal / M <= 2e6
    ]
    return max(pairs, key=lambda pair: round(crystal * pair[1] / pair[0]))


def settings(crystal: float | None, ground: Uart, plant: Uart) -> dict[str, object]:
    def described(uart: Uart) -> str:
        pins = (f"PIN('{pin[1]}', {pin[2:]})" for pin in (uart.sends, uart.receives))
        return f"{{{uart.address:#x}, {uart.function}, {', '.join(pins)}}}"

    M, N = _pll(crystal) if crystal else (0, 0)
    return {
        "STM32_CRYSTAL_M": M,
        "STM32_CRYSTAL_N": N,
        "STM32_CRYSTAL_CLOCK_HZ": f"{round(crystal * N / M / 2) if crystal else 0}u",
        "STM32_LINES": f"{described(ground)}, {described(plant)}",
        "STM32_LINE_HANDLER": f"{ground.name}_IRQHandler",
        "STM32_LINE_INTERRUPT": INTERRUPTS.index(ground.name),
    }
