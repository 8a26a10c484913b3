"""Sensors, as their data sheets describe them. One that a scenario leaves out is perfect."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fsw.records import geometry
from fsw.records.errors import InputError
from fsw.records.fields import (
    MAX_UNITS,
    Array,
    Spec,
    expect_shape,
    flag,
    limit,
    real,
    vector,
    whole,
)
from fsw.records.record import Record, entry_of, section

# In the order of the bits of Readings.valid.
KEYS = ("star_tracker", "gyro", "magnetometer", "sun", "gnss", "tachometers")
REDUNDANT = KEYS[:3]  # the kinds of which a vehicle may have several,
MAX_REDUNDANCY = 4  # up to this many


class Instance(NamedTuple):
    """One sensor of a vehicle."""

    key: str
    unit: int = 1  # counted from 1

    @property
    def number(self) -> int:
        """Flight's number: a first unit's bit of `valid`, or 6 + its bit of `extra_valid`."""
        return INSTANCES.index(self)

    @property
    def member(self) -> str:
        """Its field of Sensors."""
        return self.key if self.unit == 1 else f"{self.key}_{self.unit}"


# By their numbers.
INSTANCES = (
    *(Instance(key) for key in KEYS),
    *(Instance(key, unit) for unit in range(2, MAX_REDUNDANCY + 1) for key in REDUNDANT),
)


def _noise(unit: str, doc: str = "White noise, 1σ a sample and axis.") -> Any:
    return real(unit, doc, 0, low=0)


def _read_per_axis(value: Any, spec: Spec) -> Array:
    return _read_one_or_three(value, spec) * np.ones(3)


def _read_one_or_three(value: Any, spec: Spec) -> Array | float:
    array = spec.numbers(value)
    expect_shape(array, (), (3,))
    return array if array.ndim else float(array)


def _per_axis(unit: str, doc: str) -> Any:
    return real(unit, doc, 0, shape=(3,), reader=_read_per_axis, form="1 or 3 numbers")


class Sensor(Record):
    fitted: bool = flag("Whether the vehicle has this sensor.", True)
    rate: float | None = real("Hz", "Samples a second; by default every tick.", None, positive=True)
    every: int = whole("Ticks between samples.", 1, low=1, derived=True)


class Mounted(Sensor):
    mounting: Array = geometry.attitude("Turns the sensor's axes into the body's.")


class Gyro(Mounted):
    """Reads the body rate."""

    noise: float = _noise("rad/s")
    bias: Array = _per_axis("rad/s", "The bias at the start.")
    angle_random_walk: float = _noise("rad/s^0.5", 'White noise density, as in "0.15 deg/√h".')
    rate_random_walk: float = _noise("rad/s^1.5", 'Drift of the bias, as in "2 deg/h/√h".')
    bias_instability: float = _noise("rad/s", 'The floor of the Allan deviation, as in "3 deg/h".')
    scale: Array = _per_axis("", 'Scale-factor error, as in "500 ppm".')
    range: float = limit("rad/s", "Readings clip at this rate.")
    resolution: float = _noise("rad/s", "The step that readings are rounded to.")
    slow_random_walk: float = real(
        "rad/s^1.5",
        "The walk that stands for the bias's drift over many minutes, if that is less.",
        0,
        derived=True,
        advisory=True,
    )


class StarTracker(Mounted):
    """Reads the attitude. It looks along its own z axis."""

    noise: Any = real(
        "rad",
        "White noise, 1σ a sample: one for all axes, or one about each of its own.",
        0,
        low=0,
        reader=_read_one_or_three,
    )
    noise_shares: Array = vector(
        "", "Each axis's share of `noise`; zero if all have it whole.", derived=True
    )
    sun_exclusion: float = real("rad", "Blind this near the Sun.", 0, low=0, high=math.pi)
    max_rate: float = limit("rad/s", "Blind above this body rate.")

    def check(self) -> None:
        """`noise` becomes the largest, which is what all but the filter go by."""
        each, self.noise = self.noise, float(np.max(self.noise))
        if np.min(each) < self.noise:
            self.noise_shares = each / self.noise


class Magnetometer(Mounted):
    """Reads the magnetic field."""

    noise: float = _noise("T")
    bias: Array = _per_axis("T", "A constant offset.")
    soft_iron: Array = geometry.gain("", "The matrix that multiplies the field.", 1)
    coil_coupling: float = real("T/(A*m^2)", "Stray field for each unit of the coils' dipole.", 0)


class SunSensors(Mounted):
    """Read the Sun's direction, while it is lit and any head sees it."""

    noise: float = _noise("rad")
    axes: Array = geometry.axes("Where each head looks.", [[0, 0, 1]])
    count: int = whole("How many heads there are.", high=MAX_UNITS, derived=True)
    field_of_view: float = real(
        "rad", "Each head's full cone angle.", 2 * math.pi, positive=True, high=2 * math.pi + 1e-9
    )

    def check(self) -> None:
        self.count = len(self.axes)


