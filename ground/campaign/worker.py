"""Flies some of a campaign's runs, in whatever process it is called."""

import functools
import json
import math
from typing import Any, TypeAlias

import numpy as np

import sim
from fsw.records.fields import Array
from ground.campaign.plan import Order, Plan
from ground.campaign.stamp import CODE
from sim.loop.loop import Loop
from sim.runner import InProcess, fly

SAMPLES = 100  # of the error, over a run
Row: TypeAlias = dict[str, Any]


def sample_times(plan: Plan) -> Array:
    return np.arange(SAMPLES, dtype=float) * plan.scenario.description.duration / SAMPLES


def _errors(result: sim.Result, plan: Plan) -> list[float]:
    """In degrees, or degrees a second, to three digits. A run that diverged stays at 180."""
    assert result.log
    d = plan.scenario.description
    error = result.log.get("error_rate" if d.target.never_points else "error_angle")
    if error is None:
        return []
    after = math.pi if result.diverged_at is not None else error[-1]
    sampled = np.degrees(np.interp(sample_times(plan), result.log["time"], error, right=after))
    return [float(f"{value:.3g}") for value in np.nan_to_num(sampled, nan=180).tolist()]


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _fly(plan: Plan, index: int, side: int) -> Row:
    overrides, measures = plan.draw(index, side)
    row: Row = {"index": index, "side": side, "measures": measures, "code": CODE}
    try:
        scenario = plan.load(overrides)
        stride = max(1, scenario.description.ticks // SAMPLES)
        result = fly(Loop(scenario), InProcess(scenario), keep=True, stride=stride)
    except sim.InputError as error:
        return row | {"passed": False, "reason": f"refused: {error.key}: {error.cause}"}
    unmet = ", ".join(each.name for each in result.requirements if not each.met)
    diverged = result.diverged_at is not None
    return row | {
        "passed": result.passed,
        "reason": f"diverged at {result.diverged_at:g} s" if diverged else unmet,
        "settling_time": result.settling_time,
        "final_error": _finite(result.final.error_angle),
        "max_rate": _finite(result.max_rate),
        **{each.name: _finite(each.value) for each in result.requirements},
        "law_share": result.law_share,
        "coverage": {each.name: each.coverage for each in result.requirements},
        "causes": result.causes,
        "alarms": result.history.alarms if result.history else 0,
        "digest": result.digest,
        "errors": _errors(result, plan),
    }


@functools.lru_cache(maxsize=2)
def _plan(order: str) -> Plan:
    return Plan(Order(**json.loads(order)))


def fly_batch(order: str, first: int, last: int) -> list[str]:
    """A line of JSON for each flight from `first` up to `last`, counting every side's."""
    plan = _plan(order)
    rows = (_fly(plan, *divmod(flight, len(plan.sides))) for flight in range(first, last))
    return [json.dumps(row, separators=(",", ":")) for row in rows]
