"""Flight's records cut to one vehicle, and its configuration as constant C."""

import dataclasses
import re
import textwrap
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from fsw.devices.signals import EXTRAS
from fsw.executive.channels import KEEP_RECORDS
from fsw.executive.config import FlightConfig, slot
from fsw.executive.registry import LAWS
from fsw.executive.telecommands import PER_SENSOR, Answer, Telecommand, settable
from fsw.fdir.monitors import MONITORS
from fsw.generators import header
from fsw.guidance.target import Waypoint
from fsw.records import layout
from fsw.records.fields import Spec
from fsw.records.record import Record
from fsw.sources import Build
from sim.commanding.dictionary import MONITOR_TABLE, Dictionary

Member: TypeAlias = tuple[str, Spec | type[Record]]
# Only the simulator's sensors read these, though flight has other members of the same names.
PLANT_ONLY = re.compile(r"vehicle\.sensors\.\w+\.(rate|bias|scale)")
FITS = "typedef char flight_fits[sizeof(Flight) + FLIGHT_ARRAY_BYTES <= FLIGHT_BYTES ? 1 : -1];"
IN_FLASH = "almanac.gauss"  # large and never changed, so flight's copy only points to it
UNUSED = 2  # numbers of a list that a build never fills: on the wire, one would not be an array
# Parameters that could do nothing without some part, and so are refused.
ONLY_WITH = {
    "PROTECTION": r"protection\.\w+",
    "FILTER": r"navigation\..*",
    "FIXED_TUNING": r"controller\.rcac\.(method|drift|penalise_previous|(filtered|change)_weight)",
}


def _braces(values: Any) -> str:
    if isinstance(values, list):
        return "{" + ", ".join(map(_braces, values)) + "}"
    return str(values) if isinstance(values, int) else header.number(values)


def _value(spec: Spec, values: Any) -> str:
    listed = values[: spec.shape[0]].tolist() if spec.shape else values.item()
    is_quaternion = spec.shape == (4,) and not spec.partial
    return _braces([listed[0], listed[1:]] if is_quaternion else listed)


def _is_zero(values: Any) -> bool:
    return not np.any((values != 0) | np.signbit(values))


def _wrapped(line: str) -> str:
    return textwrap.fill(line, 100, initial_indent="    ", subsequent_indent=" " * 8)


def resized(build: Build, record: type[Record]) -> Iterator[Member]:
    """A record that is no part of the configuration, with its lists as long as the build's."""
    length = build.values if record in (Telecommand, Answer) else build.units
    unused = [] if "SPARES" in build.parts else [name for name, _ in EXTRAS.values()]
    sensors = build.sensors * bool(KEEP_RECORDS & build.parts)
    own = {name: width * sensors or UNUSED for name, width in PER_SENSOR.items()}
    own["monitor_ratios"] = len(MONITORS) if "COMMISSIONING" in build.parts else UNUSED
    for name, kind in layout.members(record):
        if isinstance(kind, Spec) and (kind.partial or name in unused):
            kind = dataclasses.replace(kind, shape=(own.get(name, length) if kind.partial else 1,))
        yield name, kind


class Fitted:
    """The configuration keeps only the members that `code` names."""

    def __init__(self, config: FlightConfig, build: Build, code: str) -> None:
        self.config, self.build, self.struct = config, build, layout.pack(config)
        self._named = set(re.findall(r"(?:\.|->|offsetof\(\w+, )(\w+)", code))
        self._named -= {slot(law) for law in LAWS}
        self._named |= {slot(law) for law in build.laws}
        if "PROTECTION" in build.parts:  # a released header names it, with or without an orbit
            self._named.add("velocity_noise")
        self._types = set(re.findall(r"\b[A-Z][a-z]\w*|\bBDot\b", code))
        self._modelled = "->bias_step" in code  # a user's devices call those models
        self.members: dict[type[Record], list[Member]] = {}
        self.leaves: dict[str, Spec] = {}  # that are kept, by path
        self._cut(FlightConfig, config, "")

    def _cut(self, record: type[Record], given: Record | None, prefix: str) -> None:
        kept: list[Member] = []
        for name, kind in layout.members(record):
            path, value = prefix + name, getattr(given, name, None)
            named = name in self._named or path.startswith(MONITOR_TABLE)  # C indexes its rows
            if not named or (PLANT_ONLY.fullmatch(path) and not self._modelled):
                continue
            if not isinstance(kind, Spec):
                self._cut(kind, value, f"{path}.")
            else:
                length = max(1, 0 if value is None else len(np.atleast_1d(value)))
                shape = (length, *kind.shape[1:]) if kind.partial else kind.shape
                kind = self.leaves[path] = dataclasses.replace(kind, shape=shape)
            kept.append((name, kind))
        self.members[record] = kept

    def structs(self, records: list[type[Record]]) -> Iterator[str]:
        """Those of `records` that the code uses."""
        used = header.with_parts(each for each in records if each.__name__ in self._types)
        whole = header.with_parts([FlightConfig])
        for record in used:
            if record in self.members:
                yield header.typedef(record, [self._line(*each) for each in self.members[record]])
            elif record not in whole:
                lines = [header.member(*each) for each in resized(self.build, record)]
                yield header.typedef(record, lines)
            elif record.__name__ in self._types:  # as B-dot's gain, which detumbling borrows
                yield header.typedef(record, [header.member(*m) for m in layout.members(record)])

    def _line(self, name: str, kind: Spec | type[Record]) -> str:
        if kind is self.leaves.get(IN_FLASH):
            return f"    const double *{name};"
        return header.member(name, kind)

    def parameters(self) -> dict[str, layout.Leaf]:
        """Those that telecommands reach, by the names that the ground knows."""
        leaves, found = layout.leaves(FlightConfig), {}
        for name, parameter in Dictionary(self.config).parameters.items():
            leaf = leaves[parameter.index]
            needs = {part for part, paths in ONLY_WITH.items() if re.fullmatch(paths, leaf.path)}
            if leaf.path in self.leaves and needs <= self.build.parts:
                found[name] = leaf
        return found

    def source(self) -> str:
        """Defines `flight_configuration`, `flight_waypoints` and the table of parameters."""
        lines = []
        for path, spec in self.leaves.items():
            values = self.struct
            for step in path.split("."):
                values = values[step]
            if not _is_zero(values):
                cast = "(const double[])" * (path == IN_FLASH)
                lines.append(_wrapped(f".{path} = {cast}{_value(spec, values)},"))
        rows = [
            _wrapped(f"{{{', '.join(_value(k, row[n]) for n, k in layout.members(Waypoint))}}},")  # type: ignore[arg-type]
            for row in self.config.target.waypoints()
        ]
        waypoints = "\n".join(["(const Waypoint[]){", *rows, "}"]) if rows else "NULL"
        reached = {leaf.path for leaf in self.parameters().values()}

        def size(leaf: layout.Leaf) -> int:
            return int(np.prod(self.leaves[leaf.path].shape)) if leaf.path in reached else 0

        return header.source(
            ["fsw/executive/flight.h", "fsw_configuration.h"],
            [
                FITS,
                "\n".join(["const FlightConfig flight_configuration = {", *lines, "};"]),
                f"const Waypoint *const flight_waypoints = {waypoints};",
                header.field_table(FlightConfig, settable, size),
            ],
        )
