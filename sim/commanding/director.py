"""Plays sequences, and the scenario's resets, to flight as a run goes on."""

import collections
import math
from collections.abc import Callable, Iterable

from fsw.executive.telecommands import Telemetry
from fsw.records import layout
from sim.commanding.language import Order, parse
from sim.commanding.sequence import Step
from sim.commanding.uplink import Commandable, Outcome, Uplink
from sim.loop.loop import Loop
from sim.result import Report, report


class Director:
    def __init__(self, loop: Loop, flight: Commandable) -> None:
        scenario = loop.scenario
        self.loop, self.rate = loop, scenario.description.rate
        self.uplink = Uplink(flight, scenario.flight.controller.law, loop.retarget)
        self.listen: Callable[[Order, Outcome], None] = lambda order, outcome: None
        self.steps: collections.deque[Step] = collections.deque()
        self.failure = ""  # why the last sequence was abandoned
        self._began: int | None = None  # the tick on which the present wait did
        self._reports: list[Report] = []
        faults = scenario.description.faults
        self._resets = sorted(
            (f.ticks(self.rate)[0] for f in faults if f.kind == "reset"), reverse=True
        )
        self._poll = max(1, scenario.flight.telemetry_every)
        self.play(scenario.sequence)

    def play(self, steps: Iterable[Step]) -> None:
        self.steps, self.failure, self._began = collections.deque(steps), "", None

    def order(self, order: Order) -> Outcome:
        outcome = self.uplink.carry_out(self.loop.tick, order)
        self._collect()
        self.listen(order, outcome)
        return outcome

    def act(self) -> float:
        """Does what is due before the next tick. Returns the tick on which to call it again."""
        tick = self.loop.tick
        while self._resets and self._resets[-1] <= tick:
            self._resets.pop()
            self.order(parse("reset", self.loop.scenario.dictionary, self.uplink.law))
        again = math.inf
        while self.steps and (again := self._try(self.steps[0], tick)) <= tick:
            self.steps.popleft()
            self._began, again = None, math.inf
        return min(again, self._resets[-1] if self._resets else math.inf)

    def _try(self, step: Step, tick: int) -> float:
        """This tick if the step is done, or else the tick on which to try it again."""
        if step.order:
            outcome = self.order(step.order)
            return tick if outcome.accepted else self._abandon(step, outcome.message)
        self._began = tick if self._began is None else self._began
        end = self._began + math.ceil(step.seconds * self.rate * (1 - 1e-12))
        if step.condition is None:
            return end
        # Only telemetry from after the wait began can show what the commands before it did.
        telemetry = layout.unpack(Telemetry, self.loop.shared["telemetry"])
        fresh = tick > self._began and telemetry.time >= (self._began - 0.5) / self.rate
        if fresh and tick % self._poll == 1 % self._poll and step.condition.holds(vars(telemetry)):
            return tick
        if tick >= end:
            return self._abandon(step, "the time ran out.")
        return min(end, tick + 1 + (-tick) % self._poll)

    def _abandon(self, step: Step, reason: str) -> float:
        self.failure = f"The sequence stopped at line {step.line}, `{step.text}`: {reason}"
        self._reports.append(Report(self.loop.tick / self.rate, "fault", "sequence", self.failure))
        self.steps.clear()
        return math.inf

    def _collect(self) -> None:
        self._reports += [report(event, self.rate) for event in self.uplink.events()]

    def reports(self) -> list[Report]:
        """Flight's events and its own, since this was last called."""
        self._collect()
        taken, self._reports = self._reports, []
        return taken
