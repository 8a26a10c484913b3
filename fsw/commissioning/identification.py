"""The model of identification.c, as one batch: each unit's effect, and the loop's lag."""

import numpy as np

from fsw.records.fields import Array


def detrended(values: Array, memory: float) -> Array:
    """Each row's residual against a line through the last `memory` rows, scaled to keep white
    noise's variance. The first two only set the line."""
    level, slope, residuals = np.zeros_like(values[0]), np.zeros_like(values[0]), []
    for seen, value in enumerate(values):
        m, residual = min(seen, memory), value - level - slope
        gain = (4 * m + 2) / ((m + 1) * (m + 2))
        level, slope = (
            level + slope + gain * residual,
            slope + (m > 0) * 6 * residual / ((m + 1) * (m + 2)),
        )
        residuals.append(residual * np.sqrt(max(1 - gain, 0)))
    return np.array(residuals[2:])


def fit(
    rates: Array, torques: Array, period: float, lag: float, memory: float
) -> tuple[Array, float]:
    """y = G x(lag) + e by least squares. Gives G, with a row for each unit, and Σ |e|².

    Row k of `torques` is held from the reading in row k of `rates` until the next.
    """
    times = period * np.arange(len(rates))
    impulses = period * (np.cumsum(torques, axis=0) - torques)
    arrived = np.column_stack([np.interp(times - lag, times, each) for each in impulses.T])
    x, y = detrended(arrived, memory), detrended(rates, memory)
    effects = np.asarray(np.linalg.lstsq(x, y, rcond=None)[0], float)
    return effects, float(np.sum((y - x @ effects) ** 2))


def axes(effects: Array, configured: Array) -> Array:
    """The model of wiring_axes: aᵢ = J gᵢ, where J (Σ g gᵀ) J = Σ a aᵀ."""

    def power(matrix: Array, exponent: float) -> Array:
        values, vectors = np.linalg.eigh(matrix)
        powered: Array = vectors * values**exponent @ vectors.T
        return powered

    spread = effects.T @ effects
    root, unroot = power(spread, 0.5), power(spread, -0.5)
    found: Array = effects @ unroot @ power(root @ configured.T @ configured @ root, 0.5) @ unroot
    return found
