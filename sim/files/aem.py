"""Attitude ephemeris messages (CCSDS 504.0): versions 1 and 2 are read, in KVN or XML."""

import contextlib
import datetime
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from fsw.math import rotations
from fsw.records.errors import InputError, shown
from fsw.records.fields import Array
from sim.files import ccsds
from sim.files.text import read_date

# s by which each leads TAI. UT1 and UTC have leap seconds.
LEADS = {"TAI": 0.0, "GPS": -19.0, "TT": 32.184, "TDT": 32.184, "TDB": 32.184}
BODY = re.compile(r"(SC_)?BODY(_?\w)?")
ANGLE_TAG = re.compile(r"ROTATION[123]|ANGLE_[123]")


@dataclass
class Segment:
    """The attitudes that turn the body's vectors into those of `frame`."""

    frame: str
    dates: list[datetime.datetime]  # UTC
    quaternions: Array


@dataclass
class _Block:
    keys: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[str, list[str]]] = field(default_factory=list)  # a place, and its words

    def word(self, name: str, *known: str, default: str = "") -> str:
        value = self.keys.get(name, default).upper()
        if not value or (known and value not in known):
            wanted = f" It must be one of {', '.join(known)}." * bool(known)
            raise InputError(f"is {shown(value) if value else 'missing'}.{wanted}", name)
        return value


def is_aem(text: str) -> bool:
    return "CCSDS_AEM_VERS" in text[:5000].upper()


def _blocks(text: str) -> Iterator[_Block]:
    block, xml, inside = _Block(), ccsds.is_xml(text), False
    for name, value, place in ccsds.entries(text):
        mark = name or value.upper()
        if mark in ("META_START", "METADATA"):
            yield from [block] * bool(block.rows)
            block = _Block({"VERSION": block.keys.get("VERSION", "1")})
        elif mark in ("DATA_START", "DATA_STOP"):
            inside = mark == "DATA_START"
        elif name in ("CCSDS_AEM_VERS", "VERSION"):
            block.keys["VERSION"] = value
        elif xml and name == "EPOCH":
            block.rows.append((f"EPOCH {value[:40]}", [value, "", "", "", ""]))
        elif xml and block.rows and name in ("Q1", "Q2", "Q3", "QC"):
            block.rows[-1][1]["123C".index(name[1]) + 1] = value
            block.keys["QUATERNION_TYPE"] = "LAST"
        elif xml and block.rows and ANGLE_TAG.fullmatch(name):
            block.rows[-1][1][int(name[-1])] = value
        elif name:
            block.keys.setdefault(name, value)
        elif inside:
            block.rows.append((place, re.sub(r"(?<=\d\d) (?=\d\d:)", "T", value).split()))
    if inside:
        raise InputError("has no DATA_STOP, so it may have been cut short.")
    yield from [block] * bool(block.rows)


def _in_utc(dates: list[datetime.datetime], system: str) -> list[datetime.datetime]:
    if system not in LEADS:
        return dates
    import erfa

    leaps = erfa.ufunc.dat(dates[0].year, dates[0].month, dates[0].day, 0.0)[0]
    return [date - datetime.timedelta(seconds=LEADS[system] + leaps) for date in dates]


