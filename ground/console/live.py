"""Flies until stopped, and carries out the console's orders between ticks."""

import time
from typing import Any

from ground.console.host import Server
from ground.console.operating import LINK_TIMEOUT, STATUS_PERIOD, Operator
from hil.harness.harness import Harness
from sim.commanding.language import parse
from sim.director import Director
from sim.result import Report
from sim.scenario.briefing import TELEMETRY_RATE

FURTHEST_BEHIND = 1.0  # s, past which a simulation gives up catching up


class Live(Operator):
    def __init__(self, harness: Harness, server: Server) -> None:
        super().__init__(Director(harness.loop, harness), server, harness.recorder)
        self.harness, self.loop, self.paused = harness, harness.loop, False
        self.simulated = all(place.simulated for place in harness.at.values())
        harness.on_telemetry = lambda: self._show(harness.telemetry)
        harness.on_outage = self._link_down
        for remote in harness.remotes.values():
            remote.channel.timeout = LINK_TIMEOUT

    def fly(self) -> None:
        self._ask_for_telemetry()
        while True:
            self._serve()
            if self.paused or self.loop.done:
                continue
            self.loop.prepare()
            self.director.act()
            self.harness.advance(self.loop, self.loop.tick + 1)
            self._link_up()
            self._pass_on_events()

    def _serve(self) -> None:
        """Takes messages until the next tick is due, and at most one if it already is."""
        timing = self.harness.timing
        while True:
            now, idle = time.monotonic(), self.paused or self.loop.done
            if now - self._last_status > STATUS_PERIOD:
                self._status()
            wait = STATUS_PERIOD if idle else timing.due(self.loop.tick) - now
            if wait < -FURTHEST_BEHIND and self.simulated:
                timing.restart()
            if message := self.server.take(min(wait, STATUS_PERIOD)):
                self._obey(message)
            if idle or wait <= (0 if message else STATUS_PERIOD):
                return

    def _refusal(self, kind: str) -> str:
        if kind == "control" and self.simulated:
            return ""
        return super()._refusal(kind) or "the run has ended." * self.loop.done

    def _control(self, changes: dict[str, Any]) -> None:
        self.paused = changes.get("paused", self.paused)
        self.harness.timing.speed = changes.get("speed", self.harness.timing.speed)
        self.harness.timing.restart()

    def _ask_for_telemetry(self) -> None:
        order = parse(
            f"telemetry {TELEMETRY_RATE}", self.loop.scenario.dictionary, self.director.uplink.law
        )
        self.director.uplink.carry_out(self.loop.tick, order)

    def _pass_on_events(self) -> list[Report]:
        reports = super()._pass_on_events()
        if any(report.code == "reset" for report in reports):
            self._ask_for_telemetry()
        return reports

    def _state(self) -> dict[str, Any]:
        loop, timing = self.loop, self.harness.timing
        state = "diverged" if loop.diverged else "ended" if loop.done else ""
        state = state or "paused" * (self.paused and not self.outage)
        link = self.harness.counts() | {"deadline_misses": timing.misses}
        return {"speed": timing.speed, "link": link} | ({"state": state} if state else {})
