"""What a board of each age knows of the records. They only ever grow at their ends."""

import collections
import functools
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fsw.records import layout, numbers
from fsw.records.record import Record, parts, repeated, specs
from hil.wire.records import CONFIGS, FLIGHT_ONLY, STEPS

# What boards of the first revision answer. Each later layout is a CRC of the added lines, on these.
FIRST_LAYOUTS = {"sensors": 0x89555F60, "flight": 0x3D1106C1, "actuators": 0xBDDE5BA7}


@dataclass(frozen=True)
class Revision:
    layouts: dict[str, int]  # by role, as a greeting names it
    sizes: collections.Counter[str]  # how many fields each record has, and choices each field

    def knows(self, record: type[Record], number: int, choice: int = 0) -> bool:
        leaf, name = layout.leaves(record)[number], record.__name__
        return number < self.sizes[name] and (
            not leaf.spec.choices or choice < self.sizes[f"{name}.{leaf.path}"]
        )

    def lacks(self, record: Record) -> list[str]:
        """The paths of what the record asks for that is newer than this. A default asks nothing."""
        struct, found = layout.pack(record), []
        for number, leaf in enumerate(layout.leaves(type(record))):
            values = leaf.within(struct)
            if self.knows(type(record), number, int(values[0]) if leaf.spec.choices else 0):
                continue
            if not leaf.spec.advisory and not _is_default(record, leaf.path.split(".")):
                found.append(leaf.path)
        return found


def _is_default(record: Record | None, steps: list[str]) -> bool:
    value = getattr(record, steps[0], None)
    if record is None or value is None:
        return True
    if any(steps[0] in names[1:] for names in repeated(type(record)).values()):
        # A further sensor is absent by default, and asks for nothing unless it is fitted.
        return not value.fitted or (steps[1:] != ["fitted"] and _is_default(value, steps[1:]))
    if steps[0] in parts(type(record)):
        return _is_default(value, steps[1:])
    field = type(record).model_fields[steps[0]]
    if field.is_required() or field.default is None:
        return False
    return bool(np.all(value == specs(type(record))[steps[0]].read(field.default)))


def records_of(role: str) -> list[type[Record]]:
    return [*STEPS[role], CONFIGS[role], *FLIGHT_ONLY * (role == "flight")]


def lines() -> Iterator[str]:
    """Today's records, as numbers.txt writes them."""
    for record in dict.fromkeys(record for role in STEPS for record in records_of(role)):
        for number, leaf in enumerate(layout.leaves(record)):
            name, spec = record.__name__, leaf.spec
            yield f"{name} {number} {leaf.path} {spec.kind} {leaf.size} {spec.unit}".strip()
            yield from (f"{name}.{leaf.path} {n} {word}" for n, word in enumerate(spec.choices))


def unnumbered() -> list[str]:
    known = {line for added in numbers.revisions() for line in added}
    return [line for line in lines() if line not in known]


@functools.cache
def revisions() -> list[Revision]:
    """Oldest first. What is not yet in numbers.txt makes one more."""
    found: list[Revision] = []
    layouts, sizes = FIRST_LAYOUTS, collections.Counter[str]()
    for added in filter(None, [*numbers.revisions(), unnumbered()]):
        sizes = sizes + collections.Counter(line.split()[0] for line in added)
        if found:
            layouts = {role: zlib.crc32(_about(role, added), layouts[role]) for role in layouts}
        found.append(Revision(layouts, sizes))
    return found


def _about(role: str, added: list[str]) -> bytes:
    names = {record.__name__ for record in records_of(role)}
    return "\n".join(line for line in added if line.split()[0].partition(".")[0] in names).encode()


def with_layout(role: str, number: int) -> Revision | None:
    return next((each for each in revisions() if each.layouts[role] == number), None)
