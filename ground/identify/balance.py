"""The balance of momentum over short windows, as linear equations in the inertia.

With H = Jω + h, the sum H + ∫ω×H dt changes only by the outside torque. That is nearly steady over
a window, so the sum's second difference is zero. All is in units of the first rotor's inertia.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.records.fields import Array
from ground.identify import cleaning
from sim.files.series import Series

ENTRIES = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
BASIS = np.zeros((6, 3, 3))
for _n, (_i, _k) in enumerate(ENTRIES):
    BASIS[_n, _i, _k] = BASIS[_n, _k, _i] = 1
CLEAR = 4.0  # times the noise, by which a window's rates and speeds must bend
MOST_WINDOWS = 12_000


@dataclass(frozen=True)
class Windows:
    """Each is centred on a row, and reaches `reach` rows each way."""

    times: Array
    rows: Any
    reach: int

    def bend(self, values: Array) -> Array:
        """How far the middle of each lies from the chord."""
        before, middle, after = (self.rows + n * self.reach for n in (-1, 0, 1))
        share = (self.times[middle] - self.times[before]) / (self.times[after] - self.times[before])
        share = share.reshape(-1, *[1] * (values.ndim - 1))
        found: Array = (1 - share) * values[before] + share * values[after] - values[middle]
        return found

    def beside(self, values: Array) -> Array:
        """The same from the neighbouring rows, whose noise is independent of it."""
        early, late = (Windows(self.times, self.rows + n, self.reach) for n in (-1, 1))
        return (early.bend(values) + late.bend(values)) / 2

    @property
    def blocks(self) -> Any:
        return self.rows // (6 * self.reach)


class Motion:
    """Rates and wheel speeds at the same times: those of whichever is sampled less often."""

    def __init__(self, rate: Series, wheels: Series, late: float = 0.0) -> None:
        """The wheels' time stamps are `late` by that many seconds."""
        wheels = wheels.but(wheels.times - late, wheels.values)
        sparse, dense = (wheels, rate) if wheels.step > 1.3 * rate.step else (rate, wheels)
        near = np.abs(
            dense.times[
                np.clip(
                    np.searchsorted(dense.times, sparse.times - dense.step / 4), 0, len(dense) - 1
                )
            ]
            - sparse.times
        )
        self.times = sparse.times[dense.covers(sparse.times) | (near < dense.step / 4)]
        self.rate, self.wheels = (x.but(self.times, x.at(self.times)) for x in (rate, wheels))

    @functools.cached_property
    def stretches(self) -> Any:
        """The number of each row's stretch without a gap."""
        return np.append(0, np.cumsum(self.rate.gaps))

    @functools.cached_property
    def noises(self) -> tuple[Array, Array]:
        return cleaning.noise(self.rate), cleaning.noise(self.wheels)

    def integral(self, values: Array) -> Array:
        """From the start, along cubics."""
        flat = Series(self.times, values.reshape(len(values), -1))
        steps, slopes = np.diff(self.times)[:, None], flat.slopes()
        parts = (
            steps * (flat.values[1:] + flat.values[:-1]) / 2
            - steps**2 * np.diff(slopes, axis=0) / 12
        )
        return np.vstack([0 * parts[:1], np.cumsum(parts, axis=0)]).reshape(values.shape)

    def conserved(self, momenta: Array) -> Array:
        """H + ∫ω×H dt, for each of several momenta along the last axis."""
        turning = np.cross(self.rate.values[:, :, None], momenta, axis=1)
        return momenta + self.integral(turning)

    @functools.cached_property
    def by_entry(self) -> Array:
        """For each entry of the inertia alone."""
        return self.conserved(np.einsum("pak,nk->nap", BASIS, self.rate.values))

    def by_wheel(self, axes: Array) -> Array:
        return self.conserved(self.wheels.values[:, None, :] * axes.T)

    def windows(self, reach: int) -> Windows:
        """Those that have no gap, and in which the wheels clearly pushed the vehicle about."""
        rows = np.arange(reach + 1, len(self.times) - reach - 1)
        rows = rows[self.stretches[rows - reach - 1] == self.stretches[rows + reach + 1]]
        for series, noise in zip((self.rate, self.wheels), self.noises, strict=True):
            bends = np.abs(Windows(self.times, rows, reach).beside(series.values))
            rows = rows[(bends > CLEAR * noise + 1e-9).any(axis=1)]
        return Windows(self.times, rows[:: len(rows) // MOST_WINDOWS + 1], reach)
