"""The model of predictor.c: the state when the next command will act, and the steady torque."""

import collections
import math
from dataclasses import dataclass

import numpy as np

from fsw.adaptive.loop_gains import LoopGains
from fsw.control.law import Situation
from fsw.devices.signals import Valid
from fsw.devices.vehicle import Vehicle
from fsw.math import rotation
from fsw.records.fields import Array


@dataclass
class Prediction:
    error: Array  # rad
    rate_error: Array  # rad/s
    drift: Array  # rad/s² of the rate error, with no command
    surprise: Array  # rad/s by which this tick's reading moved the observed rate


class PredictorModel:
    def __init__(self, vehicle: Vehicle, longest: int) -> None:
        self.h = vehicle.period
        self.impulses = collections.deque([np.zeros(3)] * (longest + 2), longest + 2)
        self.rate, self.bias, self.steady = np.zeros((3, 3))
        self.last: tuple[Situation, Array, Array] | None = None

    def _impulse_until(self, ago: float) -> Array:
        part, ticks = math.modf(ago / self.h)
        later, earlier = self.impulses[int(ticks)], self.impulses[int(ticks) + 1]
        return later + part * (earlier - later)

    def _observe(
        self, gains: LoopGains, now: Situation, arrived: Array, gyroscopic: Array
    ) -> Array:
        state = now.state
        if not self.last or now.time >= self.last[0].time + 1.5 * self.h:
            self.rate = state.rate - self.bias
            return np.zeros(3)
        before, had_arrived, was_gyroscopic = self.last
        if state.valid & Valid.ATTITUDE:
            turn = rotation.multiply(rotation.conjugate(before.state.attitude), state.attitude)
            half = rotation.short_way(turn)[1:]
            excess = (before.state.rate + state.rate) / 2 - half * (2 + half @ half / 3) / self.h
            self.bias = self.bias + gains.bias_gain * (excess - self.bias)
        coasting = self.steady + (was_gyroscopic + gyroscopic) / 2
        self.rate = self.rate + self.h * coasting + now.response.effect @ (arrived - had_arrived)
        heard = bool(state.fresh & Valid.RATE) and not now.stale
        surprise: Array = heard * gains.rate_gain * (state.rate - self.bias - self.rate)
        self.rate, self.steady = self.rate + surprise, self.steady + gains.trim * surprise
        return surprise

    def step(self, gains: LoopGains, now: Situation) -> Prediction:
        effect, lag, state = now.response.effect, now.response.lag, now.state
        self.impulses.appendleft(self.impulses[0] + self.h * now.applied_torque)
        arrived = self._impulse_until(lag)
        momentum = now.response.inertia @ state.rate + state.stored_momentum
        gyroscopic = effect @ np.cross(momentum, state.rate) * (not gains.averaged)
        surprise = self._observe(gains, now, arrived, gyroscopic)
        self.last = now, arrived, gyroscopic

        aim, error = now.error.omega_RN_B, rotation.to_rotation_vector(now.error.q_BR)
        drift = self.steady + gyroscopic - now.error.domega_RN_B + np.cross(self.rate, aim)
        midway, pending = (effect @ (self._impulse_until(ago) - arrived) for ago in (lag / 2, 0))
        mean = self.rate - aim + lag / 2 * drift + (4 * midway + pending) / 6  # Simpson's rule
        ahead = error + lag * mean if error.any() else error
        return Prediction(ahead, self.rate - aim + lag * drift + pending, drift, surprise)
