"""A stand-in for an STM32F405 around Unicorn's Cortex-M4, at the level of its registers.

It holds an image to the limits in ST's RM0090 and DS8626, and models what QEMU does not: the
clocks, the pins, the watchdog, I²C1 and TIM3. Time is its own, and passes as the image reads it.
"""

import collections

import unicorn
from unicorn import arm_const

from hil.wire import frames

FLASH, RETURN = 0x08000000, 0x080FFFF0
RCC, IWDG, I2C1, TIM3, GPIO = 0x40023800, 0x40003000, 0x40005400, 0x40000400, 0x40020000
PLLCFGR, CFGR, AHB1ENR, APB1ENR, APB2ENR = (RCC + n for n in (4, 8, 0x30, 0x40, 0x44))
FLASH_ACR, DBGMCU_CR, SYSTICK, ICSR = 0x40023C00, 0xE0042004, 0xE000E010, 0xE000ED04
# Each one's address, bus and bit there, interrupt and alternate function.
UARTS = {
    "USART1": (0x40011000, 2, 4, 37, 7),
    "USART2": (0x40004400, 1, 17, 38, 7),
    "USART3": (0x40004800, 1, 18, 39, 7),
    "UART4": (0x40004C00, 1, 19, 52, 8),
    "USART6": (0x40011400, 2, 5, 71, 8),
}
A_LOOK = 20e-6  # s that pass each time the image reads SysTick


class I2c:
    """The master of RM0090's section 27.3.3. It takes bytes for as long as it has room."""

    def __init__(self, devices):
        self.devices = devices
        self.reset()

    def reset(self):
        self.control = self.status = 0
        self.device, self.reading, self.held, self.acknowledged = None, False, [], False

    def command(self, value):
        self.control = value & ~0x300
        if value & 0x8000:
            self.reset()
        elif value & 0x200:
            assert not (self.reading and self.acknowledged), "a stop after an acknowledged byte"
            self.device, self.status = None, 0
        elif value & 0x100:
            assert not self.held, "bytes were left unread"
            self.status, self.reading = 1, False

    def write(self, byte):
        if self.status & 1:
            self.device = self.devices.get(byte >> 1)
            self.reading = self.acknowledged = bool(self.device and byte & 1)
            self.status, self.pointed = 2 if self.device else 0x400, False
        elif self.pointed:
            self.device.write(self.device.pointer, byte)
            self.device.pointer += 1
        else:
            assert self.status == 0x80, "data before ADDR was cleared"
            self.device.pointer, self.pointed, self.status = byte, True, 0x84

    def clear_address(self):
        if self.status & 2:
            self.status = 0 if self.reading else 0x80
        return 3

    def flags(self):
        while self.device and self.acknowledged and not self.status and len(self.held) < 2:
            self.held.append(self.device.read(self.device.pointer))
            self.device.pointer += 1
            self.acknowledged = bool(self.control & 0x400)
        return self.status | (0, 0x40, 0x44)[len(self.held)]

    def read(self):
        byte = self.held.pop(0) if self.held else 0
        self.flags()
        return byte


