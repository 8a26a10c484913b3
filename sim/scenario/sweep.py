"""A range of values for one key, as `--sweep key=from:to:count` gives it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.records import units
from fsw.records.errors import InputError, shown

MAX_POINTS = 1000


@dataclass(frozen=True)
class Sweep:
    key: str
    numbers: tuple[float, ...]  # in `unit`
    unit: str = ""

    @classmethod
    def parse(cls, text: str) -> "Sweep":
        key, _, span = text.partition("=")
        if not key.strip() or len(pieces := span.split(":")) != 3:
            raise InputError(f"{shown(text)} is not of the form key=from:to:count.", "--sweep")
        try:
            (first, unit), (last, last_unit), (count, counted) = map(units.split, pieces)
        except InputError as error:
            raise error.within("--sweep") from None
        if unit and last_unit and unit != last_unit:
            raise InputError("give both ends in the same unit.", "--sweep")
        if not all(isinstance(end, float) and math.isfinite(end) for end in (first, last)):
            raise InputError("each end must be one finite number.", "--sweep")
        if counted or not isinstance(count, float) or not 1 <= count <= MAX_POINTS or count % 1:
            raise InputError(f"the count must be a whole number from 1 to {MAX_POINTS}.", "--sweep")
        numbers = np.linspace(first, last, int(count))
        return cls(key.strip(), tuple(float(f"{x:.15g}") for x in numbers), unit or last_unit)

    def value(self, index: int) -> Any:
        """As a scenario would give it."""
        return f"{self.numbers[index]!r} {self.unit}" if self.unit else self.numbers[index]

    @property
    def label(self) -> str:
        return f"{self.key} ({self.unit})" if self.unit else self.key
