"""Time and frames, through ERFA. The inertial frame is the GCRS; UT1 is taken to be UTC."""

import datetime
from typing import Any

import numpy as np

from fsw.records.fields import Array

J2000, J2000_DATE = 2451545.0, datetime.datetime(2000, 1, 1, 12)
TT_AHEAD = 69.184 / 86400  # days that TT leads UTC, since 2017
NAMED = ("EME2000", "J2000", "MOD", "TOD", "TEME", "ITRF")
AU = 149597870700.0  # m


def _erfa() -> Any:
    import erfa

    return erfa


def days(epoch: datetime.datetime, times: Any = 0.0) -> Any:
    """From J2000 to the epoch plus `times` seconds."""
    return (epoch - J2000_DATE) / datetime.timedelta(days=1) + times / 86400


def earth_angle(epoch: datetime.datetime) -> float:
    """[rad] from the GCRS's x axis to the prime meridian."""
    return float(_erfa().era00(J2000, days(epoch)))


def to_earth_fixed(epoch: datetime.datetime, times: Array) -> Array:
    """Matrices from the GCRS to Earth-fixed axes, without polar motion."""
    erfa, day = _erfa(), days(epoch, times)
    celestial = erfa.c2i00b(J2000, day + TT_AHEAD)
    matrices: Array = erfa.rz(erfa.era00(J2000, day), celestial)
    return matrices


def to_teme(epoch: datetime.datetime, times: Array) -> Array:
    """Matrices from the GCRS to the frame that SGP4 works in."""
    erfa = _erfa()
    matrices: Array = erfa.rz(-erfa.gmst82(J2000, days(epoch, times)), to_earth_fixed(epoch, times))
    return matrices


def to_named(name: str, epoch: datetime.datetime, times: Array) -> Array | None:
    """Matrices from the GCRS to a frame as CCSDS names it; None for one that is not in NAMED."""
    erfa, day = _erfa(), days(epoch, times) + TT_AHEAD
    if name.startswith("ITRF"):
        return to_earth_fixed(epoch, times)
    if name in ("EME2000", "J2000", "MOD"):
        matrices: Array = erfa.bp00(J2000, day)[2 if name == "MOD" else 0]
        return matrices
    return (
        to_teme(epoch, times)
        if name == "TEME"
        else erfa.pnm00b(J2000, day)
        if name == "TOD"
        else None
    )


def undo(matrices: Array, vectors: Array) -> Array:
    """Each vector through the transpose of its matrix."""
    turned: Array = np.einsum("nji,nj->ni", matrices, vectors)
    return turned


def sun(epoch: datetime.datetime, times: Array) -> Array:
    """[au] from the Earth to the Sun. The ephemeris is slow, so it is sampled on the hour."""
    hours = np.unique(np.floor(times / 3600)[:, None] + [0, 1]) * 3600
    earth = _erfa().ufunc.epv00(J2000, days(epoch, hours) + TT_AHEAD)[0]["p"]
    return -np.column_stack([np.interp(times, hours, axis) for axis in earth.T])
