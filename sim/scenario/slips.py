"""Bare numbers that are implausible in SI, and plausible in the unit that people usually mean."""

import functools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.devices.sensors import REDUNDANT
from fsw.devices.vehicle import Vehicle
from fsw.records import units
from fsw.records.fields import folded
from sim.scenario.document import Document, as_toml
from sim.scenario.schema import Description

ROWS_READ = 200  # of a long list of tables
INERTIAS = "g*mm^2, kg*mm^2, g*cm^2, kg*cm^2"
SMALL_WHEEL = 0.01  # N·m
# A dispersion's numbers are those of the key that it draws, unless they are scaled by another.
DRAWN = re.compile(r"^campaign\..*disperse\.|\.(normal|(log_)?uniform|between|choice|fixed)$")
WHICH_UNIT = re.compile(rf"\b({'|'.join(REDUNDANT)})(?:\[\d\]|\.\d)")
# In a sequence: a name, and numbers that no unit follows.
TYPED = re.compile(
    rf"(?i)([a-z][\w.]*)[\s<>=:]+((?:[\s,\[\]]*{units.NUMBER}(?![\d.]))++)[\s,\]}}]*"
    r"(?=$|within|timeout|spin|rate|axis|angle)"
)


@dataclass(frozen=True)
class Rule:
    keys: str  # a pattern for the end of the key
    unit: str
    implausible: float  # from this size up, in SI, or in multiples of `per`
    meant: str  # the units that it may be in, likeliest first
    usual: tuple[float, float] | None = None  # where it must then lie, if not just below that
    per: str = ""  # one of the vehicle's `_scales`


RULES = [
    Rule(r"\b(euler|angle|cmgs\.angles|phase)", "rad", 2 * math.pi + 0.02, "deg"),
    Rule(r"require\.(tolerance|final_error|hold_error)|error_angle", "rad", 0.5, "deg"),
    Rule(r"require\.blind_error|sun_tolerance|max_error|lost_sigma", "rad", 2, "deg", (0, 3.2)),
    Rule(r"actuators\.\w+\.misalignment|sun\.noise", "rad", 0.5, "deg", (0, 1)),
    Rule(r"star_tracker\.noise", "rad", 0.1, "deg, arcsec", (0, 0.015)),
    Rule(r"(initial|target|\])\.rate|^spin", "rad/s", 3, "deg/s", (0, 7)),
    Rule(r"require\.max_rate", "rad/s", 1, "deg/s", (0, 7)),
    Rule(r"max_rate_error", "rad/s", 3, "deg/s"),
    Rule(r"(target|star_tracker)\.max_rate|(tumbling|calm|safe)_rate", "rad/s", 1, "deg/s"),
    Rule(
        r"rate_tolerance|gyro\.(noise|bias\w*|resolution)|bias_sigma", "rad/s", 0.2, "deg/s, deg/h"
    ),
    Rule(r"(star_tracker|sun)\.fault", "rad", math.pi, "deg"),
    Rule(r"magnetometer\.fault", "T", 1e-2, "uT, nT"),
    Rule(r"gyro\.range", "rad/s", 75, "deg/s"),
    Rule(r"angle_random_walk", "rad/s^0.5", 0.02, "deg/h^0.5"),
    Rule(r"rate_random_walk", "rad/s^1.5", 0.01, "deg/h^1.5"),
    Rule(r"wheels\.(max_speed|speeds)|wheel_(bias|speeds)", "rad/s", 2000, "rpm", (0, 4000)),
    Rule(r"cmgs\.speed", "rad/s", 4000, "rpm", (0, 1e4)),
    Rule(r"max_gimbal_rate", "rad/s", 10, "deg/s"),
    Rule(r"magnetometer\.(noise|bias)|field_sigma", "T", 1e-3, "uT, nT", (0, 2e-5)),
    Rule(r"delay\.(sensor|actuator)(\.min|\.max)?", "s", 20, "ms", (0, 5)),
    Rule(r"wheel_load|hold_effort", "", 2, "%", (0, 1)),
    Rule(r"gyro\.scale|scale_sigma", "", 0.5, "%, ppm", (0, 0.1)),
    Rule(r"(spacecraft|\])\.inertia(\.[xyz]{2})?", "kg*m^2", 1e6, INERTIAS, (0.5, 2e3), "torque"),
    Rule(r"wheels\.inertia", "kg*m^2", 100, INERTIAS, (1e-3, 3), "wheel"),
    Rule(r"(max|body|inertial)_torque", "N*m", 8, "mN*m, uN*m", (0, 3), "inertia"),
    Rule(r"max_dipole", "A*m^2", 2000, "mA*m^2", (0, 500), "inertia"),
    Rule(r"residual_dipole", "A*m^2", 30, "mA*m^2", None, "inertia"),
    Rule(r"\.(area|face_areas)", "m^2", 100, "cm^2, mm^2", (0.02, 10), "area"),
    Rule(r"centre_of_pressure", "m", 3, "mm, cm", (0.01, 1), "length"),
]


