"""The magnetic field: IGRF-14, through ppigrf."""

import datetime
import functools
from typing import Any

import numpy as np

from fsw.records.fields import Array
from sim.environment import frames
from sim.environment.orbit import IGRF_YEARS

LAST_TREND = datetime.datetime(2025, 1, 1)  # its change from here to its end is carried on beyond


def _igrf() -> Any:
    from ppigrf import ppigrf

    return ppigrf


def _knots(epoch: datetime.datetime, times: Array) -> tuple[list[datetime.datetime], Array]:
    """Two dates that the model covers, and each time's share of the way between them."""
    first, last = IGRF_YEARS
    if (epoch - last).total_seconds() + times[-1] > 0:
        since = (epoch - LAST_TREND).total_seconds()
        return [LAST_TREND, last], (since + times) / (last - LAST_TREND).total_seconds()
    dates = [max(epoch + datetime.timedelta(seconds=round(times[n])), first) for n in (0, -1)]
    return dates, (times - times[0]) / max(times[-1] - times[0], 1)


def field(epoch: datetime.datetime, times: Array, positions: Array) -> Array:
    """[T] in the GCRS. The model's slow change is taken as linear over the times given."""
    to_fixed = frames.to_earth_fixed(epoch, times)
    x, y, z = np.einsum("nij,nj->in", to_fixed, positions)
    longitude = np.arctan2(y, x)
    colatitude = np.clip(np.arctan2(np.hypot(x, y), z), 1e-9, np.pi - 1e-9)
    radius = np.linalg.norm(positions, axis=1) / 1e3
    dates, share = _knots(epoch, times)
    at_ends = np.array(
        _igrf().igrf_gc(radius, np.degrees(colatitude), np.degrees(longitude), dates)
    )
    up, south, east = 1e-9 * (at_ends[:, 0] * (1 - share) + at_ends[:, 1] * share)
    level = (up * np.sin(colatitude) + south * np.cos(colatitude) + 1j * east) * np.exp(
        1j * longitude
    )
    north = up * np.cos(colatitude) - south * np.sin(colatitude)
    return frames.undo(to_fixed, np.column_stack([level.real, level.imag, north]))


@functools.lru_cache(8)
def gauss_coefficients(epoch: datetime.datetime, degree: int) -> Array:
    """[T] at the epoch, in the order that the on-board model reads them."""
    g, h = _igrf().read_shc()
    known = [frames.days(date.to_pydatetime()) for date in g.index]
    columns = [
        table[n, m]
        for n in range(1, degree + 1)
        for m in range(n + 1)
        for table in ((g, h) if m else (g,))
    ]
    day = frames.days(epoch)
    beyond = max(day - known[-1], 0) / (known[-1] - known[-2])
    return np.array(
        [1e-9 * (np.interp(day, known, x) + beyond * (x.iloc[-1] - x.iloc[-2])) for x in columns]
    )
