"""The inertia over a rotor's, and the wheels' signs, from body rates and wheel speeds."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from fsw.records.fields import Array
from ground.identify import cleaning, robust
from ground.identify.balance import BASIS, ENTRIES, Motion, Windows
from ground.identify.finding import Findings, found
from sim.files.series import Series

NAMES = ("inertia_over_rotor", "principal_moments", "wheel_signs")
REACHES = (2, 3, 5, 8, 13, 21, 34, 55)  # rows each way
LONGEST_WINDOW = 300.0  # s
FEWEST_WINDOWS = 12
MOST_WHEELS = 12  # as every choice of signs is tried
FINEST_STEP, FEWEST_ROWS = 0.5, 2000  # s to which samples are averaged, while that leaves so many
# 1σ beforehand of what is fitted beside the inertia: how late the wheels' time stamps are [s], the
# gyro's bias [rad/s], and a turn between its axes and the wheels' [rad].
# The last is what sets a filter apart from a delay [s²], and is as large as the delay allows.
PRIOR = np.array([*6 * [np.inf], 2.0, *3 * [0.003], *3 * [0.05], 1]) ** -2
LATE, TURN = 6, slice(10, 13)
LOOSEST = 1 / 3  # of a moment, the widest interval that still says something
NOISIEST = 0.25  # of the motion that bears on an entry, the most that may be noise
WORST_RESIDUAL = 0.4  # of the wheels' momentum, that the balance may leave unexplained
NUMERICAL = 3e-4  # of a moment, for sums and cubics between samples
# The window that seems best is partly the luckiest, so its intervals are widened by this. Without
# it, 80 to 92% of them hold the truth on random vehicles, by the kind of pass.
CHOSEN = 1.2
MOST_SMEAR = 0.035  # of a moment, that a stream which is late from a filter or a hold may hide
WIDEST_TURN = 0.35  # rad, past which the wheels do not lie as they were taken to
NO_MANOEUVRE = "the data hold no manoeuvre, in which wheels and rates move well beyond their noise"
NO_BODY = (
    "no rigid body turns so with these wheel speeds. Either the wheels hardly acted, or their "
    "axes, their order, a unit or a clock is not as it was taken to be"
)


@dataclass(frozen=True)
class Solution:
    motion: Motion
    windows: Windows
    signs: Array
    theta: Array  # the entries, and then as in PRIOR
    fit: robust.Fit
    pushes: Array  # each wheel's part in each window

    @property
    def inertia(self) -> Array:
        return _matrix(self.theta)

    def half_widths(self, along: Array | None = None) -> Array:
        """Of the unknowns; or of the moment about each of these directions."""
        sums = None
        if along is not None:
            sums = np.einsum("pak,ia,ik->ip", BASIS, along, along)
            sums = np.pad(sums, ((0, 0), (0, len(self.fit.theta) - 6)))
        return CHOSEN * self.fit.half_widths(self.windows.blocks, sums)

    @property
    def is_rigid(self) -> bool:
        moments, directions = np.linalg.eigh(self.inertia)
        negative = moments + 1.5 * self.half_widths(directions.T) < 0
        turned = np.linalg.norm(self.theta[TURN]) > WIDEST_TURN
        return not (self.relative_residual > WORST_RESIDUAL or negative.any() or turned)

    @property
    def looseness(self) -> float:
        """Longer windows feel more of the outside torques, so they must earn their place."""
        moments, half = np.abs(self.theta[:3]) + 1e-30, self.half_widths()
        return float(np.mean(np.log(np.clip(half[:3] / moments, NUMERICAL, 1)))) + 0.15 * math.log(
            self.windows.reach
        )

    @property
    def relative_residual(self) -> float:
        """The momentum balance's median residual, as a share of what the wheels did."""
        pushed = np.linalg.norm(self.pushes @ self.signs, axis=1)
        strong = pushed >= np.median(pushed)
        residual = np.median(np.linalg.norm(self.fit.residuals[strong], axis=1))
        return float(residual / (np.median(pushed[strong]) + 1e-100))


def _matrix(entries: Array) -> Array:
    return np.tensordot(entries[..., :6], BASIS, 1)


def _ranked(Z: Array, X: Array, pushes: Array, weight: Array, signs: Array) -> tuple[Array, Array]:
    """For each row of signs: the entries that fit best, and the weighted square of the residual."""
    each = -robust.inverse(robust.gram(Z, weight, X)) @ robust.gram(Z, weight, pushes)
    residuals = X @ each + pushes
    squares = np.einsum("si,ik,sk->s", signs, robust.gram(residuals, weight, residuals), signs)
    return signs @ each.T, np.maximum(squares, 0)