def _scales(d: Description, vehicle: Vehicle) -> dict[str, float]:
    """What the vehicle's own size makes plausible. Infinite where nothing is known."""
    inertia, wheels = float(np.diag(d.spacecraft.inertia).max()), d.actuators.wheels
    torque = float(vehicle.reach.max()) if vehicle.limited else 200.0  # the space station's
    length = (inertia / 100) ** 0.2  # of a cube that is two thirds as dense as water
    return {
        "inertia": inertia,
        "torque": torque * (100 if d.actuators.primary == "magnetorquers" else 1),
        "wheel": float(wheels.max_torque.max()) if wheels else math.inf,
        "length": length,
        "area": length**2,
    }


@functools.lru_cache(maxsize=1024)
def _rule(key: str) -> Rule | None:
    key = WHICH_UNIT.sub(r"\1", DRAWN.sub("", key))
    if key.startswith(("controller", "standby", "campaign")):
        return None
    return next((rule for rule in RULES if re.search(rf"(?:{rule.keys})$", key)), None)


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        if not value.keys() & {"times", "like"}:
            for name, item in value.items():
                yield from _leaves(item, f"{key}.{folded(name)}" if key else folded(name))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for index, item in enumerate(value[:ROWS_READ]):
            yield from _leaves(item, f"{key}[{index}]")
    else:
        yield key, value


def _largest_bare(value: Any) -> float:
    if isinstance(value, list):
        return max(map(_largest_bare, value), default=0)
    if isinstance(value, str) and (match := units.QUANTITY.fullmatch(value)) and not match[2]:
        return _largest_bare([float(x) for x in re.findall(units.NUMBER, value.replace("_", ""))])
    return abs(value) if isinstance(value, int | float) else 0


def _slip(rule: Rule, value: Any, scales: dict[str, float]) -> str:
    scale = scales.get(rule.per, 1)
    size = _largest_bare(value) / scale
    # No large vehicle is flown on wheels so small, though a large one may be as sluggish.
    if not rule.implausible / (10 if rule.per == "torque" and scale < SMALL_WHEEL else 1) <= size:
        return ""
    low, high = rule.usual or (0, rule.implausible)
    meant = [x for x in rule.meant.split(", ") if low <= size * units.factor(x, rule.unit) <= high]
    if not meant:
        return ""
    typed = as_toml(value).strip('"')
    typed = typed if len(typed) < 50 and '"' not in typed else "…"
    taken = f"in {rule.unit}" if rule.unit else "a plain ratio"
    return (
        f"a bare number is {taken}, and {typed} is implausible so. "
        f'If {" or ".join(meant[:2])} is meant, write "{typed} {meant[0]}".'
    )


def slips(document: Document, d: Description, vehicle: Vehicle) -> list[str]:
    """A sentence for each, that starts with its key. Of a list's rows, only the first is named."""
    scales, found = _scales(d, vehicle), dict[str, str]()
    sizes = {f"faults[{n}].size": f"{fault.sensor}.fault" for n, fault in enumerate(d.faults)}
    for key, value in _leaves(document):
        if (rule := _rule(sizes.get(key, key))) and (slip := _slip(rule, value, scales)):
            found.setdefault(re.sub(r"\[\d+\]", "", key), f"{key}: {slip}")
    for number, line in enumerate(d.sequence, 1):
        for name, numbers in TYPED.findall(line.partition("#")[0].strip()):
            key = "target.rate" if name.lower() == "rate" else folded(name)
            if (rule := _rule(key)) and (slip := _slip(rule, _listed(numbers), scales)):
                found.setdefault(f"sequence {key}", f"sequence: line {number}: {name}: {slip}")
    return list(found.values())


def _listed(numbers: str) -> str:
    each = re.findall(units.NUMBER, numbers)
    return each[0] if len(each) == 1 else f"[{', '.join(each)}]"
