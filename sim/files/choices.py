"""Which of a table's columns hold which quantity: as the user says, or by their headings."""

import collections
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fsw.records.errors import InputError, shown, suggestion
from sim.files import headings
from sim.files.headings import QUANTITIES
from sim.files.tables import Column, Table

USAGE = 'Write it like "rate=GX,GY,GZ [deg/s]", "wheel_speeds=rw.csv" or "time=[ms]".'
# Words that say what a column holds only together with its file's name.
VAGUE = {"speed", "speeds", "torque", "torques", "acceleration", *headings.COMMAND.split()}


@dataclass(frozen=True)
class ColumnOption:
    """One `--column NAME=FILE:HEADING,… [UNIT]`, where each part after the = may be left out."""

    text: str
    name: str
    axis: str
    file: str
    headings: tuple[str, ...]
    unit: str


def _plain(heading: str) -> str:
    return re.sub(r"[\s_.#\"'-]", "", heading.lower())


def _bare(heading: str) -> str:
    return _plain(re.sub(r"[\[(][^\[]*[^\d\W][^\[]*[\])]\s*$", "", heading))


def read_option(text: str, paths: Sequence[Path]) -> ColumnOption:
    name, equals, rest = map(str.strip, text.partition("="))
    key = headings.parse(name)
    found = ("time",) if headings.time_rank(name) is not None else headings.named(key.words, "")
    if not equals or not rest or not found:
        hint = USAGE if found else suggestion(name[:60], ["time", *QUANTITIES])
        raise InputError(f"{shown(text)} is not understood. {hint}", "--column")
    file = ""
    for path in paths:
        for spelling in str(path), path.name, path.stem:
            if not file and (rest + ":").startswith((f"{spelling}:", f"{spelling} [")):
                file, rest = str(path), rest.removeprefix(spelling).lstrip(": ")
    unit = re.search(r"\[([^\[]*[^\d\[][^\[]*)\]$", rest)
    listed = tuple(filter(None, map(str.strip, rest[: unit.start() if unit else None].split(","))))
    typed, known = unit[1].strip() if unit else "", QUANTITIES.get(found[0])
    if (
        known
        and len(listed) == 1
        and not (typed or key.axis)
        and any(headings.fits(listed[0], x) for x in known.units)
    ):
        typed, listed = "".join(listed), ()
    return ColumnOption(text, found[0], key.axis, file, listed, typed)


@dataclass
class Choice:
    """One table's columns for one quantity."""

    name: str
    columns: dict[str, Column]  # by axis
    rank: tuple[int, int]  # from headings.named; lower is surer, and negative is the user's choice
    unit: str = ""  # that the user gave

    @property
    def measured(self) -> bool:
        words = headings.parse(next(iter(self.columns.values())).heading).words
        return not {"measured", "meas"}.isdisjoint(words)

    def typed_unit(self, column: Column) -> str:
        """Of its bare cells. A heading such as `gyro_x_deg` leaves out the seconds."""
        unit = self.unit or headings.parse(column.heading).unit or column.unit
        suffix = (
            self.name == "rate"
            and unit in ("deg", "rad")
            and not re.search(r"[\[(]\D", column.heading)
        )
        return f"{unit}/s" if suffix else unit


def _find(table: Table, heading: str) -> Column | None:
    for form in _plain, _bare:
        if found := [x for x in table.columns if form(x.heading) == form(heading)]:
            return found[0]
    return None


def is_time(options: Iterable[ColumnOption], heading: str) -> bool:
    said = (_bare(x) for each in options if each.name == "time" for x in each.headings)
    return headings.time_rank(heading) is not None or _bare(heading) in said


