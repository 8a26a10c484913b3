"""Orbit mean-elements messages (CCSDS 502.0), as CSV, JSON, XML or KVN."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from fsw.records.errors import InputError, shown
from sim.environment.catalogue import Entry, Listing
from sim.files import ccsds
from sim.files.cells import find_header, split_rows
from sim.files.text import read_date

# With the least and the most of each, in the standard's units: degrees, revolutions and days.
ELEMENTS = {
    "MEAN_MOTION": (0.01, 20),
    "ECCENTRICITY": (0, 0.9999999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": (-360, 360),
    "ARG_OF_PERICENTER": (-360, 360),
    "MEAN_ANOMALY": (-360, 360),
    "BSTAR": (-100, 100),
}
UNUSED = ("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT")  # by SGP4
# What it must say, if it says anything, for SGP4 to give its orbit.
EXPECTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "2", "3"),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "CENTER_NAME": ("EARTH",),
}


def _key(name: Any) -> str:
    return re.sub(r"[\s-]+", "_", re.sub(r"[\[(].*", "", str(name)).strip(" #").upper())


def _tagged(text: str) -> Iterator[dict[str, Any]]:
    """A name that comes again begins the next message."""
    message: dict[str, Any] = {}
    for name, value, _ in ccsds.entries(text):
        if name in (*ELEMENTS, *EXPECTED, "OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", "EPOCH"):
            if name in message:
                yield message
                message = {}
            message[name] = value
    yield message


def _messages(typed: Any) -> list[Any]:
    if isinstance(typed, str) and re.match(r"\s*[\[{]", typed):
        try:
            typed = json.loads(typed)
        except (ValueError, RecursionError) as error:
            raise InputError(f"is not valid JSON: {str(error)[:200]}.") from None
    if not isinstance(typed, str):
        return typed if isinstance(typed, list) else [typed]
    if ccsds.is_xml(typed) or re.search(r"(?im)^[ \t]*MEAN_MOTION[ \t]*=", typed):
        return list(_tagged(typed))
    lines = typed.split("\n")
    header = find_header(lines, lambda cells: {"MEAN_MOTION", "EPOCH"} <= set(map(_key, cells)))
    rows = (
        [row for _, part in split_rows(lines, header) for row in zip(*part, strict=True)]
        if header
        else []
    )
    return [dict(zip(header.headings, row, strict=True)) for row in rows] if header else []


def listings(typed: Any) -> list[Listing]:
    """From a file's text, or from the names and values themselves."""
    found, messages = [], _messages(typed)
    for message in messages:
        pairs = message.items() if isinstance(message, Mapping) else ()
        fields = {_key(k): str(v).strip().lstrip("'") for k, v in pairs if v not in (None, "")}
        if fields.keys() & ELEMENTS.keys() and (
            re.search(r"\d", fields.get("EPOCH", "")) or not messages[1:]
        ):
            name, number, designator = (
                fields.get(k, "")[:60] for k in ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID")
            )
            found.append(Listing(name, number.removesuffix(".0"), designator, fields))
    if not found:
        other = " A TLE goes in orbit.tle." * bool(re.search(r"(?m)^1 .{60}", str(typed)))
        raise InputError(f"holds no OMM, as CSV, JSON, XML or KVN: it has no MEAN_MOTION.{other}")
    return found


def _number(fields: Mapping[str, str], name: str) -> float:
    low, high = ELEMENTS[name]
    try:
        value = float(fields[name].replace("−", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"must be a number from {low} to {high}, not {shown(fields[name])}.", name)
    return value


def entry(listing: Listing) -> Entry:
    fields = listing.body
    for name, allowed in EXPECTED.items():
        if fields.get(name, allowed[0]).upper().removesuffix(".0") not in allowed:
            cause = f"is {shown(fields[name])}, but SGP4 takes only elements with {allowed[0]}."
            raise InputError(cause, name)
    for name in (name for name in ("EPOCH", *ELEMENTS) if name not in fields):
        raise InputError("is missing, and SGP4 needs it.", name)
    try:
        epoch = read_date(fields["EPOCH"]).isoformat(timespec="microseconds")
    except InputError as error:
        raise error.within("EPOCH") from None
    numbers = {name: _number(fields, name) for name in ELEMENTS} | dict.fromkeys(UNUSED, 0.0)
    return Entry("omm", (("EPOCH", epoch), *numbers.items()))