def _segment(block: _Block) -> Segment:
    frames = [block.word("REF_FRAME_A"), block.word("REF_FRAME_B")]
    bodies = [bool(BODY.fullmatch(frame)) for frame in frames]
    if sum(bodies) != 1:
        cause = (
            f"relates {frames[0][:30]} and {frames[1][:30]}, but one must be SC_BODY, and only one."
        )
        raise InputError(cause)
    second = block.keys["VERSION"].startswith("2")  # which has only A2B, and the scalar last
    kind = block.word("ATTITUDE_TYPE").partition("/")[0]
    if kind not in ("QUATERNION", "EULER_ANGLE"):
        raise InputError(
            f"is {shown(kind)}, but must be a QUATERNION or an EULER_ANGLE.", "ATTITUDE_TYPE"
        )
    dates, count = [], 4 if kind == "QUATERNION" else 3
    numbers = np.empty((len(block.rows), count))
    for row, (place, words) in enumerate(block.rows):
        try:
            dates.append(read_date(words[0]))
            numbers[row] = [float(words[1 + n].upper().replace("D", "E")) for n in range(count)]
        except InputError as error:
            raise error.within(place) from None
        except (ValueError, IndexError):
            raise InputError(f"must have a date and {count} numbers.", place) from None
        length = math.hypot(*numbers[row])
        if not (abs(length - 1) < 5e-3 if count == 4 else length < 1e6):
            raise InputError(f"is no rotation: its numbers have length {length:.4g}.", place)
        if row and dates[-1] <= dates[-2]:
            raise InputError("is no later than the row before.", place)
    if kind == "QUATERNION":
        order = block.word("QUATERNION_TYPE", "FIRST", "LAST", default="LAST" * second)
        q = np.roll(numbers, order == "LAST", axis=1) / np.linalg.norm(numbers, axis=1)[:, None]
    else:
        axes = block.word("EULER_ROT_SEQ").translate(str.maketrans("123XYZ", "xyzxyz", "- "))
        if not re.fullmatch("[xyz]{3}", axes):
            raise InputError("must be three axes, as 321 or ZYX.", "EULER_ROT_SEQ")
        q = rotations.from_sequence(np.radians(numbers), axes)
    to_b = block.word("ATTITUDE_DIR", "A2B", "B2A", default="A2B" * second) == "A2B"
    system = block.word("TIME_SYSTEM", "UTC", "UT1", *LEADS)
    q = q if to_b == bodies[1] else rotations.conjugate(q)
    return Segment(frames[bodies[0]], _in_utc(dates, system), q)


def read_aem(text: str) -> list[Segment]:
    segments = list(map(_segment, _blocks(text)))
    if not segments:
        raise InputError("has no attitudes between DATA_START and DATA_STOP.")
    return segments


@contextlib.contextmanager
def aem_writer(
    file: BinaryIO, name: str, epoch: datetime.datetime, comments: list[str]
) -> Iterator[Callable[[Array, Array], None]]:
    """Takes seconds from the epoch, and attitudes. The head is written again at the end, with the
    span, which it must give."""
    start = np.datetime64(epoch, "us")
    span: dict[str, object] = {}
    keys = {
        "OBJECT_NAME": re.sub(r"[^\w .+-]", "_", name, flags=re.ASCII)[:60].strip() or "UNKNOWN",
        "OBJECT_ID": "UNKNOWN",
        "CENTER_NAME": "EARTH",
        "REF_FRAME_A": "ICRF",
        "REF_FRAME_B": "SC_BODY_1",
        "ATTITUDE_DIR": "A2B",
        "TIME_SYSTEM": "UTC",
    }
    created = f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}"

    def head() -> bytes:
        times = {"START_TIME": start, "STOP_TIME": start} | span
        meta = keys | times | {"ATTITUDE_TYPE": "QUATERNION", "QUATERNION_TYPE": "LAST"}
        lines = ["CCSDS_AEM_VERS = 1.0", *(f"COMMENT {text}" for text in comments)]
        lines += [f"CREATION_DATE = {created}", "ORIGINATOR = slewkit", "", "META_START"]
        lines += [*(f"{key} = {value}" for key, value in meta.items()), "META_STOP"]
        return "\n".join([*lines, "", "DATA_START\n"]).encode()

    def write(times: Array, quaternions: Array) -> None:
        sound = np.abs(np.linalg.norm(quaternions, axis=1) - 1) < 1e-6
        dates = start + np.round(times[sound] * 1e6).astype("timedelta64[us]")
        rows = zip(dates.astype(str), np.roll(quaternions[sound], -1, axis=1).tolist(), strict=True)
        file.write(
            "".join("{} {:.15f} {:.15f} {:.15f} {:.15f}\n".format(t, *q) for t, q in rows).encode()
        )
        if len(dates):
            span.update(START_TIME=span.get("START_TIME", dates[0]), STOP_TIME=dates[-1])

    if not file.seekable():
        raise InputError("an AEM cannot be written to a pipe, as its head gives its last time.")
    file.write(head())
    yield write
    file.write(b"DATA_STOP\n")
    file.seek(0)
    file.write(head())