def _signs(Z: Array, X: Array, pushes: Array) -> Array:
    """A wheel that is counted the wrong way may fit as well, but with a negative moment."""
    signs = np.array(list(itertools.product((1.0, -1.0), repeat=pushes.shape[-1])))
    weight = np.ones(X.shape[:2])
    for _ in range(3):
        entries, squares = _ranked(Z, X, pushes, weight, signs)
        moments = np.linalg.eigvalsh(_matrix(entries))
        negative = np.maximum(-moments, 0).sum(axis=1) / (np.abs(moments).max(axis=1) + 1e-100)
        best = np.argmin((squares + 1e-6 * squares.max() + 1e-100) * (1 + 1000 * negative**2))
        y = pushes @ signs[best]
        weight = robust.weights(X @ entries[best] + y, y)[0].min(axis=1, keepdims=True) + 0 * weight
    chosen: Array = signs[best]
    return chosen


def _side_effects(motion: Motion, inertia: Array, axes: Array) -> Array:
    """On what is conserved, of each of the unknowns that are fitted beside the inertia."""
    stored, rate, each = motion.wheels.values @ axes, motion.rate.values, np.eye(3)[None]
    late = motion.conserved((motion.wheels.slopes() @ axes)[:, :, None])
    momentum = (rate @ inertia + stored)[:, :, None]
    turning = np.cross(momentum, each, axis=1) - np.cross(rate[:, :, None], inertia[None], axis=1)
    turn = motion.conserved(np.cross(each, stored[:, :, None], axis=1))
    bends = motion.wheels.but(motion.times, motion.wheels.slopes()).slopes()
    smoothed = motion.conserved((bends @ axes)[:, :, None])
    return np.concatenate([late, motion.integral(turning), turn, smoothed], axis=2)


def _solve(
    motion: Motion, axes: Array, reaches: list[int], last: Solution | None
) -> Solution | None:
    """The best of these lengths of window. With no `last`, only the inertia is fitted."""
    terms, wheels, solutions = motion.by_entry, motion.by_wheel(axes), []
    if last:
        beside = _side_effects(motion, last.inertia, axes * last.signs[:, None])
        terms = np.concatenate([terms, beside], axis=2)
    now = np.zeros(len(PRIOR))
    now[LATE] = last.theta[LATE] if last else 0
    prior = np.append(PRIOR[:-1], (now[LATE] ** 2 + 1e-4) ** -2)
    for windows in map(motion.windows, reaches):
        if len(windows.rows) >= FEWEST_WINDOWS:
            Z, X, pushes = windows.beside(terms), windows.bend(terms), windows.bend(wheels)
            signs, count = last.signs if last else _signs(Z, X, pushes), X.shape[-1]
            fit = robust.fit(Z, X, -pushes @ signs, prior[:count], now[:count])
            theta = now + np.pad(fit.theta, (0, len(PRIOR) - count))
            solutions.append(Solution(motion, windows, signs, theta, fit, pushes))
    return (
        min(solutions, key=lambda each: each.looseness)
        if solutions[1:]
        else next(iter(solutions), None)
    )


def solve(rate: Series, wheels: Series, axes: Array) -> Solution | None:
    """None if no window holds a manoeuvre. `axes` are scaled by each rotor's inertia."""
    if min(len(rate), len(wheels)) < 2 * FEWEST_WINDOWS:
        return None
    width = min(FINEST_STEP, len(rate) * rate.step / FEWEST_ROWS)
    rate, wheels = cleaning.binned(rate, width), cleaning.binned(wheels, width)
    motion = Motion(rate, wheels)
    if len(motion.times) < 2 * FEWEST_WINDOWS:
        return None
    reaches = [n for n in REACHES if n == 2 or 2 * n * motion.rate.step <= LONGEST_WINDOW]
    best = _solve(motion, axes, reaches, None)
    for _ in range(6 * bool(best)):  # which bring the two clocks together
        assert best
        was = best.theta[LATE]
        best = _solve(Motion(rate, wheels, was), axes, [best.windows.reach], best) or best
        if abs(best.theta[LATE] - was) < 0.02 * motion.rate.step:
            break
    return best and (_solve(Motion(rate, wheels, best.theta[LATE]), axes, reaches, best) or best)


def _entries_sure(solution: Solution, half: Array) -> Array:
    fit, inertia = solution.fit, np.abs(np.diag(solution.inertia)) + 1e-100
    # A rough manoeuvre looks like noise to differences, but not to the balance.
    sigma = solution.motion.noises[0]
    sigma = np.clip(fit.scale / inertia, sigma / 3, sigma * 1.5**0.5)
    sample = np.random.default_rng(0).normal(size=(len(fit.X), 3)) * sigma
    noise = np.pad(
        np.einsum("pak,nk->nap", BASIS, sample), ((0, 0), (0, 0), (0, len(fit.theta) - 6))
    )
    clear = fit.noise_shares(noise)[:6] < NOISIEST
    moments = np.where(clear[:3] & (half[:3] < LOOSEST * inertia), inertia, np.nan)
    sizes = np.array([np.fmin(moments[i], moments[k]) for i, k in ENTRIES])
    sizes[3:] = [
        np.sqrt(moments[i] * moments[k]) if np.isfinite(moments[[i, k]]).all() else sizes[3 + n]
        for n, (i, k) in enumerate(ENTRIES[3:])
    ]
    sure: Array = clear & (half < LOOSEST * sizes)
    return sure


