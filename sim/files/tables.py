"""One file's columns of numbers and dates, with the units that its headings, rows or cells give."""

import contextlib
import datetime
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fsw.records import units
from fsw.records.errors import InputError, shown
from fsw.records.fields import Array
from sim.files.cells import find_header, split_rows
from sim.files.text import MEGABYTE, read_date, read_text

MAX_BYTES = 1024 * MEGABYTE
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "undefined", "-", "--", "–", "—"}
MOST_UNITS = 20  # in one column
CELL = re.compile(r"(?m)^[ \t']*([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)?[ \t]*(.*)$")
DATE = re.compile(r"\d+[-/.]\d+[-/.]\d|\d{8}T|\d{4}-\d{3}T|.*[A-Za-z]{3}.*\d{4}")
PLAIN_DATES = re.compile(r"(?:\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d{1,9})?\n)*+")
CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
EPOCH = datetime.datetime(1970, 1, 1)


def _trimmed(cell: str) -> str:
    return cell.strip().lstrip("'")


@dataclass(eq=False)
class Column:
    """What is wrong with one is raised only if it is used."""

    heading: str
    source: str
    unit: str = ""  # from a row of units
    kind: str = ""  # number, date or clock; empty until a cell says
    fault: InputError | None = None
    cell_units: list[str] = field(default_factory=lambda: [""])
    _pieces: list[tuple[Any, Any]] = field(default_factory=list)  # values, and each one's unit
    _marks: dict[str, str] = field(default_factory=dict)

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        if self.fault:
            return
        if not self.kind:
            first = next((x for x in map(_trimmed, cells) if x.lower() not in MISSING), "")
            self.kind = first and (
                "clock" if CLOCK.fullmatch(first) else "date" if DATE.match(first) else "number"
            )
        read = {"date": self._dates, "clock": self._clock}.get(self.kind, self._numbers)
        try:
            self._pieces.append(read(cells))
        except InputError:
            for cell, line in zip(cells, lines, strict=True):
                try:
                    read([cell])
                except InputError as error:
                    place = f"line {line}, column {self.heading[:60]}"
                    self.fault = InputError(error.cause, place, self.source)
                    return

    def _check_marks(self, numbers: Sequence[str], text: str) -> None:
        met = {m: next(x for x in numbers if m in x) for m in ",." if m in text} | self._marks
        if len(met) > 1:
            raise InputError(
                f"has both {met[','].strip()} and {met['.'].strip()}, so its decimal mark is "
                "ambiguous. Use one, and no thousands separator."
            )
        self._marks = met

    def _numbers(self, cells: Sequence[str]) -> tuple[Array, Any]:
        text = "\n".join(cells)
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            return self._quantities(cells, text)
        self._check_marks(cells, text)
        return values, 0

    def _quantities(self, cells: Sequence[str], text: str) -> tuple[Array, Any]:
        numbers, rests = zip(*CELL.findall(text.replace("−", "-")), strict=True)
        self._check_marks(numbers, joined := "\n".join(numbers))
        spare = {
            rest.strip().lower() for number, rest in zip(numbers, rests, strict=True) if not number
        }
        new = sorted(set(rests) - set(self.cell_units))
        new = [x for x in new if x.strip().lower() not in spare]
        try:
            if spare - MISSING - {"inf", "+inf", "-inf", "infinity", "-infinity", "∞", "-∞"}:
                raise ValueError
            if len(self.cell_units) + len(new) > MOST_UNITS or any(
                re.match(r"[\d:/.,'-]", x) for x in new
            ):
                raise ValueError
            values = np.array([x or "nan" for x in joined.replace(",", ".").split("\n")], float)
        except ValueError:
            raise InputError(f"{shown(_trimmed(cells[0]))} is not a number.") from None
        self.cell_units += new
        codes = {unit: code for code, unit in enumerate(self.cell_units)}
        return values, np.array([codes.get(rest, 0) for rest in rests], np.int8)

    def _dates(self, cells: Sequence[str]) -> tuple[Array, Any]:
        """In microseconds, which a double holds exactly."""
        text = re.sub(r"(?:Z|\+00:?00| ?UTC)\n", "\n", "\n".join(cells) + "\n")
        with contextlib.suppress(ValueError):
            if PLAIN_DATES.fullmatch(text):
                return np.array(text.split("\n")[:-1], "datetime64[us]").astype(float), 0
        tick = datetime.timedelta(microseconds=1)
        each = (
            math.nan if x.lower() in MISSING else (read_date(x) - EPOCH) / tick
            for x in map(_trimmed, cells)
        )
        return np.fromiter(each, float), 0

    def _clock(self, cells: Sequence[str]) -> tuple[Array, Any]:
        def seconds(cell: str) -> float:
            if match := CLOCK.fullmatch(cell):
                return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))
            if cell.lower() in MISSING:
                return math.nan
            raise InputError(f"{shown(cell)} is not a time of day.")

        return np.fromiter(map(seconds, map(_trimmed, cells)), float), 0

    def raw(self) -> Array:
        if self.fault or not self.kind:
            place = f"column {self.heading[:60]}"
            raise self.fault or InputError("has no values. Remove it.", place, self.source)
        return np.concatenate([values for values, _ in self._pieces])

    @property
    def units(self) -> list[str]:
        """Those in its cells."""
        return [unit for unit in map(str.strip, self.cell_units) if unit]

    def numbers(self, typed: str, unit: str) -> Array:
        """In `unit`. A cell with none of its own is in `typed`, or else in that of the others."""
        values, place = self.raw(), f"column {self.heading[:60]}"
        try:
            if self.kind != "number":
                raise InputError("holds dates or times, not numbers.")
            own = [units.factor(each.strip(), unit) for each in self.cell_units if each.strip()]
            bare = units.factor(typed, unit) if typed or not own else own[0]
            factors = np.array(
                [units.factor(x.strip(), unit) if x.strip() else bare for x in self.cell_units]
            )
        except InputError as error:
            raise InputError(error.cause, place, self.source) from None
        codes = np.concatenate([np.broadcast_to(code, len(part)) for part, code in self._pieces])
        if not typed and len(set(own)) > 1 and np.nan_to_num(values[codes == 0]).any():
            raise InputError("has cells in several units, and some with none.", place, self.source)
        found: Array = values * factors[codes]
        return found


