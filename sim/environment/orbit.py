"""The orbit: from elements, from a state, or from a TLE or an OMM."""

import datetime
import json
import math
import re
from typing import Any

import numpy as np
import pydantic

from fsw.guidance.target import EARTH_RADIUS
from fsw.records.errors import InputError, shown
from fsw.records.fields import Array, Spec, flag, real, vector
from fsw.records.record import Record
from sim.environment import catalogue, frames, tle
from sim.environment.catalogue import Entry
from sim.files.text import read_date

GM, J2 = 3.986004418e14, 1.08262668e-3
LOWEST = 100e3  # m, under which an orbit has decayed
IGRF_YEARS = (datetime.datetime(1900, 1, 1), datetime.datetime(2030, 1, 1))
LAST_DATE = datetime.datetime(2100, 1, 1)  # of the Sun's ephemeris
SUN_RATE = 2 * math.pi / (365.2421897 * 86400)  # rad/s, of the mean Sun
# Ways of giving an orbit, and the keys that each leaves no room for.
_SIZE, _ANGLES = {"altitude", "semi_major_axis"}, {"raan", "argument_of_perigee", "mean_anomaly"}
_ELEMENTS, _STATE = (
    _SIZE | _ANGLES | {"eccentricity", "inclination", "ltan"},
    {"position", "velocity"},
)
EXCLUDES = {
    "tle": _ELEMENTS | _STATE | {"j2", "omm"},
    "omm": _ELEMENTS | _STATE | {"j2", "tle"},
    "position": _ELEMENTS | {"tle", "omm", "satellite"},
    "altitude": _STATE | {"semi_major_axis", "tle", "omm", "satellite"},
    "semi_major_axis": _STATE | {"altitude", "tle", "omm", "satellite"},
    "ltan": {"raan"},
    "raan": {"ltan"},
}
DEFAULT_EPOCH = datetime.datetime(2025, 1, 1)


def _angle(doc: str) -> Any:
    return real("rad", doc, 0, low=-2 * math.pi, high=2 * math.pi)


def drift_rates(motion: float, axis: float, e: float, tilt: float) -> tuple[float, float]:
    """[rad/s] of the node and the perigee under J2. `tilt` is the inclination's cosine."""
    drift = 1.5 * J2 * motion * (EARTH_RADIUS / (axis * (1 - e * e))) ** 2
    return -drift * tilt, drift * (5 * tilt**2 - 1) / 2


def _read_time_of_day(value: Any, spec: Spec) -> float:
    clock = re.fullmatch(
        r"(?i)\s*(\d\d?)[:h]([0-5]\d)(?::([0-5]\d))?\s*(?:([ap])\.?m\.?)?\s*", str(value)
    )
    if not clock and type(value) in (int, float) and 0 < value <= 2400:
        raise InputError(f'a bare number is in seconds. Write it like "10:30", not {shown(value)}.')
    if clock:
        hours = int(clock[1]) % 12 + 12 * (clock[4] in "pP") if clock[4] else int(clock[1])
        value = 3600 * hours + 60 * int(clock[2]) + int(clock[3] or 0)
    return float(Spec("", unit="s", low=0, high=86400).read(value))


def _elements(position: Array, velocity: Array) -> dict[str, float]:
    """Of the ellipse through a state. Where a node or a perigee is undefined, any serves."""
    normal, radius = np.cross(position, velocity), float(np.linalg.norm(position))
    if radius < EARTH_RADIUS + LOWEST:
        raise InputError(
            f"is {radius / 1e3:.5g} km from the Earth's centre, which is in no orbit. "
            'A bare number is in metres: write "[7000, 0, 0] km".',
            "position",
        )
    towards = np.cross(velocity, normal) / GM - position / radius
    if (e := float(np.linalg.norm(towards))) > 0.95:
        raise InputError(
            f"gives an eccentricity of {e:.4g}, and the limit is 0.95. "
            'A bare number is in m/s: write "[0, 7.5, 0] km/s".',
            "velocity",
        )
    raan = math.atan2(normal[0], -normal[1] + 0.0)
    node = np.array([math.cos(raan), math.sin(raan), 0])
    ahead = np.cross(normal / np.linalg.norm(normal), node)
    perigee = math.atan2(towards @ ahead, towards @ node)
    true = math.atan2(position @ ahead, position @ node) - perigee
    anomaly = math.atan2(math.sqrt(1 - e * e) * math.sin(true), e + math.cos(true))
    return {
        "semi_major_axis": 1 / (2 / radius - float(velocity @ velocity) / GM),
        "eccentricity": e,
        "inclination": math.atan2(math.hypot(normal[0], normal[1]), normal[2]),
        "raan": raan,
        "argument_of_perigee": perigee,
        "mean_anomaly": anomaly - e * math.sin(anomaly),
    }


