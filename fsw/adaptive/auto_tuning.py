"""RCAC that tunes itself, from the measured response and the governor's miss."""

import numpy as np

from fsw.adaptive.governor import governed_miss
from fsw.adaptive.learner import Dimensions, LearnerModel, Learning
from fsw.adaptive.notch import NotchModel
from fsw.adaptive.pace import Pace
from fsw.adaptive.predictor import PredictorModel
from fsw.control.law import Model, Situation, shortened
from fsw.devices.vehicle import Vehicle
from fsw.records.fields import Array

DEAD_ZONE = 5  # times the noise in the miss
BELIEVED = 0.1  # of the miss: a larger surprise has other causes than the command


class AutoModel(Model):
    measured = True

    def __init__(self, law: Learning, size: Dimensions, vehicle: Vehicle, delay: float) -> None:
        self.law, self.size, self.vehicle = law, size, vehicle
        wheels = vehicle.actuators.wheels
        delay += wheels.lag.mean() if wheels else 0
        self.longest = int((1.2 + 1.5 * delay) / vehicle.period) + 6  # ticks: no lag is more
        self._start()

    def _start(self) -> None:
        self.learners = [LearnerModel(self.law, self.size, np.eye(3)[None], np.ones(3))]
        self.predictor = PredictorModel(self.vehicle, self.longest)
        self.notch = NotchModel(self.vehicle.period)
        self.pace: Pace | None = None
        self.demand, self.miss, self.unit = np.zeros(3), np.zeros(3), self.vehicle.reach

    def _paced(self, now: Situation) -> Pace:
        if not self.pace or not self.pace.suits(now.response, self.notch.easing):
            pace = Pace(self.vehicle, now.response, self.notch.easing)
            self.unit = self.unit if self.pace else self.unit * pace.weakest / pace.measured
            weight = 1 / (pace.bandwidth * self.vehicle.period) - 1
            self.pace, self.learners[0].settings = pace, self.law.but(control_weight=weight)
        return self.pace

    def torque(self, now: Situation) -> Array:
        if not now.response.known:
            if self.pace:  # it is being measured again
                self._start()
            return np.zeros(3)
        pace, h = self._paced(now), self.vehicle.period
        ahead = self.predictor.step(pace, now)
        miss = governed_miss(self.vehicle, pace, now.state, ahead)
        if not pace.averaged:
            miss = self.notch.step(pace, ahead.surprise * (not now.state.modelled), miss)
        elif now.planned:
            miss = -pace.response.effect @ now.planned_torque / pace.bandwidth
        self.ringing = self.notch.sounding > 0

        # In units of the control that would undo it in a tick, so that the Markov parameter is I.
        size, gain = float(self.miss @ self.miss), pace.bandwidth / pace.weakest
        left = self.miss + shortened(ahead.surprise, BELIEVED * size**0.5)
        z = (pace.inertia @ left / h + now.applied_torque) / self.unit
        wrong = self.miss + pace.response.effect @ self.demand / pace.bandwidth
        floor = (DEAD_ZONE * pace.response.noise) ** 2 * pace.rate_gain
        telling = now.adapting and wrong @ wrong > floor
        attention = bool(telling) / ((size + 4 * floor) * gain**2)
        u = self.learners[0].step(z, gain * miss, now.applied_torque / self.unit, attention)
        self.miss, self.demand = miss, self.unit * u
        return self.demand
