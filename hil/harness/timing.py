"""When each tick happens, and how long its signals take around the loop."""

import time
from collections.abc import Callable
from typing import Any

from hil.harness.priority import Priority
from hil.remote.tally import Tally

BEFORE = {"flight": "sensors", "actuators": "flight"}
OVERLOADED = 0.1  # s behind, at which a loop never rests, and must not keep others from running
REMEMBERED = 4096  # ticks for which a late reply can still be timed


class Timing:
    """Lockstep if `speed` is None: a tick waits for every answer, and for nothing else.

    Otherwise tick k is due at k · period / speed after the first, however late the last one was.
    With `strict`, answers that miss their share of the tick are not waited for.
    """

    def __init__(self, period: float, speed: float | None = None, strict: bool = False) -> None:
        self.period, self.speed, self.strict = period, speed, strict
        self.latency, self.jitter = Tally(), Tally()
        self.misses, self.late, self.priority = 0, False, Priority()
        self.listen: Callable[[list[float]], None] | None = None  # time, latency, jitter, misses
        self._origin: float | None = None  # when tick 0 was, or would have been
        self._due = self._lateness = self._last_latency = 0.0
        # When the reading was asked for that lies behind each signal: the one that each role
        # last gave, and each that it was sent, by tick.
        self._behind = dict.fromkeys(("sensors", "flight"), 0.0)
        self._sent: dict[str, dict[int, float]] = {"sensors": {}, "flight": {}, "actuators": {}}

    def restart(self) -> None:
        """After a pause: the schedule begins again from the next tick."""
        self._origin = None

    def due(self, tick: int) -> float:
        """On the monotonic clock."""
        if not self.speed:
            return 0
        if self._origin is None:
            self._origin = time.monotonic() - tick * self.period / self.speed
        return self._origin + tick * self.period / self.speed

    def begin(self, tick: int) -> None:
        self._due, now = self.due(tick), time.monotonic()
        while now < self._due:
            time.sleep(self._due - now)
            now = time.monotonic()
        self.late, self._lateness = False, now - self._due if self.speed else 0
        self.priority.want(bool(self.speed) and self._lateness < OVERLOADED)
        self._remember("sensors", tick, self._due if self.strict else now)

    def _remember(self, role: str, tick: int, since: float) -> None:
        self._sent[role][tick] = since
        self._sent[role].pop(tick - REMEMBERED, None)

    def deadline(self, share: float) -> float | None:
        """A harness that has itself fallen behind still gives each role a quarter of a tick."""
        if not self.strict:
            return None
        return max(self._due + share * self.period, time.monotonic() + self.period / 4)

    def sent(self, role: str, tick: int) -> None:
        self._remember(role, tick, self._behind[BEFORE[role]])

    def passed(self, role: str, tick: int) -> None:
        """This role's answer to that tick has come."""
        since = self._sent[role].pop(tick, 0.0)
        if role != "actuators":
            self._behind[role] = since
        elif since:
            self._last_latency = time.monotonic() - since
            self.latency.add(self._last_latency)

    def end(self, tick: int) -> None:
        if self.speed:
            self.jitter.add(self._lateness)
            self.misses += self.late or time.monotonic() > self._due + self.period / self.speed
        if self.listen:
            self.listen([tick * self.period, self._last_latency, self._lateness, self.misses])

    def summary(self) -> dict[str, Any]:
        return {
            "deadline_misses": self.misses,
            "latency": self.latency.summary(),
            "jitter": self.jitter.summary(),
        }
