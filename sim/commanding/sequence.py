"""A sequence: commands and waits, a line each, checked whole before any of it is sent."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from fsw.executive.flight import Flight
from fsw.executive.registry import NAMES
from fsw.records.errors import InputError
from sim.commanding.condition import Condition
from sim.commanding.dictionary import VERBS, Dictionary
from sim.commanding.language import Order, parse, quantity
from sim.commanding.uplink import refusal

VERSION = 1
MAX_STEPS = 10_000
WAIT = re.compile(r"(?i)wait\s+(?:until\s+(.+?)(?:\s+(?:within|timeout)\s+(.+))?|(.+))")


@dataclass(frozen=True)
class Step:
    line: int
    text: str
    order: Order | None = None  # if None, it is a wait
    condition: Condition | None = None
    seconds: float = 0  # to wait, or to wait at most


def _step(number: int, text: str, dictionary: Dictionary, law: str) -> Step:
    if not text.lower().startswith("wait"):
        return Step(number, text, parse(text, dictionary, law))
    match = WAIT.fullmatch(text)
    if not match:
        raise InputError("is of the form `wait 10 s` or `wait until CONDITION within 60 s`.")
    if not match[1]:
        return Step(number, text, seconds=quantity(match[3], "s", low=0, high=1e10))
    timeout = quantity(match[2], "s", low=0, high=1e10) if match[2] else 1e10
    return Step(number, text, None, Condition.parse(match[1]), timeout)


def _rehearse(order: Order, flight: Flight, number: int) -> None:
    """Has a spare flight computer check the values, as the real one will."""
    if order.verb in ("upload", "download"):  # these depend on what is flying by then
        return
    answer = flight.command(0, order.telecommands[0].but(id=number, time=0.0))
    if not answer.accepted:
        raise InputError(refusal(order, answer))


def read_sequence(lines: Iterable[str], dictionary: Dictionary, law: str) -> list[Step]:
    """`law` is the one that is flying when it starts. Raises InputError, naming the line."""
    steps: list[Step] = []
    spare = Flight(dictionary.config)
    for number, line in enumerate(lines, 1):
        text = line.partition("#")[0].strip()
        if not text.strip(";, "):
            continue
        try:
            if version := re.fullmatch(r"(?i)version\s*=?\s*(\d{1,9})", text):
                if int(version[1]) > VERSION:
                    raise InputError(
                        f"this slewkit reads sequences up to version {VERSION}. Upgrade it."
                    )
                continue
            if len(steps) == MAX_STEPS:
                raise InputError(f"a sequence has at most {MAX_STEPS} steps.")
            steps.append(step := _step(number, text, dictionary, law))
            if step.order:
                _rehearse(step.order, spare, number)
                last = step.order.telecommands[-1]
                if not last.time and last.code in ("law", "reset"):
                    law = (
                        NAMES[last.index]
                        if last.code == "law"
                        else dictionary.config.controller.law
                    )
        except InputError as error:
            title = not steps and not re.match(rf"(?i)(wait|version|{'|'.join(VERBS)})\b", text)
            cause = f"{error} A title needs a # before it." if title else str(error)
            raise InputError(cause, f"line {number}") from None
    return steps
