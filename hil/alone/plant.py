"""A simulated vehicle that runs by the wall clock, and waits for no one."""

import dataclasses
import math
import time
from collections.abc import Iterator

from fsw.control.law import Model
from fsw.devices.signals import Commands, Measurements, Readings
from fsw.executive.events import Event
from fsw.executive.modes import Modes
from fsw.executive.telecommands import Answer, Telecommand
from fsw.navigation.filter import Navigation
from fsw.records.errors import InputError
from fsw.records.record import defaults, specs
from hil.boards.emulated import Stream
from hil.export import identity
from hil.wire import frames
from hil.wire.frames import Kind
from hil.wire.records import Binding
from sim._native import lib
from sim.loop.loop import Loop
from sim.scenario.load import Scenario

STEP = 0.005  # s, to which it follows the times of the board's requests
MOST_STEPS = 50  # in a tick
MOST_TICKS = 2e9


class Plant:
    """A Pilot for `sim.runner.fly`. Its clock starts when the board first speaks.

    It holds the last command for as long as no other comes, as simple actuators do.
    """

    model: Model | None = Model()  # so that no verdict rests on events that it cannot hear

    def __init__(self, scenario: Scenario, stream: Stream) -> None:
        scenario = scenario.unscripted()
        d = scenario.description
        rate = d.rate * min(math.ceil(1 / d.rate / STEP), MOST_STEPS)
        # It knows nothing of flight's estimates and modes, and so must not be judged on them.
        finer = d.but(rate=rate, duration=min(d.duration, MOST_TICKS / rate))
        finer = finer.but(navigation=defaults(Navigation), modes=defaults(Modes))
        self.loop, self.stream = Loop(dataclasses.replace(scenario, description=finer)), stream
        self._sensing = Loop(scenario)  # only its sensors are used, at the board's own rate
        self._readings = Binding(Readings, self._sensing.shared["readings"], d.actuators)
        self._commands = Binding(Commands, self.loop.shared["commands"], d.actuators)
        self._unstuffer = frames.Unstuffer()
        self._began: float | None = None
        self._hashes: list[object] = [
            identity.identity(scenario.flight),
            identity.shape(scenario.flight),
        ]
        self.requests = self.rejected = 0
        self.differs = False  # the board was built from other values

    def advance(self, loop: Loop, until: int) -> None:
        rate = loop.scenario.description.rate
        while self._began is None:
            self._serve(0.1)
        while (left := self._began + (loop.tick + 0.5) / rate - time.monotonic()) > 0:
            self._serve(left)
        lib.loop_read_sensors(loop.address)  # for the score, which asks whether the tracker sees
        lib.loop_drive_actuators(loop.address)
        lib.loop_finish_tick(loop.address)

    def _serve(self, timeout: float) -> None:
        for frame in self._unstuffer.feed(self.stream.read(timeout)):
            try:
                kind, session, number, body, *hashes = frames.decode(frame) or []
                if hashes and hashes != self._hashes:
                    self._compare(hashes)
                if kind == Kind.DRIVE:
                    self._commands.put(body)
                elif kind == Kind.SENSE and type(body) is int and 0 <= body < 2**31:
                    reply = [Kind.SENSE + frames.REPLY, session, number, self._read(body)]
                    self.stream.write(frames.stuff(frames.encode(reply)))
                else:
                    raise ValueError
            except InputError:
                raise
            except ValueError:
                self.rejected += 1
            else:
                self._began = self._began or time.monotonic()

    def _compare(self, hashes: list[object]) -> None:
        if hashes[1:2] != self._hashes[1:]:
            raise InputError(identity.OTHER_SHAPE, source=self.loop.scenario.name)
        self._hashes, self.differs = hashes, True

    def _read(self, tick: int) -> list[object]:
        sensing = self._sensing
        sensing.score["tick"] = tick
        if sensing.scenario.description.faults and not sensing.done:
            sensing.prepare()
        sensing.shared["stimulus"] = self.loop.shared["stimulus"]
        lib.loop_read_sensors(sensing.address)
        lib.loop_inject(sensing.address)
        self.requests += 1
        fields = self._readings.get()  # an image from before further sensors takes no more
        return (
            fields
            if sensing.shared["readings"]["extra_valid"]
            else fields[: len(specs(Measurements))]
        )

    def command(self, tick: int, command: Telecommand) -> Answer:
        raise NotImplementedError("an unscripted scenario sends none")

    def events(self) -> Iterator[Event]:
        yield from ()

    def coefficients(self) -> None:
        return None
