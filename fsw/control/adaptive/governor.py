"""The model of governor.c: the miss against a rate from which the vehicle can still brake."""

import numpy as np

from fsw.control.law import Situation
from fsw.devices.vehicle import Vehicle
from fsw.math.rotation import to_rotation_vector
from fsw.records.fields import Array

BRAKING = 0.55  # the share of the authority that a slew plans to stop with
UNLIMITED_AUTHORITY = 0.2  # rad/s², flown with actuators that have no limit


class GovernorModel:
    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle, self.sum = vehicle, np.zeros(3)

    def tune(self, B: Array, noise: float) -> None:
        vehicle, self.inverse = self.vehicle, np.linalg.inv(B)
        self.measured = 1.3 / float(np.linalg.norm(self.inverse))
        self.weakest = self.measured if vehicle.limited else UNLIMITED_AUTHORITY
        sampled = 0.3 / (vehicle.period + 2 * vehicle.delay)
        if vehicle.actuators.primary == "magnetorquers":
            self.bandwidth = min(sampled, 3 * vehicle.orbit_rate)
            self.slope, self.trim = min(self.bandwidth / 4, vehicle.orbit_rate / 2), 0.0
        else:
            quiet = 0.08 * self.weakest / (noise + 1e-30)
            self.bandwidth = min(sampled, 4, 25 * self.weakest**0.5, quiet)
            self.slope, self.trim = self.bandwidth / 4, self.bandwidth / 10

    def _closing_rate(self, error: Array) -> Array:
        vehicle, angle = self.vehicle, float(np.linalg.norm(error))
        if angle * self.slope**2 < 0.1 * BRAKING * self.weakest:
            return self.slope * error
        effort = self.inverse @ error / angle
        braking = BRAKING * (1 / np.linalg.norm(effort) if vehicle.limited else self.weakest)
        knee = braking / self.slope**2
        speeds = [self.slope * angle if angle < knee else np.sqrt(2 * braking * (angle - knee / 2))]
        speeds += [self.weakest**0.5]
        if vehicle.capacity:
            speeds += [0.7 * vehicle.capacity / np.linalg.norm(effort * vehicle.reach)]
        return error * float(min(speeds)) / angle

    def miss(self, now: Situation) -> Array:
        error, rate = to_rotation_vector(now.error.q_BR), now.error.omega_BR_B
        if now.scale == 1:
            self.sum = self.sum + self.trim * self.vehicle.period * (
                rate + self._closing_rate(error)
            )
        ahead = error + rate / self.bandwidth if error.any() else error
        return rate + self._closing_rate(ahead) + self.sum - now.error.domega_RN_B / self.bandwidth
