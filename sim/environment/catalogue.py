"""Mean elements as catalogues publish them, in a TLE or an OMM, propagated by SGP4."""

import datetime
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.records.errors import InputError, shown, suggestion
from fsw.records.fields import Array
from sim.environment import frames

LEAST_HEIGHT = 50  # km
MOST_GROWTH = 1.1  # of the semi-major axis, past which SGP4 is far outside its span
LISTED = 12  # satellites in a message
ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"  # the first of a TLE's five characters


@dataclass(frozen=True)
class Entry:
    """One satellite at one epoch."""

    form: str  # tle or omm
    given: tuple[Any, ...]  # the two lines, or the OMM's names and values in pairs

    @property
    def model(self) -> Any:
        from sgp4 import omm
        from sgp4.api import Satrec

        if self.form == "tle":
            return Satrec.twoline2rv(*self.given)
        unused = ("NORAD_CAT_ID", "EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "OBJECT_ID")
        fields = dict.fromkeys(unused, "0") | {"CLASSIFICATION_TYPE": "U"} | dict(self.given)
        omm.initialize(model := Satrec(), fields)
        return model

    @functools.cached_property
    def epoch(self) -> datetime.datetime:
        if self.form == "omm":
            return datetime.datetime.fromisoformat(dict(self.given)["EPOCH"])
        whole = datetime.timedelta(days=self.model.jdsatepoch - frames.J2000)
        return frames.J2000_DATE + whole + datetime.timedelta(days=self.model.jdsatepochF)

    @property
    def shape(self) -> tuple[float, float]:
        """The mean motion [rad/s] and the eccentricity."""
        if self.form == "omm":
            turns, e = (dict(self.given)[name] for name in ("MEAN_MOTION", "ECCENTRICITY"))
        else:
            turns, e = float(self.given[1][52:63]), float("." + self.given[1][26:33])
        return turns * 2 * np.pi / 86400, e


@dataclass(frozen=True, eq=False)
class Listing:
    """What a file says of one satellite, before that is checked."""

    name: str
    number: str
    designator: str
    body: Any

    @property
    def label(self) -> str:
        return (
            f"{self.name} ({self.number})"
            if self.name and self.number
            else self.name or self.number
        )


def _plain(text: str) -> str:
    """A name without case or punctuation; a number, even of the Alpha-5 kind, as its digits."""
    text = re.sub(r"[\W_]", "", text.upper())
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", text):
        return f"{ALPHA_5.index(text[0])}{text[1:]}"
    return text.lstrip("0")


def chosen(listings: Sequence[Listing], satellite: Any) -> list[Listing]:
    """All those of one satellite: the only one, or that of this name, number or designator."""

    def labels(among: Sequence[Listing]) -> list[str]:
        return list({_plain(each.number or each.name): each.label for each in among}.values())

    found, wanted = listings, _plain(str(satellite))
    if satellite is not None:
        found = [x for x in listings if wanted in map(_plain, (x.name, x.number, x.designator))]
        names = {x: re.split(r"[()]", x.name) for x in (() if found else listings)}  # "ISS (ZARYA)"
        found = found or [x for x, parts in names.items() if wanted in map(_plain, parts)]
        found = found if wanted else []
    if len(names_found := labels(found)) == 1:
        return list(found)
    offered = names_found or labels(listings)
    listed = "; ".join(offered[:LISTED]) + f"; and {len(offered) - LISTED} more" * (
        len(offered) > LISTED
    )
    if satellite is None:
        cause = f"is required, as the file holds {len(offered)} satellites: {listed}."
    elif found:
        cause = f"{shown(satellite)} names {len(offered)} satellites. Give a number: {listed}."
    else:
        near = suggestion(str(satellite)[:60], [x.name for x in listings if x.name])
        hint = near if "mean" in near else f"It holds: {listed}."
        cause = f"{shown(satellite)} is not in the file. {hint}"
    raise InputError(cause, "satellite")


def nearest(entries: Sequence[Entry], epoch: datetime.datetime | None) -> Entry:
    """Of one satellite's history; with no epoch, the newest."""
    return min(entries, key=lambda entry: abs(entry.epoch - (epoch or datetime.datetime.max)))


def _propagated(entry: Entry, days: Array) -> tuple[Array, Array]:
    """In TEME axes, km and km/s, at days from the elements' epoch."""
    from sgp4.api import SGP4_ERRORS

    satellite = entry.model
    whole = np.full_like(days, satellite.jdsatepoch)
    errors, position, velocity = satellite.sgp4_array(whole, satellite.jdsatepochF + days)
    radius = np.linalg.norm(position, axis=1)
    axis = 1 / (2 / radius - np.sum(velocity**2, axis=1) / satellite.mu)
    fallen = (errors != 0) | ~(radius > satellite.radiusearthkm + LEAST_HEIGHT)
    lost = fallen | ~(np.abs(axis) < MOST_GROWTH * satellite.a * satellite.radiusearthkm)
    if lost.any():
        first = int(lost.argmax())
        reason = SGP4_ERRORS.get(errors[first], "it is deep in the atmosphere")
        date = entry.epoch + datetime.timedelta(days=days[first])
        when = f"{abs(days[first]):.4g} days {'before' if days[first] < 0 else 'after'}"
        when += f" its elements' epoch, on {date.date()}"
        raise InputError(
            f"the orbit has decayed {when} ({reason}). "
            "Use newer elements, an earlier epoch or a shorter run."
            if fallen[first] and days[first] >= 0
            else f"SGP4 gives no real orbit {when}. Use elements from nearer the epoch.",
            f"orbit.{entry.form}",
        )
    return position, velocity


@functools.lru_cache(maxsize=16)
def check_until(entry: Entry, start: datetime.datetime, duration: float) -> None:
    """Raises InputError unless the orbit lasts from the elements' epoch to the run's end.

    Long after a decay, SGP4's drag polynomial grows again, and it reports no error.
    """
    gap = (start - entry.epoch).total_seconds()
    flown = np.linspace(0, duration, min(2000, int(duration / 60) + 2))
    _propagated(entry, np.concatenate([gap * np.geomspace(1e-5, 1, 2000), gap + flown]) / 86400)


def states(entry: Entry, start: datetime.datetime, times: Array) -> tuple[Array, Array]:
    """Positions [m] and velocities [m/s] in the GCRS, at seconds from `start`."""
    position, velocity = _propagated(entry, ((start - entry.epoch).total_seconds() + times) / 86400)
    teme = frames.to_teme(start, times)
    return 1e3 * frames.undo(teme, position), 1e3 * frames.undo(teme, velocity)
