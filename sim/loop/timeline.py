"""Puts a scenario's faults into the loop as their times come."""

import math

from fsw.records import layout
from sim.devices.faults import SENSOR_FAULTS, SPIKES
from sim.scenario.schema import Description


class Timeline:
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
        injection, body = self.shared["injection"], self.shared["setup"]["body"]
        masks = dict.fromkeys(SENSOR_FAULTS, 0)
        masks["spike"] = masks["once"] = int(injection["spike"] & injection["once"])  # not yet seen
        body["inertia"], body["wheel_gains"] = self.description.spacecraft.inertia, 1
        for fault, start, end in self.spans:
            brief = fault.kind == "spike" and fault.duration == math.inf
            if not start <= tick < (start + 1 if brief else end):
                continue
            if fault.sensor:
                channel = list(SPIKES).index(fault.sensor)
                masks[fault.kind] |= 1 << channel
                masks["once"] |= brief << channel
                if fault.kind == "spike":
                    injection["spike_sizes"][channel] = (
                        SPIKES[fault.sensor] if fault.size is None else fault.size
                    )
            elif fault.wheel:
                body["wheel_gains"][fault.wheel - 1] *= 0 if fault.kind == "dead" else -1
            elif fault.inertia is not None:
                body["inertia"] = fault.inertia
        for name, mask in masks.items():
            injection[name] = mask
