"""Requests to one board, resent until answered."""

import secrets
import time
from collections.abc import Callable
from typing import Any

from hil.errors import REFLASH, BenchError, BoardRestarted, LinkLost, Refused
from hil.links.link import Link
from hil.wire import frames
from hil.wire.frames import Kind, Refusal

TIMEOUT = 5.0  # s without an answer, after which a board is given up
FIRST_WAIT, SHORTEST_WAIT, LONGEST_WAIT = 0.25, 0.003, 0.5  # s before a request is resent


class Channel:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.frames = self.retries = self.rejected = 0
        self.late: Callable[[list[Any]], None] = lambda message: None  # takes overtaken replies
        self.timeout = TIMEOUT
        self.begin_session()

    def begin_session(self) -> None:
        self.session, self.number = secrets.randbits(31) + 1, 0
        self._request, self._wait = b"", FIRST_WAIT
        self._round_trip: float | None = None
        self._unanswered_since: float | None = None
        self._echoed = False

    def request(self, kind: Kind, *body: Any, deadline: float | None = None) -> list[Any] | None:
        """What the reply holds after its head; None only if the `deadline` passes first."""
        self.number += 1
        self._kind, self._request = (
            kind,
            frames.encode([kind.value, self.session, self.number, *body]),
        )
        return self.resume(deadline)

    def resume(self, deadline: float | None = None) -> list[Any] | None:
        """Sends the last request, which the board will never obey twice."""
        began = now = time.monotonic()
        if deadline is None or self._unanswered_since is None:
            self._unanswered_since = began
        wait, tries = self._wait + 2 * len(self._request) * self.link.byte_time, 0
        while deadline is None or not tries or now < deadline:
            self.link.send(self._request)
            self.frames += 1
            self.retries += tries > 0
            tries += 1
            until = now + wait if deadline is None else min(now + wait, deadline)
            if (reply := self._await(until)) is not None:
                self._adapt_resend_wait(time.monotonic() - began, tries)
                return reply
            now, wait = time.monotonic(), max(wait, min(1.3 * wait, LONGEST_WAIT))
            if self._unanswered_since is not None and now - self._unanswered_since > self.timeout:
                cause = (
                    "It echoes what it is sent: is the port looped back?"
                    if self._echoed
                    else self.link.silence()
                )
                raise LinkLost(f"no answer for {self.timeout:g} s. {cause}")
        return None

    def _adapt_resend_wait(self, took: float, tries: int) -> None:
        """Waits a few round trips before resending.

        A resent request's time says nothing of them.
        """
        if tries == 1:
            self._round_trip = (
                took if self._round_trip is None else 0.8 * self._round_trip + 0.2 * took
            )
            self._wait = max(SHORTEST_WAIT, 3 * self._round_trip)
        else:
            self._wait = max(self._wait, min(1.2 * self._wait, LONGEST_WAIT))

    def _await(self, until: float) -> list[Any] | None:
        while True:
            left = until - time.monotonic()
            frame = self.link.receive(max(left, 0))
            if frame is not None and (reply := self._sort(frame)) is not None:
                return reply
            if left <= 0:
                return None

    def _sort(self, frame: bytes) -> list[Any] | None:
        message = frames.decode(frame)
        if message is None:
            self.rejected += 1
            return None
        self._echoed |= frame == self._request
        self.link.understood()
        if message[1] != self.session or frame == self._request:
            return None
        self.frames += 1
        if message[0] == Kind.REFUSED and message[2] == self.number:
            raise _refused(message[3:])
        if message[0] == self._kind + frames.REPLY and message[2] == self.number:
            self._unanswered_since = None
            return message[3:]
        if message[0] == Kind.STEP + frames.REPLY:
            self.late(message[3:])
        return None

    def counts(self) -> dict[str, int]:
        return {"frames": self.frames, "retries": self.retries, "rejected": self.rejected}

    def heard(self) -> None:
        """A late reply shows that the board is alive."""
        self._unanswered_since = None


def _refused(body: list[Any]) -> BenchError:
    code, detail = map(frames.whole, [*body, None, None][:2])
    if code in (Refusal.NO_SESSION, Refusal.NOT_STARTED):
        return BoardRestarted(
            "the board has restarted, and lost its state. Check its power and its watchdog, "
            "then run again."
        )
    if code == Refusal.NO_ROOM and isinstance(detail, int):
        return BenchError(
            f"the scenario needs {detail} bytes, more memory than the board has. Use a lower "
            "controller order, a shorter delay or fewer waypoints."
        )
    return Refused(f"the board refused a frame, with code {str(code)[:20]}. {REFLASH}")
