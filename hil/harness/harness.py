"""Flies the loop with each role in this process or at a place."""

import contextlib
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from fsw.devices.signals import Commands, Readings, Valid
from fsw.executive.events import Event
from fsw.executive.telecommands import Answer, Telecommand
from fsw.records.errors import InputError
from fsw.records.fields import Array
from hil.errors import BenchError, BoardRestarted, LinkLost
from hil.harness.timing import Timing
from hil.recordings.recording import Recorder
from hil.remote.flight import RemoteFlight, bound
from hil.remote.places import Place, parse_place
from hil.remote.remote import Remote
from hil.wire.frames import ROLES, whole
from hil.wire.records import Binding, telemetry_binding
from sim._native import lib
from sim.devices.roles import Stimulus
from sim.loop.loop import Loop
from sim.plant.body import RECORDED_TRUTH, Truth
from sim.runner import InProcess

DEFAULT_PLACES = {"sensors": "emulated:serial", "flight": "local", "actuators": "emulated:udp"}
SHARES = {"sensors": 0.45, "flight": 0.75, "actuators": 1.0}  # of a tick, by which each must answer
STOP_TIMEOUT = 1.0  # s


def places(given: Mapping[str, str | None], defaults: bool = True) -> dict[str, Place]:
    """Each role's place. Once any is named, the others are local."""
    chosen = DEFAULT_PLACES if defaults and not any(given.values()) else given
    found = {}
    for role in ROLES:
        try:
            found[role] = parse_place(chosen.get(role) or "local")
        except InputError as error:
            raise error.within(f"--{role}") from None
    shared = [
        (place.where, place.number * (place.kind == "udp"))
        for place in found.values()
        if not place.simulated
    ]
    if len(set(shared)) < len(shared):
        raise InputError("two roles have the same place, but a board serves one at a time.")
    return found


