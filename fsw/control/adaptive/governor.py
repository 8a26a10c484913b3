"""The model of governor.c: the miss against a rate from which the vehicle can still brake."""

import numpy as np

from fsw.control.law import Situation
from fsw.devices.vehicle import Vehicle
from fsw.math.rotation import to_rotation_vector
from fsw.navigation.estimate import Estimate
from fsw.records.fields import Array

BRAKING = 0.55  # the share of the authority that a slew plans to stop with
UNLIMITED_AUTHORITY = 0.2  # rad/s², flown with actuators that have no limit


class GovernorModel:
    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle, self.sum = vehicle, np.zeros(3)
        self.last: tuple[Array, Array] | None = None

    def tune(self, B: Array, noise: float, delay: float) -> None:
        vehicle, self.inverse = self.vehicle, np.linalg.inv(B)
        self.measured = 1.3 / float(np.linalg.norm(self.inverse))
        self.weakest = self.measured if vehicle.limited else UNLIMITED_AUTHORITY
        sampled = 0.3 / (vehicle.period + 0.7 * delay)
        if vehicle.actuators.primary == "magnetorquers":
            self.bandwidth = min(sampled, 3 * vehicle.orbit_rate)
            self.slope, self.trim = min(self.bandwidth / 4, vehicle.orbit_rate / 2), 0.0
        else:
            quiet = 0.08 * self.weakest / (noise + 1e-30)
            self.bandwidth = min(sampled, 4, 25 * self.weakest**0.5, quiet)
            self.slope, self.trim = self.bandwidth / 4, self.bandwidth / 5

    def _closing_rate(self, state: Estimate, error: Array) -> Array:
        vehicle, angle = self.vehicle, float(np.linalg.norm(error))
        if angle * self.slope**2 < 0.1 * BRAKING * self.weakest:
            return self.slope * error
        effort = self.inverse @ error / angle
        braking = BRAKING * (1 / np.linalg.norm(effort) if vehicle.limited else self.weakest)
        knee = braking / self.slope**2
        speeds = [self.slope * angle if angle < knee else np.sqrt(2 * braking * (angle - knee / 2))]
        speeds += [self.weakest**0.5]
        if state.stored_momentum.any() and vehicle.limited:
            total = self.inverse @ state.rate + state.stored_momentum / vehicle.reach
            speeds += [0.7 / np.linalg.norm(total)]
        if vehicle.capacity:
            speeds += [0.7 * vehicle.capacity / np.linalg.norm(effort * vehicle.reach)]
        return error * float(min(speeds)) / angle

    def miss(self, now: Situation) -> Array:
        error, rate = to_rotation_vector(now.error.q_BR), now.error.omega_BR_B
        lead = 1 / self.bandwidth
        if self.last and now.scale == 1:
            last_rate, last_miss = self.last
            unexplained = lead * (now.state.rate - last_rate) + self.vehicle.period * last_miss
            self.sum = self.sum + self.trim * unexplained
        ahead = error + lead * rate if error.any() else error
        miss = rate + self._closing_rate(now.state, ahead) - lead * now.error.domega_RN_B
        self.last = now.state.rate, miss
        return miss + self.sum
