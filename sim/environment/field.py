"""The magnetic field: IGRF-14, through ppigrf."""

import datetime
import functools
from typing import Any

import numpy as np

from fsw.records.fields import Array
from sim.environment import frames
from sim.environment.orbit import IGRF_YEARS


def _igrf() -> Any:
    from ppigrf import ppigrf

    return ppigrf


def _date(epoch: datetime.datetime, seconds: float) -> datetime.datetime:
    first, last = IGRF_YEARS
    return min(max(epoch + datetime.timedelta(seconds=round(seconds)), first), last)


def field(epoch: datetime.datetime, times: Array, positions: Array) -> Array:
    """[T] in the GCRS. The model's slow change is taken as linear over the times given."""
    to_fixed = frames.to_earth_fixed(epoch, times)
    x, y, z = np.einsum("nij,nj->in", to_fixed, positions)
    longitude = np.arctan2(y, x)
    colatitude = np.clip(np.arctan2(np.hypot(x, y), z), 1e-9, np.pi - 1e-9)
    radius = np.linalg.norm(positions, axis=1) / 1e3
    dates = [_date(epoch, times[0]), _date(epoch, times[-1])]
    at_ends = np.array(
        _igrf().igrf_gc(radius, np.degrees(colatitude), np.degrees(longitude), dates)
    )
    share = (times - times[0]) / max(times[-1] - times[0], 1)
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
    return np.array([1e-9 * np.interp(frames.days(epoch), known, column) for column in columns])