class Orbit(Record):
    """Elements or a state in the GCRS, or a TLE or an OMM."""

    altitude: float | None = real("m", "The semi-major axis less 6378.137 km.", None, high=1e9)
    semi_major_axis: float | None = real("m", "In place of the altitude.", None, high=1e9)
    eccentricity: float = real("", "The eccentricity.", 0, low=0, high=0.95)
    inclination: float = real("rad", "The inclination.", 0, low=0, high=math.pi)
    raan: float = _angle("The right ascension of the ascending node.")
    argument_of_perigee: float = _angle("From the node to the perigee.")
    mean_anomaly: float = _angle("At the epoch.")
    ltan: float | None = real(
        "s",
        'The ascending node\'s mean local time, as in "10:30". It gives `raan`, and unless they '
        "are given, `j2` and the Sun-synchronous inclination.",
        None,
        reader=_read_time_of_day,
    )
    position: Any = vector("m", "With `velocity`, in place of the elements: at the epoch.", None)
    velocity: Any = vector("m/s", "The velocity then.", None)
    j2: bool = flag("Let the node and the perigee drift as the Earth's oblateness makes them.")
    epoch: Any = pydantic.Field(
        None, description="The start, in UTC: by default the TLE's or OMM's own, or 2025-01-01."
    )
    tle: Any = pydantic.Field(
        None, description="Two lines, with or without a name line, or the name of a file of them."
    )
    omm: Any = pydantic.Field(None, description="The name of an OMM file: CSV, JSON, XML or KVN.")
    satellite: Any = pydantic.Field(
        None, description="A name or a catalogue number, to choose from a file of many."
    )
    _entry: Entry | None = None
    _given: frozenset[str] = frozenset()

    def check(self) -> None:
        self._given = given = frozenset(self.model_fields_set)
        try:
            self.epoch = None if self.epoch is None else read_date(self.epoch)
        except InputError as error:
            raise error.within("epoch") from None
        for form in (form for form in EXCLUDES if form in given):
            for key in sorted(given & EXCLUDES[form]):
                raise InputError(f"cannot be given together with {form}.", key)
        for key in _STATE - given if _STATE & given else ():
            raise InputError("is required: a state has a position and a velocity.", key)
        if not given & {"tle", "omm", "position", *_SIZE}:
            raise InputError("give one of altitude, semi_major_axis, position, tle and omm.")
        if given & {"tle", "omm"}:
            self._choose("tle" if "tle" in given else "omm")
            return
        self.epoch = self.epoch or DEFAULT_EPOCH
        if "position" in given:
            for name, value in _elements(self.position, self.velocity).items():
                setattr(self, name, value)
        if (perigee := self._axis * (1 - self.eccentricity) - EARTH_RADIUS) < LOWEST:
            raise InputError(
                f"the perigee is at {perigee / 1e3:.4g} km, where an orbit has decayed."
                + ' A bare number is in metres: write "450 km".' * bool(given & _SIZE),
                min(given & {"velocity", *_SIZE}),
            )
        if self.ltan is not None:
            self._follow_the_sun(self.ltan)

    def _choose(self, form: str) -> None:
        """The file's text gives way to the one entry."""
        from sim.environment import omm

        reader = tle if form == "tle" else omm
        try:
            listings = catalogue.chosen(reader.listings(getattr(self, form)), self.satellite)
            entry = catalogue.nearest(list(map(reader.entry, listings)), self.epoch)
        except InputError as error:
            raise (error if error.key == "satellite" else error.within(form)) from None
        setattr(self, form, entry.given if form == "tle" else dict(entry.given))
        self._entry, self.epoch = entry, self.epoch or entry.epoch

    def _follow_the_sun(self, ltan: float) -> None:
        """Mean local time is universal time plus longitude."""
        tilt = SUN_RATE / drift_rates(self.mean_motion, self._axis, self.eccentricity, 1)[0]
        if "inclination" not in self._given:
            if tilt < -1:
                raise InputError(
                    "no orbit so high is Sun-synchronous. Give an inclination.", "ltan"
                )
            self.inclination = math.acos(tilt)
        self.j2 = self.j2 or "j2" not in self._given
        longitude = 2 * math.pi * (ltan / 86400 - frames.days(self.epoch) - 0.5)
        self.raan = (frames.earth_angle(self.epoch) + longitude) % (2 * math.pi)

    @property
    def entry(self) -> Entry | None:
        """Of a TLE or an OMM."""
        return self._entry

    def warnings(self, duration: float) -> list[str]:
        found = []
        if self.tle and min(map(len, self.tle)) < tle.WIDTH:
            found += ["orbit.tle: it has no checksum, so a changed digit would go unnoticed."]
        if (beyond := (self.epoch - IGRF_YEARS[1]).total_seconds() + duration) > 0:
            found += [
                f"orbit.epoch: IGRF-14 ends at {IGRF_YEARS[1].date()}, so the magnetic field is "
                f"extrapolated, by {beyond / 86400:.0f} days at the run's end."
            ]
        if self.ltan is not None and abs(days := (self.drift[0] / SUN_RATE - 1) * 3.94) > 0.5:
            found += [
                f"orbit.ltan: this orbit is not Sun-synchronous: the node's local time moves by "
                f"{days:+.2g} minutes a day."
            ]
        return found

    def keys_at(self, date: datetime.datetime) -> dict[str, Any]:
        """Those of the same orbit, with this epoch. One that was given no epoch just takes it."""
        if self.entry or "epoch" not in self._given:
            keys: dict[str, Any] = json.loads(self.key)
            return keys | {"epoch": date.isoformat()}
        seconds, turn = (date - self.epoch).total_seconds(), 2 * math.pi
        return {
            "semi_major_axis": self._axis,
            "eccentricity": self.eccentricity,
            "inclination": self.inclination,
            "raan": (self.raan + self.drift[0] * seconds) % turn,
            "argument_of_perigee": (self.argument_of_perigee + self.drift[1] * seconds) % turn,
            "mean_anomaly": (self.mean_anomaly + self.mean_motion * seconds) % turn,
            "j2": self.j2,
            "epoch": date.isoformat(),
        }

    @property
    def _axis(self) -> float:
        return self.semi_major_axis or EARTH_RADIUS + (self.altitude or 0)

    @property
    def mean_motion(self) -> float:
        """[rad/s]"""
        return self.entry.shape[0] if self.entry else math.sqrt(GM / self._axis**3)

    @property
    def drift(self) -> tuple[float, float]:
        """[rad/s] of the node and the perigee, for elements."""
        tilt = math.cos(self.inclination)
        return drift_rates(self.mean_motion * self.j2, self._axis, self.eccentricity, tilt)

    @property
    def key(self) -> str:
        """JSON that reads as this orbit, for caches."""
        given = {
            name: getattr(self, name) for name in sorted(self._given - {"satellite"} | {"epoch"})
        }
        return json.dumps(
            given, default=lambda x: x.tolist() if isinstance(x, np.ndarray) else str(x)
        )

    @property
    def fastest_rate(self) -> float:
        """[rad/s] at the perigee."""
        e = self.entry.shape[1] if self.entry else self.eccentricity
        return self.mean_motion * math.sqrt((1 + e) / (1 - e) ** 3)

    def check_span(self, duration: float) -> None:
        """Raises InputError unless the field is defined, and the orbit lasts, for this long."""
        first, last = IGRF_YEARS[0], LAST_DATE
        if self.epoch < first or (last - self.epoch).total_seconds() < duration:
            raise InputError(
                f"the run starts on {self.epoch.date()} and lasts {duration / 86400:.3g} days, but "
                f"the magnetic field and the Sun are modelled only from {first.date()} "
                f"to {last.date()}.",
                "orbit.epoch",
            )
        if self.entry:
            catalogue.check_until(self.entry, self.epoch, duration)

    def states(self, times: Array) -> tuple[Array, Array]:
        """Positions [m] and velocities [m/s] in the GCRS, at seconds from the epoch."""
        if self.entry:
            return catalogue.states(self.entry, self.epoch, times)
        n, a, e = self.mean_motion, self._axis, self.eccentricity
        tilt, (node_rate, perigee_rate) = math.cos(self.inclination), self.drift
        mean = (self.mean_anomaly + n * times) % (2 * math.pi)
        anomaly = np.full_like(mean, math.pi)
        for _ in range(20):  # Newton's method, which converges from π at any eccentricity
            anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
        minor = a * math.sqrt(1 - e * e)
        perigee = np.exp(1j * (self.argument_of_perigee + perigee_rate * times))
        place = (a * (np.cos(anomaly) - e) + 1j * minor * np.sin(anomaly)) * perigee
        heading = (-a * np.sin(anomaly) + 1j * minor * np.cos(anomaly)) * perigee
        speed = heading * n / (1 - e * np.cos(anomaly)) + 1j * perigee_rate * place

        def in_space(planar: Any) -> Array:
            node = np.exp(1j * (self.raan + node_rate * times))
            level = (planar.real + 1j * tilt * planar.imag) * node
            return np.column_stack(
                [level.real, level.imag, math.sin(self.inclination) * planar.imag]
            )

        position = in_space(place)
        return position, in_space(speed) + np.cross([0, 0, node_rate], position)
