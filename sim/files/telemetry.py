"""Reads tables into a series for each quantity, on one clock."""

import collections
import datetime
import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fsw.records.errors import InputError, shown
from fsw.records.fields import Array
from sim.files import choices, headings
from sim.files.choices import Choice, ColumnOption
from sim.files.headings import QUANTITIES
from sim.files.series import Series, joined, tidied
from sim.files.tables import EPOCH, Column, Table, read_table

SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
UNIX_YEARS = (9e8, 4.1e9)  # s, from 1998 to 2099
UNIX_UNITS = {"s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
DAY = 86400
JULIAN = (2451000, 2490000)  # days
FIRST_SERIAL = 15000  # days, below which no calendar has a date since 2000


@dataclass(frozen=True)
class Taken:
    """What some columns were taken for."""

    file: str
    columns: list[str]
    quantity: str  # empty for those that are not used
    unit: str

    def __str__(self) -> str:
        listed = ", ".join(self.columns[:12]) + ", …" * (len(self.columns) > 12)
        what = self.quantity.replace("_", " ") or "not used"
        return f"{Path(self.file).name}: {listed} → {what}{f', {self.unit}' * bool(self.unit)}"


@dataclass
class Telemetry:
    series: dict[str, Series] = field(default_factory=dict)
    start: datetime.datetime | None = None  # of the clock, if the files hold dates
    own_log: bool = False  # slewkit wrote it, with a row a tick
    taken: list[Taken] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(eq=False)
class _File:
    table: Table
    times: Array  # s, or µs from 1970 if `dated`
    dated: bool
    choices: list[Choice]
    taken: list[Taken]

    @property
    def own_log(self) -> bool:
        return any(column.heading == "log_version" for column in self.table.columns)


def files_in(paths: Iterable[Path]) -> list[Path]:
    """A folder stands for its tables."""
    found = []
    for path in paths:
        inside = (
            sorted(x for x in path.iterdir() if x.suffix.lower() in SUFFIXES)
            if path.is_dir()
            else [path]
        )
        if not inside:
            raise InputError(
                f"holds no table: none is named *{', *'.join(SUFFIXES)}.", source=str(path)
            )
        found += [x for x in inside if x is path or not x.name.startswith(".")]
    return list({path.resolve(): path for path in found}.values())


def _clock(columns: list[Column], unit: str) -> tuple[Array, bool, str]:
    """The times, whether they are dates, and how they were read."""
    column = columns[-1]
    if column.kind == "date":
        return column.raw(), True, "as dates"
    if column.kind == "clock":
        seconds = column.raw()
        if len(columns) > 1:
            return (
                columns[0].raw() // (DAY * 1e6) * (DAY * 1e6) + np.round(seconds * 1e6),
                True,
                "as dates",
            )
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=DAY)
        return seconds - np.nanmin(seconds), False, "as times of day"
    typed = unit or headings.parse(column.heading).unit or column.unit
    typed = "" if typed.lower() in ("utc", "unix", "posix", "epoch") else typed
    seconds, typed = column.numbers(typed, "s"), typed or next(iter(column.units), "")
    for name, size in ({typed: 1} if typed else UNIX_UNITS).items():
        if UNIX_YEARS[0] < np.nanmedian(seconds) * size < UNIX_YEARS[1]:
            return np.round(seconds * (size * 1e6)), True, f"as Unix time in {name}"
    steps = np.abs(np.diff(seconds))
    serial = np.nanmin(seconds) > FIRST_SERIAL and (steps[steps > 0] < 2e-4).sum() > len(steps) / 2
    if not typed and (serial or JULIAN[0] < np.nanmin(seconds) < JULIAN[1]):
        raise InputError(
            "looks like days, as a spreadsheet's or a Julian date does. Export it as ISO dates, or "
            'state its unit, as with --column "time=[d]".',
            f"column {column.heading[:60]}",
            column.source,
        )
    return seconds, False, f"in {typed or 's'}"


