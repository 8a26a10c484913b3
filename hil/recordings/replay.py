"""Feeds a recording's readings and telecommands to the flight code again."""

import collections
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fsw.devices.signals import Commands, Readings
from fsw.executive.flight import Flight
from fsw.executive.telecommands import Telecommand
from fsw.records import layout
from fsw.records.errors import InputError
from hil.recordings.recording import Recording
from hil.wire.records import Binding


@dataclass
class Comparison:
    ticks: int = 0
    telecommands: int = 0
    mismatches: int = 0  # ticks whose commands differ in any bit
    first_mismatch: int | None = None
    largest_difference: float = 0.0
    complete: bool = False  # False if the recording was cut short
    compared: int = 0  # ticks whose commands were recorded
    commanding: int = 0  # those of them on which any command was not zero

    @property
    def lack(self) -> str:
        """Why agreement would prove nothing; empty if it would."""
        if not self.compared:
            return "the recording holds no commands to compare"
        return "" if self.commanding else "every recorded command is zero"

    @property
    def passed(self) -> bool:
        return not (self.mismatches or self.lack)


def _bound(record: type[layout.R]) -> Binding:
    return Binding(record, layout.blank(record))


def replay(
    recording: Recording,
    computer: Callable[[], Flight],
    on_tick: Callable[[Flight], None] = lambda flight: None,
) -> Comparison:
    """`computer` makes a flight computer as at power-on, and `on_tick` sees it after each tick."""
    found, flight = Comparison(), computer()
    readings, telecommand = _bound(Readings), _bound(Telecommand)
    recorded, ours = _bound(Commands), _bound(Commands)
    waiting: collections.deque[tuple[int, Telecommand]] = collections.deque()
    try:
        for topic, message in recording.checked_messages():
            tick = message["tick"]
            if topic == "restart":
                flight = computer()
                waiting.clear()
            elif topic == "telecommand":
                telecommand.put_named(message)
                waiting.append((tick, layout.unpack(Telecommand, telecommand.struct)))
                found.telecommands += 1
            elif topic == "step":
                while waiting and waiting[0][0] <= tick:
                    flight.command(*waiting.popleft())
                readings.put_named(message["readings"])
                flight.step_in_place(tick, readings.struct, ours.struct)
                on_tick(flight)
                found.ticks += 1
                if message.get("commands") is not None:
                    recorded.put_named(message["commands"])
                    _compare(found, tick, ours.struct, recorded.struct)
    except InputError:
        raise
    except (ValueError, KeyError, AttributeError, TypeError) as error:
        raise InputError(
            f"is damaged after {found.ticks} ticks: {error}.", source=str(recording.path)
        ) from None
    found.complete = recording.complete
    return found


def _compare(found: Comparison, tick: int, ours: layout.Struct, recorded: layout.Struct) -> None:
    found.compared += 1
    found.commanding += bool(np.frombuffer(recorded.tobytes()).any())
    if ours.tobytes() != recorded.tobytes():
        difference = np.abs(np.frombuffer(ours.tobytes()) - np.frombuffer(recorded.tobytes()))
        found.mismatches += 1
        found.first_mismatch = tick if found.first_mismatch is None else found.first_mismatch
        found.largest_difference = max(
            found.largest_difference, float(np.nan_to_num(difference).max())
        )
