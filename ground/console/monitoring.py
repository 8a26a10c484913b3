"""Monitors and commands a board that flies alone, and rejoins it when the link comes back."""

import contextlib
import time
from typing import Any

from fsw.executive.registry import NAMES
from ground.console.host import Server
from ground.console.operating import LINK_TIMEOUT, STATUS_PERIOD, Operator
from ground.console.pipe import Message
from hil.alone.attached import Attached
from hil.errors import BenchError, BoardRestarted, LinkLost
from hil.recordings.recording import Recorder
from sim.commanding.uplink import Outcome
from sim.director import Director
from sim.scenario.briefing import TELEMETRY_RATE

CUT_OFF = "the link failed before the answer came, so it may or may not have been obeyed."
SLOWEST_POLL = 0.5  # s, so that events and health are heard whatever the rate of telemetry


class Monitoring(Operator):
    def __init__(self, board: Attached, server: Server, recorder: Recorder | None) -> None:
        super().__init__(Director(board, board), server, recorder)
        self.board, self.period = board, board.scenario.flight.vehicle.period
        self._shown = 0.0  # when telemetry last was
        board.channel.timeout = LINK_TIMEOUT

    def monitor(self) -> None:
        while True:
            try:
                self._fetch()
                self._link_up()
                self._act()
                until = time.monotonic() + min(self._interval / 2, SLOWEST_POLL)
                while message := self.server.take(until - time.monotonic()):
                    self._obey(message)
            except BoardRestarted:
                continue  # the next poll joins it again, and hears why
            except LinkLost as error:
                self._link_down(error)
                with contextlib.suppress(BenchError):
                    self.board.channel.link.reopen()

    @property
    def _interval(self) -> float:
        """[s] between telemetry."""
        return (self.board.every or max(1, 1 / TELEMETRY_RATE / self.period)) * self.period

    def _fetch(self) -> None:
        board, fresh = self.board, self.board.poll()
        while board.notes:
            severity, code, text = board.notes.pop(0)
            self._event(severity, code, text)
            if code == "reset":
                self.director.abandon("the board was reset.")
        for report in self._pass_on_events():
            self._record("event", {n: getattr(report, n) for n in ("code", "severity", "text")})
        flown = float(board.telemetry.struct["time"])
        if fresh:
            self.director.uplink.law = NAMES[int(board.telemetry.struct["law"])]
        if (
            fresh
            and board.every != 0
            and abs(flown - self._shown) > self._interval - self.period / 2
        ):
            self._shown = flown
            self._record("telemetry", board.telemetry.named())
            self._show(board.telemetry)
        if time.monotonic() - self._last_status > STATUS_PERIOD:
            self._status()

    def _act(self) -> None:
        try:
            self.director.act()
        except (LinkLost, BoardRestarted):
            self.director.abandon(CUT_OFF)
            raise

    def _obey(self, message: Message) -> None:
        try:
            super()._obey(message)
        except (LinkLost, BoardRestarted):
            self._heard(message[1][1], Outcome(False, "unanswered", CUT_OFF))
            raise

    def _state(self) -> dict[str, Any]:
        health = self.board.health
        counts = self.board.channel.counts() | {"deadline_misses": health.overruns}
        return {"speed": 1, "link": counts, "board": health.model_dump()}
