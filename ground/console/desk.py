"""The web server's view of the run, and its way of giving orders. All of it is bounded in size."""

import asyncio
import collections
import contextlib
import itertools
import os
import time
from collections.abc import Callable, Iterable
from typing import Any

from fsw.records.errors import InputError
from fsw.records.fields import Spec
from ground.console.pipe import Message
from sim.commanding.language import Order, parse
from sim.commanding.sequence import read_sequence
from sim.commanding.uplink import Outcome
from sim.scenario.load import Scenario

TIMEOUT = 20  # s for an answer from flight
CONTROLS = {
    "paused": Spec("", "flag"),
    "speed": Spec("", low=1e-3, high=1e6),
    "time": Spec("", low=0),
}


class Feed:
    """The latest of a stream of messages, each with its `number`."""

    def __init__(self, length: int) -> None:
        self.items: collections.deque[dict[str, Any]] = collections.deque(maxlen=length)
        self.count = 0

    def add(self, item: dict[str, Any]) -> None:
        self.count += 1
        self.items.append(item | {"number": self.count})

    def after(self, number: int) -> list[dict[str, Any]]:
        return list(
            itertools.islice(self.items, max(0, len(self.items) - (self.count - number)), None)
        )


class Desk:
    def __init__(
        self, scenario: Scenario, about: dict[str, Any], send: Callable[[str, Any], None]
    ) -> None:
        self.scenario, self.about, self._send = scenario, about, send
        self.feeds = {"frame": Feed(2000), "event": Feed(500), "fate": Feed(200)}
        self.status: dict[str, Any] = {"state": "starting", "time": 0.0, "speed": 1.0}
        self.clearings, self.last_frame, self.frame_gap = 0, time.monotonic(), 0.1
        self._tickets = itertools.count(1)
        self._awaited: dict[int, asyncio.Future[Outcome]] = {}

    def receive(self, message: Message) -> None:
        kind, body = message
        if kind == "frame":
            now = time.monotonic()
            self.frame_gap, self.last_frame = (
                0.7 * self.frame_gap + 0.3 * min(now - self.last_frame, 60),
                now,
            )
        if kind in self.feeds:
            self.feeds[kind].add(body)
        elif kind == "status":
            self.status = body
        elif kind == "outcome" and (awaited := self._awaited.get(body[0])) and not awaited.done():
            awaited.set_result(body[1])
        elif kind == "clear":
            self.clearings += 1
            for feed in self.feeds.values():
                feed.items.clear()
        elif kind == "closed":  # the loop's process has gone, however it went
            os._exit(0)

    @property
    def stale(self) -> bool:
        overdue = time.monotonic() - self.last_frame > 1 + 3 * self.frame_gap
        return self.status["state"] == "link down" or (
            overdue and self.status["state"] == "running"
        )

    @property
    def law(self) -> str:
        return str(self.status.get("law", self.scenario.flight.controller.law))

    def read(self, text: str) -> Order:
        return parse(text, self.scenario.dictionary, self.law)

    async def _ask(self, kind: str, body: Any) -> Outcome:
        ticket = next(self._tickets)
        self._awaited[ticket] = asyncio.get_running_loop().create_future()
        self._send(kind, (ticket, body))
        try:
            with contextlib.suppress(TimeoutError):
                return await asyncio.wait_for(self._awaited[ticket], TIMEOUT)
        finally:
            del self._awaited[ticket]
        return Outcome(
            False,
            "unanswered",
            f"no answer in {TIMEOUT} s. It may still take effect, once, if the link returns.",
        )

    def _noted(self, text: str, outcome: Outcome) -> Outcome:
        """Flight's own answers reach the history from the loop; these never got that far."""
        if outcome.verdict in ("invalid", "refused", "unanswered"):
            fate = {
                "text": text[:500],
                "verdict": outcome.verdict,
                "message": outcome.message,
                "accepted": False,
                "id": 0,
            }
            self.feeds["fate"].add(fate | {"time": self.status["time"]})
        return outcome

    async def command(self, text: str) -> Outcome:
        try:
            order = self.read(text)
        except InputError as error:
            return self._noted(text, Outcome(False, "invalid", str(error)))
        if self.status.get("outage"):
            return self._noted(
                text, Outcome(False, "refused", f"the link is down: {self.status['outage']}")
            )
        return self._noted(text, await self._ask("order", order))

    async def sequence(self, lines: Iterable[str]) -> Outcome:
        try:
            steps = read_sequence(lines, self.scenario.dictionary, self.law)
        except InputError as error:
            return self._noted("sequence", Outcome(False, "invalid", str(error)))
        return self._noted("sequence", await self._ask("sequence", steps))

    async def control(self, changes: dict[str, Any]) -> Outcome:
        try:
            checked = {
                name: spec.read(changes[name]) for name, spec in CONTROLS.items() if name in changes
            }
        except InputError as error:
            return Outcome(False, "invalid", str(error))
        return await self._ask("control", checked)
