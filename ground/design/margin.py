"""How much delay a loop can stand."""

import dataclasses
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import sim
from fsw.math import rotation
from fsw.records.fields import Array
from ground.design.linear_loop import DelaySystem, closed_loop, linearises
from ground.design.roots import is_stable, rightmost_roots
from ground.design.sampling import stable_when_held

FREQUENCIES = 3000  # swept in search of crossings
SEARCH_TICKS = (3000, 200_000)  # the least and the most that a trial flight takes
SEARCH_PRECISION = 0.02


@dataclass(frozen=True)
class Margin:
    method: str  # "roots", or "simulation" for a loop with no fixed linear form
    stable: bool
    rightmost_root: tuple[float, float] | None  # 1/s
    delay_margin: float | None  # s: the delay at which stability ends; None if it never does
    delay_key: str  # the delay that is meant
    delay: float  # s: that delay in the scenario
    sampling_delay: float  # s: holding each command, or a slower gyro's reading, adds this
    stable_as_flown: bool  # with that hold, and at each end of a delay that varies
    searched_to: float | None = None  # s: the longest delay tried, where none destabilised


def _loop_gains(system: DelaySystem, whole_loop: bool, frequencies: Array) -> Any:
    """The μ for which a root lies at iω if the varied delay makes μ e^(−iωτ) = 1, largest first."""
    s = 1j * frequencies[:, None, None]
    fixed = s * np.eye(len(system.present)) - system.present
    if whole_loop:
        varied = system.feedback + system.echo * np.exp(-s * system.tau)
    else:
        fixed, varied = (
            fixed - system.feedback * np.exp(-s * system.delay),
            system.echo * np.exp(-s * system.delay),
        )
    gains = np.linalg.eigvals(np.linalg.solve(fixed, varied))
    return np.take_along_axis(gains, np.argsort(-abs(gains), axis=1), axis=1)


def _crossings(system: DelaySystem, whole_loop: bool) -> list[tuple[float, float]]:
    """Each frequency at which a root can cross the axis, with the first delay at which it does."""
    top = (
        1.01
        * abs(
            np.linalg.eigvals(abs(system.present) + abs(system.feedback) + abs(system.echo))
        ).max()
        + 1e-9
    )
    resonances = abs(np.linalg.eigvals(system.present + system.feedback * (not whole_loop)).imag)
    near = resonances[resonances > 1e-9 * top] * (1 + 1e-7)  # a narrow peak could fall between two
    grid = np.sort([*np.geomspace(1e-8 * top, top, FREQUENCIES), *near])
    above = abs(_loop_gains(system, whole_loop, grid)) > 1
    steps, branches = np.nonzero(above[:-1] != above[1:])
    low, high, each = grid[steps], grid[steps + 1], np.arange(len(steps))
    for _ in range(50):
        middle = (low + high) / 2
        gains = _loop_gains(system, whole_loop, middle)[each, branches]
        same = (abs(gains) > 1) == above[steps, branches]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return list(zip(low, np.angle(gains) % (2 * math.pi) / low, strict=True))


def _linear_margin(system: DelaySystem, whole_loop: bool, stable: bool) -> float | None:
    """Where the stable range ends that holds the scenario's delay, or else the last below it."""
    name = "delay" if whole_loop else "tau"
    present = getattr(system, name)
    edges = sorted(
        float(first + 2 * math.pi * turns / frequency)
        for frequency, first in _crossings(system, whole_loop)
        for passed in [max(0, math.ceil((present - first) * frequency / (2 * math.pi)))]
        for turns in {*range(min(passed, 20)), passed}
    )
    if stable:
        return next((edge for edge in edges if edge > present), None)
    ends = [0.0, *(edge for edge in edges if edge <= present)]
    ranges = [(start, end) for start, end in itertools.pairwise(ends) if end > start * (1 + 1e-9)]
    changes: list[dict[str, Any]] = [{name: (start + end) / 2} for start, end in ranges]
    verdicts = is_stable(rightmost_roots([dataclasses.replace(system, **each) for each in changes]))
    return max((end for (_, end), held in zip(ranges, verdicts, strict=True) if held), default=0.0)


def _trial(scenario: sim.Scenario) -> sim.Scenario:
    """The scenario's own manoeuvre, long enough to judge, with its law configured only for
    the present delay."""
    d = scenario.description
    ticks = min(max(2 * d.ticks, SEARCH_TICKS[0], 300 * d.rate), SEARCH_TICKS[1])
    changes: dict[str, Any] = {"duration": ticks / d.rate, "faults": None, "sequence": None}
    if scenario.flight.controller.law == "rcac":
        changes["controller.delay"] = getattr(scenario.flight.controller.active, "delay", 0)
    still = sim.run(scenario.changed({"duration": 1e-6}), log=False).settling_time == 0
    if still and d.target.rate_only:
        changes["initial.rate"] = d.initial.rate + 5 * d.require.rate_tolerance
    elif still:
        nudge = rotation.from_rotation_vector(np.array([0, 0, min(5 * d.require.tolerance, 1)]))
        changes["initial.attitude"] = {"quaternion": rotation.multiply(d.initial.attitude, nudge)}
    return scenario.changed(changes)


def _settles(trial: sim.Scenario) -> bool:
    result = sim.run(trial, log=False)
    settled, handed_over = result.settling_time, any(e.code == "safe-law" for e in result.events)
    return settled is not None and not handed_over and settled < 0.8 * trial.description.duration


def _searched_margin(trial: sim.Scenario) -> tuple[bool, float | None, float | None]:
    """Whether it is stable, its margin, and the longest delay tried if it has none."""
    present = trial.flight.vehicle.delay
    duration, period = trial.description.duration, 1 / trial.description.rate

    def settles(delay: float) -> bool:
        return _settles(trial.changed({"delay": {"actuator": delay}}))

    stable = settles(present)
    low, high = (present, present + period) if stable else (0.0, present)
    while stable and settles(high):
        if high > duration / 4:
            return True, None, high
        low, high = high, 2 * high
    if not stable and not (present and settles(0)):
        return False, 0.0, None
    while high - low > SEARCH_PRECISION * max(high, period):
        low, high = (
            ((low + high) / 2, high) if settles((low + high) / 2) else (low, (low + high) / 2)
        )
    return stable, low, None


def margin(scenario: sim.Scenario, whole_loop: bool = False) -> Margin:
    """The delay is `controller.tau` for inverse-dynamics, unless `whole_loop` is asked for."""
    d, delay = scenario.description, scenario.flight.vehicle.delay
    sampling = 0.5 * d.sensors.sampled(d.rate).gyro.every / d.rate
    if not linearises(scenario):
        stable, found, tried = _searched_margin(trial := _trial(scenario))
        flown = stable and _settles(trial)
        return Margin("simulation", stable, None, found, "delay", delay, sampling, flown, tried)
    system = closed_loop(scenario)
    whole_loop = whole_loop or scenario.flight.controller.law != "inverse-dynamics"
    root = rightmost_roots([system])[0]
    stable = bool(is_stable(root))
    key, delay = ("delay", delay) if whole_loop else ("controller.tau", system.tau)
    found = _linear_margin(system, whole_loop, stable)
    lags = d.delay
    flown = stable and all(
        stable_when_held(dataclasses.replace(system, delay=end), 2 * sampling)
        for end in {lags.sensor.min + lags.actuator.min, lags.sensor.max + lags.actuator.max}
    )
    return Margin(
        "roots", stable, (float(root.real), float(root.imag)), found, key, delay, sampling, flown
    )
