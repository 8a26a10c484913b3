"""Attitude feedback with no gyro (Samiei, Nazari, Butcher and Schaub 2012, equations 39, 40)."""

import numpy as np

from fsw.control.delayed_feedback import coordinates
from fsw.control.law import Law, Linear, Model, Situation
from fsw.devices.signals import Valid
from fsw.devices.vehicle import Vehicle
from fsw.math.rotation import mrp_kinematics
from fsw.records.fields import Array
from fsw.records.geometry import gain


class VelocityFree(Law):
    """u = −¼Bᵀ(σ) K N (σ − z), where ż = −(N + M)z + Nσ starts from zero."""

    name = "velocity-free"
    needs = Valid.ATTITUDE

    K: Array = gain("N*m*s", "The gain.", restoring=True)
    M: Array = gain("1/s", "The filter's zero.", restoring=True)
    N: Array = gain("1/s", "How far its pole lies beyond its zero.", restoring=True)

    def model(self, vehicle: Vehicle) -> Model:
        return VelocityFreeModel(self, vehicle.period)

    def linearised(self, vehicle: Vehicle) -> Linear:
        spring, none = self.K @ self.N / 4, np.zeros((3, 3))
        return Linear(spring, none, A=-(self.N + self.M), B=np.hstack([self.N, none]), C=spring)


class VelocityFreeModel(Model):
    def __init__(self, law: VelocityFree, period: float) -> None:
        self.law, self.h = law, period
        self.z, self.q = np.zeros(3), np.zeros(4)
        self.last_sigma: Array | None = None

    def torque(self, now: Situation) -> Array:
        law, q = self.law, now.error.q_BR
        self.q = -q if q @ self.q < 0 else q  # no shadow set: the filter would take it for a kick
        sigma = coordinates("mrp", self.q)
        if self.last_sigma is not None:  # the trapezoidal rule
            half = self.h / 2 * (law.N + law.M)
            driven = self.z - half @ self.z + self.h / 2 * law.N @ (sigma + self.last_sigma)
            self.z = np.linalg.inv(np.eye(3) + half) @ driven
        self.last_sigma = sigma
        return -mrp_kinematics(sigma).T @ law.K @ law.N @ (sigma - self.z) / 4
