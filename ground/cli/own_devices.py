"""A user's Python class, as a board's sensors or actuators."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fsw.devices.actuators import Actuators
from fsw.devices.sensors import MAX_REDUNDANCY, Instance
from fsw.devices.signals import CHANNELS, EXTRAS, UNITS_OF, Commands, Readings, place_of
from fsw.memory import overlay
from fsw.records import layout
from fsw.records.errors import InputError, shown, suggestion
from fsw.records.record import Record, specs
from ground.cli.own_code import blaming, instance

METHODS = {"sensors": ("sense", "self, tick"), "actuators": ("actuate", "self, commands")}


def _fill(record: type[Record], struct: layout.Struct, given: Any) -> None:
    known = [name for name, spec in specs(record).items() if spec.shape]
    if not isinstance(given, Mapping):
        raise InputError(f"must return a dict, with keys such as {known[1]}, not {shown(given)}.")
    for name, values in given.items():
        if name not in known:
            raise InputError(f"returned the key {shown(name)}. {suggestion(str(name), known)}")
        spec, array = specs(record)[name], np.asarray(values, dtype=float)
        if array.shape != spec.shape and not (spec.partial and array.shape < spec.shape):
            raise InputError(f"returned {array.size} numbers for {name}, not {spec.shape[0]}.")
        struct[name][: len(array)] = array


def _fill_extras(struct: layout.Struct, given: dict[str, Any]) -> None:
    """Takes the readings of units 2 to 4 out of `given`: lists, with None where there is none."""
    struct["extra_valid"] = 0
    for key, (name, width) in EXTRAS.items():
        for unit, values in enumerate(given.pop(name, ()), 2):
            if unit > MAX_REDUNDANCY or (values is not None and np.shape(values) != (width,)):
                each = f"each {width} numbers or None"
                raise InputError(f"{name} must list up to {MAX_REDUNDANCY - 1} readings, {each}.")
            if values is not None:
                place = place_of(Instance(key, unit))
                struct[name][place.entries] = values
                struct["extra_valid"] |= place.bit


class OwnDevices:
    """What their code raises, as a loose I²C wire would, is said once. The board goes on: with no
    readings, or saying that nothing was delivered."""

    def __init__(self, reference: str, role: str, complain: Callable[[str], None]) -> None:
        if role not in METHODS:
            raise InputError("is for a sensor or actuator board, not for flight.", "--devices")
        self.own, self.path = instance(reference, "--devices")
        name, arguments = METHODS[role]
        if not callable(getattr(self.own, name, None)):
            cause = f"{type(self.own).__name__} needs a method {name}({arguments})."
            raise InputError(cause, source=str(self.path))
        self.complain, self._trouble = complain, ""
        self.interrupted = False  # by Ctrl-C, which cannot be raised through C

    def _attempt(self, work: Callable[[], None], outcome: str) -> bool:
        try:
            with blaming(self.path):
                work()
        except InputError as error:
            if str(error) != self._trouble:
                self.complain(f"{error} {outcome}")
            self._trouble = str(error)
            return False
        except KeyboardInterrupt:
            self.interrupted = True
            return False
        self._trouble = ""
        return True

    def sense(self, tick: int, readings: Any) -> None:
        struct = overlay(Readings, readings)

        def work() -> None:
            given = self.own.sense(tick)
            if isinstance(given := {} if given is None else given, Mapping):
                _fill_extras(struct, given := dict(given))
            _fill(Readings, struct, given)
            struct["valid"] = sum(
                bit for bit, names in CHANNELS.items() if given.keys() >= set(names)
            )

        if not self._attempt(work, "Until that stops, there are no readings."):
            struct["valid"] = struct["extra_valid"] = 0

    def actuate(self, actuators: Any, commands: Any) -> None:
        struct, fitted = overlay(Commands, commands), overlay(Actuators, actuators)
        names = specs(Commands).keys() & UNITS_OF.keys()
        lists = {name: struct[name][: fitted[UNITS_OF[name]]["count"]].copy() for name in names}

        def work() -> None:
            delivered = self.own.actuate(layout.unpack(Commands, struct).but(**lists))
            _fill(Commands, struct, {} if delivered is None else delivered)

        if not self._attempt(work, "Until that stops, nothing is taken to be delivered."):
            struct[...] = layout.blank(Commands)
