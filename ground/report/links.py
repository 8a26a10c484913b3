"""What a run over links adds to its summary and its plot."""

from typing import Any

import numpy as np

from fsw.records.fields import Spec
from sim.logs.log import Column
from sim.report.summary import Facts
from sim.report.trace import Trace
from sim.result import Result
from sim.scenario.load import Scenario

TIMED = ("time", "latency", "jitter", "deadline_misses")


class TimingTrace(Trace):
    """Takes a row a tick, and thins them in batches so as not to cost the tick its deadline."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(
            scenario, [Column(name, Spec(""), 0, slice(i, i + 1)) for i, name in enumerate(TIMED)]
        )
        self._rows: list[list[float]] = []

    def note(self, row: list[float]) -> None:
        self._rows.append(row)
        if len(self._rows) == 256:
            self.finished()

    def finished(self) -> Trace:
        if self._rows:
            self.add(np.array(self._rows))
        self._rows = []
        return self


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def _spread(tally: dict[str, float]) -> str:
    return "median {}, 99% within {}, most {}".format(
        *(milliseconds(tally[key]) for key in ("median", "p99", "max"))
    )


def _role(about: dict[str, Any]) -> str:
    if "board" not in about:
        return "in this process"
    cost = about["step_cost"]
    step = (
        f"{cost['median']:,.0f} instructions"
        if cost["unit"] == "instructions"
        else f"{1e6 * cost['median']:.3g} µs"
    )
    return f"{about['place']} ({about['board']!r}), {step} a step"


def weigh_latency(scenario: Scenario, result: Result, own_law: bool) -> None:
    """Adds the loop's delay margin to the result's `link`, and a warning if half of it is used."""
    from ground.design.margin import margin

    assert result.link is not None
    if not own_law or scenario.flight.controller.law == "none":
        return
    found = margin(scenario, whole_loop=True).delay_margin
    result.link["delay_margin"] = found
    modelled = scenario.flight.vehicle.delay + 0.5 / scenario.description.rate
    used = result.link["latency"]["p99"] + modelled
    if found is not None and used > found / 2:
        result.warnings.append(
            f"the loop's latency of {milliseconds(result.link['latency']['p99'])}, "
            f"with {milliseconds(modelled)} of sampling and "
            f"modelled delay, is past half of its delay margin of {milliseconds(found)}. "
            "Speed up the links, or lower the gains."
        )


def facts(link: dict[str, Any], realtime: bool) -> Facts:
    found = [(role.capitalize(), _role(about)) for role, about in link["roles"].items()]
    found += [("Frames", "{frames}, with {retries} resent and {rejected} rejected".format(**link))]
    found += [("Loop latency", _spread(link["latency"]))]
    if "delay_margin" in link:
        margin = link["delay_margin"]
        found += [
            (
                "Delay margin",
                "no delay destabilises this loop" if margin is None else milliseconds(margin),
            )
        ]
    if realtime:
        found += [
            ("Jitter", _spread(link["jitter"])),
            ("Missed deadlines", str(link["deadline_misses"])),
        ]
    return found
