"""Delays between the plant and flight."""

import math
from collections.abc import Mapping
from typing import Any

import pydantic

from fsw.records.errors import InputError
from fsw.records.fields import real
from fsw.records.record import Record, section, specs


class Lag(Record):
    """One number, or a delay of (min + max)/2 + (max − min)/2 · sin(2πt/period + phase)."""

    min: float = real("s", "The shortest delay.", 0, low=0)
    max: float = real("s", "The longest delay.", 0, low=0)
    period: float = real("s", "The period of its swing.", 1, positive=True)
    phase: float = real("rad", "The phase of its swing at the start.", 0)

    def check(self) -> None:
        if self.max < self.min:
            raise InputError(f"is less than min, {self.min:g} s.", "max")
        if self.max > self.min and "period" not in self.model_fields_set:
            raise InputError("is required for a delay that varies.", "period")
        if self.rate >= 1:
            raise InputError(
                f"its delay rate reaches {self.rate:.3g}. At 1 or more, signals would arrive out "
                f"of order. Make the period longer than {self.rate * self.period:.3g} s."
            )

    @property
    def mean(self) -> float:
        return (self.min + self.max) / 2

    @property
    def rate(self) -> float:
        """The largest rate of change of the delay."""
        return math.pi * (self.max - self.min) / self.period


class Delay(Record):
    """Before the start, readings are the initial ones and commands are zero."""

    sensor: Lag = section(Lag)
    actuator: Lag = section(Lag)

    @pydantic.field_validator("sensor", "actuator", mode="before")
    @classmethod
    def _constant(cls, value: Any) -> Any:
        if isinstance(value, Mapping | Lag):
            return value
        return dict.fromkeys(("min", "max"), specs(Lag)["min"].read(value))
