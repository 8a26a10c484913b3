"""The model of notch.c and ringing.c: keeps the loop from feeding an oscillation."""

import math

import numpy as np

from fsw.adaptive.loop_gains import LoopGains
from fsw.records.fields import Array


class RingingModel:
    """Times a signal's changes of side."""

    def __init__(self) -> None:
        self.sum, self.last, self.peak = np.zeros((3, 3))
        self.since, self.half_period, self.regular = 0.0, 0.0, 0

    def listen(self, change: Array, fading: float, noise: float) -> int:
        """How many half periods in a row were alike, if one has just ended; otherwise zero."""
        before, summed = self.last, change + (1 - fading) * self.sum
        self.last, self.sum, self.since = (summed + self.sum) / 2, summed, self.since + 1
        side, height = float(self.last @ self.peak), self.peak @ self.peak
        if side >= 0:
            self.peak = self.last if self.last @ self.last > height else self.peak
            return 0
        past = side / (side - float(before @ self.peak))
        ticks = self.since - past
        alike = height > (8 * noise) ** 2 and abs(ticks - self.half_period) < ticks / 4 + 0.3
        self.regular = min(self.regular + 1, 8) if alike else 1
        self.half_period += (ticks - self.half_period) / self.regular
        self.since, self.peak = past, self.last
        return self.regular


class NotchModel:
    def __init__(self, period: float) -> None:
        self.h, self.mode, self.hunting = period, RingingModel(), RingingModel()
        self.frequency = self.sounding = self.easing = 0.0  # rad a tick; ticks; a share
        self.surprise, self.passed, self.rocked = np.zeros(3), np.zeros(3), 0
        self.phasor = np.zeros(3, complex)  # of the rate error at that frequency

    def step(self, gains: LoopGains, surprise: Array, rate_error: Array) -> Array:
        fading, noise = min(0.5 * self.h / gains.slowness, 0.5), gains.response.noise
        if self.mode.listen(surprise, fading, noise) >= 4:
            frequency = math.pi / max(self.mode.half_period, 1)
            if frequency * gains.slowness > 1.1 * self.h:
                self.frequency, self.sounding = frequency, 4 * self.mode.half_period
        self.rocked = self.rocked + 1 if surprise @ self.surprise < -(gains.ripple**2) else 0
        if self.rocked >= 6:
            self.frequency, self.sounding, self.rocked = math.pi, 18, 0
        if self.frequency:
            gain = min(0.85 * max(math.sin(self.frequency), self.frequency / 4), 1)
            expected = self.phasor * np.exp(-1j * self.frequency)
            self.phasor = expected + gain * (rate_error - expected.real)
            rate_error = (1 - gain / 2) * (rate_error - expected.real)
        if self.hunting.listen(rate_error - self.passed, fading, noise) >= 6:
            self.easing += 0.1 * (0.5 - self.easing)
        self.easing *= (1 - gains.bandwidth * self.h / 2000) * (self.easing > 1e-3)
        self.surprise, self.passed = surprise, rate_error
        self.sounding -= self.sounding > 0
        return rate_error