@dataclass(frozen=True)
class Table:
    source: str
    columns: list[Column]
    lines: Any  # each row's number in the file


def _is_units(row: Sequence[str]) -> bool:
    """A row that holds no number at all gives the columns' units."""
    cells = [cell.strip(" []()") for cell in row]
    return not any(
        re.match(r"[-+−'.]*\d(?!\s*/\s*[a-z])|#", x) or x.lower() in ("nan", "null") for x in cells
    )


def read_table(path: Path, is_time: Callable[[str], bool]) -> Table:
    """Its header is the first row with a heading that `is_time`, or failing that, of words."""
    lines, source = read_text(path, MAX_BYTES).split("\n"), str(path)
    header = find_header(lines, lambda cells: any(map(is_time, cells)))
    header = header or find_header(lines, _is_units)
    if header is None:
        raise InputError("has no header row that names a `time` column and others.", source=source)
    columns = [Column(heading.lstrip("#% "), source) for heading in header.headings]
    numbers: list[Any] = []
    try:
        for rows, cells in split_rows(lines, header):
            if not numbers and _is_units([each[0] for each in cells]):
                for column, each in zip(columns, cells, strict=True):
                    column.unit = each[0].strip(" []()").strip("-–")
                rows, cells = rows[1:], [each[1:] for each in cells]
            numbers.append(np.asarray(rows, int))
            for column, each in zip(columns, cells if rows else (), strict=False):
                column.add(each, rows)
    except InputError as error:
        raise error.within(source=source) from None
    if not sum(map(len, numbers)):
        raise InputError("has no rows under its header.", source=source)
    return Table(source, columns, np.concatenate(numbers))