def _wrong_sign_chances(solution: Solution, axes: Array) -> Array:
    """The chance that each sign is wrong, by how much worse or less possible the other would be."""
    fit, flipped = solution.fit, solution.signs * (1 - 2 * np.eye(len(axes)))
    signs = np.vstack([solution.signs, flipped])
    entries, squares = _ranked(fit.Z[..., :6], fit.X[..., :6], solution.pushes, fit.weight, signs)
    along = np.einsum("pak,ia,ik->ip", BASIS, axes, axes)
    moment, other = along @ solution.theta[:6], np.sum(along * entries[1:], axis=1)
    impossible = robust.Z95 * moment / solution.half_widths(axes) * (other < 0)
    blocks = len(np.unique(solution.windows.blocks))
    worse = np.sqrt(blocks * np.maximum(squares[1:] / (squares[0] + 1e-100) - 1.5, 0))
    return np.array(
        [math.erfc(max(a, b, 0) / 2**0.5) / 2 for a, b in zip(impossible, worse, strict=True)]
    )


def _crossed(solution: Solution, axes: Array) -> str:
    """Words for another order of three wheels, if one fits."""
    motion = solution.motion
    for order in list(itertools.permutations(range(3)))[1:] * (len(axes) == 3):
        other = solve(motion.rate, motion.wheels, axes[list(order)])
        if (
            other
            and other.is_rigid
            and other.relative_residual < min(solution.relative_residual, WORST_RESIDUAL / 2)
            and np.linalg.eigvalsh(other.inertia)[0] > 0
        ):
            found = np.round(axes[list(order)], 3).tolist()
            return (
                f"the wheels seem to be in another order. Try --set 'actuators.wheels.axes={found}'"
            )
    return ""


def report(solution: Solution | None, axes: Array, findings: Findings) -> None:
    if solution is None:
        findings.lack(NO_MANOEUVRE, *NAMES)
        return
    inertia, half = solution.inertia, solution.half_widths()
    sizes = np.sqrt(np.abs([inertia[i, i] * inertia[k, k] for i, k in ENTRIES]))
    smear = (solution.theta[LATE] / (solution.windows.reach * solution.motion.rate.step)) ** 2
    least = NUMERICAL + min(smear, MOST_SMEAR)
    half[:6] = np.hypot(half[:6], least * sizes)
    sure = _matrix(_entries_sure(solution, half[:6])) > 0
    seen = np.diag(sure)
    moments = np.linalg.eigvalsh((inertia * sure)[seen][:, seen]) if seen.any() else np.ones(1)
    if not solution.is_rigid or moments[0] <= 0:
        findings.lack(_crossed(solution, axes) or NO_BODY, *NAMES)
        return
    unseen = [axis for axis, known in zip("xyz", seen, strict=True) if not known]
    reason = f"the vehicle was not turned enough about {' or '.join(unseen) or 'each axis'} alone"
    findings.values[NAMES[0]] = found(inertia, _matrix(np.minimum(half, 1e100)), sure, reason)
    moments, directions = np.linalg.eigh(inertia)
    spread = np.hypot(solution.half_widths(directions.T), least * moments)
    findings.values[NAMES[1]] = found(
        moments, spread, sure.all() & (spread < LOOSEST * moments), reason
    )
    chances = _wrong_sign_chances(solution, axes)
    findings.values[NAMES[2]] = found(
        solution.signs,
        chances,
        (chances < 1e-5) & seen.any(),
        "the wheel did not turn the vehicle enough, alone",
    )
    if sure.all() and moments[2] - moments[1] - moments[0] > spread.sum():
        findings.warnings.append(
            "the moments break the triangle inequality, so the rotors may differ, or not lie along "
            "the axes that they were taken to."
        )
    if len(half) > LATE and abs(late := solution.theta[LATE]) > max(2 * half[LATE], 0.1):
        findings.values["late"] = found(late, half[LATE], True, "")
        findings.warnings.append(
            f"the wheels' time stamps are {abs(late):.2g} s {'later' if late > 0 else 'earlier'} "
            "than the gyro's for the same motion, or one is filtered. The inertia allows for that."
        )
    if len(half) > LATE and (np.abs(solution.theta[TURN]) - half[TURN] > math.radians(3)).any():
        angle = np.degrees(np.linalg.norm(solution.theta[TURN]))
        findings.warnings.append(
            f"the wheels' axes seem turned from the gyro's, by {angle:.0f}°. Give the true axes in "
            "--scenario: the intervals allow only for a small turn of them all."
        )