class Gnss(Sensor):
    """Reads inertial position and velocity."""

    noise: float = _noise("m")
    velocity_noise: float = _noise("m/s")


class Tachometers(Sensor):
    """Read the wheels' speeds."""

    noise: float = _noise("rad/s", "White noise, 1σ a sample.")
    resolution: float = _noise("rad/s", "The step that readings are rounded to.")


class Sensors(Record):
    """All the sensors. A gyro, star tracker or magnetometer may be a list of up to four."""

    gyro: Gyro = section(Gyro)
    star_tracker: StarTracker = section(StarTracker)
    magnetometer: Magnetometer = section(Magnetometer)
    sun: SunSensors = section(SunSensors)
    gnss: Gnss = section(Gnss)
    tachometers: Tachometers = section(Tachometers)
    gyro_2: Gyro | None = entry_of("gyro")
    gyro_3: Gyro | None = entry_of("gyro")
    gyro_4: Gyro | None = entry_of("gyro")
    star_tracker_2: StarTracker | None = entry_of("star_tracker")
    star_tracker_3: StarTracker | None = entry_of("star_tracker")
    star_tracker_4: StarTracker | None = entry_of("star_tracker")
    magnetometer_2: Magnetometer | None = entry_of("magnetometer")
    magnetometer_3: Magnetometer | None = entry_of("magnetometer")
    magnetometer_4: Magnetometer | None = entry_of("magnetometer")

    def check(self) -> None:
        for key, unit in self.instances():
            if not getattr(self, key).fitted:
                raise InputError(
                    f"is false, but {key}[{unit - 1}] is fitted. Put a fitted unit first.",
                    f"{key}[0].fitted",
                )

    def units(self, key: str) -> list[Any]:
        """Those of one kind, fitted or not, as the scenario lists them."""
        found = (getattr(self, each.member) for each in INSTANCES if each.key == key)
        return [sensor for sensor in found if sensor is not None]

    def instances(self) -> list[Instance]:
        """Those that are fitted, in the order of their numbers."""
        return [each for each in INSTANCES if getattr(getattr(self, each.member), "fitted", False)]

    def spares(self) -> list[Instance]:
        """Those of them that are not the first of their kind."""
        return [each for each in self.instances() if each.unit > 1]

    @property
    def has_spares(self) -> bool:
        return bool(self.spares())

    def path(self, instance: Instance) -> str:
        """The scenario's key for it, as in sensors.gyro or sensors.gyro[1]."""
        key, unit = instance
        return f"sensors.{key}" + f"[{unit - 1}]" * (len(self.units(key)) > 1)

    def timed(self, every: Callable[[Instance, Any], int]) -> "Sensors":
        """With the ticks between each sensor's samples, as a function of the sensor."""
        changes = {}
        for each in INSTANCES:
            sensor = getattr(self, each.member)
            if sensor is not None and (ticks := every(each, sensor)) != sensor.every:
                changes[each.member] = sensor.but(every=ticks)
        return self.but(**changes)

    def sampled(self, tick_rate: float) -> "Sensors":
        """With each sensor's rate rounded to a whole number of ticks."""
        return self.timed(
            lambda _, sensor: min(max(1, round(tick_rate / (sensor.rate or tick_rate))), 10**9)
        )