def _read(
    path: Path,
    options: Sequence[ColumnOption],
    used: set[ColumnOption],
    wanted: Collection[str],
    sensed: bool,
) -> _File:
    table = read_table(path, lambda heading: choices.is_time(options, heading))
    columns, unit = choices.time_columns(table, options)
    times, dated, how = _clock(columns, unit)
    names = [choices.is_time([each], columns[-1].heading) for each in options]
    used |= {
        x
        for x, fit in zip(options, names, strict=True)
        if x.name == "time" and (fit or not x.headings)
    }
    chosen = [x for x in choices.choices(table, options, columns, used, sensed) if x.name in wanted]
    taken = [Taken(table.source, [column.heading for column in columns], "time", how)]
    return _File(table, times, dated, chosen, taken)


def _ordered(name: str, labels: Collection[str]) -> list[str] | None:
    """The labels in the quantity's order; None unless they are a whole set."""
    axes = QUANTITIES[name].axes
    if not axes:
        numbered = all(map(str.isdigit, labels))
        return sorted(labels, key=int) if numbered else sorted(labels)
    numbered_sets = {"wxyz": ("0123", "4123", "w123"), "xyz": ("012", "123")}.get(axes, ())
    return next((list(x) for x in (axes, *numbered_sets) if set(x) == set(labels)), None)


def _unit(name: str, choice: Choice, column: Column) -> tuple[str, str]:
    """As it is typed, and which of the quantity's units that is a multiple of."""
    typed = choice.typed_unit(column) or next(iter(column.units), "")
    known = QUANTITIES[name].units
    if name == "wheel_commands" and not typed and "torque" not in column.heading.lower():
        raise InputError(
            "has no unit, so it may be a torque, a speed or an acceleration. State it, as with "
            '--column "wheel_commands=[rpm/s]".',
            f"column {column.heading[:60]}",
            column.source,
        )
    return typed, next((unit for unit in known if headings.fits(typed, unit)), known[0])


def _overlap(a: _File, b: _File) -> bool:
    (a0, a1), (b0, b1) = ((np.nanmin(x.times), np.nanmax(x.times)) for x in (a, b))
    return bool(min(a1, b1) - max(a0, b0) > 0.1 * min(a1 - a0, b1 - b0))


def _agree(pair: Sequence[tuple[_File, Choice]], axis: str) -> bool:
    """As do two exports of one quantity, whose times overlap."""
    (a, first), (b, second) = pair
    _, i, k = np.intersect1d(a.times, b.times, return_indices=True)
    same = first.columns[axis].raw()[i] == second.columns[axis].raw()[k]
    return bool(len(same) and same.mean() > 0.9)


def _without_rivals(found: list[tuple[_File, Choice]]) -> list[tuple[_File, Choice]]:
    """Of two files that give other values for the same times, the likelier."""
    beaten = []
    for pair in itertools.combinations(sorted(found, key=lambda each: each[1].rank), 2):
        (a, first), (b, second) = pair
        shared = sorted(first.columns.keys() & second.columns.keys())
        whole = len(second.columns) == len(first.columns) > 1
        if (
            (shared or whole)
            and a not in beaten
            and _overlap(a, b)
            and not (shared and _agree(pair, shared[0]))
        ):
            if first.rank[0] == second.rank[0]:
                raise InputError(
                    f"{a.table.source} and {b.table.source} both seem to give {first.name} for the "
                    f'same times. Leave one out, or choose as with --column "{first.name}='
                    f'{Path(a.table.source).name}".'
                )
            beaten.append(b)
    return [(file, choice) for file, choice in found if file not in beaten]


