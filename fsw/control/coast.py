"""No control."""

import numpy as np

from fsw.control.law import Law, Model, Situation
from fsw.devices.signals import Valid
from fsw.devices.vehicle import Vehicle
from fsw.records.fields import Array


class Coast(Law):
    """Commands nothing."""

    name = "none"
    needs = Valid(0)

    def model(self, vehicle: Vehicle) -> Model:
        return CoastModel()


class CoastModel(Model):
    def torque(self, now: Situation) -> Array:
        return np.zeros(3)
