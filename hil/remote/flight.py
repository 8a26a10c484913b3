"""Flight behind a link, made to look as it does in this process."""

from collections.abc import Iterator
from typing import Any

from fsw.devices.signals import Commands, Readings
from fsw.executive.config import FlightConfig
from fsw.executive.events import Event
from fsw.executive.telecommands import Answer, Telecommand
from fsw.records import layout
from fsw.records.record import Record
from hil.remote.law_status import LawStatus
from hil.remote.remote import Remote
from hil.wire.frames import Kind
from hil.wire.records import Binding
from hil.wire.revisions import Revision


def from_wire(record: type[layout.R], fields: Any) -> layout.R:
    binding = Binding(record, layout.blank(record))
    binding.put(fields)
    return layout.unpack(record, binding.struct)


def bound(record: Record) -> Binding:
    return Binding(type(record), layout.pack(record))


def to_wire(command: Telecommand) -> list[Any]:
    named = bound(command).named()
    named["values"] = named["values"][: command.count]
    return list(named.values())


def too_new(command: Telecommand, revision: Revision) -> bool:
    return bool(revision.lacks(command)) or (
        command.code in ("get", "set") and not revision.knows(FlightConfig, command.index)
    )


class RemoteFlight:
    def __init__(self, remote: Remote) -> None:
        self.remote = remote
        self.law = LawStatus(remote.scenario.flight)
        self._events: list[Event] = []

    def step_in_place(self, tick: int, readings: layout.Struct, commands: layout.Struct) -> None:
        """In lockstep: it waits for the board's answer."""
        actuators = self.remote.scenario.flight.vehicle.actuators
        self.remote.step(tick, Binding(Readings, readings, actuators).get())
        with self.remote.blamed():
            _, _, fields, _, events, *_ = self.remote.replies.pop()
            Binding(Commands, commands, actuators).put(fields)
            self.take_events(events)

    def take_events(self, listed: Any) -> None:
        if type(listed) is not list:
            raise ValueError("flight's events must be an array")
        for fields in listed:
            self._take(from_wire(Event, fields))

    def _take(self, event: Event) -> None:
        self._events.append(event)
        self.law.note(event)

    def note_restart(self, tick: int) -> None:
        self._take(Event.model_construct(tick=tick, code="reset", value=0, id=0))

    def events(self) -> Iterator[Event]:
        while self._events:
            yield self._events.pop(0)

    def command(self, tick: int, command: Telecommand, again: bool = False) -> Answer:
        """`again` is for one that was cut off: it is obeyed at most once."""
        if too_new(command, self.remote.revision):
            return from_wire(Answer, []).but(id=command.id, verdict="unknown")
        fields = self.remote.fitted(Telecommand, to_wire(command))
        with self.remote.blamed():
            channel = self.remote.channel
            reply = channel.resume() if again else channel.request(Kind.COMMAND, tick, fields)
            answer, events, *_ = reply or []
            self.take_events(events)
            return from_wire(Answer, answer)