def _series(name: str, found: list[tuple[_File, Choice]], strict: bool) -> Series | None:
    labels = {label for _, choice in found for label in choice.columns}
    source, order = found[0][0].table.source, _ordered(name, labels)
    if order is None:
        if min(choice.rank[0] for _, choice in found) > 0:
            return None
        have = ", ".join(x.heading[:40] for _, choice in found for x in choice.columns.values())
        need = "yaw, pitch and roll" if name == "euler" else ", ".join(QUANTITIES[name].axes)
        raise InputError(f"needs all of {need} for {name}, or none, but has {have}.", source=source)
    parts: dict[str, list[Array]] = collections.defaultdict(list)
    kinds, stated = set(), True
    for file, choice in found:
        columns = {label: choice.columns[label] for label in order if label in choice.columns}
        spelled: dict[str, None] = {}
        for label, column in columns.items():
            typed, unit = _unit(name, choice, column)
            values = column.numbers(choice.typed_unit(column), unit)
            parts[label].append(np.column_stack([file.times, values, file.table.lines]))
            kinds.add(unit)
            spelled |= dict.fromkeys(column.units or [typed])
        stated &= "" not in spelled or file.own_log
        how = f"in {' and '.join(filter(None, spelled)) or f'{unit}, as no unit is given'}" * bool(
            unit
        )
        how = "the scalar first" if name == "attitude" else how
        file.taken.append(
            Taken(file.table.source, [x.heading for x in columns.values()], name, how)
        )
    if len(kinds) > 1:
        raise InputError(f"has {name} in units of {' and of '.join(sorted(kinds))}.", source=source)
    try:
        times, values, lines = joined([np.concatenate(parts[label]) for label in order], strict)
        times, values, repeats = tidied(times, values, lines, strict)
    except InputError as error:
        raise error.within(source=source) from None
    if name == "field" and np.median(np.abs(values)) > 1e-2:
        raise InputError(
            "is far above the Earth's field in tesla. Head it like `mag_x [nT]`, or give "
            '--column "field=[nT]".',
            "magnetometer",
            source,
        )
    return Series(times, values, tuple(order), kinds.pop(), stated, source, repeats)


def read_telemetry(
    paths: Sequence[Path],
    wanted: Collection[str],
    columns: Sequence[str] = (),
    strict: bool = False,
) -> Telemetry:
    """Those of the `wanted` quantities that the files hold. `columns` are as `--column` takes them.

    If `strict`, they are a plan and not readings: what would be left out of a series is an error.
    """
    paths, used = files_in(paths), set[ColumnOption]()
    options = [choices.read_option(text, paths) for text in columns]
    files = [_read(path, options, used, wanted, not strict) for path in paths]
    for each in (each for each in options if each not in used):
        have = ", ".join(dict.fromkeys(x.heading[:40] for f in files for x in f.table.columns))
        cause = (
            f"{shown(each.text)} fits no file's columns, which are: {have[:400]}. {choices.USAGE}"
        )
        raise InputError(cause, "--column")
    useful = [file for file in files if file.choices]
    found = Telemetry(own_log=all(file.own_log for file in useful))
    if len({file.dated for file in useful}) > 1:
        a, b = (next(f.table.source for f in useful if f.dated is kind) for kind in (True, False))
        raise InputError(f"{a} has dates and {b} has only seconds, so they cannot be joined.")
    if useful and useful[0].dated:
        first = min(np.nanmin(file.times) for file in useful)
        found.start = EPOCH + datetime.timedelta(microseconds=float(first))
        for file in useful:
            file.times = (file.times - first) / 1e6
    for name in QUANTITIES:
        pairs: Any = [(f, choice) for f in useful for choice in f.choices if choice.name == name]
        pairs = [pair for pair in pairs if pair[1].rank[0] < 0] or pairs
        if pairs and (series := _series(name, _without_rivals(pairs), strict)):
            found.series[name] = series
            if series.repeats > len(series) / 3:
                share = f"{series.repeats} of {series.repeats + len(series)} rows"
                found.warnings.append(f"{series.source}: {share} repeat a time, and are left out.")
    for file in files:
        known = {heading for each in file.taken for heading in each.columns}
        rest = [x.heading[:60] for x in file.table.columns if x.heading and x.heading not in known]
        found.taken += file.taken + [Taken(file.table.source, rest, "", "")] * bool(rest)
    return found
