"""One quantity's samples, in order of time, whatever order and repeats they came in."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fsw.records.errors import InputError
from fsw.records.fields import Array

GAP = 2.5  # usual steps, past which nothing is known of what lay between two samples


@dataclass(frozen=True)
class Series:
    times: Array  # s, rising
    values: Array  # a row for each, in SI
    labels: tuple[str, ...] = ()  # of its axes or its wheels
    unit: str = ""
    stated: bool = True  # whether the file gave a unit
    source: str = ""
    repeats: int = 0  # rows that were left out, as they shared a time

    def __len__(self) -> int:
        return len(self.times)

    def but(self, times: Array, values: Array) -> Self:
        return dataclasses.replace(self, times=times, values=values)

    def where(self, rows: Any) -> Self:
        return self.but(self.times[rows], self.values[rows])

    @property
    def step(self) -> float:
        """[s] that samples are usually apart."""
        return float(np.median(np.diff(self.times))) if len(self) > 1 else 1.0

    @property
    def gaps(self) -> Any:
        """Whether one follows each sample but the last."""
        steps = np.diff(self.times)
        return steps > GAP * (np.quantile(steps, 0.75) if len(steps) else 1)

    def covers(self, times: Array) -> Any:
        """Whether each time is a sample's, or lies between two with no gap."""
        after = np.clip(np.searchsorted(self.times, times), 0, len(self) - 1)
        inside = (times > self.times[0]) & (times < self.times[-1])
        return (self.times[after] == times) | (inside & ~np.append(True, self.gaps)[after])

    def slopes(self) -> Array:
        """Of the parabola through each sample and its neighbours, but not across a gap."""
        steps = np.diff(self.times)[:, None]
        chords = np.pad(np.diff(self.values, axis=0) / steps, ((1, 1), (0, 0)))
        trust = np.pad(np.where(self.gaps[:, None], 1e-9, 1) / steps, ((1, 1), (0, 0)))
        weighted = trust * chords
        found: Array = (weighted[1:] + weighted[:-1]) / (trust[1:] + trust[:-1] + 1e-300)
        return found

    def at(self, times: Array) -> Array:
        """By cubics between samples, and by a straight line across a gap."""
        if len(self) < 2:
            return np.repeat(self.values, len(times), axis=0)
        i = np.clip(np.searchsorted(self.times, times, "right") - 1, 0, len(self) - 2)
        step = (self.times[i + 1] - self.times[i])[:, None]
        x = np.clip((times - self.times[i])[:, None] / step, 0, 1)
        slopes, rise = self.slopes(), self.values[i + 1] - self.values[i]
        bend = (1 - x) * (slopes[i] * step - rise) - x * (slopes[i + 1] * step - rise)
        found: Array = self.values[i] + x * rise + x * (1 - x) * bend * ~self.gaps[i, None]
        return found


def joined(columns: list[Array], strict: bool) -> tuple[Array, Array, Array]:
    """Times, rows of values and line numbers, from those three of each column.

    Columns that were sampled at times of their own are brought to the first one's.
    """
    known = [np.isfinite(each[:, 1]) for each in columns]
    if not all(each.any() for each in known):
        raise InputError("has a column with no values. Remove it.")
    if all(np.array_equal(each[:, 0], columns[0][:, 0], equal_nan=True) for each in columns):
        times, _, lines = columns[0].T
        whole = np.all(known, axis=0) & np.isfinite(times)
        if strict and (broken := np.any(known, axis=0) & ~whole).any():
            cause = "has an empty cell, or one that is not finite."
            raise InputError(cause, f"line {lines[broken.argmax()]:.0f}")
        if 2 * whole.sum() >= min(map(np.sum, known)):
            values = np.column_stack([each[whole, 1] for each in columns])
            return times[whole], values, lines[whole]
    rows = [each[np.isfinite(each).all(axis=1)] for each in columns]
    if not all(map(len, rows)):
        raise InputError("has no times.")
    each = [Series(*tidied(x[:, 0], x[:, 1:2], x[:, 2], strict)[:2]) for x in rows]
    times = each[0].times[np.all([x.covers(each[0].times) for x in each], axis=0)]
    if not len(times):
        raise InputError("has columns of one quantity that never have values at the same time.")
    return times, np.hstack([x.at(times) for x in each]), np.zeros(len(times))


def _check_clock(times: Array, values: Array, lines: Array, order: Any) -> None:
    """Rows may be in any order, but a clock that starts again puts other rows among them."""
    steps = np.diff(times)
    turns = np.flatnonzero(steps < 0 if np.median(steps) >= 0 else steps > 0)
    woven = np.abs(np.diff(order)) > max(3, len(times) // 20)
    woven &= np.diff(values[order], axis=0).any(axis=1)
    repeated = (np.diff(times[order]) == 0) & ~np.diff(values[order], axis=0).any(axis=1)
    if 0 < len(turns) < len(times) / 20 and woven.sum() > 10 + 3 * len(turns) + 2 * repeated.sum():
        line = lines[turns[np.abs(steps[turns]).argmax()] + 1]
        cause = "the time goes back, and then repeats with other values. Cut the file there."
        raise InputError(cause, f"line {line:.0f}")


def tidied(times: Array, values: Array, lines: Array, strict: bool) -> tuple[Array, Array, int]:
    """In order, with one row for each time; and the count of rows left out.

    If most times are shared by rows that differ, they were rounded down, and the rows are spread
    over them. Otherwise rows that differ at one time are all left out: only one can be right.
    """
    if len(times) < 2 or (np.diff(times) > 0).all():
        return times, values, 0
    if np.mean(np.diff(times) < 0) > np.mean(np.diff(times) > 0):
        times, values, lines = times[::-1], values[::-1], lines[::-1]
    order = np.argsort(times, kind="stable")
    _check_clock(times, values, lines, order)
    times, values, lines = times[order], values[order], lines[order]
    stamps, first, group, counts = np.unique(times, True, True, True)
    differ = np.bincount(group, (values != values[first[group]]).any(axis=1)) > 0
    if strict and differ.any():
        line = lines[first[differ.argmax()] + 1]
        raise InputError("has the time of another row, and other values.", f"line {line:.0f}")
    changes = np.diff(values[first], axis=0).any(axis=1).sum()
    if len(stamps) > 2 and np.median(counts) > 1 and differ.sum() > changes / 3:
        unit = np.median(np.diff(stamps))
        ends = np.append(np.diff(stamps) > 1.5 * unit, True)  # these may have lost rows to a gap,
        starts = np.append(True, ends[:-1])  # at their end or at their start
        full = np.where(ends | starts, np.maximum(counts, np.ceil(np.median(counts))), counts)
        place = np.arange(len(times)) - first[group] + (starts * (full - counts))[group]
        return times + unit * place / full[group], values, 0
    return stamps[~differ], values[first[~differ]], len(times) - int((~differ).sum())