class Harness:
    """A Pilot for `sim.runner.fly`. Use it as a context: leaving commands zero and stops all."""

    def __init__(
        self, loop: Loop, at: Mapping[str, Place], local: InProcess, timing: Timing
    ) -> None:
        self.loop, self.at, self.timing = loop, at, timing
        self.local, self.model = local, local.model
        self.flight: InProcess | RemoteFlight = local
        self.remotes: dict[str, Remote] = {}
        self.recorder: Recorder | None = None
        self.on_telemetry: Callable[[], None] = lambda: None
        self.on_outage: Callable[[BenchError], None] | None = None  # if set, links are waited for
        shared, actuators = loop.shared, loop.scenario.description.actuators
        self.stimulus = Binding(Stimulus, shared["stimulus"], actuators)
        self.readings = Binding(Readings, shared["readings"], actuators)
        self.commands = Binding(Commands, shared["commands"], actuators)
        self.delivered = Binding(Commands, shared["delivered"], actuators)
        self.telemetry = telemetry_binding(shared["telemetry"], loop.scenario.flight)
        self.truth = Binding(Truth, shared["truth"], actuators)
        self._unanswered: dict[int, dict[str, Any]] = {}  # readings sent to flight, by tick
        self._stack = contextlib.ExitStack()

    def __enter__(self) -> "Harness":
        with self._stack as stack:
            stack.callback(self.timing.priority.want, False)
            for role, place in self.at.items():
                if place.kind != "local":
                    self.remotes[role] = Remote(stack, role, place, self.loop.scenario)
            for remote in self.remotes.values():
                remote.connect()
                stack.callback(remote.stop, STOP_TIMEOUT)
            if "flight" in self.remotes:
                self.flight = RemoteFlight(self.remotes["flight"])
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            if remote := self.remotes.get("actuators"):
                remote.channel.timeout = STOP_TIMEOUT
                self.commands.put([])
                with contextlib.suppress(BenchError):
                    remote.step(
                        self.loop.tick + 1, self.commands.get(), time.monotonic() + STOP_TIMEOUT
                    )

    def advance(self, loop: Loop, until: int) -> None:
        """One tick, so that its events are heard before the next."""
        tick, timing = loop.tick, self.timing
        timing.begin(tick)
        self._sense(tick)
        lib.loop_inject(loop.address)
        self._fly(tick)
        self._actuate(tick)
        timing.end(tick)
        if self.recorder:
            truth = self.truth.named()
            self.recorder.write("truth", tick, {name: truth[name] for name in RECORDED_TRUTH})
        lib.loop_finish_tick(loop.address)

    def _exchange(self, role: str, tick: int, given: Binding) -> Iterator[list[Any]]:
        """The replies that have come, oldest first. In lockstep that is just this tick's."""
        remote = self.remotes[role]
        while True:
            try:
                if not remote.step(tick, given.get(), self.timing.deadline(SHARES[role])):
                    self.timing.late = True
                break
            except BenchError as error:
                self._outlast(error, tick)
        while remote.replies:
            yield remote.replies.popleft()

    def _outlast(self, error: BenchError, tick: int) -> bool:
        """Raises, unless lost links are to be waited for. True if the board starts afresh."""
        if self.on_outage is None or not isinstance(error, LinkLost | BoardRestarted):
            raise error
        self.on_outage(error)
        restarted = self.remotes[error.role].mend(error)
        if restarted and isinstance(self.flight, RemoteFlight) and error.role == "flight":
            self.flight.note_restart(tick)
            if self.recorder:
                self.recorder.write("restart", tick, {})
        self.timing.restart()
        return restarted

    def _put(self, role: str, into: Binding, fields: Any) -> None:
        try:
            into.put(fields)
        except ValueError as error:
            raise self.remotes[role].failure(error) from None

    def _sense(self, tick: int) -> None:
        if "sensors" not in self.remotes:
            lib.loop_read_sensors(self.loop.address)
            self.timing.passed("sensors", tick)
            return
        valid = self.readings.struct["valid"]
        valid[()] = Valid.STALE  # and no measurement is new, unless a reply says otherwise
        self.readings.struct["extra_valid"] = 0
        for answered, _, fields, *_ in self._exchange("sensors", tick, self.stimulus):
            self._put("sensors", self.readings, fields)
            if answered != tick:
                valid |= Valid.STALE.value
            self.timing.passed("sensors", answered)

    def _fly(self, tick: int) -> None:
        self.timing.sent("flight", tick)
        if self.recorder:
            self._unanswered[tick] = self.readings.named()
        if isinstance(self.flight, InProcess):
            self.flight.step_in_place(tick, self.readings.struct, self.commands.struct)
            self._flown(tick, 1, self.flight.report(self.telemetry.struct))
            self.loop.shared["law_flew"] = self.flight.law_flew()
            return
        for reply in self._exchange("flight", tick, self.readings):
            with self.remotes["flight"].blamed():
                answered, _, fields, stepped, events, telemetry = reply[:6]
                self.commands.put(fields)
                self.flight.take_events(events)
                if telemetry is not None:
                    self.telemetry.put(telemetry)
                    self.flight.law.note_telemetry(self.telemetry.struct)
            stepped = whole(stepped)
            self._flown(answered, stepped if type(stepped) is int else 1, telemetry is not None)
        self.loop.shared["law_flew"] = self.flight.law.flying

    def _flown(self, tick: int, stepped: int, reported: bool) -> None:
        """`stepped` has a bit for each recent tick that flight did fly, heard from or not."""
        self.timing.passed("flight", tick)
        if reported:
            self.on_telemetry()
        if not self.recorder:
            return
        for earlier in [each for each in self._unanswered if each <= tick]:
            readings = self._unanswered.pop(earlier)
            if stepped >> (tick - earlier) & 1:
                commands = self.commands.named() if earlier == tick else None
                self.recorder.write("step", earlier, {"readings": readings, "commands": commands})
        if reported:
            self.recorder.write("telemetry", tick, self.telemetry.named())

    def _actuate(self, tick: int) -> None:
        self.timing.sent("actuators", tick)
        if "actuators" not in self.remotes:
            lib.loop_drive_actuators(self.loop.address)
            self.timing.passed("actuators", tick)
            return
        for answered, _, fields, *_ in self._exchange("actuators", tick, self.commands):
            self._put("actuators", self.delivered, fields)
            self.timing.passed("actuators", answered)

    def command(self, tick: int, command: Telecommand) -> Answer:
        answer, again = None, False
        while answer is None:
            try:
                flight = self.flight
                answer = (
                    flight.command(tick, command, again)
                    if isinstance(flight, RemoteFlight)
                    else flight.command(tick, command)
                )
            except BenchError as error:
                again = not self._outlast(error, tick)
        if self.recorder and answer.accepted:
            self.recorder.write("telecommand", tick, bound(command).named())
        return answer

    def events(self) -> Iterator[Event]:
        for event in self.flight.events():
            if self.recorder:
                self.recorder.write(
                    "event",
                    event.tick,
                    {"code": event.code, "severity": event.severity, "text": event.text},
                )
            yield event

    def coefficients(self) -> Array | None:
        return self.local.coefficients() if self.flight is self.local else None

    def counts(self) -> dict[str, int]:
        each = [remote.channel.counts() for remote in self.remotes.values()]
        return {name: sum(one[name] for one in each) for name in ("frames", "retries", "rejected")}

    def statistics(self) -> dict[str, Any]:
        """The `link` of a result."""
        roles = {role: {"place": place.text} for role, place in self.at.items()}
        for role, remote in self.remotes.items():
            roles[role] |= {"board": remote.name, "step_cost": remote.cost()}  # type: ignore[dict-item]
        return self.counts() | self.timing.summary() | {"roles": roles}
