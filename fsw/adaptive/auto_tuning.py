"""RCAC that tunes itself, from the measured response and the governor's rate error."""

import numpy as np

from fsw.adaptive.governor import governed_rate_error
from fsw.adaptive.learner import Dimensions, LearnerModel, Learning
from fsw.adaptive.loop_gains import LoopGains
from fsw.adaptive.notch import NotchModel
from fsw.adaptive.predictor import PredictorModel
from fsw.control.law import Model, Situation, shortened
from fsw.devices.vehicle import Vehicle
from fsw.records.fields import Array

DEAD_ZONE = 5  # times the noise in the rate error
BELIEVED = 0.1  # of the rate error: a larger innovation is not the command's doing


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
        self.gains: LoopGains | None = None
        self.demand, self.rate_error, self.unit = np.zeros(3), np.zeros(3), self.vehicle.reach

    def _current_gains(self, now: Situation) -> LoopGains:
        if not self.gains or not self.gains.suits(now.response, self.notch.easing):
            gains = LoopGains(self.vehicle, now.response, self.notch.easing)
            self.unit = self.unit if self.gains else self.unit * gains.weakest / gains.measured
            weight = 1 / (gains.bandwidth * self.vehicle.period) - 1
            self.gains, self.learners[0].settings = gains, self.law.but(control_weight=weight)
        return self.gains

    def torque(self, now: Situation) -> Array:
        if not now.response.known:
            if self.gains:  # it is being measured again
                self._start()
            return np.zeros(3)
        gains, h = self._current_gains(now), self.vehicle.period
        ahead = self.predictor.step(gains, now)
        rate_error = governed_rate_error(self.vehicle, gains, now.state, ahead)
        if not gains.averaged:
            rate_error = self.notch.step(
                gains, ahead.surprise * (not now.state.modelled), rate_error
            )
        elif now.planned:
            rate_error = -gains.response.effect @ now.planned_torque / gains.bandwidth
        self.ringing = self.notch.sounding > 0

        # In units of the control that would undo it in a tick, so that the Markov parameter is I.
        size, gain = float(self.rate_error @ self.rate_error), gains.bandwidth / gains.weakest
        left = self.rate_error + shortened(ahead.surprise, BELIEVED * size**0.5)
        z = (gains.inertia @ left / h + now.applied_torque) / self.unit
        wrong = self.rate_error + gains.response.effect @ self.demand / gains.bandwidth
        floor = (DEAD_ZONE * gains.response.noise) ** 2 * gains.rate_gain
        telling = now.adapting and wrong @ wrong > floor
        attention = bool(telling) / ((size + 4 * floor) * gain**2)
        u = self.learners[0].step(z, gain * rate_error, now.applied_torque / self.unit, attention)
        self.rate_error, self.demand = rate_error, self.unit * u
        return self.demand
