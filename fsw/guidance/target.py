"""The target: what a scenario says of it, and the waypoints that flight follows."""

import math
from typing import Any

import numpy as np
import pydantic

from fsw.guidance.cone import MAX_CONES, Cone
from fsw.records import geometry, layout
from fsw.records.errors import InputError
from fsw.records.fields import Array, choice, flag, limit, real, vector, whole
from fsw.records.record import Record

MAX_WAYPOINTS = 100_000
STENCIL = 7  # table rows that each row's derivatives are taken from
WIDEST_SWING = 3  # times what three steps of a table each span
EARTH_RADIUS, EARTH_FLATTENING = 6378137.0, 1 / 298.257223563  # WGS 84


class Aim(Record):
    """One entry of a target's schedule or table."""

    time: float = real("s", "When it takes effect.", low=0)
    attitude: Array | None = geometry.attitude("The attitude at that time.", None)
    rate: Array | None = vector("rad/s", "In a schedule: spin at this rate from then on.", None)


class Site(Record):
    """A place on the ground."""

    latitude: float = real("rad", "Geodetic latitude.", low=-math.pi / 2, high=math.pi / 2)
    longitude: float = real("rad", "Longitude, east.", low=-2 * math.pi, high=2 * math.pi)
    altitude: float = real("m", "Height above the WGS 84 ellipsoid.", 0, low=-1e4, high=1e5)

    def position(self) -> Array:
        """[m] in Earth-fixed axes."""
        polar = (1 - EARTH_FLATTENING) ** 2
        sin, cos = math.sin(self.latitude), math.cos(self.latitude)
        normal = EARTH_RADIUS / math.sqrt(cos**2 + polar * sin**2)
        across = (normal + self.altitude) * cos
        x, y = across * math.cos(self.longitude), across * math.sin(self.longitude)
        return np.array([x, y, (polar * normal + self.altitude) * sin])


class Waypoint(Record):
    """One row of the table that guidance follows."""

    time: float = real("s", "When it takes effect.")
    attitude: Array = real("", "The quaternion then.", shape=(4,))
    slope: Array = real("1/s", "In a table, the quaternion's derivative.", shape=(4,))
    curve: Array = real("1/s^2", "In a table, its second derivative.", shape=(4,))
    rate: Array = vector("rad/s", "In a schedule, the spin from then on.")
    rate_only: bool = flag("In a schedule, that no attitude is commanded.")


def _each_cone(unit: str, doc: str, *shape: int) -> Any:
    return real(unit, doc, None, shape=(MAX_CONES, *shape), partial=True, derived=True)


