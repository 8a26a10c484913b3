"""Stability over two scenario keys."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import sim
from fsw.records import units
from fsw.records.errors import InputError
from fsw.records.fields import folded
from fsw.records.record import specs, typed_keys
from ground.design.linear_loop import DelaySystem, LinearPlant, closed_loop, linearises
from ground.design.roots import is_stable, rightmost_roots
from sim.devices.delay import Lag
from sim.scenario.overrides import nominal, value_at
from sim.scenario.sweep import Sweep

MAX_CELLS = 250_000
VERSION = 1


@dataclass(frozen=True)
class Chart:
    scenario: sim.Scenario
    x: Sweep
    y: Sweep
    roots: Any  # complex, [y, x]

    @property
    def stable(self) -> Any:
        return is_stable(self.roots)

    @property
    def own_point(self) -> tuple[float | None, float | None]:
        return _marked(self.scenario, self.x), _marked(self.scenario, self.y)

    def to_json(self) -> dict[str, Any]:
        axes = {
            name: {"key": axis.key, "unit": axis.unit, "values": axis.numbers}
            for name, axis in (("x", self.x), ("y", self.y))
        }
        grids = {"stable": self.stable, "real": self.roots.real, "imaginary": self.roots.imag}
        return {"version": VERSION, **axes, "own_point": self.own_point} | {
            name: grid.tolist() for name, grid in grids.items()
        }

    def to_csv(self) -> str:
        """A row for each point. The keys have been checked, so they need no quoting."""
        rows = [f"{self.x.key},{self.y.key},stable,root_real,root_imaginary,chart_version"]
        points = itertools.product(self.y.numbers, self.x.numbers)
        for (y, x), root, stable in zip(
            points, self.roots.ravel().tolist(), self.stable.flat, strict=True
        ):
            rows.append(f"{x!r},{y!r},{int(stable)},{root.real!r},{root.imag!r},{VERSION}")
        return "\n".join(rows) + "\n"


def _marked(scenario: sim.Scenario, axis: Sweep) -> float | None:
    """The scenario's own value of the key, in the sweep's unit, if it is one number."""
    flown = scenario.description.but(controller=scenario.flight.controller.active)
    value, spec = nominal(flown, axis.key)
    if value is None:
        value = value_at(scenario.document, axis.key)
        return float(value) if isinstance(value, int | float) and not axis.unit else None
    unit = spec.unit if spec else "s"  # a delay is a table
    numbers = np.ravel(
        np.diag(value) if np.ndim(value) == 2 else value.mean if isinstance(value, Lag) else value
    )
    alike = numbers.dtype.kind in "fi" and np.ptp(numbers) == 0
    return float(numbers[0]) / units.factor(axis.unit, unit) if alike else None


def _quick_values(scenario: sim.Scenario, axis: Sweep) -> tuple[str, list[Any]] | None:
    """For a gain or a delay: its name, and each of its values read once.

    The plant is then shared.
    """
    section, _, name = folded(axis.key).partition(".")
    values, law = map(axis.value, range(len(axis.numbers))), type(scenario.flight.controller.active)
    if section == "controller" and name in typed_keys(law):
        return typed_keys(law)[name], list(map(specs(law)[typed_keys(law)[name]].read, values))
    if section == "delay" and name in ("sensor", "actuator"):
        return f"delay.{name}", [x * units.factor(axis.unit, "s") for x in axis.numbers]
    return None


def _builder(scenario: sim.Scenario, x: Sweep, y: Sweep) -> Callable[[int, int], DelaySystem]:
    def loaded(i: int, j: int) -> DelaySystem:
        return closed_loop(scenario.changed({x.key: x.value(i), y.key: y.value(j)}))

    for corner in itertools.product(
        (0, -1), repeat=2
    ):  # a bad key or range is named as a file's is
        loaded(*corner)
    across, up = _quick_values(scenario, x), _quick_values(scenario, y)
    if not (across and up):
        return loaded
    plant, law = LinearPlant(scenario), scenario.flight.controller.active
    lags = {f"delay.{name}": lag.mean for name, lag in scenario.description.delay}

    def quick(i: int, j: int) -> DelaySystem:
        keys = lags | {across[0]: across[1][i], up[0]: up[1][j]}
        delay = keys.pop("delay.sensor") + keys.pop("delay.actuator")
        changed = law.but(**keys)
        linear = changed.linearised(plant.vehicle)
        assert linear
        return plant.closed(changed, linear, delay)

    return quick


def chart(scenario: sim.Scenario, x: Sweep, y: Sweep) -> Chart:
    if not linearises(scenario):
        raise InputError(
            "this loop has no fixed linear form. Chart it by flying, "
            "with `slewkit campaign --sweep`.",
            source=scenario.name,
        )
    columns, rows = len(x.numbers), len(y.numbers)
    if folded(x.key) == folded(y.key) or min(columns, rows) < 2 or columns * rows > MAX_CELLS:
        raise InputError(
            f"give two different keys, each with 2 or more points, and {MAX_CELLS} at most in all.",
            "--sweep",
        )
    build = _builder(scenario, x, y)
    cells, roots = list(itertools.product(range(rows), range(columns))), []
    for start in range(0, len(cells), 5000):
        roots.append(rightmost_roots([build(i, j) for j, i in cells[start : start + 5000]]))
    return Chart(scenario, x, y, np.concatenate(roots).reshape(rows, columns))
