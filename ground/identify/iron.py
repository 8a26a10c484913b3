"""A magnetometer's hard and soft iron: it reads S b + h, where the field is b."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fsw.records.fields import Array
from ground.identify import cleaning, robust
from ground.identify.balance import BASIS
from ground.identify.finding import Comparison, Findings, found
from sim.files.series import Series

NAMES = ("hard_iron", "soft_iron")
MOST_ROWS, FEWEST_ROWS, BLOCKS = 4000, 20, 40
USUAL = 0.15  # 1σ beforehand of each entry of S − I
LOOSEST_HARD, LOOSEST_SOFT = 0.1, 0.05  # of the field's strength; of an entry
NOISIEST = 0.05  # of the motion that bears on a value, the most that may be noise
WORST_RESIDUAL = 0.06  # of the field's strength
UNEVEN = 3  # times the noise, past which the residuals are not noise
UNTURNED = "the field was not seen from enough directions. Turn the vehicle about all its axes"
# Symmetric, and with no trace: the shapes that a sphere can show.
SHAPES = np.array([BASIS[0] - BASIS[2], BASIS[1] - BASIS[2], *BASIS[3:]])


def thinned(series: Series) -> Series:
    return series.where(slice(None, None, len(series) // MOST_ROWS + 1))


def _blocks(count: int) -> Any:
    return np.arange(count) * min(BLOCKS, count // 4) // count


def _by_direction(read: Series, field: Array, findings: Findings) -> bool:
    """Against the model in the sensor's own axes. False if that does not fit."""
    size = float(np.linalg.norm(field, axis=1).mean())
    terms = np.hstack([field / size, np.ones((len(field), 1))])
    X = np.einsum("ak,np->nakp", np.eye(3), terms).reshape(len(field), 3, 12)
    prior = np.tile([USUAL**-2] * 3 + [0], 3)
    fit = robust.fit(X, X, (read.values - field) / size, prior)
    theta, half = (x.reshape(3, 4) for x in (fit.theta, fit.half_widths(_blocks(len(X)))))
    if fit.scale.max() > WORST_RESIDUAL or np.abs(theta[:, :3]).max() > 4 * USUAL:
        return False
    basis = "against IGRF and the attitude"
    findings.values[NAMES[0]] = found(
        size * theta[:, 3], size * half[:, 3], half[:, 3] < LOOSEST_HARD, UNTURNED, basis
    )
    soft = np.eye(3) + theta[:, :3]
    findings.values[NAMES[1]] = found(
        soft, half[:, :3], (half[:, :3] < LOOSEST_SOFT).all(), UNTURNED, basis
    )
    title, modelled = "The field, and as modelled from IGRF", read.values - size * fit.residuals
    findings.comparisons.append(
        Comparison(title, "µT", read.times, 1e6 * read.values, 1e6 * modelled, ("x", "y", "z"))
    )
    return True


def _slopes(residual: Callable[[Array], Array], theta: Array) -> Array:
    nudges = 1e-6 * np.eye(len(theta))
    return np.stack([(residual(theta - x) - residual(theta + x)) / 2e-6 for x in nudges], axis=-1)[
        :, None
    ]


