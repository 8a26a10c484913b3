"""Tables of numbers in CSV, as spreadsheets and people write them."""

import csv
import datetime
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fsw.records import units
from fsw.records.errors import InputError, shown
from fsw.records.fields import Array
from sim.files.text import MEGABYTE, read_date, read_text

MAX_BYTES = 64 * MEGABYTE
HEADING = re.compile(r"#?\s*(.*?)\s*(?:[\[(](.*)[\])])?", re.DOTALL)
TIME_NAMES = ("time", "t", "timestamp")
COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # a spreadsheet's #REF! is no comment
MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none")


def _name(heading: str) -> tuple[str, str]:
    """A heading's name, without case or separators, and the unit in its brackets."""
    match = HEADING.fullmatch(heading.strip()[:200])
    assert match
    return re.sub(r"[\s_.-]", "", match[1].lower()), match[2] or ""


@dataclass
class Table:
    """Columns by name. It has a `time` column, and an empty cell reads as NaN."""

    source: str
    headings: list[str]
    rows: list[tuple[int, list[str]]]  # with their line numbers

    def __post_init__(self) -> None:
        self._names = [_name(heading)[0] for heading in self.headings]

    def _index(self, name: str) -> int:
        if self._names.count(_name(name)[0]) > 1:
            raise InputError("two columns have this name.", name, self.source)
        return self._names.index(_name(name)[0])

    def has(self, *names: str) -> bool:
        return all(_name(name)[0] in self._names for name in names)

    def _cells(self, name: str) -> Iterator[tuple[int, str]]:
        index = self._index(name)
        return ((line, row[index].strip().lstrip("'")) for line, row in self.rows)

    def numbers(self, name: str, unit: str = "") -> Array:
        """One column in `unit`, converted from the unit in its heading if it has one."""
        try:
            factor = units.factor(_name(self.headings[self._index(name)])[1].strip("- "), unit)
        except InputError as error:
            raise InputError(error.cause, f"column {name}", self.source) from None
        values = np.empty(len(self.rows))
        marks: dict[str, str] = {}
        for row, (line, cell) in enumerate(self._cells(name)):
            place = f"line {line}, column {name}"
            marks |= {mark: cell for mark in ",." if mark in cell}
            if len(marks) > 1:
                cause = f"has both {marks[',']} and {marks['.']}, so its decimal mark is ambiguous."
                raise InputError(
                    f"{cause} Use one, and no thousands separator.", place, self.source
                )
            try:
                plain = cell.replace(",", ".").replace("−", "-")
                values[row] = math.nan if cell.lower() in MISSING else float(plain)
            except ValueError:
                raise InputError(f"{shown(cell)} is not a number.", place, self.source) from None
        if np.isnan(values).all():
            raise InputError("has no values. Remove it.", f"column {name}", self.source)
        return values * factor

    def vectors(self, names: list[str], unit: str = "") -> Array:
        return np.column_stack([self.numbers(name, unit) for name in names])

    @property
    def _time_name(self) -> str:
        return next(name for name in TIME_NAMES if self.has(name))

    def _dates(self) -> Iterator[datetime.datetime]:
        for line, cell in self._cells(self._time_name):
            try:
                yield read_date(cell)
            except InputError as error:
                raise error.within(f"line {line}", self.source) from None

    def first_date(self) -> datetime.datetime | None:
        """None if the time column holds numbers."""
        dated = re.match(
            r"\d+[-/.]\d+[-/.]\d|\d{8}T|\d{4}-\d{3}T|.*[A-Za-z]{3}.*\d{4}",
            next(self._cells(self._time_name))[1],
        )
        return next(self._dates()) if dated else None

    def times(self) -> Array:
        """Seconds: as given, or from the first row where the column holds dates."""
        if first := self.first_date():
            times = np.array([(date - first).total_seconds() for date in self._dates()])
        else:
            times = self.numbers(self._time_name, "s")
        wrong = ~np.isfinite(times) | np.append(False, ~(np.diff(times) > 0))
        if wrong.any():
            place = f"line {self.rows[int(wrong.argmax())][0]}"
            raise InputError("has no time, or none later than the row before.", place, self.source)
        return times


def _header(lines: list[str]) -> tuple[int, str] | None:
    """The first line that names a time column among others, and its delimiter."""
    for number, line in enumerate(lines[:100]):
        for delimiter in ",;\t|":
            cells = next(
                csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), []
            )
            names = [name for cell in cells if (name := _name(cell)[0])]
            if len(names) > 2 and set(names) & set(TIME_NAMES):
                return number, delimiter
    return None


def _units(row: list[str]) -> list[str] | None:
    """A row that holds no number at all gives the columns' units."""
    cells = [cell.strip(" []()") for cell in row]
    numeric = (re.match(r"[-+−'.]*\d|#", cell) or cell.lower() in MISSING[1:] for cell in cells)
    return None if any(numeric) else cells


def read_table(path: Path) -> Table:
    """Skips a title, comments and blank rows. Cells are split by comma, semicolon, tab or bar."""
    lines, source = read_text(path, MAX_BYTES).split("\n", 100), str(path)
    found = _header(lines)
    if found is None:
        raise InputError("has no header row that names a `time` column and others.", source=source)
    first, delimiter = found
    text = io.StringIO("\n".join(lines[first:]))
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        headings = next(reader)
        while not headings[-1].strip():
            headings.pop()
        for row in reader:
            if not "".join(row).strip() or COMMENT.match(row[0]) or row == headings:
                continue
            if len(row) < len(headings) or "".join(row[len(headings) :]).strip():
                cause = f"has {len(row)} cells, but the header has {len(headings)}."
                if delimiter == "," and len(row) > len(headings):
                    cause += " With decimal commas, separate the cells by semicolons."
                raise InputError(cause, f"line {first + reader.line_num}", source)
            rows.append((first + reader.line_num, row))
    except csv.Error as error:
        raise InputError(f"{error}.", f"line {first + reader.line_num}", source) from None
    if rows and (given := _units(rows[0][1])):
        named = zip(headings, given, strict=False)
        headings = [name if _name(name)[1] else f"{name} [{unit}]" for name, unit in named]
        del rows[0]
    if not rows:
        raise InputError("has no rows under its header.", source=source)
    return Table(source, headings, rows)
