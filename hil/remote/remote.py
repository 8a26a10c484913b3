"""One role at the far end of a link."""

import collections
import contextlib
from collections.abc import Iterator
from typing import Any

from fsw.executive.config import FlightConfig
from fsw.guidance.target import Waypoint
from fsw.records import layout
from fsw.records.record import Record
from hil.errors import REFLASH, BenchError, BoardRestarted, LinkLost, Refused
from hil.firmware.ports import PORTS
from hil.links.children import Child
from hil.links.faults import with_faults
from hil.remote.channel import Channel
from hil.remote.greeting import greet
from hil.remote.places import Place, reach
from hil.remote.tally import Tally
from hil.wire import frames, records
from hil.wire.frames import Kind
from hil.wire.revisions import revisions, with_layout
from sim.commanding.dictionary import scenario_key
from sim.devices.roles import ActuatorConfig
from sim.loop.loop import sensor_config
from sim.scenario.load import Scenario

SHORTEST_TIMEOUT = 0.5  # s without a command before an actuator board zeroes its outputs
NO_LOAD = "It answered the greeting, but took neither form of LOAD: see docs/wire.md."


def configuration(role: str, scenario: Scenario) -> Record:
    d = scenario.description
    if role == "actuators":
        timeout = max(SHORTEST_TIMEOUT, 3 / d.rate)
        return ActuatorConfig.model_construct(timeout=timeout, actuators=d.actuators)
    return scenario.flight if role == "flight" else sensor_config(scenario)


