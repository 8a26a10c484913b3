"""No control."""

import numpy as np

from fsw.control.law import Law, Linear, Model, Situation
from fsw.devices.signals import Valid
from fsw.devices.vehicle import Vehicle
from fsw.records.fields import Array


class Coast(Law):
    """Commands nothing."""

    name = "none"
    needs = Valid(0)

    def model(self, vehicle: Vehicle) -> Model:
        return CoastModel()

    def linearised(self, vehicle: Vehicle) -> Linear:
        return Linear(np.zeros((3, 3)), np.zeros((3, 3)))


class CoastModel(Model):
    def torque(self, now: Situation) -> Array:
        return np.zeros(3)
