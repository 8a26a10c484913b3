"""A condition on telemetry, as in `error_angle < 1 deg` or `mode == point`."""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.executive.telecommands import Telemetry
from fsw.records.errors import InputError, shown
from fsw.records.fields import choose
from fsw.records.record import specs
from sim.commanding.language import SWITCHES, quantity

COMPARISONS = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}


@dataclass(frozen=True)
class Condition:
    """A vector is compared by its length."""

    channel: str
    comparison: str
    value: float | str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        match = re.fullmatch(rf"\s*(\w+)\s*({'|'.join(COMPARISONS)})\s*(.+?)\s*", text)
        if not match:
            raise InputError(f"{shown(text)} is not a condition like `error_angle < 1 deg`.")
        channel = choose(match[1], tuple(specs(Telemetry)))
        spec = specs(Telemetry)[channel]
        if spec.choices and match[2] not in ("==", "=", "!="):
            raise InputError("can only be compared with == or !=.", channel)
        if spec.choices:
            return cls(channel, match[2], choose(match[3], spec.choices))
        if spec.kind == "flag":
            return cls(channel, match[2], SWITCHES[choose(match[3], tuple(SWITCHES))])
        return cls(channel, match[2], quantity(match[3], spec.unit))

    def holds(self, telemetry: Mapping[str, Any]) -> bool:
        value = telemetry[self.channel]
        return bool(
            COMPARISONS[self.comparison](
                np.linalg.norm(value) if np.ndim(value) else value, self.value
            )
        )