class Target(Record):
    """Where to point. With no key, hold the identity."""

    attitude: Array | None = geometry.attitude("Hold this; with `rate`, spin from it.", None)
    rate: Array | None = vector("rad/s", "Spin in the target's axes; alone, a rate command.", None)
    max_rate: float = limit("rad/s", "Approach each target along a ramp of this rate.")
    schedule: list[Aim] = pydantic.Field([], description="Later targets, each with its `time`.")
    table: list[Aim] = pydantic.Field(
        [], description="Timed attitudes to pass through smoothly: a list, or a CSV or AEM file."
    )
    pointing: str = choice("Point `axis` at this.", "none", "nadir", "sun", "site")
    axis: Array = geometry.direction("The body axis that points.", (0, 0, 1))
    second: str | None = choice(
        "Turn `second_axis` toward this: by default the velocity, or north when Sun pointing.",
        *("velocity", "orbit-normal", "sun", "nadir", "north"),
        default=None,
    )
    second_axis: Array = geometry.direction("The body axis that `second` holds.", (1, 0, 0))
    site: Site | None = None
    keep_out: list[Cone] = pydantic.Field(
        [], description="Cones that flight steers round.", max_length=MAX_CONES
    )
    keep_out_margin: float = real(
        "rad",
        "How far outside a cone flight stops, when the target is in it.",
        "1 deg",
        low=1e-4,
        high=1,
    )
    keep_out_count: int = whole("How many cones there are.", high=MAX_CONES, derived=True)
    keep_out_axes: Any = _each_cone("", "Their body axes.", 3)
    keep_out_directions: Any = _each_cone("", "Their inertial directions; zero for the Sun.", 3)
    keep_out_angles: Any = _each_cone("rad", "Their half angles.")
    site_position: Array = vector("m", "The site in Earth-fixed axes.", derived=True)
    since: float = real("s", "When the spin from `attitude` began.", 0, derived=True)
    rate_only: bool = flag("No attitude is commanded at first.", derived=True)
    smooth: bool = flag("The waypoints are a table, not a schedule.", derived=True)
    waypoint_count: int = whole("How many waypoints follow.", high=MAX_WAYPOINTS, derived=True)

    def check(self) -> None:
        steady = self.attitude is not None or self.rate is not None or bool(self.schedule)
        if steady + bool(self.table) + (self.pointing != "none") > 1:
            raise InputError("give only one of: attitude, rate and schedule; table; pointing.")
        self._check_aims("schedule", self.schedule)
        self._check_aims("table", self.table)
        if len(self.table) == 1:
            raise InputError("needs at least two rows.", "table")
        if self.pointing == "site" and not self.site:
            raise InputError('is required with pointing = "site".', "site")
        self.second = self.second or ("north" if self.pointing == "sun" else "velocity")
        if "second_axis" not in self.model_fields_set and abs(self.axis[0]) > 0.9:
            self.second_axis = np.array([0.0, 0, 1])
        if np.linalg.norm(np.cross(self.axis, self.second_axis)) < 1e-3:
            raise InputError("is parallel to `axis`, so it fixes nothing.", "second_axis")
        if self.second == self.pointing:
            raise InputError("is what `axis` already points at.", "second")
        self.site_position = self.site.position() if self.site else np.zeros(3)
        if cones := self.keep_out:
            self.keep_out_count = len(cones)
            self.keep_out_axes = np.array([cone.axis for cone in cones])
            self.keep_out_directions = np.array([cone.direction for cone in cones])
            self.keep_out_angles = np.array([cone.angle for cone in cones])
        self.rate_only = self.attitude is None and self.rate is not None
        if self.attitude is None:
            self.attitude = np.array([1.0, 0, 0, 0])
        self.smooth, self.waypoint_count = bool(self.table), len(self.table or self.schedule)

    def _check_aims(self, key: str, aims: list[Aim]) -> None:
        if len(aims) > MAX_WAYPOINTS:
            raise InputError(f"has {len(aims)} rows; the limit is {MAX_WAYPOINTS}.", key)
        for index, aim in enumerate(aims):
            if index and aim.time <= aims[index - 1].time + 1e-9:
                raise InputError("must be later than the one before.", f"{key}[{index}].time")
            if key == "table" and (aim.attitude is None or aim.rate is not None):
                raise InputError("a row has a time and an attitude, no rate.", f"{key}[{index}]")
            if aim.attitude is None and aim.rate is None:
                raise InputError("needs an attitude, a rate or both.", f"{key}[{index}]")

    @property
    def moves(self) -> bool:
        """Whether the reference ever has a rate."""
        rates = [self.rate, *(aim.rate for aim in self.schedule)]
        spins = any(rate is not None and rate.any() for rate in rates)
        return (
            spins
            or self.smooth
            or bool(self.keep_out)
            or self.pointing != "none"
            or self.max_rate < math.inf
        )

    @property
    def never_points(self) -> bool:
        """Whether only rates are ever commanded."""
        return self.rate_only and all(aim.attitude is None for aim in self.schedule)

    def waypoints(self) -> layout.Struct:
        """The schedule or the table as an array of C structs."""
        rows: Any = np.zeros(self.waypoint_count, layout.dtype(Waypoint))
        for row, aim in zip(rows, self.table or self.schedule, strict=True):
            row["time"], row["rate_only"] = aim.time, aim.attitude is None
            row["attitude"] = (1, 0, 0, 0) if aim.attitude is None else aim.attitude
            row["rate"] = 0 if aim.rate is None else aim.rate
        if self.smooth:
            quaternions = rows["attitude"]
            turns = np.sum(quaternions[1:] * quaternions[:-1], axis=1)
            quaternions[1:] *= np.cumprod(np.where(turns < 0, -1, 1))[:, None]
            rows["slope"], rows["curve"] = _derivatives(rows["time"], quaternions)
        return np.asarray(rows)


def _derivatives(times: Array, values: Array) -> tuple[Array, Array]:
    """First and second derivatives at each row, of the polynomial through its neighbours.

    Across a hole in the table a high degree would swing wildly, so a parabola is used.
    """
    slope, curve = _fitted(times, values, min(3, len(times)))
    width = min(STENCIL, len(times))
    gaps = np.diff(times[_neighbours(len(times), width)], axis=1)
    even = (gaps.max(axis=1) <= 3 * np.median(gaps, axis=1))[:, None]
    fine = _fitted(times, values, width, even[:, 0])
    return _tamed(times, values, np.where(even, fine[0], slope), np.where(even, fine[1], curve))


def _tamed(times: Array, values: Array, slope: Array, curve: Array) -> tuple[Array, Array]:
    """Two equal rows are a hold. No step may swing far beyond what it and its neighbours span."""
    steps, spans = np.diff(times), np.linalg.norm(np.diff(values, axis=0), axis=1)
    around = np.maximum(spans, np.maximum(np.append(spans[1:], 0), np.append(0, spans[:-1])))
    speed, bend = np.linalg.norm(slope, axis=1), np.linalg.norm(curve, axis=1)
    swings = (
        np.maximum(speed[1:], speed[:-1]) * steps + np.maximum(bend[1:], bend[:-1]) * steps**2 / 4
    )
    most = np.where((spans < 1e-12) | (swings > WIDEST_SWING * around), spans / steps, np.inf)
    most = np.minimum(np.append(most, np.inf), np.append(np.inf, most))
    kept = np.divide(most, speed, where=speed > most, out=np.ones(len(most)))
    return slope * kept[:, None], curve * np.isinf(most)[:, None]


def _neighbours(count: int, width: int) -> Any:
    return np.clip(np.arange(count) - width // 2, 0, count - width)[:, None] + np.arange(width)


def _fitted(times: Array, values: Array, width: int, usable: Any = True) -> tuple[Array, Array]:
    near = _neighbours(len(times), width)
    offsets = times[near] - times[:, None]
    span = np.ptp(offsets, axis=1, keepdims=True)
    nodes = np.where(np.reshape(usable, (-1, 1)), offsets / span, np.arange(width))
    terms = np.linalg.solve(nodes[..., None] ** np.arange(width), values[near])
    curve = 2 * terms[:, 2] / span**2 if width > 2 else np.zeros_like(values)
    return terms[:, 1] / span, curve
