"""Linear fits that outliers do not move, with intervals that hold when the errors are correlated.

Arrays have a row for each time, then an entry for each axis or wheel, then one for each unknown.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.records.fields import Array
from ground.identify.cleaning import MAD

Z95 = 1.96
CAUCHY = 3.5  # σ at which a residual has half its weight
ROUNDS = 8
SHIFTS = 48
FINEST = 1e-4  # of what is fitted: no axis is trusted further
MOST_LEVERAGE = 0.75


def student(dof: Any) -> Any:
    """The 97.5% point of Student's t, by its Cornish–Fisher series; within 3% from 3 degrees."""
    return Z95 + 2.372 / dof + 2.823 / dof**2 + 2.556 / dof**3


def weights(residuals: Array, fitted: Array) -> tuple[Array, Array]:
    """Cauchy's, over each axis's variance; and each axis's σ."""
    scale = MAD * np.median(np.abs(residuals), axis=0)
    scale = np.maximum(scale, max(FINEST * np.sqrt(np.mean(fitted**2)), 0.03 * scale.max(), 1e-100))
    return 1 / (scale**2 + (residuals / CAUCHY) ** 2), scale


def gram(a: Array, weight: Array, b: Array) -> Array:
    found: Array = (a * weight[..., None]).reshape(-1, a.shape[-1]).T @ b.reshape(-1, b.shape[-1])
    return found


def inverse(matrix: Array) -> Array:
    """An unknown that nothing bears on gets a huge variance, and is left at zero."""
    size = np.sqrt(np.abs(np.diag(matrix)))
    size = np.where(size > 1e-12 * size.max(), size, 1e-12 * size.max() + 1e-100)
    scale = np.outer(size, size)
    found: Array = np.linalg.inv(matrix / scale + 1e-11 * np.eye(len(size))) / scale
    return found


@dataclass(frozen=True)
class Fit:
    """Of y ≈ X θ, by the instruments Z, which are X itself unless X is noisy."""

    Z: Array
    X: Array
    theta: Array
    residuals: Array
    weight: Array
    scale: Array
    prior: Array  # 1/σ² of each unknown

    def half_widths(self, blocks: Any, sums: Array | None = None) -> Array:
        """Of 95% intervals for the unknowns, or for the `sums` of them, a row each.

        Each is the wider of two. One takes the scatter between `blocks` of rows, whose errors are
        independent. The other slides the residuals along the rows, and holds if few blocks matter.
        """
        sums = np.eye(len(self.theta)) if sums is None else sums
        share = self.weight * self.scale**2
        slope = np.mean(share * (2 * share - 1)) / np.mean(share)  # of the weighted residual
        information = max(float(slope), 0.3) * gram(self.Z, self.weight, self.X)
        gain = sums @ inverse(information + np.diag(self.prior))
        levers, pulls = self.Z @ gain.T, self.weight * self.residuals
        starts = np.flatnonzero(np.diff(blocks, prepend=blocks[0] - 1))
        each = np.add.reduceat(np.einsum("nap,na->np", levers, pulls), starts)
        stake = np.add.reduceat(np.einsum("nap,a->np", levers**2, self.scale**-2.0), starts)
        stake /= stake.sum(axis=0) + 1e-300
        dof = np.maximum(1 / np.maximum(np.sum(stake**2, axis=0), 1e-9) - 1, 4)
        between = np.sum(each**2 / (1 - np.minimum(stake, MOST_LEVERAGE)), axis=0)
        shifts = np.unique(np.linspace(0.1, 0.9, SHIFTS) * len(pulls) // 1).astype(int)
        flat = levers.reshape(-1, len(sums))
        slid = np.mean([(np.roll(pulls, n, axis=0).ravel() @ flat) ** 2 for n in shifts], axis=0)
        slid *= student(max(len(starts) * 4, 4)) ** 2
        unseen = gain**2 @ (self.prior + 1e-11 * np.abs(np.diag(information)))
        found: Array = np.sqrt(np.maximum(between * student(dof) ** 2, slid) + Z95**2 * unseen)
        return np.where(np.any(levers, axis=(0, 1)) | (unseen > 0), found, np.inf)

    def noise_shares(self, noise: Array) -> Array:
        """How much of what seems to bear on each unknown is only `noise`, a sample of that in X."""
        spurious = gram(noise, self.weight, noise)
        covariance = inverse(gram(self.X, self.weight, self.X) + np.diag(self.prior))
        shares: Array = np.diag(covariance @ spurious @ covariance) / np.diag(covariance)
        return shares


def fit(Z: Array, X: Array, y: Array, prior: Any = 0.0, now: Any = 0.0) -> Fit:
    """For a step of Gauss and Newton, the `prior` is about zero, from which θ is `now` away."""
    prior = prior + np.zeros(X.shape[-1])
    weight, scale = weights(y, y)
    for _ in range(ROUNDS):
        pull = gram(Z, weight, y[..., None])[:, 0] - prior * now
        theta = inverse(gram(Z, weight, X) + np.diag(prior)) @ pull
        residuals = y - X @ theta
        weight, scale = weights(residuals, y)
    return Fit(Z, X, theta, residuals, weight, scale, prior)
