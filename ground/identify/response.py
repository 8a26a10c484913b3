"""What wheels make of their commands, beside what their speeds did.

A command arrives after a dead time. A torque or an acceleration is then clipped, and followed with
a time constant. A speed is closed on with that time constant, within the limit.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from fsw.records.fields import Array
from ground.identify import cleaning, robust
from sim.files.series import Series

SPAN = 3.0  # s, or as many samples, over which each change of speed is predicted
SETTLING = 3.0  # s after a gap in the commands, in which what the motor is doing is not known
SUBSTEPS = 12  # of a span, for a speed loop


class Motor(NamedTuple):
    lag: float  # s: the dead time and the time constant together
    dead: float  # the dead time's share of that
    limit: float = math.inf  # in the commands' unit, or in rad/s² for speeds
    ramps: bool = False  # the commands move between their samples, and are not held

    @property
    def constant(self) -> float:
        return max(self.lag * (1 - self.dead), 1e-6)


class Response:
    """Changes of speed over short spans. Each wheel has its own gain and friction."""

    def __init__(self, commands: Series, speeds: Series) -> None:
        self.speeds = speeds = speeds.where(commands.covers(speeds.times))
        self.by_speed = commands.unit == "rad/s"
        if self.by_speed:
            agrees = np.sum(commands.at(speeds.times) * speeds.values, axis=0) >= 0
            commands = commands.but(commands.times, commands.values * np.where(agrees, 1, -1))
        self.commands = commands
        stretch = np.append(0, np.cumsum(commands.gaps))
        own = stretch[np.searchsorted(commands.times, speeds.times, "right") - 1]
        since = speeds.times - commands.times[np.searchsorted(stretch, own)]
        reach = int(np.clip(SPAN / speeds.step / (1 + 2 * self.by_speed), 3, 30))
        first = np.arange(max(len(speeds) - reach, 0))
        spans = speeds.times[first + reach] - speeds.times[first]
        whole = (own[first] == own[first + reach]) & (since[first] >= SETTLING)
        whole &= spans < 3 * reach * speeds.step
        self.first, self.last, self.spans = first[whole], first[whole] + reach, spans[whole, None]
        self.blocks = self.first // (5 * reach)
        self.changes = speeds.values[self.last] - speeds.values[self.first]
        steps = np.diff(speeds.times, prepend=0)[:, None]
        drags = (speeds.values, np.sign(speeds.values))
        sums = [np.cumsum(steps * (x + np.roll(x, 1, 0)) / 2, 0) for x in drags]
        self.friction = np.stack([each[self.last] - each[self.first] for each in sums], axis=-1)

    @functools.cached_property
    def quickest(self) -> float:
        """[rad/s²] that the wheels were seen to reach a few times, beyond their noise."""
        means = cleaning.binned(self.speeds, 1.0)
        rises = np.abs(np.diff(means.values, axis=0)) - 4 * np.minimum(
            cleaning.noise(means), cleaning.noise(self.speeds)
        )
        return float(np.sort((rises / np.diff(means.times)[:, None]).ravel())[-min(5, rises.size)])

    def _summed(self, values: Array, ramps: bool, constant: float, times: Array) -> Array:
        """The integral, up to these times, of what follows the commands with that time constant."""
        knots = self.commands.times
        steps = np.diff(knots)[:, None]
        slopes = np.diff(values, axis=0) / steps * ramps

        def within(begins: Array, slopes: Array, time: Array) -> tuple[Array, Array, Array]:
            """So long into a step: what is kept of the state, what is added, and the sum."""
            kept = np.exp(-time / constant)
            added = (1 - kept) * (begins - constant * slopes) + slopes * time
            return kept, added, time * (begins + slopes * time / 2)

        kept, state, sums = within(values[:-1], slopes, steps)
        state[0] += kept[0] * values[0]
        span = 1
        while span < len(state) and kept[span:].max() > 1e-9:  # the recurrence, by doubling
            state[span:] += kept[span:] * state[:-span]
            kept[span:] = kept[span:] * kept[:-span]
            span *= 2
        state, sums = np.vstack([values[:1], state]), np.vstack([0 * values[:1], sums.cumsum(0)])
        i = np.clip(np.searchsorted(knots, times, "right") - 1, 0, len(knots) - 2)
        kept, added, more = within(values[i], slopes[i], np.maximum(times - knots[i], 0)[..., None])
        total: Array = sums[i] + more - constant * (kept * state[i] + added)
        return total

    def predicted(self, motor: Motor) -> Array:
        times, values = self.speeds.times - motor.lag * motor.dead, self.commands.values
        if not self.by_speed:
            clipped = np.clip(values, -motor.limit, motor.limit)
            total = self._summed(clipped, motor.ramps, motor.constant, times)
            change: Array = total[self.last] - total[self.first]
            return change
        step, speed = self.spans / SUBSTEPS, self.speeds.values[self.first]
        edges = times[self.first] + np.arange(SUBSTEPS + 1)[:, None] * step.T
        for wanted in np.diff(self._summed(values, motor.ramps, 1e-9, edges), axis=0) / step:
            rising = np.clip(np.abs(wanted - speed) / motor.limit - motor.constant, 0, step)
            speed = speed + np.sign(wanted - speed) * rising * min(motor.limit, 1e100)
            speed = wanted + (speed - wanted) * np.exp((rising - step) / motor.constant)
        return np.asarray(speed - self.speeds.values[self.first])

    def residuals(self, predicted: Array) -> tuple[Array, Array]:
        """With each wheel's best gain and friction; and those gains."""
        terms = np.concatenate([predicted[..., None], self.friction], axis=-1)
        weight = np.ones(predicted.shape)
        for again in True, False:
            each = zip(terms.swapaxes(0, 1), weight.T, self.changes.T, strict=True)
            best = np.array(
                [robust.inverse(robust.gram(x, w, x)) @ (x.T @ (w * y)) for x, w, y in each]
            )
            residuals = self.changes - np.sum(terms * best, axis=-1)
            weight = robust.weights(residuals, self.changes)[0] if again else weight
        return residuals, best[:, 0]

    def cost(self, motor: Motor) -> float:
        return float(np.abs(self.residuals(self.predicted(motor))[0]).mean())
