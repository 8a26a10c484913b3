"""Carries out the console's orders, and tells its web server what happens."""

import dataclasses
import time
from typing import Any

from ground.console.frames import frame
from ground.console.host import Server
from ground.console.pipe import Message
from hil.errors import BenchError
from hil.recordings.recording import Recorder
from hil.wire.records import Binding
from sim.commanding.language import Order
from sim.commanding.uplink import Outcome
from sim.director import Director
from sim.result import Report

LINK_TIMEOUT = 1.5  # s of silence before a link is shown as down
STATUS_PERIOD = 0.25  # s
FASTEST_FRAMES = 200  # a second, that are passed on; all are recorded


class Operator:
    """A subclass flies a loop, or monitors a board that flies itself."""

    def __init__(self, director: Director, server: Server, recorder: Recorder | None) -> None:
        self.director, self.server, self.recorder = director, server, recorder
        self.outage = ""
        director.listen = self._heard
        self._ticket: int | None = None  # the web server's number for the order in hand
        self._last_frame = self._last_status = 0.0

    def _state(self) -> dict[str, Any]:
        """`speed` and `link`, and `state` if it is other than running."""
        raise NotImplementedError

    def _refusal(self, kind: str) -> str:
        if kind == "control":
            return "real hardware cannot be paused or hurried."
        return f"the link is down: {self.outage}" if self.outage else ""

    def _control(self, changes: dict[str, Any]) -> None:
        """Called only if `_refusal` allows it."""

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
            self._control(body)
        self._status()
        self.server.pipe.send("outcome", (ticket, Outcome(True, "done", "done")))

    def _heard(self, order: Order, outcome: Outcome) -> None:
        ticket, self._ticket = self._ticket, None
        fate = {
            "text": order.text,
            "verdict": outcome.verdict,
            "message": outcome.message,
            "accepted": outcome.accepted,
            "id": outcome.id,
        }
        self._record("order", fate)
        self._status()  # first, so that whoever sent it next sees the law that it chose
        self.server.pipe.send("fate", fate | {"time": self._time})
        if ticket is not None:
            self.server.pipe.send("outcome", (ticket, outcome))

    def _record(self, topic: str, message: dict[str, Any]) -> None:
        if self.recorder:
            self.recorder.write(topic, self.director.loop.tick, message)

    def _pass_on_events(self) -> list[Report]:
        reports = self.director.reports()
        for report in reports:
            self.server.pipe.send("event", dataclasses.asdict(report))
            if report.code in ("sequence", "law"):
                self._status()
        return reports

    @property
    def _time(self) -> float:
        run = self.director.loop
        return run.tick / run.scenario.description.rate

    def _event(self, severity: str, code: str, text: str) -> None:
        self.server.pipe.send("event", dataclasses.asdict(Report(self._time, severity, code, text)))
        self._record("event", {"code": code, "severity": severity, "text": text})
        self._status()

    def _show(self, telemetry: Binding) -> None:
        if (now := time.monotonic()) - self._last_frame >= 1 / FASTEST_FRAMES:
            self._last_frame = now
            self.server.pipe.send("frame", frame(telemetry.named()))

    def _link_down(self, error: BenchError) -> None:
        """Called again and again until the link is back. Meanwhile, every order is refused."""
        first, self.outage = not self.outage, str(error)
        if first:
            self._event("fault", "link-down", self.outage)
        until = time.monotonic() + STATUS_PERIOD
        while message := self.server.take(until - time.monotonic()):
            self._obey(message)
        self._status()

    def _link_up(self) -> None:
        if self.outage:
            self.outage = ""
            self._event("info", "link-up", "The link is back.")

    def _status(self) -> None:
        self._last_status = time.monotonic()
        status = {
            "state": "link down" if self.outage else "running",
            "outage": self.outage,
            "time": self._time,
            "law": self.director.uplink.law,
            "sequence": {"left": len(self.director.steps), "failure": self.director.failure},
        }
        self.server.pipe.send("status", status | self._state())
