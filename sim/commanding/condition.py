"""A condition on telemetry, as in `error_angle < 1 deg` or `mode == point`."""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.devices.signals import Valid
from fsw.executive.channels import RATIOS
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
NEEDS = {
    "attitude": Valid.ATTITUDE,
    "rate": Valid.RATE,
    "rate_error": Valid.RATE,
    "wheel_speeds": Valid.WHEELS,
    "gimbal_angles": Valid.GIMBALS,
}
FILTERED = ("gyro_bias", "attitude_covariance")


@dataclass(frozen=True)
class Condition:
    """A vector is compared by its length, and a list of test ratios by its largest."""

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

    def unknown(self, telemetry: Mapping[str, Any]) -> str:
        """Why this telemetry cannot tell; empty if it can. `telemetry` may lack empty channels."""
        value = telemetry.get(self.channel, [])
        if not np.size(value):
            return f"this vehicle has no {self.channel}"
        if not isinstance(value, str) and not np.isfinite(np.array(value, float)).all():
            return f"{self.channel} is not a number"
        if NEEDS.get(self.channel, 0) & ~telemetry["valid"]:
            return f"flight has no reading behind {self.channel}"
        if self.channel in FILTERED and not np.any(telemetry["attitude_covariance"]):
            return "no attitude filter is running"
        if self.channel == "error_angle" and _interim(telemetry):
            return "flight is not yet steering by the angle to its target"
        return ""

    def holds(self, telemetry: Mapping[str, Any]) -> bool:
        """Never true of what flight does not know."""
        if self.unknown(telemetry):
            return False
        value = telemetry[self.channel]
        if np.ndim(value):
            value = np.max(value) if self.channel in RATIOS else np.linalg.norm(value)
        return bool(COMPARISONS[self.comparison](value, self.value))


def _interim(telemetry: Mapping[str, Any]) -> bool:
    """Older firmware and recordings have no `interim`, so what can be seen without it counts."""
    if telemetry["mode"] == "point":
        return bool(telemetry.get("interim") or not telemetry["valid"] & Valid.ATTITUDE)
    held = telemetry["mode"] == "sun-safe" and not telemetry["automatic"]
    return bool(telemetry.get("interim") or not held)
