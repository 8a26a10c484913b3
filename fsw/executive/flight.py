"""The flight code, from Python."""

from collections.abc import Iterator

import numpy as np

from fsw._native import ffi, lib
from fsw.adaptive.learner import MAX_COEFFICIENTS
from fsw.control.law import Demand, Model, Situation
from fsw.devices.signals import UNITS_OF, Commands, Readings
from fsw.executive.config import FlightConfig
from fsw.executive.events import Event
from fsw.executive.telecommands import Answer, Telecommand
from fsw.memory import block, overlay, pointer
from fsw.records import layout
from fsw.records.errors import InputError, shown
from fsw.records.fields import Array
from fsw.records.record import specs

SPARE_BYTES = 1 << 16  # for telecommands that enlarge a law


class Flight:
    """One flight computer. With a `model`, that NumPy law takes the place of the C one."""

    def __init__(self, config: FlightConfig, model: Model | None = None) -> None:
        self.config, self.model = config, model
        self._config, self._waypoints = layout.pack(config), config.target.waypoints()
        self._memory = block(lib.flight_bytes(pointer(self._config)) + SPARE_BYTES)
        self.address = lib.flight_start(
            pointer(self._memory),
            self._memory.nbytes,
            pointer(self._config),
            pointer(self._waypoints),
        )
        self._now = overlay(Situation, lib.flight_situation(self.address))
        self._demand = overlay(Demand, lib.flight_demand(self.address))
        self._cursor, self._event = ffi.new("uint32_t *"), layout.blank(Event)
        self._tick = 0

    def step(self, readings: Readings) -> Commands:
        """Flies the next tick."""
        struct = layout.blank(Commands)
        self.step_in_place(self._tick, layout.pack(readings), struct)
        self._tick += 1
        count = self.config.vehicle.actuators.count
        listed = specs(Commands).keys() & UNITS_OF.keys()
        lists = {name: struct[name][: count(UNITS_OF[name])] for name in listed}
        return layout.unpack(Commands, struct).but(**lists)

    def step_in_place(self, tick: int, readings: layout.Struct, commands: layout.Struct) -> None:
        if self.model is None:
            lib.flight_step(self.address, tick, pointer(readings), pointer(commands))
            return
        if lib.flight_sense(self.address, tick, pointer(readings)):
            self._ask(self.model)
        lib.flight_act(self.address, pointer(commands))

    def _ask(self, model: Model) -> None:
        with np.errstate(all="ignore"):  # as in C, flight deals with what is not finite
            answer = model.command(layout.unpack(Situation, self._now))
        gimbals = model.kind == "gimbal-rates"
        size = self.config.vehicle.actuators.count("cmgs") if gimbals else 3
        try:
            values = np.asarray(answer, dtype=float).reshape(size)
        except (TypeError, ValueError):
            raise InputError(
                f"the controller must return {size} numbers, not {shown(answer)}."
            ) from None
        self._demand["measured"], self._demand["ringing"] = model.measured, model.ringing
        self._demand["kind"] = specs(Demand)["kind"].choices.index(model.kind)
        self._demand["gimbal_rates" if gimbals else "value"][:size] = values

    def command(self, tick: int, command: Telecommand) -> Answer:
        """Before flying `tick`."""
        request, answer = layout.pack(command), layout.blank(Answer)
        lib.flight_command(self.address, tick, pointer(request), pointer(answer))
        return layout.unpack(Answer, answer)

    def report(self, telemetry: layout.Struct) -> bool:
        """Fills in the last tick's telemetry, if any was due."""
        return bool(lib.flight_telemetry(self.address, pointer(telemetry)))

    def events(self) -> Iterator[Event]:
        """Those raised since this was last called."""
        while lib.flight_event(self.address, self._cursor, pointer(self._event)):
            yield layout.unpack(Event, self._event)

    def coefficients(self) -> Array:
        """RCAC's Θ, row after row; empty under any other law."""
        if learners := getattr(self.model, "learners", None):
            return np.concatenate([learner.Theta.ravel() for learner in learners])
        values = np.empty(3 * MAX_COEFFICIENTS)
        return values[: lib.flight_coefficients(self.address, pointer(values), len(values))].copy()
