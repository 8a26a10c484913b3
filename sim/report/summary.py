"""A run in a few lines, for the terminal and the report alike."""

import math
from typing import TypeAlias

import numpy as np

from fsw.devices.actuators import KINDS
from sim.result import Report, Result
from sim.scenario.load import Scenario
from sim.verdict.requirements import Requirement
from sim.verdict.words import UNIT_NAMES, degrees, figure, listing, per_second, percent, seconds

Facts: TypeAlias = list[tuple[str, str]]

EVENTS_SHOWN = 8


def requirement(each: Requirement) -> str:
    verdict = "met" if each.met else "NOT MET"
    if each.name == "sequence":
        return f"the sequence played to its end: {verdict}"
    if each.name == "safe_law":
        return f"the safe law never replaced the chosen one: {verdict}, as {each.reason}"
    absent = "not judged" if each.reason else "never"
    value = absent if each.value is None else figure(each.name, each.value)
    share = f", over {percent(each.coverage)} of its window" * (0 < each.coverage < 1)
    why = f", as {each.reason}" * bool(each.reason)
    return f"{each.name} {value}{share}, at most {figure(each.name, each.bound)}: {verdict}{why}"


def verdict(result: Result) -> str:
    if result.diverged_at is not None:
        return f"DIVERGED at {seconds(result.diverged_at)}"
    return "FAILED" if not result.passed else "PASSED" if result.requirements else "DONE"


def _equipment(scenario: Scenario) -> str:
    actuators = scenario.description.actuators
    if actuators.ideal:
        return "ideal torque"
    counts = {UNIT_NAMES[kind]: actuators.count(kind) for kind in KINDS}
    return " and ".join(f"{n} {name}{'s' * (n > 1)}" for name, n in counts.items() if n)


def facts(scenario: Scenario, result: Result, flown_by: str = "") -> Facts:
    d, final = scenario.description, result.final
    law = scenario.flight.controller.law
    law = f"{law} ({flown_by})" if flown_by == "NumPy model" else flown_by or law
    rate_only = not result.aimed
    band = per_second(d.require.rate_tolerance) if rate_only else degrees(d.require.tolerance)
    settled = (
        "no: it ends outside"
        if result.settling_time is None
        else f"after {seconds(result.settling_time)}, to within"
    )
    rate = f"turning at {per_second(float(np.linalg.norm(final.rate)))}"
    found = [
        ("Flew", f"{law} on {_equipment(scenario)}, for {seconds(final.time)} at {d.rate:g} Hz"),
        ("Settled", f"{settled} {band}"),
        (
            "At the end",
            rate if rate_only else f"{degrees(final.error_angle)} from the target, {rate}",
        ),
        ("Peak rate", per_second(result.max_rate)),
    ]
    if result.law_share is not None:
        found += [("Law share", f"the chosen law flew {percent(result.law_share)} of the hold")]
    if final.wheel_speeds is not None:
        found += [
            (
                "Wheels end at",
                ", ".join(f"{x * 30 / math.pi:.4g}" for x in final.wheel_speeds) + " rpm",
            )
        ]
    if result.momentum_drift is not None:
        found += [("Momentum drift", f"{result.momentum_drift:.2g} N·m·s")]
    if result.perfect_sensors:
        found += [("Taken as perfect", f"{listing(result.perfect_sensors)}: not in [sensors]")]
    return [
        *found,
        *(("Required", requirement(each)) for each in result.requirements),
        *(("Also" if n else "Likely cause", cause) for n, cause in enumerate(result.causes)),
        ("Digest", result.digest),
    ]


def aligned(lines: Facts) -> str:
    width = max(len(label) for label, _ in lines)
    return "\n".join(f"  {label:{width}}  {text}" for label, text in lines)


def _rank(event: Report) -> int:
    """Faults are shown first, and each unit's measured effect last."""
    return -1 if event.severity == "fault" else event.code == "effect"


def text(scenario: Scenario, result: Result, lines: Facts) -> str:
    ranked = sorted(range(len(result.events)), key=lambda i: _rank(result.events[i]))
    events = [
        (
            f"At {seconds(event.time)}",
            event.text if event.severity == "info" else f"{event.severity}: {event.text}",
        )
        for event in (result.events[i] for i in sorted(ranked[:EVENTS_SHOWN]))
    ]
    if (more := len(result.events) - EVENTS_SHOWN) > 0:
        events += [("", f"and {more} more events, which --json and --report list")]
    return f"{scenario.name}: {verdict(result)}\n" + aligned(lines[:1] + events + lines[1:])