class Chip:
    """It is also a link to its own UART."""

    byte_time = 0.0

    def __init__(self, elf, uart="USART1", crystal=None, devices=None):
        self.crystal, self.i2c, self.uart = crystal, I2c({} if devices is None else devices), uart
        self.words = collections.defaultdict(int, {RCC: 0x83, PLLCFGR: 0x24003010})
        self.time, self.beat_began, self.fed, self.high = 0.0, 0.0, [], collections.Counter()
        self.arriving, self.frames, self.unstuffer = [], [], frames.Unstuffer()
        self.cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self.cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        for start, size in (FLASH, 1 << 20), (0x10000000, 64 << 10), (0x20000000, 128 << 10):
            self.cpu.mem_map(start, size)
        for base in 0x40000000, 0xE0000000:
            self.cpu.mmio_map(base, 1 << 20, self._read, base, self._write, base)
        self.cpu.mem_write(FLASH, elf.with_suffix(".bin").read_bytes())
        self.cpu.reg_write(arm_const.UC_ARM_REG_SP, self._vector(0))
        self.cpu.reg_write(arm_const.UC_ARM_REG_PC, self._vector(1))

    def _vector(self, number):
        return int.from_bytes(self.cpu.mem_read(FLASH + 4 * number, 4), "little")

    def _pll(self):
        """[Hz], or 0 if it has no source."""
        word = self.words[PLLCFGR]
        source = (self.crystal or 0) * (self.words[RCC] >> 16 & 1) if word >> 22 & 1 else 16e6
        entering = source / (word & 63)
        inside = entering * (word >> 6 & 511)
        assert not source or (0.95e6 <= entering <= 2.1e6 and 100e6 <= inside <= 432e6)
        return inside / (2 + 2 * (word >> 16 & 3))

    def clock(self, bus=0):
        core = self._pll() if self.words[CFGR] & 3 == 2 else 16e6
        divider = self.words[CFGR] >> (7 + 3 * bus) & 7 if bus else 0
        return core / 2 ** max(divider - 3, 0)

    def pin(self, name):
        """Its alternate function, "in" or "out"; and whether it is open-drain."""
        bank, n = ord(name[1]) - ord("A"), int(name[2:])
        base = GPIO + 0x400 * bank
        function = self.words[base + 32 + 4 * (n // 8)] >> 4 * (n % 8) & 15
        use = ("in", "out", function, "analog")[self.words[base] >> 2 * n & 3]
        return use, bool(self.words[base + 4] >> n & 1)

    def baud(self):
        address, bus, *_ = UARTS[self.uart]
        return self.clock(bus) / self.words[address + 8]

    def watchdog(self):
        """[s], at its oscillator's fastest and slowest."""
        counts = (self.words[IWDG + 8] + 1) * 4 * 2 ** self.words[IWDG + 4]
        return counts / 47e3, counts / 17e3

    def duty(self, channel):
        mode = self.words[TIM3 + 0x18 + 4 * (channel // 2)] >> (4 + 8 * (channel % 2)) & 7
        on = self.words[TIM3] & self.words[TIM3 + 0x20] >> 4 * channel & 1 and mode == 6
        return on * min(self.words[TIM3 + 0x34 + 4 * channel] / (self.words[TIM3 + 0x2C] + 1), 1)

    def _clocked(self, address):
        gates = {I2C1: (APB1ENR, 21), TIM3: (APB1ENR, 1)}
        gates |= {GPIO + 0x400 * bank: (AHB1ENR, bank) for bank in range(9)}
        gates |= {at: ((APB1ENR, APB2ENR)[bus - 1], bit) for at, bus, bit, *_ in UARTS.values()}
        register, bit = gates.get(address & ~0x3FF, (RCC, 0))
        assert self.words[register] >> bit & 1, f"{address:#x} is used before its clock is on"

    def _period(self):
        return (self.words[SYSTICK + 4] + 1) / self.clock()

    def _beat_is_due(self):
        return self.words[SYSTICK] & 1 and self.time >= self.beat_began + self._period()

    def _read(self, _, offset, size, base):
        address, uart = base + offset, UARTS[self.uart][0]
        word = self.words[address]
        if address == SYSTICK + 8:
            self.time += A_LOOK
            share = (self.time - self.beat_began) / self._period() % 1
            return int(self.words[SYSTICK + 4] * (1 - share))
        if address == RCC:
            ready = bool(self.crystal) << 17 | (word >> 24 & 1 and self._pll() > 0) << 25
            return word & ~0x2020000 | word << 1 & ready
        readers = {
            ICSR: lambda: bool(self._beat_is_due()) << 26,
            CFGR: lambda: word & ~12 | (word & 3) << 2,
            uart: lambda: 0x80 | bool(self.arriving) << 5,
            uart + 4: lambda: self.arriving.pop(0),
            I2C1: lambda: self.i2c.control,
            I2C1 + 0x10: self.i2c.read,
            I2C1 + 0x14: self.i2c.flags,
            I2C1 + 0x18: self.i2c.clear_address,
        }
        return readers[address]() if address in readers else word

    def _write(self, _, offset, size, value, base):
        address = base + offset
        self._clocked(address)
        if address in (IWDG + 4, IWDG + 8):
            assert self.words[IWDG] == 0x5555, "the watchdog's settings are locked"
        self.words[address] = value
        if address == CFGR:
            assert self.clock() <= 168e6 and self.clock(1) <= 42e6 and self.clock(2) <= 84e6
            assert self.clock() <= 30e6 * ((self.words[FLASH_ACR] & 7) + 1), "too few wait states"
        elif address == SYSTICK:
            self.beat_began = self.time
        elif address == IWDG and value == 0xAAAA:
            self.fed.append(self.time)
        elif address == UARTS[self.uart][0] + 4:
            self.frames += self.unstuffer.feed(bytes([value]))
        elif GPIO <= address < GPIO + 0x2400 and address & 0x3FF == 24:
            name = f"P{chr(ord('A') + (address - GPIO) // 0x400)}{(value.bit_length() - 1) % 16}"
            self.high[name] = value < 1 << 16
        elif address == I2C1:
            if value & 0x100:
                assert self.pin("PB8") == self.pin("PB9") == (4, True)
                assert self.words[I2C1 + 4] == self.clock(1) // 1e6
                assert self.clock(1) / 3 / (self.words[I2C1 + 0x1C] & 0xFFF) <= 400e3
            self.i2c.command(value)
        elif address == I2C1 + 0x10:
            self.i2c.write(value)

    def _interrupt(self, exception):
        context = self.cpu.context_save()
        self.cpu.reg_write(arm_const.UC_ARM_REG_SP, self.cpu.reg_read(arm_const.UC_ARM_REG_SP) - 32)
        self.cpu.reg_write(arm_const.UC_ARM_REG_LR, RETURN | 1)
        self.cpu.emu_start(self._vector(exception), RETURN)
        self.cpu.context_restore(context)

    def _go(self):
        """For a while, or until it sleeps, which gives True."""
        self.cpu.emu_start(self.cpu.reg_read(arm_const.UC_ARM_REG_PC) | 1, 0, count=5000)
        asleep = self.cpu.mem_read(self.cpu.reg_read(arm_const.UC_ARM_REG_PC) - 2, 2) == b"\x30\xbf"
        if self._beat_is_due() and (asleep or not self.cpu.reg_read(arm_const.UC_ARM_REG_PRIMASK)):
            self.beat_began += self._period()
            self._interrupt(15)
            return False
        return asleep

    def run(self, seconds=0.0):
        """And then on until it sleeps."""
        end = self.time + seconds
        while not (asleep := self._go()) or self.time < end:
            if asleep:
                self.time = self.beat_began + self._period()

    def send(self, frame):
        address, _, _, interrupt, _ = UARTS[self.uart]
        self.run()
        assert self.words[address + 12] == 0x202C, "8N1, and an interrupt for each byte"
        assert self.words[0xE000E100 + 4 * (interrupt // 32)] >> interrupt % 32 & 1
        self.arriving += frames.stuff(frame)
        while self.arriving:
            self._interrupt(16 + interrupt)
        self.run()

    def receive(self, timeout):
        return self.frames.pop(0) if self.frames else None

    def understood(self):
        pass

    def silence(self):
        return "The stand-in sent nothing."
