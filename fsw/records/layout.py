"""A record in memory: the NumPy dtype that overlays its C struct, and its flat list of fields."""

import functools
import math
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from fsw.records.fields import Array, Spec
from fsw.records.numbers import numbers
from fsw.records.record import Record, parts, specs

Struct: TypeAlias = NDArray[Any]  # a structured array of no dimensions
R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class Leaf:
    """One numeric field, at any depth in a record."""

    path: str
    spec: Spec
    offset: int  # bytes from the start of the outermost record

    @property
    def size(self) -> int:
        return math.prod(self.spec.shape)

    def within(self, struct: Struct) -> NDArray[Any]:
        """A flat, writable view of this field in `struct`."""
        kind = np.float64 if self.spec.kind == "real" else np.int32
        return np.ndarray(self.size, kind, struct.data, self.offset)


@functools.cache
def members(record: type[Record]) -> tuple[tuple[str, Spec | type[Record]], ...]:
    """The fields that have a place in the C struct, in order."""
    known: dict[str, Spec | type[Record]] = {**parts(record), **specs(record)}
    return tuple((name, known[name]) for name in record.model_fields if name in known)


@functools.cache
def dtype(record: type[Record]) -> np.dtype[Any]:
    def of(member: Spec | type[Record]) -> Any:
        if isinstance(member, Spec):
            return ("f8", member.shape) if member.kind == "real" else "i4"
        return dtype(member)

    fields = [(name, of(member)) for name, member in members(record)]
    return np.dtype(fields or [("nothing", "i4")], align=True)  # C has no empty struct


@functools.cache
def leaves(record: type[Record]) -> tuple[Leaf, ...]:
    """In the order of their permanent numbers. Those with none follow, as declared."""
    fields: Any = dtype(record).fields
    found = []
    for name, member in members(record):
        offset = fields[name][1]
        if isinstance(member, Spec):
            found.append(Leaf(name, member, offset))
        else:
            found += [Leaf(f"{name}.{x.path}", x.spec, offset + x.offset) for x in leaves(member)]
    known = numbers().get(record.__name__, {})
    return tuple(sorted(found, key=lambda leaf: known.get(leaf.path, math.inf)))


def blank(record: type[Record]) -> Struct:
    return np.ndarray((), kind := dtype(record), bytearray(kind.itemsize))


@functools.cache
def _places(record: type[Record]) -> tuple[tuple[str, Spec | None, int], ...]:
    """Each member's name, its Spec unless it is a record, and its offset in bytes."""
    fields: Any = dtype(record).fields
    return tuple(
        (name, member if isinstance(member, Spec) else None, fields[name][1])
        for name, member in members(record)
    )


def _write(record: Record, reals: Array, wholes: NDArray[np.int32], start: int) -> None:
    values = vars(record)
    for name, spec, offset in _places(type(record)):
        if (value := values[name]) is None:
            continue
        if spec is None:
            _write(value, reals, wholes, start + offset)
        elif spec.kind != "real":
            wholes[(start + offset) // 4] = spec.choices.index(value) if spec.choices else value
        elif not spec.shape:
            reals[(start + offset) // 8] = value
        else:
            field = np.ndarray(spec.shape, float, reals, start + offset)
            field[: len(value) if spec.partial else None] = value


def pack(record: Record) -> Struct:
    """The record as its C struct. What is None or left over is zero."""
    struct = blank(type(record))
    reals = np.ndarray(struct.nbytes // 8, np.float64, struct)
    _write(record, reals, np.ndarray(struct.nbytes // 4, np.int32, struct), 0)
    return struct


def unpack(record: type[R], struct: Struct) -> R:
    """A copy of a C struct as its record."""
    values: dict[str, Any] = {}
    for name, member in members(record):
        stored = struct[name]
        if not isinstance(member, Spec):
            values[name] = unpack(member, stored)
        elif member.shape:
            values[name] = stored.copy()
        elif member.choices:
            values[name] = member.choices[int(stored)]
        else:
            values[name] = bool(stored) if member.kind == "flag" else stored.item()
    return record.model_construct(**values)
