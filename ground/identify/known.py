"""What `--scenario` says of the vehicle. It need not be a whole scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import sim
from fsw.records.errors import InputError
from fsw.records.fields import Array
from sim.files.series import Series
from sim.scenario.attachments import attach
from sim.scenario.document import Document, locate
from sim.scenario.load import read_keys
from sim.scenario.overrides import overridden, value_at
from sim.scenario.schema import Description

WHEELS = "actuators.wheels"
# What is put in so that the rest can be checked.
STAND_INS = {"duration": 1, "rate": 10, "spacecraft.inertia": [1e6, 1e6, 1e6]}


@dataclass(frozen=True)
class Known:
    document: Document  # as given
    description: Description

    def gives(self, key: str) -> bool:
        return value_at(self.document, key) is not None

    @property
    def rotor(self) -> float | None:
        """[kg·m²] of the first."""
        wheels = self.description.actuators.wheels
        sized = self.gives(f"{WHEELS}.inertia") or (
            self.gives(f"{WHEELS}.max_momentum") and self.gives(f"{WHEELS}.max_speed")
        )
        return float(wheels.inertia[0]) if wheels and sized else None

    def axes(self, speeds: Series) -> Array | None:
        """Each wheel's, times its rotor's inertia over the first's; None if they are not known."""
        wheels, count = self.description.actuators.wheels, len(speeds.labels)
        if wheels and wheels.count == count:
            scaled: Array = wheels.axes * (wheels.inertia / wheels.inertia[0])[:, None]
            return scaled
        if wheels and self.gives(f"{WHEELS}.axes"):
            cause = f"has {wheels.count} wheels, but {speeds.source} has the speeds of {count}."
            raise InputError(cause, f"{WHEELS}.axes")
        if set(speeds.labels) <= set("xyz"):
            return np.eye(3)[["xyz".index(label) for label in speeds.labels]]
        return np.eye(3) if count == 3 else None


def read_known(name: str | None, overrides: Mapping[str, Any]) -> Known:
    try:
        document = overridden(read_keys(locate(name), []) if name else {}, overrides)
        attach(document, Path(), [])
    except InputError as error:
        raise error.within(source=name or "") from None
    added: dict[str, Any] = {
        key: x for key, x in STAND_INS.items() if value_at(document, key) is None
    }
    wheels = {
        key: value_at(document, f"{WHEELS}.{key}")
        for key in ("inertia", "max_momentum", "max_speed")
    }
    if (
        value_at(document, WHEELS) is not None
        and wheels.pop("inertia") is None
        and None in wheels.values()
    ):
        added[f"{WHEELS}.inertia"] = 1e-9
    unflown = dict.fromkeys(("controller", "standby", "sequence"))
    whole = overridden(document, added | unflown)
    return Known(document, sim.load(whole, name=name or "--set").description)
