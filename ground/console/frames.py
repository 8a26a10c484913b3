"""Telemetry as the page, `watch` and the client get it: plain values by channel name."""

import math
from typing import Any

from fsw.executive.telecommands import Telemetry
from fsw.records.record import specs


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_plain, value))
    return value if isinstance(value, int | float) and math.isfinite(value) else None


def frame(named: dict[str, Any]) -> dict[str, Any]:
    """From the wire's numbers. What is not finite becomes None, and empty lists are left out."""
    found: dict[str, Any] = {}
    for name, spec in specs(Telemetry).items():
        value = named.get(name, [])
        if spec.choices:
            found[name] = spec.choices[value] if value in range(len(spec.choices)) else "?"
        elif value != []:
            found[name] = bool(value) if spec.kind == "flag" else _plain(value)
    return found
