"""The rows of `target.table`, from tables or from an AEM."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fsw.guidance.target import MAX_WAYPOINTS
from fsw.math import rotation, rotations
from fsw.records.errors import InputError, shown
from fsw.records.fields import Array, choose
from sim.environment import frames
from sim.environment.orbit import Orbit
from sim.files import aem
from sim.files.text import read_text
from sim.scenario.document import Document

FIXED = ("ICRF", "ICRF1", "ICRF2", "ICRF3", "GCRF", "GCRS")
# Frames that go with the orbit: the x, y and z of each, as signed names of `_orbital`'s directions.
ORBITAL = {
    "LVLH": "along -normal -up",
    **dict.fromkeys(("RTN", "RSW", "QSW", "RIC"), "up along normal"),
    "TNW": "velocity -outward normal",
    "VNC": "velocity normal outward",
}
LONGEST_STEP = 20.0  # s between rows in a frame that turns


def _counted(rows: list[Document]) -> list[Document]:
    if len(rows) > MAX_WAYPOINTS:
        raise InputError(f"has {len(rows)} rows; the limit is {MAX_WAYPOINTS}.", "target.table")
    return rows


def _listed(value: Any) -> list[str] | None:
    names = [value] if isinstance(value, str) else value
    return names if isinstance(names, list) and all(isinstance(x, str) for x in names) else None


def from_files(given: Any, folder: Path, notes: list[str]) -> Any:
    """Rows, or an AEM's text, for a file's name, several, or `{file = …, columns = […]}`."""
    from sim.files import attitudes
    from sim.files.tables import MAX_BYTES
    from sim.files.telemetry import read_telemetry

    keys = {"file": given}
    if isinstance(given, Mapping):
        keys = {choose(str(key).rstrip("sS"), ("file", "column")): x for key, x in given.items()}
    names, columns = _listed(keys.get("file")), _listed(keys.get("column", []))
    if not names or columns is None or aem.is_aem(names[0]):
        return given
    paths = [folder / name for name in names]
    if (
        len(paths) == 1
        and paths[0].is_file()
        and aem.is_aem(text := read_text(paths[0], MAX_BYTES))
    ):
        try:
            aem.read_aem(text)
        except InputError as error:
            raise error.within(source=str(paths[0])) from None
        return text
    telemetry = read_telemetry(paths, attitudes.FORMS, columns, strict=True)
    form = next((form for form in attitudes.FORMS if form in telemetry.series), None)
    if form is None:
        raise InputError(
            "has no attitude. It needs quaternion_w to _z, mrp_x to _z, or yaw, pitch and roll. Or "
            'name them: table = {file = "…", columns = ["attitude=W,X,Y,Z"]}.',
            source=str(paths[0]),
        )
    series = telemetry.series[form]
    if form == "euler":
        attitudes.check_degrees(series)
    notes += [f"target.table: {taken}" for taken in telemetry.taken]
    rows = zip(series.times.tolist(), series.values.tolist(), strict=True)
    key = "quaternion" if form == "attitude" else form
    return _counted([{"time": time, "attitude": {key: value}} for time, value in rows])


def _orbital(name: str, position: Array, velocity: Array) -> Array:
    up, normal, heading = (
        x / np.linalg.norm(x, axis=1, keepdims=True)
        for x in (position, np.cross(position, velocity), velocity)
    )
    ways = {"up": up, "normal": normal, "velocity": heading}
    ways |= {"along": np.cross(normal, up), "outward": np.cross(heading, normal)}
    axes = [ways[x.lstrip("-")] * (-1 if "-" in x else 1) for x in ORBITAL[name].split()]
    return np.stack(axes, axis=1)


def _inertial(
    segment: aem.Segment, start: datetime.datetime, orbit: Orbit | None
) -> tuple[Array, Array]:
    """Seconds from `start`, and attitudes in the GCRS."""
    times = np.array([(date - start).total_seconds() for date in segment.dates])
    q, name = segment.quaternions, segment.frame.removesuffix("_ROTATING")
    if name in FIXED:
        return times, q
    if name in ORBITAL or name.startswith("ITRF"):
        counts = np.ceil(np.diff(times) / LONGEST_STEP).astype(int)
        if counts.sum() > MAX_WAYPOINTS:
            raise InputError(f"spans more than {MAX_WAYPOINTS * LONGEST_STEP:g} s in {name}.")
        row = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(row)) - (np.cumsum(counts) - counts)[row]) / counts[row]
        turns = rotations.from_rotation_vector(
            rotations.turn_between(q[row], q[row + 1]) * share[:, None]
        )
        q = np.vstack([rotations.multiply(q[row], turns), q[-1]])
        times = np.append(times[row] + share * np.diff(times)[row], times[-1])
    if name not in ORBITAL:
        matrices = frames.to_named(name, start, times)
    elif orbit:
        matrices = _orbital(name, *orbit.states(times))
    else:
        raise InputError(f"is in {name}, which needs an orbit. Add [orbit].")
    if matrices is None:
        known = ", ".join(["ICRF", "GCRF", *frames.NAMED, *ORBITAL])
        raise InputError(f"is in the frame {shown(name)}, and these are known: {known}.")
    return times, rotations.multiply(np.array([rotation.from_matrix(m.T) for m in matrices]), q)


def from_aem(text: str, orbit: Orbit | None, notes: list[str]) -> list[Document]:
    """At its own dates if they overlap the orbit's first day, and otherwise from its first row."""
    try:
        segments = sorted(aem.read_aem(text), key=lambda segment: segment.dates[0])
        first, last = segments[0].dates[0], max(segment.dates[-1] for segment in segments)
        timed = orbit and first - datetime.timedelta(days=1) < orbit.epoch < last
        start = orbit.epoch if orbit and timed else first
        parts = [_inertial(segment, start, orbit) for segment in segments]
    except InputError as error:
        raise InputError(str(error), "target.table") from None
    # Where segments overlap, the later one holds.
    ends = [times[0] - 1e-6 for times, _ in parts[1:]] + [np.inf]
    times, q = (
        np.concatenate([part[n][part[0] < end] for part, end in zip(parts, ends, strict=True)])
        for n in (0, 1)
    )
    if times[0] < 0:
        i = int(np.searchsorted(times, 1e-6))
        turn = rotations.turn_between(q[i - 1], q[i]) * times[i - 1] / (times[i - 1] - times[i])
        now = rotations.multiply(q[i - 1], rotations.from_rotation_vector(turn))
        times, q = np.append(0, times[i:]), np.vstack([now, q[i:]])
    when = "at its own dates" if timed else f"from its first row, of {first:%Y-%m-%d %H:%M:%S}"
    notes.append(
        f"target.table: an AEM in {' and '.join(dict.fromkeys(x.frame for x in segments))}, {when}"
        + (", which is not the orbit's epoch" if orbit and not timed else "")
    )
    rows = zip(times.tolist(), q.tolist(), strict=True)
    return _counted([{"time": time, "attitude": {"quaternion": value}} for time, value in rows])
