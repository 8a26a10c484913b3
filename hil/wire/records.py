"""Records on the wire: an array with an entry for each field, in the order of their numbers."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from fsw.devices.actuators import Actuators
from fsw.devices.signals import EXTRAS, UNITS_OF, Commands, Readings
from fsw.executive import channels
from fsw.executive.config import FlightConfig
from fsw.executive.events import Event
from fsw.executive.telecommands import Answer, Telecommand, Telemetry
from fsw.guidance.target import Waypoint
from fsw.records import layout
from fsw.records.record import Record
from sim.devices.roles import ActuatorConfig, SensorConfig, Stimulus

CONFIGS: dict[str, type[Record]] = {
    "sensors": SensorConfig,
    "flight": FlightConfig,
    "actuators": ActuatorConfig,
}
# What each role is sent on a tick, and what it answers.
STEPS: dict[str, tuple[type[Record], type[Record]]] = {
    "sensors": (Stimulus, Readings),
    "flight": (Readings, Commands),
    "actuators": (Commands, Commands),
}
FLIGHT_ONLY: tuple[type[Record], ...] = (Waypoint, Telecommand, Answer, Event, Telemetry)
BATCH = 100  # numbers in a LOAD frame. With what names each, it then fits one Ethernet packet.


class Binding:
    """Moves one struct to and from the wire.

    Lists with an entry a unit are cut to the vehicle's. The readings of further sensors are cut
    after the last that is not zero, and are empty on a tick when none is new.
    """

    def __init__(
        self, record: type[Record], struct: layout.Struct, actuators: Actuators | None = None
    ) -> None:
        self.struct, self.leaves = struct, layout.leaves(record)
        self._bytes = np.ndarray(struct.nbytes, np.uint8, struct.data)
        self._views = []
        for leaf in self.leaves:
            kind = UNITS_OF.get(leaf.path.rpartition(".")[2])
            view = leaf.within(struct)[: actuators.count(kind) if actuators and kind else None]
            self._views.append(view if leaf.spec.shape else view.reshape(()))
        names = [leaf.path.rpartition(".")[2] for leaf in self.leaves]
        self._extras = [names.index(name) for name, _ in EXTRAS.values() if name in names]
        self._extra_valid = names.index("extra_valid") if self._extras else 0
        self._usual = [x[:0] if n in self._extras else x for n, x in enumerate(self._views)]

    def cut(self, sizes: Mapping[str, int]) -> None:
        """Has `get` give only so many entries of these lists. `put` still takes the rest."""
        for index, leaf in enumerate(self.leaves):
            if leaf.spec.shape and leaf.path in sizes:
                self._usual[index] = self._views[index][: sizes[leaf.path]]

    def get(self) -> list[Any]:
        fields: list[Any] = [view.tolist() for view in self._usual]
        for index in self._extras if fields[self._extra_valid] else ():
            view = self._views[index]
            used = np.flatnonzero(view.view(np.uint64))  # −0 must arrive
            fields[index] = view[: used.max(initial=-1) + 1].tolist()
        return fields

    def named(self) -> dict[str, Any]:
        return dict(zip((leaf.path for leaf in self.leaves), self.get(), strict=True))

    def put(self, fields: Any) -> None:
        """What is missing, nil or short is zero, and zeros beyond the end are passed over.

        Raises ValueError for anything that does not fit.
        """
        if type(fields) is not list or not blank(fields[len(self._views) :]):
            raise ValueError(f"expected an array of up to {len(self._views)} fields")
        self._bytes.fill(0)
        for leaf, view, value in zip(self.leaves, self._views, fields, strict=False):
            try:
                if value is None or value == []:
                    continue
                if view.ndim and set(map(type, value)) <= NUMBERS and blank(value[len(view) :]):
                    view[: len(value)] = value[: len(view)]
                elif not view.ndim and type(value) in NUMBERS and _admits(leaf, value):
                    view[()] = value
                else:
                    raise TypeError
            except (TypeError, OverflowError):
                wanted = (
                    f"up to {len(view)} numbers, with only zeros after them"
                    if view.ndim
                    else "one number within its limits"
                )
                raise ValueError(f"{leaf.path} must be {wanted}") from None

    def put_named(self, fields: dict[str, Any]) -> None:
        self.put([fields.get(leaf.path) for leaf in self.leaves])


def telemetry_binding(struct: layout.Struct, config: FlightConfig) -> Binding:
    """With the lists of the sensors and the monitors cut to this vehicle's too."""
    binding = Binding(Telemetry, struct, config.vehicle.actuators)
    binding.cut(channels.sizes(config))
    return binding


NUMBERS = {int, float, bool}


def blank(entries: list[Any]) -> bool:
    return not entries or all(blank(e) if type(e) is list else e in (None, 0) for e in entries)


def _admits(leaf: layout.Leaf, value: float) -> bool:
    return leaf.spec.kind == "real" or (0 <= value <= leaf.spec.high and value == int(value))


def _settings(
    record: type[Record], struct: layout.Struct, fields: int | None
) -> Iterator[tuple[int, Any]]:
    """A configuration's first fields by number, with its zeros left out."""
    for index, leaf in enumerate(layout.leaves(record)[:fields]):
        values = leaf.within(struct)
        if len(used := np.flatnonzero((values != 0) | np.signbit(values))):
            yield index, values[: used[-1] + 1].tolist() if leaf.spec.shape else values[0].item()


def _grouped(entries: Iterable[list[Any]]) -> Iterator[list[list[Any]]]:
    group: list[list[Any]] = []
    size = 0
    for entry in entries:
        count = np.size(entry[-1]) + (len(entry) > 2)
        if group and size + count > BATCH:
            yield group
            group, size = [], 0
        group.append(entry)
        size += count
    yield group


def batches(
    record: type[Record], struct: layout.Struct, fields: int | None = None
) -> Iterator[dict[int, Any]]:
    """What each LOAD holds, as a map. A field cannot be split, so one may pass a packet's size."""
    for group in _grouped(map(list, _settings(record, struct, fields))):
        yield dict(map(tuple, group))


def pieces(
    record: type[Record], struct: layout.Struct, fields: int | None = None
) -> Iterator[list[list[Any]]]:
    """What each LOAD holds, as an array of [field, first entry, value]."""
    return _grouped(
        [index, first, value[first : first + BATCH] if type(value) is list else value]
        for index, value in _settings(record, struct, fields)
        for first in range(0, np.size(value), BATCH)
    )
