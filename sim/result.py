"""What a run comes to."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.executive.events import Event
from fsw.math import rotation
from fsw.records import layout
from fsw.records.errors import InputError
from fsw.records.fields import Array
from sim.logs.log import Log
from sim.loop.loop import Loop
from sim.verdict.causes import causes
from sim.verdict.evidence import Evidence
from sim.verdict.history import History
from sim.verdict.requirements import Judge, Requirement, judge, safe_law
from sim.verdict.run_warnings import run_warnings

VERSION = 1


@dataclass(frozen=True)
class Final:
    """The truth at the end."""

    time: float
    quaternion: Array
    rate: Array
    error_mrp: Array
    error_angle: float
    wheel_speeds: Array | None = None
    gimbal_angles: Array | None = None


@dataclass(frozen=True)
class Report:
    """One event from flight."""

    time: float
    severity: str
    code: str
    text: str
    id: int = 0  # the telecommand behind it, if any


@dataclass
class Result:
    ticks: int
    passed: bool
    requirements: list[Requirement]
    final: Final
    settling_time: float | None
    momentum_drift: float | None
    max_rate: float
    digest: str
    diverged_at: float | None
    events: list[Report]
    warnings: list[str]
    link: dict[str, Any] | None = None  # only over links, as it holds wall-clock figures
    log: Log | None = None
    coefficients: tuple[Array, Array] | None = None  # RCAC's Θ: some times, and a row for each
    causes: list[str] = dataclasses.field(default_factory=list)
    perfect_sensors: list[str] = dataclasses.field(default_factory=list)
    aimed: bool = True  # the target at the end has an attitude, and is not a rate alone
    history: History | None = dataclasses.field(default=None, repr=False, compare=False)
    page: Callable[["Result"], str] | None = dataclasses.field(
        default=None, repr=False, compare=False
    )
    law_share: float | None = None  # of the hold, that the chosen law flew; None with no hold

    def to_dataframe(self) -> Any:
        """The log as a pandas DataFrame, indexed by time, with the columns of its CSV."""
        import pandas

        if self.log is None:
            raise InputError("this result kept no log. Fly it with log=True.")
        headings = [name for column in self.log.columns.values() for name in column.headings]
        return pandas.DataFrame(self.log.rows, columns=headings, copy=True).set_index("time")

    def _repr_html_(self) -> str | None:
        return self.page(self) if self.page else None

    def to_json(self) -> dict[str, Any]:
        """All but the arrays of the log."""
        bare = dataclasses.replace(self, log=None, coefficients=None, history=None, page=None)
        fields = dataclasses.asdict(bare)
        del fields["log"], fields["coefficients"], fields["history"], fields["aimed"]
        del fields["page"]
        if self.link is None:
            del fields["link"]
        fields["final"] = {
            name: np.asarray(value).tolist()
            for name, value in fields["final"].items()
            if value is not None
        }
        return {"version": VERSION, **fields}


def inertial_momentum(truth: layout.Struct) -> Array:
    return rotation.rotate(truth["quaternion"], truth["momentum"])


def _drift(loop: Loop, first: layout.Struct) -> float | None:
    """Of the momentum in inertial axes. None if any torque acted from outside."""
    d = loop.scenario.description
    outside = d.disturbance.body_torque.tolist() + d.disturbance.inertial_torque.tolist()
    if loop.truth["pushed"] or any(outside) or d.environment.acts:
        return None
    return math.hypot(*inertial_momentum(loop.truth) - inertial_momentum(first))


def report(event: Event, rate: float) -> Report:
    return Report(event.tick / rate, event.severity, event.code, event.text, event.id)


def _final(loop: Loop) -> Final:
    truth, count = loop.truth, loop.scenario.description.actuators.count
    return Final(
        time=float(truth["time"]),
        quaternion=rotation.short_way(truth["quaternion"].copy()),
        rate=truth["rate"].copy(),
        error_mrp=rotation.to_mrp(truth["error_quaternion"]),
        error_angle=float(truth["error_angle"]),
        wheel_speeds=truth["wheel_speeds"][: count("wheels")].copy() if count("wheels") else None,
        gimbal_angles=truth["gimbal_angles"][: count("cmgs")].copy() if count("cmgs") else None,
    )


def conclude(
    loop: Loop,
    first: layout.Struct,
    events: list[Report],
    history: History,
    sequence: Requirement | None,
    own_law: bool,
) -> Result:
    """`first` is the truth at the start. `own_law` is false if a Python law flew, not the C one."""
    d, final = loop.scenario.description, _final(loop)
    requirements = [*judge(loop), *filter(None, [safe_law(loop, history), sequence])]
    evidence = Evidence(loop, history, requirements, own_law)
    return Result(
        ticks=loop.tick,
        passed=not loop.diverged and all(requirement.met for requirement in requirements),
        requirements=requirements,
        final=final,
        settling_time=Judge(loop).settling_time().value,
        momentum_drift=_drift(loop, first),
        max_rate=math.sqrt(loop.score["max_rate_squared"]),
        digest=loop.digest,
        diverged_at=final.time if loop.diverged else None,
        events=events,
        warnings=[*loop.scenario.warnings, *run_warnings(evidence)],
        causes=causes(evidence),
        perfect_sensors=d.perfect_sensors,
        aimed=bool(loop.score["aimed"]),
        law_share=loop.law_share,
        history=history,
    )
