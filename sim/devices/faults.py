"""Faults that a scenario injects, and how they are passed to the loop."""

import dataclasses
import math
from typing import Any

import pydantic

from fsw.devices.sensors import KEYS, MAX_REDUNDANCY, Instance
from fsw.records import geometry
from fsw.records.errors import InputError
from fsw.records.fields import MAX_UNITS, Array, Spec, choice, each, flag, limit, real, whole
from fsw.records.record import Record, specs

# For each sensor: the unit of a fault's size, and the size of its spike unless given.
SIZES = {
    "star_tracker": ("rad", 0.3),
    "gyro": ("rad/s", 1.0),
    "magnetometer": ("T", 5e-5),
    "sun": ("rad", 0.5),
    "gnss": ("m", 1e5),
    "tachometers": ("rad/s", 300.0),
}
SENSOR_FAULTS = ("stuck", "dropout", "spike", "nan", "offset")
# For each kind: the keys that it requires, and the others that it takes.
KEYS_OF = {
    "stuck": (("sensor",), ("unit", "axis")),
    "dropout": (("sensor",), ("unit",)),
    "spike": (("sensor",), ("unit", "axis")),
    "nan": (("sensor",), ("unit", "axis")),
    "dead": ((), ("wheel", "coil")),
    "reversed": ((), ("wheel", "coil")),
    "reset": ((), ()),
    "inertia": (("inertia",), ()),
    "offset": (("sensor", "size"), ("unit", "axis")),
}


def _size(sensor: str | None) -> Spec:
    return dataclasses.replace(specs(Fault)["size"], unit=SIZES[sensor][0] if sensor else "")


class Fault(Record):
    """Something that goes wrong at a set time."""

    time: float = real("s", "When it begins.", low=0, high=1e10)
    kind: str = choice(
        "Of a sensor, of a wheel or coil, of the processor, or a sudden change of inertia.",
        *KEYS_OF,
        default=...,
    )
    sensor: str | None = choice("Which kind of sensor.", *KEYS, default=None)
    unit: int | None = whole(
        "Which sensor of that kind, counted from 1; by default the first.",
        None,
        low=1,
        high=MAX_REDUNDANCY,
    )
    axis: int | None = whole(
        "Which of its axes or tachometers, counted from 1; by default all, or a spike's first.",
        None,
        low=1,
        high=MAX_UNITS,
    )
    wheel: int | None = whole("Which wheel, counted from 1.", None, low=1, high=MAX_UNITS)
    coil: int | None = whole("Which coil, counted from 1.", None, low=1, high=MAX_UNITS)
    duration: float = limit("s", "How long it lasts. A spike is one sample unless this is given.")
    size: float | None = real(
        "", 'Of a spike or an offset: in the sensor\'s SI unit, or as in "5 deg" or "3 uT".', None
    )
    inertia: Array | None = geometry.inertia("The new inertia. Momentum is conserved.", None)

    @pydantic.field_validator("size", mode="before")
    @classmethod
    def _in_the_sensors_unit(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        return value if value is None else _size(info.data.get("sensor")).read(value)

    def spec(self, name: str) -> Spec | None:
        return _size(self.sensor) if name == "size" else super().spec(name)

    def check(self) -> None:
        required, optional = KEYS_OF[self.kind]
        kind = f"a fault of the kind {self.kind!r}."
        if "coil" in optional and self.wheel is None and self.coil is None:
            raise InputError(f"is required for {kind} For a coil, give `coil`.", "wheel")
        for key in ("sensor", "unit", "axis", "wheel", "coil", "inertia", *required):
            if getattr(self, key) is None and key in required:
                raise InputError(f"is required for {kind}", key)
            if getattr(self, key) is not None and key not in required + optional:
                raise InputError(f"has no meaning in {kind}", key)
        if self.wheel and self.coil:
            raise InputError("cannot be given together with a wheel. Write two faults.", "coil")

    @property
    def instance(self) -> Instance | None:
        """The sensor that it spoils."""
        return Instance(self.sensor, self.unit or 1) if self.sensor else None

    @property
    def brief(self) -> bool:
        """Whether it is over at once, or after one sample."""
        return self.kind == "reset" or (self.kind == "spike" and self.duration == math.inf)

    def ticks(self, rate: float) -> tuple[int, float]:
        """The first tick that it touches, and the first that it no longer does."""
        start = math.ceil(self.time * rate * (1 - 1e-12))
        return start, start + max(1, math.ceil(min(self.duration * rate * (1 - 1e-12), 1e10)))


class Injection(Record):
    """One fault of a sensor, as the loop applies it to the readings."""

    kind: str = choice("What it does.", *SENSOR_FAULTS)
    quantity: str = choice("What the sensor reads.", "numbers", "attitude", "direction")
    start: float = real("", "The first tick that it touches.")
    end: float = real("", "The first that it no longer does.")
    once: bool = flag("It ends after one sample.")
    flags_at: int = whole("The offset in Readings, in bytes, of the sensor's valid bits.")
    bit: int = whole("Its own among those.")
    numbers_at: int = whole("The offset of its numbers.")
    first_axis: int = whole("The first axis that it touches, counted from 0.")
    axes: int = whole("How many it touches.")
    size: float = real("", "Of a spike or an offset, in SI.")
    sampled: bool = flag("The sensor has given a sample.")
    held: Array = each("", "If stuck: the last sample given; and a tracker's last sound one.", 0)
