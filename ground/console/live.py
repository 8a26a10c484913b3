"""Flies until stopped, and carries out the console's orders between ticks."""

import dataclasses
import time
from typing import Any

from ground.console.frames import frame
from ground.console.host import Server
from ground.console.pipe import Message
from hil.errors import BenchError
from hil.harness import Harness
from sim.commanding.director import Director
from sim.commanding.language import Order, parse
from sim.commanding.uplink import Outcome
from sim.result import Report
from sim.scenario.briefing import TELEMETRY_RATE

LINK_PATIENCE = 1.5  # s of silence before a link is shown as down
STATUS_PERIOD = 0.25  # s
FASTEST_FRAMES = 200  # a second, that are passed on; all are recorded
FURTHEST_BEHIND = 1.0  # s, past which a simulation gives up catching up


class Live:
    def __init__(self, harness: Harness, server: Server) -> None:
        self.harness, self.server, self.loop = harness, server, harness.loop
        self.simulated = all(place.simulated for place in harness.at.values())
        self.paused, self.outage = False, ""
        self.director = Director(self.loop, harness)
        self.director.listen = self._heard
        self._ticket: int | None = None  # the web server's number for the order in hand
        self._last_frame = self._last_status = 0.0
        harness.on_telemetry, harness.on_outage = self._telemetry, self._link_down
        for remote in harness.remotes.values():
            remote.channel.patience = LINK_PATIENCE

    def fly(self) -> None:
        self._ask_for_telemetry()
        while True:
            self._serve()
            if self.paused or self.loop.done:
                continue
            self.loop.prepare()
            self.director.act()
            self.harness.advance(self.loop, self.loop.tick + 1)
            if self.outage:
                self.outage = ""
                self._event("info", "link-up", "The link is back.")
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

    def _obey(self, message: Message) -> None:
        kind, (ticket, body) = message
        if refusal := self._refusal(kind):
            self.server.pipe.send("outcome", (ticket, Outcome(False, "refused", refusal)))
            return
        if kind == "order":
            self._ticket = ticket
            self.director.order(body)
            self._pass_on_events()
            return
        if kind == "sequence":
            self.director.play(body)
        else:
            self.paused = body.get("paused", self.paused)
            self.harness.timing.speed = body.get("speed", self.harness.timing.speed)
            self.harness.timing.restart()
        self._status()
        self.server.pipe.send("outcome", (ticket, Outcome(True, "done", "done")))

    def _refusal(self, kind: str) -> str:
        if kind == "control":
            return "" if self.simulated else "real hardware cannot be paused or hurried."
        if self.outage:
            return f"the link is down: {self.outage}"
        return "the run has ended." if self.loop.done else ""

    def _heard(self, order: Order, outcome: Outcome) -> None:
        ticket, self._ticket = self._ticket, None
        fate = {
            "text": order.text,
            "verdict": outcome.verdict,
            "message": outcome.message,
            "accepted": outcome.accepted,
            "id": outcome.id,
        }
        if self.harness.recorder:
            self.harness.recorder.write("order", self.loop.tick, fate)
        self._status()  # first, so that whoever sent it next sees the law that it chose
        self.server.pipe.send("fate", fate | {"time": self._time})
        if ticket is not None:
            self.server.pipe.send("outcome", (ticket, outcome))

    def _ask_for_telemetry(self) -> None:
        order = parse(
            f"telemetry {TELEMETRY_RATE}", self.loop.scenario.dictionary, self.director.uplink.law
        )
        self.director.uplink.carry_out(self.loop.tick, order)

    def _pass_on_events(self) -> None:
        for report in self.director.reports():
            self.server.pipe.send("event", dataclasses.asdict(report))
            if report.code == "reset":
                self._ask_for_telemetry()
            if report.code in ("sequence", "law"):
                self._status()

    @property
    def _time(self) -> float:
        return self.loop.tick / self.loop.scenario.description.rate

    def _event(self, severity: str, code: str, text: str) -> None:
        self.server.pipe.send("event", dataclasses.asdict(Report(self._time, severity, code, text)))
        if self.harness.recorder:
            self.harness.recorder.write(
                "event", self.loop.tick, {"code": code, "severity": severity, "text": text}
            )
        self._status()

    def _telemetry(self) -> None:
        if (now := time.monotonic()) - self._last_frame >= 1 / FASTEST_FRAMES:
            self._last_frame = now
            self.server.pipe.send("frame", frame(self.harness.telemetry.named()))

    def _link_down(self, error: BenchError) -> None:
        """Called again and again until the link is back. Meanwhile, every order is refused."""
        first, self.outage = not self.outage, str(error)
        if first:
            self._event("fault", "link-down", self.outage)
        until = time.monotonic() + STATUS_PERIOD
        while message := self.server.take(until - time.monotonic()):
            self._obey(message)
        self._status()

    def _status(self) -> None:
        self._last_status, loop = time.monotonic(), self.loop
        running = "paused" if self.paused else "running"
        state = (
            "diverged"
            if loop.diverged
            else "ended"
            if loop.done
            else "link down"
            if self.outage
            else running
        )
        status: dict[str, Any] = {
            "state": state,
            "outage": self.outage,
            "time": self._time,
            "speed": self.harness.timing.speed,
            "law": self.director.uplink.law,
            "sequence": {"left": len(self.director.steps), "failure": self.director.failure},
            "link": self.harness.counts() | {"deadline_misses": self.harness.timing.misses},
        }
        self.server.pipe.send("status", status)