def _by_strength(read: Series, strength: Array | None, sigma: Array, findings: Findings) -> None:
    """Against the model's strength, or a sphere. The unknowns are h, a scale, and SHAPES."""
    middle = np.median(read.values, axis=0)
    size = float(
        np.median(np.linalg.norm(read.values - middle, axis=1))
        if strength is None
        else strength.mean()
    )
    if not size > 0:
        findings.lack(UNTURNED, *NAMES)
        return
    points = (read.values - middle) / size
    wanted = np.ones(len(points)) if strength is None else strength / size

    def soft(theta: Array) -> Array:
        return np.asarray(np.exp(theta[3]) * (np.eye(3) + np.tensordot(theta[4:], SHAPES, 1)))

    def residual(theta: Array, points: Array = points) -> Array:
        """The distance from the ellipsoid, to first order."""
        undo = np.linalg.inv(soft(theta))
        b = (points - theta[:3]) @ undo
        length = np.linalg.norm(b, axis=1) + 1e-100
        distance: Array = (length - wanted) * length / (np.linalg.norm(b @ undo, axis=1) + 1e-100)
        return distance

    X = np.hstack([2 * points, np.ones((len(points), 1))])[:, None]
    theta = np.zeros(9)
    theta[:3] = robust.fit(
        X, X, (np.sum(points**2, axis=1) - wanted**2)[:, None], [0.01] * 3 + [0]
    ).theta[:3]
    if strength is None:
        theta[3] = np.log(np.median(np.linalg.norm(points - theta[:3], axis=1)))
    prior = np.array([*3 * [1e-3], 1e-3 if strength is None else USUAL**-2, *5 * [USUAL**-2]])
    for _ in range(15):
        X = _slopes(residual, theta)
        fit = robust.fit(X, X, residual(theta)[:, None], prior, theta)
        theta = theta + fit.theta * min(1, 0.3 / (np.abs(fit.theta).max() + 1e-100))
        theta[4:] = (
            np.clip(theta[4:], -0.3, 0.3) if np.linalg.eigvalsh(soft(theta))[0] < 0.1 else theta[4:]
        )
    settled, radius = np.abs(fit.theta).max() < 3e-3, float(np.exp(theta[3]))
    jitter = np.random.default_rng(0).normal(size=points.shape) * np.minimum(
        sigma / size, fit.scale
    )
    shares = fit.noise_shares(_slopes(lambda each: residual(each, points + jitter), theta) - X)
    by_entry = np.hstack(
        [
            np.zeros((9, 3)),
            soft(theta).reshape(9, 1) * (strength is not None),
            SHAPES.reshape(5, 9).T,
        ]
    )
    half = fit.half_widths(_blocks(len(X)), np.vstack([np.eye(9)[:3], by_entry]))
    if strength is None and fit.scale[0] > UNEVEN * sigma.max() / size:
        # The strength was not steady, and the fit has taken up as much of that as it could.
        sums = np.vstack([np.eye(9)[:3], by_entry])
        covariance = sums @ robust.inverse(robust.gram(X, fit.weight, X) + np.diag(prior)) @ sums.T
        half = np.hypot(half, 2 * robust.Z95 * np.sqrt(np.diag(covariance) * len(X)))
        findings.warnings.append(
            "the field's strength was not steady, so the fit is loose. In flight, give an orbit."
        )
    basis = "against a sphere" if strength is None else "against IGRF's strength"
    if fit.scale[0] > WORST_RESIDUAL * radius:
        other = (
            "Its strength changes along an orbit: give that in --scenario"
            if strength is None
            else "Check the orbit, the dates and the unit"
        )
        findings.lack(
            f"the readings do not fit {basis.removeprefix('against ')}, or hardly move. {other}",
            *NAMES,
        )
        return
    shaped = settled and shares.max() < NOISIEST and half[3:].max() < LOOSEST_SOFT
    sure = settled & (shares[:3] < NOISIEST) & (half[:3] < LOOSEST_HARD * radius)
    sure &= shaped or strength is not None  # some ellipsoid fits any one curve
    findings.values[NAMES[0]] = found(
        middle + size * theta[:3], size * half[:3], sure, UNTURNED, basis
    )
    matrix = soft(theta) / (1 if strength is not None else np.cbrt(np.linalg.det(soft(theta))))
    basis += ", so with no turn" + " or scale" * (strength is None)
    findings.values[NAMES[1]] = found(matrix, half[3:].reshape(3, 3), shaped, UNTURNED, basis)
    corrected = np.linalg.norm((points - theta[:3]) @ np.linalg.inv(matrix), axis=1)
    expected = wanted * (1 if strength is not None else np.median(corrected))
    measured, modelled = (1e6 * size * each[:, None] for each in (corrected, expected))
    title = "The field's strength once calibrated, and as modelled"
    findings.comparisons.append(
        Comparison(title, "µT", read.times, measured, modelled, ("strength",))
    )


def fit(
    whole: Series,
    model: Callable[[Array], Array] | None,
    to_sensor: Callable[[Array, Array], Array] | None,
    findings: Findings,
) -> None:
    """`model` gives the inertial field at some times. `to_sensor` turns it, or gives NaN."""
    read = thinned(whole.where(whole.values.any(axis=1)))
    if len(read) < FEWEST_ROWS:
        findings.lack(UNTURNED, *NAMES)
        return
    field = model(read.times) if model else None
    if field is not None and to_sensor:
        turned = to_sensor(read.times, field)
        known = np.isfinite(turned).all(axis=1)
        if known.sum() >= max(FEWEST_ROWS, len(read) / 10):
            if _by_direction(read.where(known), turned[known], findings):
                return
            findings.warnings.append(
                "the field does not lie where IGRF and the attitude put it, so only its strength "
                "is used. The attitude may not be inertial, or the sensor may be mounted otherwise."
            )
    strength = None if field is None else np.linalg.norm(field, axis=1)
    _by_strength(read, strength, cleaning.noise(whole), findings)
