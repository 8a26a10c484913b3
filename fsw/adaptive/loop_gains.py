"""The model of loop_gains.c, which gives the reason for each number."""

import numpy as np

from fsw.control.response import Response
from fsw.devices.vehicle import Vehicle

UNLIMITED_AUTHORITY = 0.2  # rad/s², flown with actuators that have no limit


class LoopGains:
    def __init__(self, vehicle: Vehicle, response: Response, easing: float) -> None:
        self.response, self.easing = response, easing
        h, lag, noise = vehicle.period, response.lag, response.noise
        interval, actuators = h * vehicle.sensors.gyro.every, vehicle.actuators
        self.averaged = actuators.primary == "magnetorquers"
        self.inertia = response.inertia
        self.measured = 1.3 / float(np.linalg.norm(self.inertia / vehicle.reach[:, None]))
        self.weakest = a = self.measured if vehicle.limited else UNLIMITED_AUTHORITY
        self.slowness, self.rate_gain = lag + interval / 2, 1.0
        self.trim = self.bias_gain = self.ripple = 0.0
        sampled = 1 / max((interval + lag / 2) / 0.6, lag / 0.43)
        if self.averaged:
            self.bandwidth = min(sampled, 3 * vehicle.orbit_rate)
            self.slope = min(self.bandwidth / 4, vehicle.orbit_rate / 2)
            return
        self.bandwidth = b = (1 - easing) * min(sampled, 4, 7 * a**0.5, 0.1 * a / noise)
        self.slope, self.trim = 0.65 * b, 0.3 * b
        self.rate_gain = min(max((0.002 * a / (b * noise)) ** 2, 3 * b * interval), 1)
        self.slowness += interval * (1 / self.rate_gain - 1)
        trusted = 0.3 * noise / (vehicle.sensors.star_tracker.noise + 1e-30)
        self.bias_gain = h * min(max(trusted, self.slope / 20), 2 * b, sampled / 2)
        wheels = actuators.wheels if actuators.primary == "wheels" else None
        dither = 2 * wheels.dead_band.max() * np.linalg.norm(response.effect) if wheels else 0
        self.ripple = 8 * noise + h * max(dither, 0.02 * a)

    def suits(self, response: Response, easing: float) -> bool:
        was = self.response
        same = bool(np.linalg.norm((response.effect - was.effect) @ was.inertia) <= 0.01)
        same = same and was.lag == response.lag
        return (
            same
            and abs(response.noise / was.noise - 1) <= 0.3
            and abs(easing - self.easing) <= 0.02
        )
