"""The rates that an inertia predicts from the wheel speeds alone, beside those measured."""

from dataclasses import dataclass

import numpy as np

from fsw.records.fields import Array
from ground.identify import cleaning
from ground.identify.balance import Motion
from ground.identify.finding import Comparison

HORIZON = 30.0  # s for which each prediction runs from a measured rate
MOST_RUNS = 400


@dataclass(frozen=True)
class Prediction:
    rms_error: float  # rad/s, the RMS
    change: float  # rad/s, the same if the rate were taken to stay as it was
    comparison: Comparison


def predict(motion: Motion, inertia: Array, axes: Array, title: str) -> Prediction | None:
    """By Runge and Kutta, with no outside torque. `axes` are scaled by each rotor's inertia."""
    rate, wheels = (cleaning.binned(x, 0.25) for x in (motion.rate, motion.wheels))
    times, length = rate.times, max(2, round(HORIZON / rate.step))
    if len(times) < 3:
        return None
    stretch = np.append(0, np.cumsum(rate.gaps))
    firsts = np.flatnonzero(
        (np.arange(len(times)) - np.searchsorted(stretch, stretch)) % (length + 1) == 0
    )
    rows = np.minimum(firsts[:, None] + np.arange(length + 1), len(times) - 1)
    busiest = np.argsort(-np.ptp(rate.values[rows], axis=1).sum(axis=1), kind="stable")
    rows = rows[np.sort(busiest[:MOST_RUNS])]
    inside = (stretch[rows] == stretch[rows[:, :1]]) & (np.diff(rows, prepend=-1) > 0)
    steps = (np.diff(times[rows]) * inside[:, 1:])[..., None]
    stored, mobility = wheels.values[rows] @ axes, np.linalg.inv(inertia)
    between = (wheels.at((times[rows[:, :-1]] + steps[..., 0] / 2).ravel()) @ axes).reshape(
        *steps.shape[:2], 3
    )

    def turning(momentum: Array, held: Array) -> Array:
        return np.cross(momentum, (momentum - held) @ mobility)

    momenta = [rate.values[rows[:, 0]] @ inertia + stored[:, 0]]
    with np.errstate(all="ignore"):
        for n in range(length):
            H, h = momenta[-1], steps[:, n]
            a = turning(H, stored[:, n])
            b = turning(H + h / 2 * a, between[:, n])
            c = turning(H + h / 2 * b, between[:, n])
            momenta.append(H + h / 6 * (a + 2 * b + 2 * c + turning(H + h * c, stored[:, n + 1])))
        modelled = np.clip(
            np.nan_to_num((np.stack(momenta, axis=1) - stored) @ mobility), -1e3, 1e3
        )
    measured = rate.values[rows]
    rms_error, change = (
        float(np.sqrt(np.mean((x - measured)[inside] ** 2))) for x in (modelled, measured[:, :1])
    )
    inside = np.pad(inside, ((0, 0), (0, 1)))[..., None]
    x, *shown = (
        np.where(inside, np.pad(each, ((0, 0), (0, 1), (0, 0))), np.nan).reshape(inside.size, -1)
        for each in (times[rows, None], np.degrees(measured), np.degrees(modelled))
    )
    return Prediction(
        rms_error, change, Comparison(title, "deg/s", x[:, 0], shown[0], shown[1], ("x", "y", "z"))
    )
