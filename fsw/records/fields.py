"""How a record's field is declared, and how a typed value is read into it."""

import functools
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pydantic
from numpy.typing import NDArray

from fsw.records import units
from fsw.records.errors import InputError, shown, suggestion

Array: TypeAlias = NDArray[np.float64]

MAX_UNITS = 32  # of one kind of actuator
LARGEST = 1e30  # any product of a few such numbers is still finite
REQUIRED: Any = ...


@dataclass(frozen=True)
class Spec:
    """All that is known of one field."""

    doc: str
    kind: Literal["real", "whole", "flag", "choice"] = "real"
    unit: str = ""
    shape: tuple[int, ...] = ()
    low: float = -LARGEST
    high: float = LARGEST
    positive: bool = False
    choices: tuple[str, ...] = ()
    partial: bool = False  # the first dimension is a capacity, not a length
    derived: bool = False  # slewkit computes it; a scenario cannot give it
    advisory: bool = False  # a board that is too old to know it flies on without it
    restoring: bool = False  # a gain whose diagonal no telecommand may make negative
    form: str = ""  # how the docs name what `reader` accepts
    reader: Callable[[Any, "Spec"], Any] | None = None

    def __call__(self, schema: dict[str, Any]) -> None:
        """pydantic carries a Spec as a field's `json_schema_extra`, which must be callable."""

    def read(self, value: Any) -> Any:
        """The value in SI, checked."""
        if self.reader:
            return self.reader(value, self)
        if self.kind == "flag":
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"must be true or false, not {shown(value)}.")
            return bool(value)
        if self.kind == "choice":
            return choose(value, self.choices)
        array = self.numbers(value)
        if self.partial and array.ndim <= len(self.shape):
            array = np.atleast_1d(array)
            if len(array) > self.shape[0]:
                raise InputError(f"has {len(array)} entries; the limit is {self.shape[0]}.")
            expect_shape(array, (len(array), *self.shape[1:]))
        else:
            expect_shape(array, self.shape)
        if self.kind == "whole":
            if array != np.floor(array):
                raise InputError(f"must be a whole number, not {shown(value)}.")
            return int(array)
        return array if self.shape else float(array)

    def numbers(self, value: Any) -> Array:
        """Numbers of any shape, in this field's unit and within its limits."""
        try:
            array = np.array(_in_unit(value, self.unit), dtype=float)
        except InputError:
            raise
        except OverflowError:
            raise InputError(f"{shown(value)} is too large.") from None
        except ValueError:
            raise InputError("has rows of unequal length.") from None
        if not array.size:
            return array
        least, most = float(array.min()), float(array.max())
        unit = f" {self.unit}" if self.unit else ""
        if math.isnan(least):
            raise InputError("is not a number (NaN).")
        if least == -math.inf or (most == math.inf and self.high != math.inf):
            raise InputError("must be finite.")
        if self.positive and least <= 0:
            raise InputError(f"must be greater than zero, not {least:g}{unit}.")
        if self.positive and least < sys.float_info.min:
            raise InputError(f"is too small to divide by: {least:g}{unit}. Check its exponent.")
        if least < self.low:
            bound = "cannot be negative" if self.low == 0 else f"must be at least {self.low:g}"
            raise InputError(f"{bound}, but is {least:g}{unit}.")
        if most > self.high:
            bare = self.unit == "rad" and most <= 360 and not isinstance(value, str)
            hint = f' If degrees are meant, write "{most:g} deg".' * bare
            raise InputError(f"must be at most {self.high:g}, but is {most:g}{unit}.{hint}")
        return array


def _in_unit(value: Any, unit: str, depth: int = 0) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if depth > 4:
        raise InputError("is nested too deeply to be a vector or a matrix.")
    if isinstance(value, str):
        numbers, typed = units.split(value)
        if isinstance(numbers, list):
            numbers = _in_unit(numbers, unit, depth + 1)
        with np.errstate(over="ignore"):  # the field's limits refuse it, in words
            return np.multiply(numbers, units.factor(typed, unit)).tolist()
    if isinstance(value, list | tuple):
        return [_in_unit(item, unit, depth + 1) for item in value]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"must be a number, not {shown(value)}.")
    return value


def describe_shape(shape: tuple[int, ...]) -> str:
    if len(shape) < 2:
        return f"a list of {shape[0]}" if shape else "one number"
    return "a " + "×".join(map(str, shape)) + " matrix"


def expect_shape(array: Array, *shapes: tuple[int, ...]) -> None:
    if array.shape not in shapes:
        wanted = " or ".join(map(describe_shape, shapes))
        raise InputError(f"must be {wanted}, not {describe_shape(array.shape)}.")


@functools.lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """A name without the differences that people do not mean: case, and - or space for _."""
    return name.strip().lower().replace("-", "_").replace(" ", "_")


def choose(value: Any, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if isinstance(value, str) and folded(value) == folded(choice):
            return choice
    raise InputError(f"{shown(value)} is not known. {suggestion(str(value)[:60], choices)}")


def declare(spec: Spec, default: Any) -> Any:
    return pydantic.Field(default, json_schema_extra=spec, validate_default=True)


def real(unit: str, doc: str, default: Any = REQUIRED, **spec: Any) -> Any:
    """A number or, with `shape`, an array of them. A default of None means "not given"."""
    return declare(Spec(doc, unit=unit, **spec), default)


def vector(unit: str, doc: str, default: Any = (0, 0, 0), **spec: Any) -> Any:
    return real(unit, doc, default, shape=(3,), **spec)


def each(unit: str, doc: str, default: Any = REQUIRED, **spec: Any) -> Any:
    """One number for each unit of a device, or one for them all."""
    return real(unit, doc, default, shape=(MAX_UNITS,), partial=True, **spec)


def limit(unit: str, doc: str, **spec: Any) -> Any:
    """An upper bound that is absent unless given."""
    return real(unit, doc, math.inf, positive=True, high=math.inf, **spec)


def whole(doc: str, default: Any = 0, low: int = 0, high: int = 2**31 - 1, **spec: Any) -> Any:
    return declare(Spec(doc, "whole", low=low, high=high, **spec), default)


def flag(doc: str, default: bool | None = False, **spec: Any) -> Any:
    return declare(Spec(doc, "flag", low=0, high=1, **spec), default)


def choice(doc: str, *choices: str, **spec: Any) -> Any:
    """One of several words; the first is the default unless `default` is given."""
    default = spec.pop("default", choices[0])
    last = len(choices) - 1
    return declare(Spec(doc, "choice", low=0, high=last, choices=choices, **spec), default)
