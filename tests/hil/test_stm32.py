"""The STM32F405's port and the example drivers, against stand-ins for their registers."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import sim
from hil.alone.attached import Attached
from hil.firmware import stm32
from tests.hil.stm32 import DBGMCU_CR, UARTS, Chip
from tests.support import need_emulators, settings, slewkit, slewkit_json

GAIN, LIMIT = 1e-4, 0.2
VEHICLE = {"sensors.gyro.range": "250 deg/s", "controller.gain": GAIN}


class Bmi088:
    """The gyro's half, as in Bosch's BST-BMI088-DS001."""

    def __init__(self, degrees_a_second):
        self.rate = degrees_a_second
        self.power_on()

    def power_on(self):
        self.registers = {0x00: 0x0F, 0x0F: 0x00, 0x10: 0x80, 0x11: 0x00}

    def write(self, address, value):
        assert address in (0x0F, 0x10)
        self.registers[address] = value | 0x80 * (address == 0x10)

    def read(self, address):
        counts = np.multiply(self.rate, 16.384 * 2 ** self.registers[0x0F])
        data = np.clip(np.round(counts), -32768, 32767).astype("<i2").tobytes()
        return data[address - 2] if 2 <= address < 8 else self.registers.get(address, 0)


class Rm3100:
    """As in PNI's user manual, at 200 cycles: 75 counts a µT, and 440 axes a second."""

    def __init__(self, field):
        self.field, self.chip, self.ready, self.data = field, None, math.inf, bytes(9)

    def write(self, address, value):
        assert (address, value) == (0x00, 0x70)
        self.ready = self.chip.time + 3 / 440
        counts = np.round(75e6 * self.field(self.chip.time))
        self.data = b"".join(int(n).to_bytes(3, "big", signed=True) for n in counts)

    def read(self, address):
        if 0x24 <= address < 0x2D:
            assert self.chip.time >= self.ready, "read before it was ready"
            return self.data[address - 0x24]
        return {0x34: 0x80 * (self.chip.time >= self.ready), 0x36: 0x22}.get(address, 0)


def built(folder, *options):
    need_emulators("stm32f405")
    arguments = ("--scenario", "b-dot", *settings(VEHICLE), "--devices", "imu-and-coils")
    return Path(slewkit_json("firmware", "stm32f405", *arguments, "--out", folder, *options)["elf"])


def attached(chip):
    board = Attached(chip, sim.load("b-dot", VEHICLE))
    board.connect()
    return board


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return built(tmp_path_factory.mktemp("usual"))


def test_the_example_reads_its_sensors_drives_its_coils_and_outlives_a_loose_wire(usual):
    drift = np.array([1e-6, -0.5e-6, 30e-6])  # T/s; the last saturates its coil
    compass = Rm3100(lambda time: np.array([-30e-6, 20e-6, -70e-6]) + drift * time)
    gyro = Bmi088([10, -200, 0.5])
    compass.chip = chip = Chip(usual, devices=(bus := {0x68: gyro, 0x20: compass}))

    def dipoles():
        assert [chip.pin(name) for name in ("PA6", "PA7", "PB0")] == 3 * [(2, False)]
        return [LIMIT * chip.duty(n) * (1 if chip.high[f"PC{n}"] else -1) for n in range(3)]

    def telemetry(seconds):
        chip.run(seconds)
        board.poll()
        return board.telemetry.struct

    board = attached(chip)
    assert dipoles() == [0, 0, 0]
    assert np.degrees(telemetry(2)["rate"]) == approx(gyro.rate, abs=250 / 32768)
    assert dipoles() == approx(-LIMIT * drift / drift[2], abs=2e-4)
    assert 2 * chip.clock(1) / (chip.words[0x4000042C] + 1) == 20e3
    gyro.power_on()  # which forgets the range, so that its counts are worth eight times as much
    for _ in range(3):
        assert np.degrees(telemetry(0.5)["rate"]) == approx(gyro.rate, abs=250 / 32768)
    del bus[0x20]
    assert telemetry(3)["valid"] & 6 == 2
    assert dipoles() == [0, 0, 0]
    bus[0x20] = compass
    assert telemetry(3)["valid"] & 6 == 6 and any(dipoles())
    assert (board.health.restarts, board.health.overruns) == (0, 0)


def test_the_watchdog_is_fed_once_a_tick_and_outlasts_three(usual):
    (chip := Chip(usual)).run(4)
    assert np.diff(chip.fed[-6:]) == approx(0.5, abs=1e-3)
    assert 1.5 < chip.watchdog()[0] < chip.watchdog()[1] < 6
    assert chip.words[DBGMCU_CR] & 1, "DBG_SLEEP"
    assert (chip.clock(), chip.baud()) == (168e6, approx(115200, rel=0.01))
    assert chip.pin("PA9") == chip.pin("PA10") == (7, False)


@pytest.mark.parametrize(
    ("crystal", "uart", "pins"), [(25e6, "UART4", "PA0,PA1"), (14.7456e6, "USART6", "pc6, pc7")]
)
def test_a_crystal_and_other_pins_are_used_and_a_dead_crystal_is_reported(
    tmp_path, crystal, uart, pins
):
    elf = built(tmp_path, "--crystal", f"{crystal / 1e6}MHz", "--pins", pins, "--baud", 460800)
    for fitted in crystal, None:
        chip = Chip(elf, uart, fitted)
        notes = [text for _, _, text in attached(chip).notes]
        chip.run(2)
        assert chip.words[0x40023804] >> 22 & 1 == bool(fitted), "PLLSRC"
        assert ["crystal did not start" in text for text in notes] == [True] * (not fitted)
        assert chip.baud() == approx(460800, rel=0.01)
        assert np.diff(chip.fed[-3:]) == approx(0.5, abs=1e-4)
        assert {chip.pin(pin.strip().upper())[0] for pin in pins.split(",")} == {UARTS[uart][4]}
        assert chip.pin("PA9")[0] == chip.pin("PA10")[0] == "in"


@pytest.mark.parametrize("megahertz", [4, 7.3728, 8, 11.0592, 12, 16, 19.2, 24, 26])
def test_any_crystal_gives_nearly_the_fastest_clock_within_the_plls_limits(megahertz):
    found = stm32.settings(megahertz * 1e6, stm32.GROUND_LINE, stm32.PLANT_LINE)
    entering = megahertz / found["STM32_CRYSTAL_M"]
    assert 1 <= entering <= 2 and 167.5 < entering * found["STM32_CRYSTAL_N"] / 2 <= 168.000001


@pytest.mark.parametrize(
    ("option", "value", "cure"),
    [("--pins", "PA10,PA9", "sending pin first"), ("--crystal", "32.768kHz", "4 to 26 MHz")],
)
def test_impossible_pins_and_crystals_are_refused(option, value, cure):
    assert cure in slewkit("firmware", "stm32f405", option, value, status=2).stderr
