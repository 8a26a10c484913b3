"""Holds a run to its scenario's bounds. None is met without evidence."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fsw.devices.signals import Valid
from sim.loop.loop import Loop
from sim.verdict.history import History
from sim.verdict.words import per_second, percent, seconds

BLIND_FACTOR = 10  # of hold_error, where blind_error is not given
# With no plant the readings are the only truth. They may begin late, but not be missing for more.
MOST_UNMEASURED = 0.05
LIMITS = {
    "wheels": "max_torque",
    "cmgs": "max_gimbal_rate",
    "thrusters": "max_torque",
    "magnetorquers": "max_dipole",
}


@dataclass(frozen=True)
class Requirement:
    name: str
    bound: float
    value: float | None  # None if it never happened, as when the run did not settle
    met: bool
    coverage: float = 1.0  # the share of its window that it judged
    reason: str = ""  # why the evidence is not enough, where it is not


@dataclass(frozen=True)
class Finding:
    value: float | None
    coverage: float
    lack: str = ""  # why this cannot meet a bound, whatever its value


def _nothing(lack: str) -> Finding:
    return Finding(None, 0, lack)


def _unmeasured(what: str, share: float) -> str:
    cause = f"with no plant the readings are the truth, and {what} was not measured for "
    return (cause + f"{percent(share)} of the time") * (share > MOST_UNMEASURED)


class Judge:
    """Has a method for each key of `require` that is a bound."""

    def __init__(self, loop: Loop) -> None:
        self.loop, self.score, self.d = loop, loop.score, loop.scenario.description
        self.flown = loop.tick / loop.ticks
        self.aimed = bool(self.score["aimed"])

    def _over_the_run(self, value: float | None, bit: Valid, what: str) -> Finding:
        gaps = float(self.score["gaps"][bit.bit_length() - 1]) / self.loop.tick
        return Finding(
            value if gaps < 1 else None, self.flown * (1 - gaps), _unmeasured(what, gaps)
        )

    def settling_time(self) -> Finding:
        settled = self.score["settled"] and not self.loop.diverged
        time = float(self.score["settled_at"]) if settled else None
        needed = (Valid.ATTITUDE, "the attitude") if self.aimed else (Valid.RATE, "the rate")
        found = self._over_the_run(time, *needed)
        # A gap counts as unsettled, so any that came before `time` cannot have hidden anything.
        return Finding(time, found.coverage) if settled else found

    def final_error(self) -> Finding:
        if not self.aimed:
            return _nothing("the target is a rate, so there is no error angle")
        if self.score["unknown"] & Valid.ATTITUDE:
            return _nothing("with no plant the readings are the truth, and none gave the attitude")
        return Finding(float(self.loop.truth["error_angle"]), float(not self.loop.diverged))

    def max_rate(self) -> Finding:
        return self._over_the_run(math.sqrt(self.score["max_rate_squared"]), Valid.RATE, "the rate")

    def wheel_load(self) -> Finding:
        wheels = self.d.actuators.wheels
        if not wheels:
            return _nothing("the vehicle has no wheels")
        if not (limited := float(np.isfinite(wheels.max_speed).mean())):
            return _nothing("actuators.wheels.max_speed is not given, so there is no limit")
        last = np.abs(self.loop.truth["wheel_speeds"][: wheels.count]) / wheels.max_speed
        load = float(max(self.score["wheel_load"], last.max()))
        found = self._over_the_run(load, Valid.WHEELS, "the wheels' speed")
        return Finding(found.value, found.coverage * limited, found.lack)

    def _of_the_hold(self, value: float, ticks: int) -> Finding:
        held = int(self.score["hold_ticks"])
        if not held:
            return _nothing(
                f"the hold begins at {seconds(self.d.hold_from)}, and the run has no tick that late"
            )
        return Finding(value, ticks / (held + self.loop.ticks - self.loop.tick))

    def _error(self, value: float, ticks: int) -> Finding:
        found, aimed = self._of_the_hold(value, ticks), int(self.score["hold_aimed"])
        if found.lack:
            return found
        if not aimed:
            return _nothing("the target is a rate all through the hold, so there is no error angle")
        lack = _unmeasured("the attitude", 1 - int(self.score["hold_known"]) / aimed)
        if (drift := float(self.score["hold_drift"])) > self.d.require.rate_tolerance:
            lack = (
                f"the target is a rate for part of the hold, and is missed by {per_second(drift)}"
            )
        if not ticks:
            return _nothing(lack or "the star tracker was blind all through the hold")
        return Finding(value, found.coverage, lack)

    def hold_error(self) -> Finding:
        return self._error(float(self.score["hold_error"]), int(self.score["hold_tracked"]))

    def blind_error(self) -> Finding:
        return self._error(float(self.score["blind_error"]), int(self.score["hold_known"]))

    def hold_effort(self) -> Finding:
        kind, held = str(self.d.actuators.primary), int(self.score["hold_ticks"])
        limits = getattr(getattr(self.d.actuators, kind), LIMITS[kind])
        if not (limited := float(np.isfinite(limits).mean())):
            return _nothing(f"actuators.{kind}.{LIMITS[kind]} is not given, so there is no limit")
        found = self._of_the_hold(math.sqrt(self.score["hold_effort"].max() / (held or 1)), held)
        return Finding(found.value, found.coverage * limited, found.lack)

    def keep_out(self) -> Finding:
        """How deep it went into a cone: negative if it stayed clear."""
        ticks, known = (int(self.score[name]) for name in ("cone_ticks", "cone_known"))
        if not self.d.target.keep_out:
            return _nothing("target.keep_out has no cones")
        if not ticks:
            return _nothing("the run ends before require.keep_out_from")
        value, share = float(self.score["intrusion"]) if known else None, known / ticks
        return Finding(value, self.flown * share, _unmeasured("the attitude", 1 - share))


MEASURES: dict[str, Callable[[Judge], Finding]] = {
    measure.__name__: measure
    for measure in (
        Judge.settling_time,
        Judge.final_error,
        Judge.max_rate,
        Judge.wheel_load,
        Judge.hold_error,
        Judge.hold_effort,
        Judge.blind_error,
        Judge.keep_out,
    )
}


def safe_law(loop: Loop, history: History) -> Requirement | None:
    """Unmet if the safe law took over, as the other bounds then say nothing of the chosen law."""
    d, event = loop.scenario.description, history.first.get("safe-law")
    if event is None or d.require.allow_safe_law:
        return None
    reason = f"at {seconds(event.tick / d.rate)} flight reported: {event.text}"
    return Requirement("safe_law", 0, history.counts["safe-law"], False, reason=reason)


def judge(loop: Loop) -> list[Requirement]:
    require, score, found = loop.scenario.description.require, loop.score, []
    bounds = {name: getattr(require, name) for name in MEASURES}
    bounds["keep_out"] = 0.0 if require.keep_out else None
    was_blind = score["hold_tracked"] < score["hold_known"]
    if require.blind_error is None and require.hold_error is not None and was_blind:
        bounds["blind_error"] = BLIND_FACTOR * require.hold_error
    for name, bound in bounds.items():
        if bound is not None:
            each = MEASURES[name](Judge(loop))
            lack = "the run diverged before its end" if loop.diverged else each.lack
            met = not lack and each.value is not None and each.value <= bound
            found.append(Requirement(name, bound, each.value, met, each.coverage, lack))
    return found
