"""Sends orders to flight, wherever it runs, and keeps track of what they did."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from fsw.executive.events import Event
from fsw.executive.registry import NAMES
from fsw.executive.telecommands import DEVICE_KEYS, VERDICTS, Answer, Telecommand
from sim.commanding.dictionary import Parameter
from sim.commanding.language import Order

LAST_ID = 2**31 - 1
OLDER_IDS = 1024  # at most, below its last, that flight refuses as late copies


def id_after(last: int, refused: bool = False) -> int:
    """The next telecommand's id, which wraps to 1. If flight `refused` the last as a late copy, it
    has heard a higher one from elsewhere, and this leaps past that."""
    return (last + OLDER_IDS * refused) % LAST_ID + 1


class Commandable(Protocol):
    def command(self, tick: int, command: Telecommand) -> Answer:
        """Before flying `tick`."""

    def events(self) -> Iterable[Event]:
        """Flight's, since this was last called."""


@dataclass(frozen=True)
class Outcome:
    """What came of an order."""

    accepted: bool
    verdict: str
    message: str
    id: int = 0
    value: Any = None  # for `get` and `download`


def refusal(order: Order, answer: Answer) -> str:
    reason = VERDICTS[answer.verdict]
    if order.parameter and answer.verdict == "out-of-range":
        return f"{reason}: {order.parameter.name} must be {order.parameter.limits}."
    if answer.verdict == "unknown":
        name = order.parameter.name if order.parameter else order.text
        return f"{reason}: its firmware is older than `{name}`. Rebuild it, and reflash."
    if order.verb in ("isolate", "restore") and answer.verdict in ("not-equipped", "out-of-range"):
        command = order.telecommands[0]
        return f"{reason}: it has no {DEVICE_KEYS[command.index]} {command.values[0]:.0f}."
    if order.verb == "upload" and answer.total:
        return f"{reason}: the law has {answer.total} coefficients."
    if order.verb == "target" and answer.verdict == "out-of-range":
        return f"{reason}: a spin must turn less than a radian a tick."
    return f"{reason}."


def _value(parameter: Parameter, answer: Answer) -> Any:
    spec, values = parameter.spec, answer.values[: parameter.size]
    if spec.shape:
        return values.reshape(-1, *spec.shape[1:]).tolist()
    if spec.choices:
        return spec.choices[int(values[0])]
    return {"flag": bool, "whole": int, "real": float}[spec.kind](values[0])


class Uplink:
    """`retarget` is called with each target that flight takes, and None when it goes back to its
    first."""

    def __init__(
        self, flight: Commandable, law: str, retarget: Callable[[Telecommand | None, float], None]
    ) -> None:
        self.flight, self.retarget = flight, retarget
        self.law = self._first_law = law
        self._last_id = 0
        self._targets: dict[int, Telecommand] = {}

    def send(self, tick: int, command: Telecommand) -> Answer:
        for refused in False, True:
            self._last_id = id_after(self._last_id, refused)
            command = command.but(id=self._last_id)
            if (answer := self.flight.command(tick, command)).verdict != "out-of-order":
                break
        if command.code == "target" and answer.accepted:
            self._targets[answer.id] = command
        return answer

    def carry_out(self, tick: int, order: Order) -> Outcome:
        for command in order.telecommands:
            if not (answer := self.send(tick, command)).accepted:
                return Outcome(False, answer.verdict, refusal(order, answer), answer.id)
        value, message = None, VERDICTS[answer.verdict]
        if order.verb == "get" and order.parameter:
            value = _value(order.parameter, answer)
            message = f"{order.parameter.name} = {value} {order.parameter.spec.unit}".strip()
        elif order.verb == "download":
            value = answer.values[: answer.count].tolist()
            while answer.count and len(value) < answer.total:
                answer = self.send(tick, command.but(index=len(value)))
                value += answer.values[: answer.count].tolist()
            message = " ".join(map(repr, value))
        return Outcome(True, answer.verdict, message, answer.id, value)

    def events(self) -> list[Event]:
        events = list(self.flight.events())
        for event in events:
            if event.code == "target" and event.id in self._targets:
                self.retarget(self._targets.pop(event.id), event.value)
            elif event.code == "law" and 0 <= event.value < len(NAMES):
                self.law = NAMES[int(event.value)]
            elif event.code == "reset":
                self.law = self._first_law
                self.retarget(None, 0)
        return events
