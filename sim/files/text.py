"""The one place that turns a user's file into text."""

import codecs
import datetime
import os
import re
from pathlib import Path
from typing import Any

from fsw.records.errors import InputError, shown

MEGABYTE = 1 << 20
MONTHS = "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _decoded(data: bytearray) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    if head.count(0) > len(head) / 4:  # UTF-16 with no mark: most of its high bytes are zero
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252")


def read_text(path: Path, limit: int = 4 * MEGABYTE) -> str:
    """The text of a UTF-8, UTF-16 or Windows-1252 file, with plain newlines and spaces."""
    try:
        with path.open("rb") as file:
            size, data = os.fstat(file.fileno()).st_size, bytearray()
            while size <= limit and (piece := file.read(MEGABYTE)):  # a pipe tells no size
                data += piece
                size = max(size, len(data))
        if size > limit:
            raise InputError(
                f"is larger than the limit of {limit // MEGABYTE} MB.", source=str(path)
            )
        text = _decoded(data)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", source=str(path)) from None
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError("is not a text file. Save it as UTF-8.", source=str(path))
    text = re.sub("[\ufeff\u200b\x1a]", "", re.sub("[\u00a0\u202f]", " ", text))
    return re.sub(r"\r+\n|\r", "\n", text)


def read_date(value: Any) -> datetime.datetime:
    """An ISO 8601 date, in UTC unless it says otherwise, as a UTC time with no zone attached."""
    if isinstance(value, datetime.date):
        value = value.isoformat()
    text = re.sub(r"\s*(UTC|GMT|Z)$", "", str(value).strip().upper())
    if named := re.match(rf"(\d\d?)[- .]+({MONTHS})[A-Z]*[- .,]+(\d{{4}}),?", text):
        text = f"{named[3]}-{MONTHS.index(named[2]) // 4 + 1}-{named[1]}{text[named.end() :]}"
    text = re.sub(r"^(\d\d?)\.(\d\d?)\.(\d{4})(?!\d),?", r"\3-\2-\1", text)  # always day first
    text = re.sub(
        r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)", lambda m: f"{m[1]}-{m[2]:0>2}-{m[3]:0>2}", text
    )
    text = re.sub(r"(?<=\d)[ T]+(\d):", r"T0\1:", re.sub(r"\s+(?=[+-]\d\d:?\d\d$)", "", text))
    try:
        if ordinal := re.match(r"(\d{4}-\d{3})(?!\d)(.*)", text):
            text = datetime.datetime.strptime(ordinal[1], "%Y-%j").date().isoformat() + ordinal[2]
        date = datetime.datetime.fromisoformat(text)
        return date.astimezone(datetime.UTC).replace(tzinfo=None) if date.tzinfo else date
    except (ValueError, OverflowError):
        ambiguous = re.match(r"\d\d?[-/.]\d\d?[-/.]\d\d", text)
        cause = (
            "is ambiguous: day and month may be either way round" if ambiguous else "is not a date"
        )
        raise InputError(f"{shown(value)} {cause}. Write it like 2026-03-20T12:00:00Z.") from None
