"""The ground's end of the link to a board that flies alone."""

import contextlib
from collections.abc import Iterator
from typing import Any

from fsw.executive.events import Event
from fsw.executive.telecommands import Answer, Telecommand, Telemetry
from fsw.records import layout
from fsw.records.errors import InputError
from hil.errors import REFLASH, BenchError, BoardRestarted, Refused
from hil.export import identity
from hil.links.link import Link
from hil.remote.channel import Channel
from hil.remote.flight import from_wire, to_wire, too_new
from hil.remote.greeting import clock_trouble, greet
from hil.wire.frames import Kind
from hil.wire.health import Health
from hil.wire.records import telemetry_binding
from hil.wire.revisions import revisions, with_layout
from sim.commanding.uplink import id_after
from sim.scenario.load import Scenario

MOST_POLLS = 40  # in a row, for events that are waiting


class Attached:
    """To a Director it is both the run and its flight. The board's own time is the run's."""

    def __init__(self, link: Link, scenario: Scenario, ours: bool = False) -> None:
        self.scenario, self.channel, self._ours = scenario.unscripted(), Channel(link), ours
        self.shared = {"telemetry": layout.blank(Telemetry)}
        self.telemetry = telemetry_binding(self.shared["telemetry"], scenario.flight)
        self.health = from_wire(Health, [])
        self.every: int | None = None  # ticks between telemetry, if the ground has asked
        self.notes: list[tuple[str, str, str]] = []  # the severity, code and text of each
        self._events: list[Event] = []
        self._cursor, self._joined = 0, False
        self._refused = False  # the last telecommand was, as out of order
        self.revision = revisions()[-1]

    @property
    def tick(self) -> int:
        return self.health.tick

    def retarget(self, command: Telecommand | None, time: float) -> None:
        """There is no truth to score."""

    @contextlib.contextmanager
    def _understanding(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError) as error:
            raise BenchError(f"the board's reply is malformed: {error}. {REFLASH}") from None

    def connect(self) -> None:
        config = self.scenario.flight
        with self._understanding():
            greeting = greet(self.channel, "flight", self.revision.layouts["flight"], self._ours)
        if not greeting.alone:
            raise BenchError(
                "the board waits for a harness, and does not fly alone. Use --flight in place of "
                "--attach, or flash it with: slewkit firmware PORT --scenario SCENARIO"
            )
        if (revision := with_layout("flight", greeting.layout)) is None:
            raise BenchError(f"it was built by a later slewkit. Upgrade this one. Or: {REFLASH}")
        if greeting.more[1:2] != [identity.shape(config)]:
            raise InputError(identity.OTHER_SHAPE, source=self.scenario.name)
        if greeting.more[0] != identity.identity(config):
            text = (
                "The board was built from other values than this scenario's. `get` reads its own."
            )
            self.notes.append(("warning", "other-scenario", text))
        self.notes += [
            ("warning", "clock", f"The board: {t}") for t in clock_trouble(greeting.name)
        ]
        self.revision, self._cursor, self._joined = revision, 0, False

    def poll(self) -> bool:
        """True if there is new telemetry. It joins again a board that has restarted."""
        flown = float(self.telemetry.struct["time"]) if self._joined else None
        for _ in range(MOST_POLLS):
            try:
                reply = self.channel.request(Kind.WATCH, self._cursor) or []
            except BoardRestarted:
                self.connect()
                self.health, flown = self.health.but(restarts=-1), None
                continue
            with self._understanding():
                health, first, events, telemetry, *_ = reply
                self._take_health(from_wire(Health, health))
                self._take_events(first, events)
                self._joined = True
                if not events:
                    if telemetry is not None:
                        self.telemetry.put(telemetry)
                    return telemetry is not None and self.telemetry.struct["time"] != flown
        return False

    def _take_health(self, health: Health) -> None:
        was, self.health = self.health, health
        if not self._joined and (health.cause != "power" or was.restarts < 0):
            self.notes.append(("fault", "reset", health.reset))
        if not self._joined:
            was = from_wire(Health, [])
        if health.overruns.bit_length() > was.overruns.bit_length():  # each time it doubles
            period = self.scenario.flight.vehicle.period
            text = (
                f"The board has left out {health.overruns} ticks, as others ran late. The longest "
                f"took {health.longest:.3g} s of its {period:.3g}."
            )
            self.notes.append(("warning", "overrun", text))
        if health.stray_interrupt != was.stray_interrupt:
            text = f"Interrupt {health.stray_interrupt - 1} has no handler, and is switched off."
            self.notes.append(("fault", "interrupt", text))

    def _take_events(self, first: int, events: list[Any]) -> None:
        if lost := (first - self._cursor) % 2**32:
            text = f"{lost} earlier events are gone, as the board keeps only its last few."
            self.notes.append(("warning" if self._joined else "info", "events-lost", text))
        self._events += [from_wire(Event, fields) for fields in events]
        self._cursor = (first + len(events)) % 2**32

    def events(self) -> Iterator[Event]:
        while self._events:
            yield self._events.pop(0)

    def command(self, tick: int, command: Telecommand) -> Answer:
        """It is numbered on from the board's last. The rate of telemetry is this end's affair."""
        blank = from_wire(Answer, []).but(id=id_after(self.health.last_id, self._refused))
        if command.code == "telemetry" and not command.time:
            self.every = command.index
            return blank
        if too_new(command, self.revision):
            return blank.but(verdict="unknown")
        fields = to_wire(command.but(id=blank.id))
        self.health = self.health.but(last_id=blank.id)  # even if the answer never comes
        try:
            reply = self.channel.request(Kind.COMMAND, 0, fields) or []
        except Refused:
            return blank.but(verdict="wrong-count")
        with self._understanding():
            answer = from_wire(Answer, reply[0] if reply else None)
        self._refused = answer.verdict == "out-of-order"
        return answer
