"""Flies a scenario in chunks, so that Ctrl-C and progress work and memory stays flat."""

import contextlib
import functools
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from fsw._native import lib as flight_lib
from fsw.control.law import Model, Situation
from fsw.executive.flight import Flight
from fsw.records.errors import InputError
from fsw.records.fields import Array
from sim._native import lib
from sim.commanding.language import parse
from sim.commanding.uplink import Commandable
from sim.director import Director
from sim.logs.log import Log, columns, offsets
from sim.logs.writers import Sink, log_file
from sim.loop.loop import Loop
from sim.result import Result, conclude
from sim.scenario.load import Scenario

LONGEST_CHUNK = 32_768  # ticks
LONGEST_STREAMED = 8192  # where their rows are held for a sink
CHUNK_SECONDS = 0.05
MAX_LOG_BYTES = 2**32  # kept in memory
MAX_EVENTS = 1000  # kept in a result
COEFFICIENT_SAMPLES = 200


class Pilot(Commandable, Protocol):
    """The three roles, wherever they run."""

    model: Model | None  # the Python law that flies in place of the C one

    def advance(self, loop: Loop, until: int) -> None:
        """Flies at least one tick, and none from `until` on."""

    def coefficients(self) -> Array | None:
        """RCAC's, and empty under any other law. None if they come only by telecommand."""


class OwnLaw(Model):
    """A user's object with a `torque(now)` method."""

    def __init__(self, law: Any) -> None:
        if not callable(getattr(law, "torque", None)):
            raise InputError(f"{type(law).__name__} needs a method torque(self, now).")
        self.law = law

    def torque(self, now: Situation) -> Array:
        torque: Array = self.law.torque(now)
        return torque


class InProcess(Flight):
    """All three roles here. With a law in C, whole chunks are flown without Python."""

    def __init__(self, scenario: Scenario, model: bool = False, controller: Any = None) -> None:
        config, law = scenario.flight, None
        if controller is not None:
            law = controller if isinstance(controller, Model) else OwnLaw(controller)
        elif model:
            law = config.controller.active.model(config.vehicle)
        super().__init__(config, law)

    def law_flew(self) -> bool:
        """Whether the last tick's commands were the chosen law's."""
        return bool(flight_lib.flight_law_flew(self.address))

    def advance(self, loop: Loop, until: int) -> None:
        if self.model is None:
            lib.loop_run(loop.address, self.address, until)
            return
        lib.loop_read_sensors(loop.address)
        lib.loop_inject(loop.address)
        self.step_in_place(loop.tick, loop.shared["readings"], loop.shared["commands"])
        self.report(loop.shared["telemetry"])
        loop.shared["law_flew"] = self.law_flew()
        lib.loop_drive_actuators(loop.address)
        lib.loop_finish_tick(loop.address)


class Rows:
    """Where the loop writes its log: one array for the whole run, or one that is used again."""

    def __init__(self, loop: Loop, keep: bool, sinks: Sequence[Sink], stride: int) -> None:
        self.loop, self.keep, self.sinks, self.stride = loop, keep, sinks, stride
        self.columns = columns(loop.scenario)
        self.offsets = offsets(self.columns)
        count = self._before(loop.ticks) if keep else LONGEST_STREAMED * bool(sinks)
        if (size := 8 * count * len(self.offsets)) > MAX_LOG_BYTES:
            raise InputError(
                f"the log would take {size / 1e9:.3g} GB of memory; the limit is "
                f"{MAX_LOG_BYTES / 1e9:.2g}. Pass log=False, a file's name, or a larger stride."
            )
        self.rows, self.first = np.empty((count, len(self.offsets))), 0

    def _before(self, tick: int) -> int:
        return -(-tick // self.stride)

    def open(self) -> None:
        self.first = self._before(self.loop.tick)
        if len(self.rows):
            self.loop.log_into(self.rows[self.first * self.keep :], self.offsets, self.stride)

    def close(self) -> None:
        written = self.rows[self.first * self.keep :][: self._before(self.loop.tick) - self.first]
        for sink in self.sinks:
            sink(written)

    def log(self) -> Log | None:
        return Log(self.columns, self.rows[: self._before(self.loop.tick)]) if self.keep else None


def _coefficients(pilot: Pilot, director: Director) -> Array:
    if (theta := pilot.coefficients()) is not None:
        return theta
    order = parse("download", director.loop.scenario.dictionary, director.uplink.law)
    return np.array(director.uplink.carry_out(director.loop.tick, order).value or [])


def fly(
    loop: Loop,
    pilot: Pilot,
    *,
    keep: bool = False,
    sinks: Sequence[Sink] = (),
    stride: int = 1,
    coefficients: bool = False,
    progress: Callable[[int], None] | None = None,
) -> Result:
    """Flies to the end. `keep` holds the log in memory; `sinks` are handed it as it grows."""
    rows, rate = Rows(loop, keep, sinks, stride), loop.scenario.description.rate
    first, events = loop.truth.copy(), []
    samples: dict[float, Array] = {}
    adaptive = coefficients and loop.scenario.flight.controller.law == "rcac"
    spacing = max(10, loop.ticks // COEFFICIENT_SAMPLES) if adaptive else loop.ticks
    director, chunk = Director(loop, pilot), 16
    longest = LONGEST_STREAMED if sinks else LONGEST_CHUNK
    while not loop.done:
        began, start = time.perf_counter(), loop.tick
        until = int(
            min(loop.prepare(), director.act(), start + chunk, (start // spacing + 1) * spacing)
        )
        rows.open()
        pilot.advance(loop, until)
        rows.close()
        events += director.reports()
        del events[MAX_EVENTS:]
        if (
            adaptive
            and (loop.tick % spacing == 0 or loop.done)
            and len(theta := _coefficients(pilot, director))
        ):
            samples[loop.tick / rate] = theta
        if progress:
            progress(loop.tick)
        ticks_per_second = (loop.tick - start) / max(time.perf_counter() - began, 1e-9)
        chunk = max(1, min(int(CHUNK_SECONDS * ticks_per_second), longest))
    played, own_law = director.requirement(), pilot.model is None
    result = conclude(loop, first, events, director.history, played, own_law)
    result.log = rows.log()
    if len({len(theta) for theta in samples.values()}) == 1:
        result.coefficients = np.array(list(samples)), np.array(list(samples.values()))
    return result


def _page(scenario: Scenario, result: Result) -> str:
    from sim.report.notebook import shown  # loads matplotlib

    return shown(scenario, result)


def run(
    scenario: Scenario,
    *,
    log: bool | str | Path = True,
    stride: int = 1,
    model: bool = False,
    controller: Any = None,
) -> Result:
    """Flies a scenario in this process.

    `log` is True to keep the log in the result, False for none, or a .csv, .npz or .aem file to
    stream it to; it has a row every `stride` ticks. `model` flies the law's NumPy model in place of
    its C, and `controller` flies your own object, whose `torque(now)` is called on every tick.
    """
    if stride < 1:
        raise InputError("must be at least 1.", "stride")
    with contextlib.ExitStack() as stack:
        named = [] if isinstance(log, bool) else [Path(log)]
        sinks = [stack.enter_context(log_file(path, columns(scenario), scenario)) for path in named]
        pilot = InProcess(scenario, model, controller)
        keep = log is True
        result = fly(
            Loop(scenario), pilot, keep=keep, sinks=sinks, stride=stride, coefficients=keep
        )
    result.page = functools.partial(_page, scenario)
    return result
