"""Which runs a campaign holds, and the overrides that make each one."""

import contextlib
import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

import sim
from fsw.records.errors import InputError
from ground.campaign.dispersions import HIDDEN, Dispersion, read_dispersions
from sim.scenario.campaign import MAX_RUNS
from sim.scenario.document import Document
from sim.scenario.overrides import key_in, key_steps, value_at
from sim.scenario.sweep import Sweep

USUAL_RUNS = 100
TRIALS = 20  # if this many runs are all refused, the campaign is at fault and not a draw
CONFIGURED_TABLES = ("spacecraft", "actuators", "sensors")


@dataclass(frozen=True)
class Order:
    """All that decides a campaign's results, as plain data that can be stored and sent."""

    name: str
    document: Document  # with `settings` applied
    settings: dict[str, Any] = field(default_factory=dict)
    sweeps: list[str] = field(default_factory=list)
    versus: dict[str, Any] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Side:
    """One way of flying every draw."""

    name: str
    overrides: dict[str, Any]
    dispersions: list[Dispersion]


class Plan:
    """`scenario` is the order's own, if that is already loaded."""

    def __init__(
        self, order: Order, runs: int | None = None, scenario: sim.Scenario | None = None
    ) -> None:
        self.order, self.scenario = order, scenario or sim.load(order.document, name=order.name)
        self.keys = self.scenario.description.campaign
        self.sweeps = [Sweep.parse(text) for text in order.sweeps or self.keys.sweep]
        if len({sweep.key for sweep in self.sweeps}) != len(self.sweeps) or len(self.sweeps) > 2:
            raise InputError("takes one key, or two different ones.", "--sweep")
        self.points = math.prod(len(sweep.numbers) for sweep in self.sweeps)
        own = None if order.sweeps else self.keys.runs
        self.repeats = runs or own or (1 if self.sweeps else USUAL_RUNS)
        self.count = self.points * self.repeats
        if self.count > MAX_RUNS:
            raise InputError(f"is {self.count} runs in all; the limit is {MAX_RUNS}.", "--runs")
        self.dispersions = self._dispersions(self.keys.disperse, "campaign.disperse")
        self.sides = self._sides()
        bare = dict(order.document)
        bare.pop(key_in(bare, "campaign"), None)
        self._bare = replace(self.scenario, document=bare)

    def _dispersions(self, table: Document, where: str) -> list[Dispersion]:
        try:
            found = read_dispersions(table, self.scenario.description)
        except InputError as error:
            raise error.within(where, self.order.name) from None
        return [one for one in found if one.key not in [sweep.key for sweep in self.sweeps]]

    def _sides(self) -> list[Side]:
        first = Side(self.scenario.description.controller.name, {}, [])
        if self.order.versus:
            name = ", ".join(f"{key}={value}" for key, value in self.order.versus.items())
            return [first, Side(name, self.order.versus, [])]
        return [first] + [
            Side(
                other.name,
                {"controller": other.controller} if other.controller else {},
                self._dispersions(other.disperse, f"campaign.versus[{index}].disperse"),
            )
            for index, other in enumerate(self.keys.versus)
        ]

    @property
    def flights(self) -> int:
        """Every side flies every run."""
        return self.count * len(self.sides)

    @property
    def labels(self) -> list[str]:
        """Of a run's measures."""
        return [one.label for one in self.sweeps] + [one.label for one in self.dispersions]

    def draw(self, index: int, side: int = 0) -> tuple[dict[str, Any], list[float]]:
        """A run's overrides, and its measures. Every point of a sweep gets the same draws."""
        repeat, point = divmod(index, self.points)
        seed = self.scenario.description.seed
        overrides: dict[str, Any] = {}
        if repeat or not self.sweeps:
            overrides["seed"] = int(np.random.default_rng([seed, repeat]).integers(2**31))
        overrides |= self.sides[side].overrides
        measures = []
        for sweep in self.sweeps:
            point, place = divmod(point, len(sweep.numbers))
            overrides[sweep.key] = sweep.value(place)
            measures.append(sweep.numbers[place])
        for dispersion in self.dispersions + self.sides[side].dispersions:
            key, drawn = dispersion.key, dispersion.draw(seed, repeat, overrides)
            overrides[key] = drawn.value
            measures.append(drawn.measure)
            hidden = dispersion.kind in HIDDEN and key_steps(key)[0] in CONFIGURED_TABLES
            if hidden and value_at(self.order.document, f"believed.{key}") is None:
                overrides[f"believed.{key}"] = dispersion.turned(np.array([1.0, 0, 0, 0]))
        return overrides, measures[: len(self.sweeps) + len(self.dispersions)]

    def repeating(self, index: int, side: int = 0) -> dict[str, Any]:
        """The overrides that repeat a run from the scenario's own file."""
        drawn = self.draw(index, side)[0]
        return {k: v for k, v in self.order.settings.items() if k not in drawn} | drawn

    def load(self, overrides: dict[str, Any]) -> sim.Scenario:
        return sim.load(self._bare, overrides, name=self.order.name)

    def warnings(self) -> list[str]:
        """Those that a sweep's ends, or another side's keys, add to the scenario's own."""
        keys = {*(sweep.key for sweep in self.sweeps), *self.order.versus}
        known, found = {text.partition(":")[0] for text in self.scenario.warnings}, dict[str, str]()
        for index in (0, self.points - 1) if keys else ():
            overrides = self.draw(index, len(self.sides) - 1)[0]
            with contextlib.suppress(InputError):  # that run will fail, and say so
                added = self.load({key: overrides[key] for key in keys}).warnings
                found |= {text.partition(":")[0]: text for text in added}
        return [text for key, text in found.items() if key not in known]

    def check(self) -> None:
        """Raises InputError, before any work, if some side can fly none of its draws."""
        for side in range(len(self.sides)):
            errors = []
            trials = sorted(set(np.linspace(0, self.count - 1, TRIALS).astype(int).tolist()))
            for index in trials:
                overrides = self.draw(index, side)[0]
                try:
                    self.load(overrides)
                    break
                except InputError as error:
                    errors.append(error)
            else:
                raise errors[0]
