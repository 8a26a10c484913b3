"""Splits delimited text into cells, as spreadsheets, dashboards and people write it."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from fsw.records.errors import InputError

DELIMITERS = ",;\t| "
LATEST_HEADER = 100  # lines
PIECE = 4096  # lines
COMMENT = re.compile(r"\s*\"?#(?![A-Z/0]+[!?]|N/A)|```")  # a spreadsheet's #REF! is no comment
SPACES = re.compile(r"(?<![#\s])\s+(?![\s\[(]|\d\d:\d\d)")  # but not before a unit or a time of day


@dataclass(frozen=True)
class Header:
    line: int  # counted from 0
    delimiter: str
    headings: list[str]


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return SPACES.split(line.strip())
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def find_header(lines: Sequence[str], suits: Callable[[list[str]], bool]) -> Header | None:
    """The first line whose cells suit, and are as many as those of a line just below it.

    Where the rows are ragged, it is the first that suits at all.
    """
    first = None
    head = [
        (n, line[:100_000]) for n, line in enumerate(lines[: LATEST_HEADER + 20]) if line.strip()
    ]
    for index, (number, line) in enumerate(head[:LATEST_HEADER]):
        for delimiter in DELIMITERS:
            cells = _cells(line, delimiter)
            while cells and not cells[-1].strip():
                cells.pop()
            if len(cells) < 2 or not suits(cells):
                continue
            found = Header(number, delimiter, [cell.strip() for cell in cells])
            rows = [x for _, x in head[index + 1 :] if not COMMENT.match(x) and x.strip(',;\t| "')]
            below = [_cells(each, delimiter) for each in rows[:2]]
            counts = [
                len(x) if "".join(x[len(cells) :]).strip() else min(len(x), len(cells))
                for x in below
            ]
            if counts and set(counts) == {len(cells)} and re.search(r"\d", rows[:2][-1]):
                return found
            first = first or (found if delimiter != " " else None)
    return first


def _row(line: str, number: int, header: Header) -> list[str] | None:
    try:
        row, count = _cells(line, header.delimiter), len(header.headings)
    except csv.Error as error:
        raise InputError(f"{error}.", f"line {number}") from None
    if not "".join(row).strip() or COMMENT.match(line):
        return None
    if len(row) < count or "".join(row[count:]).strip():
        cause = f"has {len(row)} cells, but the header has {count}."
        if header.delimiter == "," and len(row) > count:
            cause += " With decimal commas, separate the cells by semicolons."
        raise InputError(cause, f"line {number}")
    return None if [cell.strip() for cell in row[:count]] == header.headings else row[:count]


def split_rows(
    lines: Sequence[str], header: Header
) -> Iterator[tuple[Sequence[int], Sequence[Sequence[str]]]]:
    """A piece at a time: its rows' line numbers, and the cells of each column.

    Comments, blank rows and repeats of the header are left out.
    """
    delimiter, count = header.delimiter, len(header.headings)
    for start in range(header.line + 1, len(lines), PIECE):
        piece = lines[start : start + PIECE]
        numbers = range(start + 1, start + 1 + len(piece))
        text = delimiter.join(piece)
        plain = delimiter != " " and '"' not in text
        if plain and all(
            line[:1].isdigit() and line.count(delimiter) == count - 1 for line in piece
        ):
            cells = text.split(delimiter)
            yield numbers, [cells[n::count] for n in range(count)]
            continue
        rows = {
            n: row for n, line in zip(numbers, piece, strict=True) if (row := _row(line, n, header))
        }
        if rows:
            yield list(rows), list(zip(*rows.values(), strict=True))
