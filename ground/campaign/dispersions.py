"""How one key of a scenario is drawn."""

import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from fsw.math import rotation
from fsw.records import units
from fsw.records.errors import InputError, shown
from fsw.records.fields import Array, Spec, choose, folded
from fsw.records.record import Record, specs
from sim.plant.flexible import Mode
from sim.scenario.overrides import nominal
from sim.scenario.schema import Description

NUMERIC = ("normal", "uniform", "log_uniform", "between", "fixed")
HIDDEN = ("misalignment", "random_wiring")  # flight keeps the scenario's own value
KINDS = (*NUMERIC, "choice", "random_attitude", "random_inertia", "random_coupling", *HIDDEN)
SCALINGS = ("like", "times", "at_least")
ANGLE = Spec("The largest angle.", unit="rad", low=0, high=math.pi * (1 + 1e-9))
MOMENTS = Spec("Bounds on the largest moment.", unit="kg*m^2", shape=(2,), positive=True)
SHARES = Spec("Bounds on the share of the inertia.", shape=(2,), low=0, high=0.99)
SLIMMEST = 0.01  # the least principal moment drawn, over the largest


@dataclass(frozen=True)
class Draw:
    value: Any  # as a scenario would give it
    measure: float  # one number that stands for it in plots


def _unit_in(value: Any) -> str:
    if isinstance(value, list):
        return next(filter(None, map(_unit_in, value)), "")
    return units.split(value)[1] if isinstance(value, str) else ""


def _in_si(value: Any) -> Any:
    if isinstance(value, list):
        return [_in_si(item) for item in value]
    if not isinstance(value, str):
        return value
    numbers, unit = units.split(value)
    return np.multiply(numbers, units.size(unit)).tolist()


def _numbers(value: Any) -> Array:
    return Spec("").numbers(_in_si(value))


def _direction(random: Generator) -> Array:
    vector = random.normal(size=3)
    return vector / float(np.linalg.norm(vector))


def _any_attitude(random: Generator) -> Array:
    vector = random.normal(size=4)
    return rotation.short_way(vector / float(np.linalg.norm(vector)))


def _log_uniform(random: Generator, low: Array, high: Array) -> Array:
    drawn: Array = np.exp(random.uniform(np.log(low), np.log(high)))
    return drawn


