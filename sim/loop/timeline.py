"""Puts a scenario's faults into the loop as their times come."""

import math

import numpy as np

from fsw.devices.sensors import Instance
from fsw.devices.signals import Readings, place_of
from fsw.records import layout
from sim.devices.faults import SIZES, Fault, Injection
from sim.scenario.schema import Description

# Stuck axes and offsets apply first, in the order in which they begin. These follow.
LAST = {"spike": 1, "nan": 2, "dropout": 3}
QUANTITIES = {"star_tracker": "attitude", "sun": "direction"}


def _injection(fault: Fault, sensor: Instance, description: Description) -> Injection:
    place, (start, end) = place_of(sensor), fault.ticks(description.rate)
    offsets = {leaf.path: leaf.offset for leaf in layout.leaves(Readings)}
    axes = description.axes_of(sensor.key)
    if fault.axis or fault.kind == "spike":
        axes = min(axes, 1)
    elif sensor.key == "gnss" and fault.kind != "offset":
        axes = 6  # the velocity follows the position
    return Injection.model_construct(
        kind=fault.kind,
        quantity=QUANTITIES.get(sensor.key, "numbers"),
        start=start,
        end=end,
        once=fault.brief,
        flags_at=offsets[place.flags],
        bit=place.bit,
        numbers_at=offsets[place.field] + 8 * place.first,
        first_axis=(fault.axis or 1) - 1,
        axes=axes,
        size=SIZES[sensor.key][1] if fault.size is None else fault.size,
        held=None,
    )


def injections(description: Description) -> layout.Struct:
    """An array of Injection for the sensors' faults, which the loop applies by itself."""
    faults = sorted(description.faults, key=lambda fault: (LAST.get(fault.kind, 0), fault.time))
    found = [_injection(fault, fault.instance, description) for fault in faults if fault.instance]
    return np.array([layout.pack(each) for each in found], layout.dtype(Injection))


class Timeline:
    """The faults that change the plant."""

    def __init__(self, description: Description, shared: layout.Struct) -> None:
        self.description, self.shared = description, shared
        self.spans = [(fault, *fault.ticks(description.rate)) for fault in description.faults]
        self.changes = sorted({tick for _, *ticks in self.spans for tick in ticks}, reverse=True)

    @property
    def next_change(self) -> float:
        return self.changes[-1] if self.changes else math.inf

    def apply(self, tick: int) -> None:
        """Sets the loop up for all the faults that hold on this tick."""
        while self.next_change <= tick:
            self.changes.pop()
        body = self.shared["setup"]["body"]
        body["inertia"] = self.description.spacecraft.inertia
        body["wheel_gains"] = body["coil_gains"] = 1
        for fault in (fault for fault, start, end in self.spans if start <= tick < end):
            if number := fault.wheel or fault.coil:
                gains = body["wheel_gains" if fault.wheel else "coil_gains"]
                gains[number - 1] *= 0 if fault.kind == "dead" else -1
            elif fault.inertia is not None:
                body["inertia"] = fault.inertia
