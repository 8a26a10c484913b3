"""A study as JSON, as lines for a person, and as a page."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ground.identify.finding import Finding
from ground.identify.prediction import HORIZON
from ground.identify.study import Study

VERSION = 1
DEG_H = math.degrees(3600)
# For each: its name in words, the unit that it is shown in, and how many of that make one of SI's.
SHOWN = {
    "inertia_over_rotor": ("Inertia", "rotors", 1),
    "principal_moments": ("Principal moments", "rotors", 1),
    "wheel_signs": ("Wheels' signs", "", 1),
    "rotor_inertia": ("Rotor's inertia", "kg·m²", 1),
    "lag": ("Wheels' lag", "s", 1),
    "dead_time": ("Of that, dead time", "s", 1),
    "limit": ("Wheels' limit", "rpm/s", 30 / math.pi),
    "hard_iron": ("Hard iron", "µT", 1e6),
    "soft_iron": ("Soft iron", "", 1),
    "gyro_bias": ("Gyro's bias", "deg/h", DEG_H),
    "angle_random_walk": ("Angle random walk", "deg/√h", DEG_H / 60),
    "bias_instability": ("Bias instability", "deg/h", DEG_H),
    "rate_random_walk": ("Rate random walk", "deg/h/√h", DEG_H * 60),
}


def _plain(value: Any, whole: bool = False) -> Any:
    """With None for NaN, and for a matrix that has nothing else."""
    if not np.isfinite(value).any():
        return None
    if np.ndim(value):
        return [
            _plain(x, whole) if np.ndim(x) == 0 else _plain(x) or [None] * len(x) for x in value
        ]
    return int(value) if whole else float(value)


def as_json(study: Study) -> dict[str, Any]:
    found = {name: study.findings[name] for name in SHOWN}
    return {
        "version": VERSION,
        **{name: _plain(x.value, name == "wheel_signs") for name, x in found.items()},
        "confidence": 0.95,
        "uncertainty": {name: _plain(x.half_width) for name, x in found.items()},
        "undetermined": {
            k: f"cannot be determined: {x.reason}" for k, x in found.items() if not x.whole
        },
        "prediction": {
            k: {"miss": x.rms_error, "change": x.change} for k, x in study.predictions.items()
        },
        "columns": list(map(dataclasses.asdict, study.telemetry.taken)),
        "warnings": study.findings.warnings,
    }


def _number(value: float, half: float) -> str:
    """To the place of its interval's second digit."""
    if math.isnan(value):
        return "?"
    places = 1 - math.floor(math.log10(max(half, 1e-6 * abs(value), 1e-300)))
    if -3 < places < 6:
        return f"{round(value, places) + 0.0:.{max(places, 0)}f} ± {half:.{max(places, 0)}f}"
    return f"{value:.4g} ± {half:.2g}"


def _rows(name: str, finding: Finding) -> Iterator[str]:
    _, unit, scale = SHOWN[name]
    if name == "wheel_signs":
        yield ", ".join("?" if math.isnan(x) else f"{x:+.0f}" for x in finding.value)
        return
    values, halves = (np.atleast_2d(x) * scale for x in (finding.value, finding.half_width))
    cells = [list(map(_number, *row)) for row in zip(values, halves, strict=True)]
    width = max(len(cell) for row in cells for cell in row) * (len(cells) > 1)
    for n, row in enumerate(cells):
        yield f"{',  '.join(cell.rjust(width) for cell in row)} {unit * (n == 0)}".rstrip()


def facts(study: Study) -> list[tuple[str, str]]:
    """What lacks its telemetry altogether is gathered into one line."""
    lines = [("Columns" * (n == 0), str(each)) for n, each in enumerate(study.telemetry.taken)]
    lacking: dict[str, list[str]] = {}
    for name, (label, _, _) in SHOWN.items():
        finding = study.findings[name]
        if not finding.known:
            lacking.setdefault(finding.reason, []).append(label.lower().removeprefix("of that, "))
            continue
        rows = list(_rows(name, finding))
        rows[-1] += f", {finding.basis}" * bool(finding.basis)
        rows += [f"? cannot be determined: {finding.reason}"] * (not finding.whole)
        lines += [(label * (n == 0), row) for n, row in enumerate(rows)]
    for name, each in study.predictions.items():
        error, change = math.degrees(each.rms_error), math.degrees(each.change)
        text = f"rates {HORIZON:g} s ahead to {error:.2g} deg/s RMS, as they change by {change:.2g}"
        lines += [(f"The {name} predicts", text)]
    unknowns = (f"{', '.join(names)} cannot be determined: {why}" for why, names in lacking.items())
    lines += [("Not known" * (n == 0), text) for n, text in enumerate(unknowns)]
    return lines + [("Warning", warning) for warning in study.findings.warnings]