def _guessed(table: Table, columns: Iterable[Column], name: str = "") -> Iterable[Choice]:
    """With a `name`, the file is known to hold that."""
    stem = re.split(
        r"(?i)\W+data\W+(?:as\W|\d{4})|\W*\d{4}\W?\d\d\W?\d\d", Path(table.source).stem
    )[0]
    file = headings.parse(stem)
    found: dict[tuple[object, ...], Choice] = {}
    for column in columns:
        heading = headings.parse(column.heading)
        unit = heading.unit or column.unit or next(iter(column.units), "")
        words, axis = heading.words, heading.axis
        if not set(words).difference(headings.NEUTRAL):
            words, axis = (*words, *file.words), axis or file.axis
        guess = (name, (-1, 0)) if name else headings.named(words, unit)
        if not guess and set(words) <= VAGUE:
            guess = headings.named((*words, *file.words), unit)
        if guess and (axis or not QUANTITIES[guess[0]].axes):
            choice = found.setdefault((guess[0], *sorted(words)), Choice(guess[0], {}, guess[1]))
            if (axis := axis or "1") in choice.columns:
                raise InputError("two columns have this name.", column.heading[:60], table.source)
            choice.columns[axis] = column
    return found.values()


def _chosen(table: Table, option: ColumnOption, spare: list[Column]) -> Choice | None:
    if option.file not in ("", table.source):
        return None
    if not option.headings:
        sets = list(_guessed(table, spare, option.name)) if option.file else []
        if len(sets) > 1:
            raise InputError(
                f"{shown(option.text)} must also name the columns. {USAGE}", "--column"
            )
        return sets[0] if sets else None
    columns = [column for heading in option.headings if (column := _find(table, heading))]
    if len(columns) < len(option.headings):
        return None
    axes = option.axis or QUANTITIES[option.name].axes
    labels = (
        [option.axis] if option.axis else list(axes) or [str(n + 1) for n in range(len(columns))]
    )
    if len(labels) != len(columns):
        order = "yaw, pitch, roll" if option.name == "euler" else ", ".join(labels)
        raise InputError(
            f"{shown(option.text)} must name {len(labels)} columns: {order}.", "--column"
        )
    return Choice(option.name, dict(zip(labels, columns, strict=True)), (-1, 0))


def time_columns(table: Table, options: Sequence[ColumnOption]) -> tuple[list[Column], str]:
    """The time's column, or a date's and a time of day's; and any unit that the user gave."""
    said = [x for x in options if x.name == "time" and x.file in ("", table.source)]
    unit = next((x.unit for x in said if x.unit), "")
    columns = [c for x in said for heading in x.headings if (c := _find(table, heading))]
    if columns:
        return columns[:2], unit
    ranked = [
        (r, n)
        for n, x in enumerate(table.columns)
        if (r := headings.time_rank(x.heading)) is not None
    ]
    columns = [table.columns[n] for _, n in sorted(ranked)]
    columns += [x for x in table.columns if x.kind in ("date", "clock") and x not in columns]
    if not columns:
        cause = 'has no `time` column. Name it, as with --column "time=HEADING [s]".'
        raise InputError(cause, source=table.source)
    if len(columns) > 1 and _bare(columns[0].heading) == _bare(columns[1].heading):
        raise InputError("two columns have this name.", columns[0].heading[:60], table.source)
    days = [x for x in columns if x.kind == "date"]
    return (days[:1] if columns[0].kind == "clock" else []) + columns[:1], unit


def choices(
    table: Table,
    options: Sequence[ColumnOption],
    times: list[Column],
    used: set[ColumnOption],
    sensed: bool,
) -> list[Choice]:
    """For each quantity, the likeliest set. What the user's word found is added to `used`.

    Of two, the one that is called measured is taken if `sensed`, and otherwise the other.
    """
    spare = [column for column in table.columns if column not in times]
    found: dict[str, Choice] = {}
    for each in (each for each in options if each.name != "time"):
        if choice := _chosen(table, each, spare):
            found.setdefault(each.name, choice).columns.update(choice.columns)
            used.add(each)
    taken = [column for choice in found.values() for column in choice.columns.values()]
    guesses = collections.defaultdict(list)
    for choice in _guessed(table, (column for column in spare if column not in taken)):
        guesses[choice.name].append(choice)
    for name, sets in guesses.items():
        size = len(QUANTITIES[name].axes)
        best = min(
            sets, key=lambda x: (len(x.columns) < size, x.rank[0], x.measured != sensed, x.rank)
        )
        if name in found and any(each.axis for each in options if each.name == name):
            found[name].columns = best.columns | found[name].columns
        found.setdefault(name, best)
    for each in options:
        if each.unit and each.name in found and each.file in ("", table.source):
            found[each.name].unit = each.unit
            used |= set() if each.headings else {each}
    return list(found.values())
