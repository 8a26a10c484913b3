"""Plays sequences, and the scenario's resets, to flight as a run goes on."""

import collections
import math
from collections.abc import Callable, Iterable
from typing import Any, Protocol

import numpy as np

from fsw.executive.events import Event
from fsw.executive.telecommands import Telecommand, Telemetry
from fsw.records import layout
from sim.commanding.language import Order, parse
from sim.commanding.sequence import Step
from sim.commanding.uplink import Commandable, Outcome, Uplink
from sim.result import Report, report
from sim.scenario.load import Scenario
from sim.verdict.history import History
from sim.verdict.requirements import Requirement


class Run(Protocol):
    """A loop that is simulated here, or a board that flies alone."""

    scenario: Scenario
    shared: Any  # with the last "telemetry"

    @property
    def tick(self) -> int: ...

    def retarget(self, command: Telecommand | None, time: float) -> None: ...


class Director:
    def __init__(self, loop: Run, flight: Commandable) -> None:
        scenario = loop.scenario
        self.loop, self.rate = loop, scenario.description.rate
        self.uplink = Uplink(flight, scenario.flight.controller.law, loop.retarget)
        self.listen: Callable[[Order, Outcome], None] = lambda order, outcome: None
        self.steps: collections.deque[Step] = collections.deque()
        self.failure = ""  # why the last sequence was abandoned
        self._began: int | None = None  # the tick on which the present wait did
        self._reports: list[Report] = []
        self._tagged: dict[int, Step] = {}  # by telecommand: those that flight is still holding
        self._done = 0  # steps
        self.history = History(scenario.flight.modes.start)
        faults = scenario.description.faults
        self._resets = sorted(
            (f.ticks(self.rate)[0] for f in faults if f.kind == "reset"), reverse=True
        )
        self._poll = max(1, scenario.flight.telemetry_every)
        self.play(scenario.sequence)

    def play(self, steps: Iterable[Step]) -> None:
        self.steps, self.failure, self._began = collections.deque(steps), "", None
        self._tagged, self._done = {}, 0

    def order(self, order: Order, commanded: bool = True) -> Outcome:
        outcome = self.uplink.carry_out(self.loop.tick, order)
        if outcome.verdict == "done" and order.verb in ("cancel", "reset") and commanded:
            self._tagged.clear()
        self._collect()
        self.listen(order, outcome)
        return outcome

    def act(self) -> float:
        """Does what is due before the next tick. Returns the tick on which to call it again."""
        tick = self.loop.tick
        while self._resets and self._resets[-1] <= tick:
            self._resets.pop()
            self.order(parse("reset", self.loop.scenario.dictionary, self.uplink.law), False)
        again = math.inf
        while self.steps and (again := self._try(self.steps[0], tick)) <= tick and self.steps:
            self.steps.popleft()
            self._done += 1
            self._began, again = None, math.inf
        return min(again, self._resets[-1] if self._resets else math.inf)

    def _try(self, step: Step, tick: int) -> float:
        """This tick if the step is done, or else the tick on which to try it again."""
        if step.order:
            outcome = self.order(step.order)
            if outcome.verdict == "scheduled":
                self._tagged[outcome.id] = step
            return tick if outcome.accepted else self._abandon(step, outcome.message)
        self._began = tick if self._began is None else self._began
        end = self._began + math.ceil(step.seconds * self.rate * (1 - 1e-12))
        if step.condition is None:
            return end
        # Only telemetry from after the wait began can show what the commands before it did.
        telemetry = self._telemetry()
        fresh = tick > self._began and telemetry["time"] >= (self._began - 0.5) / self.rate
        if fresh and tick % self._poll == 1 % self._poll and step.condition.holds(telemetry):
            return tick
        if tick >= end:
            lack = step.condition.unknown(telemetry) if fresh else "no telemetry came"
            return self._abandon(step, f"the time ran out{f', and {lack}' * bool(lack)}.")
        return min(end, tick + 1 + (-tick) % self._poll)

    def _telemetry(self) -> dict[str, Any]:
        named = vars(layout.unpack(Telemetry, self.loop.shared["telemetry"]))
        for name, size in self.loop.scenario.dictionary.sizes.items():
            if not size or isinstance(named[name], np.ndarray):
                named[name] = np.atleast_1d(named[name])[:size]
        return named

    def abandon(self, reason: str) -> None:
        """Stops any sequence that is playing."""
        if self.steps:
            self._abandon(self.steps[0], reason)

    def _abandon(self, step: Step, reason: str) -> float:
        self.failure = f"The sequence stopped at line {step.line}, `{step.text}`: {reason}"
        self._reports.append(Report(self.loop.tick / self.rate, "fault", "sequence", self.failure))
        self.steps.clear()
        return math.inf

    def _collect(self) -> None:
        for event in self.uplink.events():
            self.history.note(event)
            self._reports.append(report(event, self.rate))
            if event.code == "tagged" and event.id in self._tagged:
                self._fell_due(self._tagged.pop(event.id), event)

    def _fell_due(self, step: Step, event: Event) -> None:
        if event.value:
            self._abandon(step, event.text)
        elif step.order and step.order.verb in ("cancel", "reset"):
            self._tagged.clear()

    def requirement(self) -> Requirement | None:
        """At the end: that every step of the scenario's sequence was carried out."""
        if not (total := len(self.loop.scenario.sequence)):
            return None
        reason = self.failure
        if not reason and (left := [*self.steps, *self._tagged.values()]):
            step = left[0]
            reason = (
                f"The run ended before line {step.line} of the sequence, `{step.text}`, was done."
            )
            lack = step.condition and step.condition.unknown(self._telemetry())
            reason += f" It could not be: {lack}." * bool(lack)
        coverage = (self._done - len(self._tagged)) / total
        return Requirement("sequence", 0, float(bool(reason)), not reason, coverage, reason)

    def reports(self) -> list[Report]:
        """Flight's events and its own, since this was last called."""
        self._collect()
        taken, self._reports = self._reports, []
        return taken
