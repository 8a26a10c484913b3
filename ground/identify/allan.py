"""A still gyro's bias and random walks, by Allan deviation (IEEE 952, annex C)."""

import itertools

import numpy as np

from fsw.records.fields import Array
from ground.identify import cleaning, robust
from ground.identify.finding import Comparison, Finding, Findings, found
from sim.files.series import Series

NAMES = ("gyro_bias", "angle_random_walk", "bias_instability", "rate_random_walk")
SMOOTHING, FEWEST_MEANS = 16, 8  # samples in a mean, or those of a second; and such means
MOTION_STEP = np.radians(
    0.03
)  # rad/s between neighbouring means, beside the noise's part, that is motion
WANDER = np.radians(0.25)  # rad/s from the stretch's usual reading, that is motion too
LARGEST_BIAS = np.radians(10)  # rad/s
FEWEST_SPANS = 6  # of the longest averaging time, in the stretch
SHORTEST = 1.0  # s of averaging, under which a gyro's own filter shows
OCTAVE = 0.55  # the correlation of variances an octave apart
WORST_MISFIT = 6.0  # the mean square of the residuals, in σ


def stillest(rate: Series) -> Series | None:
    """The longest stretch in which the readings show no motion."""
    means = cleaning.binned(
        rate, width := max(SMOOTHING * rate.step, min(1, len(rate) * rate.step / 64))
    )
    if len(means) < FEWEST_MEANS:
        return None
    changes = np.abs(np.diff(means.values, axis=0))
    sigma = cleaning.noise(rate)
    usual = np.clip(
        cleaning.MAD * np.median(changes, axis=0), sigma / 50, np.maximum(sigma, MOTION_STEP)
    )
    moving = (changes > 6 * usual + np.minimum(MOTION_STEP, 2 * sigma)).any(axis=1)
    edges = np.concatenate(
        [
            [-1],
            np.flatnonzero(moving | (np.diff(means.times) > 300 + 100 * rate.step)),
            [len(means) - 1],
        ]
    )
    n = np.diff(edges).argmax()
    first, last = edges[n] + 1 + (n > 0), edges[n + 1] - (n < len(edges) - 2)
    if last - first + 1 < FEWEST_MEANS:
        return None
    inside = means.values[first : last + 1]
    middle = np.median(inside, axis=0)
    if (np.abs(inside - middle) > WANDER + 6 * usual).any() or np.abs(middle).max() > LARGEST_BIAS:
        return None
    reach = width / 2
    return rate.where(
        np.abs(rate.times - means.times[[first, last]].mean())
        <= np.ptp(means.times[[first, last]]) / 2 + reach
    )


def _variances(values: Array, counts: Array) -> Array:
    """Overlapping, and the mean of the axes."""
    angle = np.vstack([np.zeros(3), np.cumsum(values - values.mean(axis=0), axis=0)])
    found = []
    for m in counts.astype(int):
        stride = max(1, m // 8)
        bends = angle[2 * m :: stride] - 2 * angle[m:-m:stride] + angle[: -2 * m : stride]
        found.append(np.mean(bends**2) / (2 * m * m))
    return np.array(found)


def _squares(taus: Array, variances: Array, dof: Array) -> tuple[Array, Array, float]:
    """N², the floor², and K², none negative, and a term for the gyro's own filter or rounding;
    their covariance; and the misfit."""
    terms = np.column_stack([1 / taus, np.ones(len(taus)), taus / 3, taus**-2.0])
    apart = np.abs(np.subtract.outer(*2 * [np.arange(len(taus))]))
    modelled = variances
    for _ in range(6):
        sigma = modelled * np.sqrt(2 / dof) + 0.003 * modelled
        whiten = np.linalg.inv(np.linalg.cholesky(OCTAVE**apart)) / sigma
        A, y, trials = whiten @ terms, whiten @ variances, []
        for used in itertools.product(*3 * [(0, 1)], [1]):
            theta = robust.inverse((A * used).T @ (A * used)) @ (A * used).T @ y
            if theta[:3].min() >= 0:
                trials.append((float(np.sum((A @ theta - y) ** 2)), theta))
        misfit, theta = min(trials, key=lambda each: each[0])
        modelled = np.maximum(terms @ theta, variances / 10)
    misfit /= max(len(taus) - 4, 1)
    return theta, robust.inverse(A.T @ A) * max(misfit, 1), misfit


def fit(still: Series | None, turning: Array | None, findings: Findings) -> None:
    """`turning` is the true mean rate over the stretch; None if that is not known."""
    if still is None or not np.ptp(still.values, axis=0).any():
        findings.lack(
            "the gyro is never still for long enough"
            if still is None
            else "the readings never change",
            *NAMES,
        )
        return
    step = still.step
    least = 2 ** max(0, int(np.log2(min(SHORTEST / step, len(still) / 1000) + 1e-9)))
    counts = least * 2.0 ** np.arange(int(np.log2(len(still) / FEWEST_SPANS / least)) + 1)
    taus, variances = counts * step, _variances(still.values, counts)
    dof = 3 * (len(still) / counts - 1) * np.where(counts > 1, 1.1, 2 / 3)
    squares, covariance, misfit = _squares(taus, variances + 1e-100, dof)
    modelled = np.abs(squares @ [1 / taus, np.ones(len(taus)), taus / 3, taus**-2.0])
    shown = (np.degrees(np.sqrt(each))[:, None] * 3600 for each in (variances, modelled))
    findings.comparisons.append(
        Comparison(
            "Allan deviation, and as modelled",
            "deg/h",
            taus,
            next(shown),
            next(shown),
            ("gyro",),
            True,
        )
    )
    if misfit > WORST_MISFIT:
        findings.lack("the Allan deviation is not that of a still gyro's noise", *NAMES)
        return
    span, half = float(np.ptp(still.times)), robust.Z95 * np.sqrt(np.diag(covariance))
    basis = f"from {still.times[0]:.0f} to {still.times[-1]:.0f} s"
    for name, square, spread in zip(NAMES[1:], squares, half, strict=False):
        value, low = np.sqrt(square), np.sqrt(max(square - spread, 0))
        reason = f"a still stretch of {span:.0f} s does not show it"
        findings.values[name] = found(value, value - low, square > 1.5 * spread, reason, basis)
    wander = squares[:3] @ [1 / span, 1, span / 3]
    if turning is None:
        findings.values[NAMES[0]] = Finding(
            reason="with no inertial attitude, a steady turn looks the same"
        )
    else:
        spread = robust.Z95 * np.sqrt(wander) * np.ones(3)
        findings.values[NAMES[0]] = found(
            still.values.mean(axis=0) - turning, spread, True, "", basis
        )
