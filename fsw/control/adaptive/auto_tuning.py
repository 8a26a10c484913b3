"""RCAC that tunes itself, from its measured authority and the governor's miss."""

import collections

import numpy as np

from fsw.control.adaptive.authority import AuthorityModel
from fsw.control.adaptive.fixed_tuning import applied_torque
from fsw.control.adaptive.governor import GovernorModel
from fsw.control.adaptive.learner import Dimensions, LearnerModel, Learning
from fsw.control.law import Model, Situation
from fsw.devices.vehicle import Vehicle
from fsw.records.fields import Array

DEAD_ZONE = 5  # times the gyro's noise


class AutoModel(Model):
    def __init__(self, law: Learning, size: Dimensions, vehicle: Vehicle, delay: float) -> None:
        self.law, self.vehicle = law, vehicle
        self.learners = [LearnerModel(law, size, np.eye(3)[None], np.ones(3))]
        self.authority, self.governor = AuthorityModel(vehicle, delay), GovernorModel(vehicle)
        self.measuring = self.authority.run()
        next(self.measuring)
        self.commands = collections.deque([np.zeros(3)] * (size.lag + 1), size.lag + 1)
        self.demand, self.unit, self.gain, self.last_miss = np.zeros(3), 1.0, 0.0, 0.0

    def torque(self, now: Situation) -> Array:
        self.commands.append(now.applied_torque / self.vehicle.reach)
        self.authority.stored = now.state.stored_momentum
        probe = self.measuring.send((now.state.rate, self.commands[0])) + self.authority.bias
        self.demand = self.vehicle.reach * (self._learned(now) if self.authority.known else probe)
        return self.demand

    def _learned(self, now: Situation) -> Array:
        governor, learner, h = self.governor, self.learners[0], self.vehicle.period
        governor.tune(self.authority.B, self.authority.noise, self.authority.delay)
        if not self.gain:
            self.unit = governor.weakest / governor.measured
            self.gain = governor.bandwidth / governor.weakest
        learner.settings = self.law.but(control_weight=1 / (governor.bandwidth * h) - 1)

        miss = governor.miss(now)
        z = governor.inverse @ miss / (h * self.unit)  # so that the Markov parameter is I
        applied = applied_torque(self.vehicle, now, self.demand) / (self.vehicle.reach * self.unit)
        size = float(miss @ miss)
        telling = (
            now.adapting and min(size, self.last_miss) > (DEAD_ZONE * self.authority.noise) ** 2
        )
        self.last_miss = size
        attention = telling / (1 + size * self.gain**2)
        return self.unit * learner.step(z, self.gain * miss, applied, attention)
