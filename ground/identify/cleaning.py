"""Spikes, noise and thinning of a series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fsw.records.fields import Array
from sim.files.series import Series

MAD = 1.4826  # σ of a normal deviate, over its median size
SAMPLED = 100_000  # rows that are enough to judge noise by
REACH = 2  # samples each way that a spike is compared with, so that two in a row are found


def noise(series: Series) -> Array:
    """1σ a sample in each column, from fourth differences; no less than rounding gives."""
    if len(series) < 10:
        return np.zeros(series.values.shape[1])
    stride = max(1, len(series) // SAMPLED)
    runs = sliding_window_view(series.values, 5, axis=0)[::stride]
    rough = MAD * np.median(np.abs(runs @ np.array([1.0, -4, 6, -4, 1])), axis=0) / 70**0.5
    steps = np.abs(runs[..., 1] - runs[..., 0])
    least = np.where(steps > 0, steps, np.inf).min(axis=0)
    # A value that seldom changes may be rounded, or may be exact and take one great step.
    rounded = (
        np.mean(steps < 1.5 * least, axis=0, where=steps > 0)
        if (steps > 0).any(axis=0).all()
        else 0
    )
    found: Array = np.maximum(rough, np.where(rounded > 0.5, least, 0) / 12**0.5)
    return found


def refreshed(series: Series) -> Series:
    """Without the repeats of a value that is refreshed less often than it is shown."""
    firsts = np.flatnonzero(np.append(True, np.diff(series.values, axis=0).any(axis=1)))
    runs = np.diff(firsts)
    usual = np.median(runs) if len(runs) > 10 else 1
    regular = usual >= 2 and np.mean(np.abs(runs - usual) <= (usual > 2)) > 0.7
    return series.where(firsts) if regular else series


def despiked(series: Series) -> Series:
    """Without the rows where a value is far from its neighbours, for the local rate of change."""
    if len(series) < 10:
        return series
    floor, spiky = 6 * noise(series), np.zeros(len(series), bool)
    for column, least in zip(series.values.T, floor, strict=True):
        near = sliding_window_view(np.pad(column, REACH, "reflect"), 2 * REACH + 1)
        middle = np.partition(near, REACH, axis=1)[:, REACH]
        moves = np.abs(np.diff(middle)) * ~series.gaps
        i = np.flatnonzero(np.abs(column - middle) > least)
        local_change = moves[np.clip(i[:, None] + np.arange(-5, 5), 0, len(moves) - 1)].max(axis=1)
        spiky[i] |= np.abs(column - middle)[i] > least + 2.5 * local_change
    return series.where(~spiky)


def binned(series: Series, width: float) -> Series:
    """Means over `width` seconds, where that takes two samples or more."""
    count = int(width / series.step + 1e-6)
    if count < 2:
        return series
    stretch = np.append(0, np.cumsum(series.gaps))
    begins = np.searchsorted(stretch, stretch)
    firsts = np.flatnonzero((np.arange(len(series)) - begins) % count == 0)
    whole = np.diff(firsts, append=len(series)) == count
    times, values = (
        np.add.reduceat(x, firsts)[whole] / count for x in (series.times, series.values)
    )
    return series.but(times, values)
