"""All that flight is given before its first tick."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pydantic

from fsw.control.law import Law
from fsw.devices.vehicle import Vehicle
from fsw.executive.modes import Modes
from fsw.executive.registry import LAWS, NAMES
from fsw.fdir.protection import Protection
from fsw.generators.header import snake
from fsw.guidance.target import Target
from fsw.navigation.estimate import Almanac
from fsw.navigation.filter import Navigation
from fsw.orbit.elements import Elements
from fsw.records.fields import choice, whole
from fsw.records.record import Record, section


@functools.cache
def slot(law: type[Law]) -> str:
    """A law's field in Controller, and the prefix of its C functions."""
    return snake(law.__name__)


class Selection(Record):
    law: str = choice("The law that flies.", *NAMES, derived=True)
    loaded: int = whole("A bit for each law that has its parameters on board.", derived=True)

    @property
    def active(self) -> Law:
        law: Law = getattr(self, slot(LAWS[NAMES.index(self.law)]))
        return law


if TYPE_CHECKING:
    Controller = Selection
else:
    Controller = pydantic.create_model(
        "Controller", __base__=Selection, **{slot(law): (law | None, None) for law in LAWS}
    )


def controller(laws: Sequence[Law]) -> Controller:
    """The first law flies; the others stand by, unless they are the same law."""
    loaded = sum({1 << NAMES.index(law.name) for law in laws})
    slots = {slot(type(law)): law for law in reversed(laws)}
    return Controller.model_construct().but(law=laws[0].name, loaded=loaded, **slots)


class FlightConfig(Record):
    """All that flight is given before its first tick, but for the target's waypoints."""

    vehicle: Vehicle
    controller: Controller
    target: Target = section(Target)
    almanac: Almanac = section(Almanac)
    elements: Elements = section(Elements)
    navigation: Navigation = section(Navigation)
    modes: Modes = section(Modes)
    protection: Protection = section(Protection)
    telemetry_every: int = whole("Ticks between telemetry; 0 for none.", derived=True)