class Remote:
    """Greets the board, uploads its configuration, and steps it."""

    def __init__(
        self, stack: contextlib.ExitStack, role: str, place: Place, scenario: Scenario
    ) -> None:
        self.role, self.place, self.scenario = role, place, scenario
        self.child: Child | None = None
        self.revision = revisions()[-1]
        self.name, self.clock_hz, self.costs = "", 0.0, Tally()
        self._in_pieces = False  # it takes LOAD so
        self.replies: collections.deque[list[Any]] = collections.deque()  # to steps, oldest first
        self._latest = self._asked = -1  # the last ticks answered, and asked for
        with self.blamed():
            link, self.child = stack.enter_context(reach(place, role))
        faulty = with_faults(link, scenario.description.link, f"{scenario.description.seed} {role}")
        stack.callback(faulty.close)
        self.channel = Channel(faulty)
        self.channel.late = self._take

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Failures within name this role and place."""
        try:
            yield
        except (BenchError, ValueError) as error:
            raise self.failure(error) from None

    def failure(self, error: Exception) -> BenchError:
        where = f"{self.role} at {self.place.text}"
        if not isinstance(error, BenchError):
            return BenchError(
                f"{where}: the board's reply is malformed: {error}. See docs/wire.md."
            )
        obituary = self.child.obituary() if self.child else ""
        failure = type(error)(f"{where}: {obituary or error}")
        failure.role = self.role
        return failure

    def connect(self) -> None:
        config = configuration(self.role, self.scenario)
        parts: list[tuple[type[Record], layout.Struct]] = [(type(config), layout.pack(config))]
        if isinstance(config, FlightConfig):
            rows = config.target.waypoints()
            parts += [(Waypoint, rows[i : i + 1].reshape(())) for i in range(len(rows))]
        self._latest = self._asked = -1
        self.replies.clear()
        with self.blamed():
            self._agree()
            if lacking := self.revision.lacks(config):
                keys = ", ".join(dict.fromkeys(map(scenario_key, lacking)))
                raise BenchError(
                    f"the board was built from an older slewkit, and cannot fly this scenario's "
                    f"{keys}. {REFLASH}"
                )
            try:
                self._load(parts)
            except (LinkLost, Refused) as error:
                if self._in_pieces:
                    raise
                try:  # perhaps its msgpack takes no integer keys, or its network no long frames
                    self._agree()
                    self._in_pieces = True
                    self._load(parts)
                except BenchError:
                    raise type(error)(f"{error} {NO_LOAD}") from None
            self.channel.request(Kind.START)

    def _load(self, parts: list[tuple[type[Record], layout.Struct]]) -> None:
        form = records.pieces if self._in_pieces else records.batches
        for part, (record, struct) in enumerate(parts):
            for settings in form(record, struct, self.revision.sizes[record.__name__]):
                self.channel.request(Kind.LOAD, part, settings)

    def _agree(self) -> None:
        """Settles on the newest revision that both ends know."""
        offered = revisions()[-1].layouts[self.role]
        theirs = self._greet(offered)
        revision = with_layout(self.role, theirs)
        if revision is None or (theirs != offered and self._greet(theirs) != theirs):
            raise BenchError(
                f"its record layout is {theirs:08x}, which this slewkit does not know. {REFLASH}"
            )
        self.revision = revision

    def _greet(self, offered: int) -> int:
        """Returns the layout that the board answers with."""
        greeting = greet(self.channel, self.role, offered, ours=bool(self.child))
        if greeting.alone:
            raise BenchError(
                "the board flies alone, and takes no harness. Monitor it with: "
                f"slewkit console SCENARIO --attach {self.place.text}"
            )
        if self.role not in greeting.roles:
            raise BenchError(
                f"the board's role is {' or '.join(greeting.roles) or 'none'}, not {self.role}. "
                "Check which place is which."
            )
        self.name, self.clock_hz = greeting.name, greeting.clock_hz
        self._in_pieces = greeting.takes_pieces
        return greeting.layout

    def fitted(self, record: type[Record], fields: list[Any]) -> list[Any]:
        """Without the fields that the board lacks, nor those later ones that are all zeros: a
        board that echoes its layout may know none of them."""
        name = record.__name__
        size = self.revision.sizes[name]
        while size > revisions()[0].sizes[name] and records.blank(fields[size - 1 : size]):
            size -= 1
        return fields[:size]

    def _take(self, reply: list[Any]) -> None:
        reply[:1] = map(frames.whole, reply[:1])
        if len(reply) < 3 or type(reply[0]) is not int:
            raise ValueError("a step's reply must have a tick, a cost and a record")
        if reply[0] > self._latest:
            self._latest = reply[0]
            self.replies.append(reply)
            self.costs.add(frames.amount(reply[1], "a step's cost"))
            self.channel.heard()

    def step(self, tick: int, record: list[Any], deadline: float | None = None) -> bool:
        """Adds to `replies` all that come by the deadline. True if this tick's is among them."""
        try:
            again, self._asked = tick == self._asked, tick  # as after a link has come back
            channel, record = self.channel, self.fitted(records.STEPS[self.role][0], record)
            reply = (
                channel.resume(deadline)
                if again
                else channel.request(Kind.STEP, tick, record, deadline=deadline)
            )
            if reply is not None:
                self.accept(tick, reply)
        except (BenchError, ValueError) as error:  # as `blamed`, which is too slow for every tick
            raise self.failure(error) from None
        return reply is not None

    def accept(self, tick: int, reply: list[Any]) -> None:
        if reply[:1] != [tick]:
            raise ValueError(f"it answered tick {tick} with another")
        self._take(reply)

    def mend(self, error: BenchError) -> bool:
        """Tries once to bring a lost link back. True if the board then starts afresh."""
        self.channel.heard()
        with contextlib.suppress(BenchError):
            if isinstance(error, BoardRestarted):
                self.connect()
                return True
            self.channel.link.reopen()
        return False

    def stop(self, timeout: float) -> None:
        """Ends the run, if the board can still be reached."""
        self.channel.timeout = timeout
        with contextlib.suppress(BenchError, ValueError):
            self.channel.request(Kind.STOP)

    def cost(self) -> dict[str, Any]:
        """Of a step: under QEMU in instructions, each a nanosecond of its time; elsewhere in
        seconds."""
        if self.place.kind == "qemu":
            return {
                "unit": "instructions",
                **self.costs.summary(1e9 / PORTS[self.place.where].emulated_clock),
            }
        return {"unit": "s", **self.costs.summary(1 / self.clock_hz if self.clock_hz > 0 else 0)}