class Dispersion:
    """One entry of `campaign.disperse`."""

    def __init__(self, key: str, table: Mapping[str, Any], description: Description) -> None:
        given = {choose(name, KINDS + SCALINGS): value for name, value in table.items()}
        if len(kinds := [name for name in given if name in KINDS]) != 1:
            raise InputError(f"must give exactly one of {', '.join(KINDS)}.")
        self.key, self.kind, self.description = key, kinds[0], description
        self.nominal, self.spec = nominal(description, key)
        self.given, self.unit = given[self.kind], ""
        self.like, times = given.get("like"), given.get("times", {})
        self.times = {times: 1} if isinstance(times, str) else times
        if not isinstance(self.like, str | None) or not isinstance(self.times, Mapping):
            raise InputError("like takes a key, and times a key or a table of keys and powers.")
        if self.kind not in NUMERIC and len(given) > 1:
            raise InputError(f"like and times do not go with {self.kind}.")
        try:
            self.ends = self._read_ends()
            self.least = Spec("", low=0).read(given.get("at_least", 0))
            self.times = {name: Spec("").read(power) for name, power in self.times.items()}
        except InputError as error:
            raise error.within(self.kind) from None

    def _read_ends(self) -> list[Any]:
        kind, given = self.kind, self.given
        if kind == "misalignment" and getattr(self.nominal, "shape", (0,))[-1] not in (3, 4):
            raise InputError("turns only an attitude, a mounting, a vector, axes or an inertia.")
        if kind in ("misalignment", "random_attitude"):
            self.unit = "deg"
            return [] if kind == "random_attitude" and given == "any" else [ANGLE.read(given)]
        if kind == "random_inertia":
            self.unit = "kg*m^2"
            return sorted(MOMENTS.read(given))
        if kind == "random_coupling":
            if self.spec is not specs(Mode)["coupling"]:
                raise InputError("draws only a mode's coupling.")
            return sorted(SHARES.read(given))
        if kind == "random_wiring":
            if given is not True or not self.spec or self.spec.form != "axes":
                raise InputError("must be true, and draws only the axes of actuators.")
            return []
        listed = [given] if kind == "fixed" else given
        count = len(listed) if isinstance(listed, list) else 0
        if kind in ("choice", "fixed") and count < 1:
            raise InputError(f"must be a list of values, not {shown(given)}.")
        if kind == "choice":
            return list(listed)
        if kind != "fixed" and (count < 2 if kind == "between" else count != 2):
            pair = "[mean, deviation]" if kind == "normal" else "[from, to]"
            raise InputError(f"must be {pair}, not {shown(given)}.")
        self.unit = _unit_in(listed)
        if len({_unit_in(end) for end in listed} - {""}) > 1:
            raise InputError("give its values in one unit.")
        ends = [_numbers(end) for end in listed]
        spec = self.spec
        if spec and spec.shape and not (spec.partial or spec.reader or self.like):
            ends.append(np.zeros(spec.shape))  # one bound then serves every component
        try:
            ends = list(np.broadcast_arrays(*ends))[:count]
        except ValueError:
            raise InputError(
                "its values differ in shape from each other or from the key."
            ) from None
        if kind == "normal" and ends[1].min() < 0:
            raise InputError("a deviation cannot be negative.")
        if kind in ("uniform", "log_uniform") and np.any(ends[0] > ends[1]):
            raise InputError("its first bound is above its second.")
        if kind == "log_uniform" and ends[0].min() <= 0:
            raise InputError("its bounds must be greater than zero.")
        return ends

    @property
    def label(self) -> str:
        if self.kind in ("between", "choice"):
            return f"{self.key} ({'share of the way' if self.kind == 'between' else 'choice'})"
        if self.kind in ("random_coupling", "random_wiring"):
            return f"{self.key} ({'units miswired' if self.kind in HIDDEN else 'share of inertia'})"
        if self.like or self.times:
            return f"{self.key} (factor)"
        return f"{self.key} ({self.unit})" if self.unit else self.key

    @property
    def logarithmic(self) -> bool:
        return self.kind in ("log_uniform", "random_inertia")

    def draw(self, seed: int, index: int, drawn: Mapping[str, Any]) -> Draw:
        """Each key has a stream of its own, so adding one leaves the others' draws alone."""
        random = np.random.default_rng([seed, index, zlib.crc32(folded(self.key).encode())])
        if self.kind == "choice":
            pick = int(random.integers(len(self.ends)))
            return Draw(self.ends[pick], pick + 1)
        if self.kind == "random_inertia":
            return self._inertia(random)
        if self.kind == "random_coupling":
            moments, axes = np.linalg.eigh(self._inertia_so_far(drawn))
            share = random.uniform(*self.ends)
            return Draw((axes @ (np.sqrt(share * moments) * _direction(random))).tolist(), share)
        if self.kind == "random_wiring":
            axes = random.permutation(self.nominal) * random.choice([-1, 1], (len(self.nominal), 1))
            return Draw((axes + 0.0).tolist(), int((axes != self.nominal).any(axis=1).sum()))
        if self.kind in NUMERIC:
            return self._numeric(random, drawn)
        turn = (
            rotation.from_rotation_vector(_direction(random) * random.uniform(0, self.ends[0]))
            if self.ends
            else _any_attitude(random)
        )
        angle = math.degrees(float(np.linalg.norm(rotation.to_rotation_vector(turn))))
        if self.kind == "random_attitude":
            return Draw({"quaternion": turn.tolist()}, angle)
        return Draw(self.turned(turn), angle)

    def turned(self, turn: Array) -> Any:
        """The scenario's own value, rotated."""
        if self.nominal.shape == (4,):
            return {"quaternion": rotation.multiply(self.nominal, turn).tolist()}
        matrix = rotation.to_matrix(turn)
        value = self.nominal @ matrix.T
        return (matrix @ value if self.spec and self.spec.form == "inertia" else value).tolist()

    def _inertia_so_far(self, drawn: Mapping[str, Any]) -> Array:
        inertia = self._value_of("spacecraft.inertia", drawn)
        return inertia if inertia.ndim == 2 else inertia * np.eye(3)

    def _inertia(self, random: Generator) -> Draw:
        """Uniform over the shapes that a body can have, on random principal axes."""
        largest = float(_log_uniform(random, *self.ends))
        while (others := random.uniform(SLIMMEST, 1, 2)).sum() <= 1:
            pass
        axes = rotation.to_matrix(_any_attitude(random))
        return Draw((largest * axes * [1, *others] @ axes.T).tolist(), largest)

    def _numeric(self, random: Generator, drawn: Mapping[str, Any]) -> Draw:
        first, last, share = self.ends[0], self.ends[-1], None
        if self.kind == "between":
            last, share = self.ends[random.integers(1, len(self.ends))], random.uniform()
            value = first + share * (last - first)
        elif self.kind == "log_uniform":
            value = _log_uniform(random, first, last)
        else:
            value = first if self.kind == "fixed" else getattr(random, self.kind)(first, last)
        value = np.asarray(value) / units.size(self.unit)
        measure = float(np.linalg.norm(value) if value.ndim else value)
        if self.like:
            value = value * self._value_of(self.like, drawn)
        factor = 1.0
        for key, power in self.times.items():
            other = self._value_of(key, drawn)
            size = np.linalg.norm(other, 2) if other.ndim == 2 else np.abs(other).max()
            value, factor = value * float(size) ** power, factor * float(size) ** power
        if 0 < factor < self.least:
            value = value * self.least / factor
        plain = round(float(value)) if self.spec and self.spec.kind == "whole" else value.tolist()
        return Draw(f"{plain} {self.unit}" if self.unit else plain, share or measure)

    def _value_of(self, key: str, drawn: Mapping[str, Any]) -> Array:
        value = drawn.get(key, nominal(self.description, key)[0])
        if value is None or isinstance(value, Record | Mapping):
            raise InputError(
                f"{key} holds no numbers to scale by.", f"campaign.disperse.{self.key}"
            )
        return _numbers(value)


def _entries(table: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Key paths may be quoted or nested; a path ends at the first table that holds no table."""
    for name, value in table.items():
        key = f"{path}.{name}".lstrip(".")
        if not isinstance(value, Mapping):
            raise InputError("must say how to draw it, as in {uniform = [1, 2]}.", key)
        nested = [isinstance(item, Mapping) for n, item in value.items() if folded(n) != "times"]
        if nested and all(nested):
            yield from _entries(value, key)
        else:
            yield key, value


def read_dispersions(table: Mapping[str, Any], description: Description) -> list[Dispersion]:
    found = []
    for key, entry in _entries(table):
        try:
            found.append(Dispersion(key, entry, description))
        except InputError as error:
            raise error.within(key) from None
    return found
