"""The attitude in telemetry, and what it shows of the gyro's unit."""

import dataclasses
import math

import numpy as np

from fsw.math import rotations
from fsw.records.errors import InputError
from fsw.records.fields import Array
from sim.files.series import Series
from sim.files.telemetry import Telemetry

FORMS = ("attitude", "mrp", "euler")
RATE_UNITS = {
    "rad/s": 1.0,
    "deg/s": math.pi / 180,
    "rpm": math.pi / 30,
    "mrad/s": 1e-3,
    "deg/h": math.pi / 180 / 3600,
    "mdps": math.pi / 180e3,
}
CLEAR_TURNS = (0.01, 1.0)  # rad between two rows: above a tracker's noise, and below a jump
FEWEST_TURNS, MOST_TURNS = 4, 5000
NEAR = 1.25  # a ratio within which two sizes are the same


def check_degrees(euler: Series) -> None:
    if not euler.stated and np.abs(euler.values).max() > 20 * np.pi / 3:
        cause = "look like degrees, but bare angles are radians. Head them like `yaw [deg]`."
        raise InputError(cause, "yaw, pitch, roll", euler.source)


def attitude(telemetry: Telemetry) -> Series | None:
    """As unit quaternions, from any of its forms. Rows that are no rotation are left out."""
    form = next((form for form in FORMS if form in telemetry.series), None)
    if form is None:
        return None
    series = telemetry.series[form]
    q = series.values
    if form == "euler":
        check_degrees(series)
    if form != "attitude":
        q = rotations.from_mrp(q) if form == "mrp" else rotations.from_sequence(q, "zyx")
    lengths = np.linalg.norm(q, axis=1, keepdims=True)
    sound = np.abs(lengths[:, 0] - 1) < 0.05
    if not sound.any():
        cause = (
            f"has quaternions of length {np.median(lengths):.4g}, but a rotation's has length 1."
        )
        raise InputError(cause, source=series.source)
    return series.but(series.times[sound], q[sound] / lengths[sound])


def _turns(rate: Series, times: Array, q: Array) -> tuple[Array, Array] | None:
    """Over the same stretches: the attitude's turns, and the gyro's sums."""
    steps = np.diff(rate.times)[:, None] * (rate.values[1:] + rate.values[:-1]) / 2
    summed = np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    broken = np.append(0, np.cumsum(rate.gaps))
    stride = 1
    while stride * FEWEST_TURNS < len(times):
        first = np.unique(np.linspace(0, len(times) - stride - 1, MOST_TURNS).astype(int))
        a, b = times[first], times[first + stride]
        turns = rotations.turn_between(q[first], q[first + stride])
        sums = np.column_stack(
            [np.interp(b, rate.times, x) - np.interp(a, rate.times, x) for x in summed.T]
        )
        size, read = np.linalg.norm(turns, axis=1), np.linalg.norm(sums, axis=1)
        clear = (CLEAR_TURNS[0] < size) & (size < CLEAR_TURNS[1]) & (read > 0)
        clear &= rate.covers(a) & rate.covers(b)
        clear &= np.interp(a, rate.times, broken) == np.interp(b, rate.times, broken)
        if clear.sum() >= max(FEWEST_TURNS, len(clear) / 8):  # and not just some jumps
            low, high = np.quantile(size[clear] / read[clear], [0.25, 0.75])
            if high < NEAR**2 * low:
                return turns[clear], sums[clear]
        stride *= 3
    return None


def _alignment(turns: Array, sums: Array) -> float:
    lengths = np.linalg.norm(turns, axis=1) * np.linalg.norm(sums, axis=1)
    return float(np.median(np.sum(turns * sums, axis=1) / lengths))


def check_gyro(telemetry: Telemetry, mounting: Array | None = None) -> bool | None:
    """Whether the gyro and the attitude agree; None if they cannot be compared. `mounting` turns
    the gyro's axes into the attitude's. Raises InputError if bare numbers fit another unit."""
    rate, held = telemetry.series.get("rate"), attitude(telemetry)
    if rate is None or held is None or len(rate) < 2:
        return None
    body = (
        rate if mounting is None else rate.but(rate.times, rotations.rotate(mounting, rate.values))
    )
    if not (found := _turns(body, held.times, held.values)):
        return None
    ratio = float(np.median(np.linalg.norm(found[0], axis=1) / np.linalg.norm(found[1], axis=1)))
    unit = next((name for name, size in RATE_UNITS.items() if 1 / NEAR < ratio / size < NEAR), "")
    if unit not in ("", "rad/s") and not rate.stated:
        raise InputError(
            f"the gyro has no unit, and fits the attitude in {unit}, not rad/s. State that in its "
            f'headings, as `gyro_x [{unit}]`, or with --column "rate=[{unit}]".',
            source=rate.source,
        )
    if unit != "rad/s":
        text = f"the attitude turns {ratio:.3g} times as far as the gyro says."
        text += " Check its unit, and the time's."
    elif _alignment(*found) > 0.9:
        telemetry.series["rate"] = dataclasses.replace(rate, stated=True)
        return True
    else:
        text = "the attitude turns about other axes than the gyro says."
        others = {
            "inverted": rotations.conjugate(held.values),
            "taken with the scalar last": np.roll(held.values, 1, axis=1),
        }
        for words, q in others.items():
            if (other := _turns(body, held.times, q)) and _alignment(*other) > 0.9:
                text += f" They agree if the quaternion is {words}."
    telemetry.warnings.append(f"{rate.source}: {text}")
    return False
