"""Faults that a scenario injects, and how the loop is told of them."""

import math

from fsw.records import geometry
from fsw.records.errors import InputError
from fsw.records.fields import MAX_UNITS, Array, choice, limit, real, whole
from fsw.records.record import Record

# In the order of the bits of Readings.valid, each with the size of its spike unless given.
SPIKES = {
    "star_tracker": 0.3,
    "gyro": 1.0,
    "magnetometer": 5e-5,
    "sun": 0.5,
    "gnss": 1e5,
    "tachometers": 300.0,
}
SENSOR_FAULTS = ("stuck", "dropout", "spike", "nan")
NEEDS = dict.fromkeys(SENSOR_FAULTS, "sensor") | {
    "dead": "wheel",
    "reversed": "wheel",
    "inertia": "inertia",
}


class Fault(Record):
    """Something that goes wrong at a set time."""

    time: float = real("s", "When it begins.", low=0, high=1e10)
    kind: str = choice(
        "Of a sensor, of a wheel, of the processor, or a sudden change of inertia.",
        *(*SENSOR_FAULTS, "dead", "reversed", "reset", "inertia"),
        default=...,
    )
    sensor: str | None = choice("Which sensor.", *SPIKES, default=None)
    wheel: int | None = whole("Which wheel, counted from 1.", None, low=1, high=MAX_UNITS)
    duration: float = limit("s", "How long it lasts. A spike is one sample unless this is given.")
    size: float | None = real(
        "", "A spike's size on the first axis, in the sensor's SI unit.", None
    )
    inertia: Array | None = geometry.inertia("The new inertia. Momentum is conserved.", None)

    def check(self) -> None:
        for key in ("sensor", "wheel", "inertia"):
            if (getattr(self, key) is not None) != (NEEDS.get(self.kind) == key):
                cause = "is required for" if NEEDS.get(self.kind) == key else "has no meaning in"
                raise InputError(f"{cause} a fault of the kind {self.kind!r}.", key)

    def ticks(self, rate: float) -> tuple[int, float]:
        """The first tick that it touches, and the first that it no longer does."""
        start = math.ceil(self.time * rate * (1 - 1e-12))
        return start, start + max(1, math.ceil(min(self.duration * rate * (1 - 1e-12), 1e10)))


class Injection(Record):
    """What is being done to the readings. Each mask has the bits of Readings.valid."""

    stuck: int = whole("These repeat their last sample.")
    dropout: int = whole("These give none.")
    nan: int = whole("These read NaN.")
    spike: int = whole("These are off by their spike.")
    once: int = whole("These spikes end after one sample.")
    spike_sizes: Array = real("", "Each sensor's spike.", shape=(len(SPIKES),))
