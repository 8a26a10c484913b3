"""Delayed feedback with an adaptive network (Samiei, Nazari, Butcher and Schaub 2012)."""

from typing import Any, Self

import numpy as np

from fsw.control.law import Law, Linear, Model, Situation, shortened
from fsw.devices.vehicle import Vehicle
from fsw.guidance.target import Target
from fsw.records.fields import Array, real
from fsw.records.geometry import gain


class DelayedNeural(Law):
    """u = −K₁σ − K₂ω + κω − JŴ tanh(x), with x = [σ; ω] as read, however late."""

    name = "delayed-neural"
    learns = True

    K1: Any = gain("N*m", "Attitude gain; by default half the least moment of inertia.", None)
    K2: Array = gain("N*m*s", "Rate gain.", 0)
    kappa: Any = real("N*m*s", "The robust term; by default minus the least moment.", None)
    eta: float = real("", "Learning rate: dŴ/dt = η σ tanh(x)ᵀ / 4.", 0.01, low=0)
    max_weight: float = real("1/s^2", "Bound on the Frobenius norm of Ŵ.", 0.25, low=0)

    def resolved(self, vehicle: Vehicle, target: Target) -> Self:
        least = float(np.linalg.eigvalsh(vehicle.inertia)[0])
        return self.but(
            K1=least / 2 * np.eye(3) if self.K1 is None else self.K1,
            kappa=-least if self.kappa is None else self.kappa,
        )

    def model(self, vehicle: Vehicle) -> Model:
        return DelayedNeuralModel(self, vehicle)

    def linearised(self, vehicle: Vehicle) -> Linear:
        """The weights start at zero and grow only as the square of the motion."""
        return Linear(self.K1, self.K2 - self.kappa * np.eye(3))


class DelayedNeuralModel(Model):
    def __init__(self, law: DelayedNeural, vehicle: Vehicle) -> None:
        self.law, self.vehicle = law, vehicle
        self.W = np.zeros((3, 6))  # the rows of the paper's Ŵ that a torque can act on

    def torque(self, now: Situation) -> Array:
        law, sigma, omega = self.law, now.error.sigma_BR, now.error.omega_BR_B
        phi = np.tanh([*sigma, *omega])
        if now.adapting:
            learned = self.W + self.vehicle.period * law.eta / 4 * np.outer(sigma, phi)
            self.W = shortened(learned, law.max_weight)
        u: Array = -law.K1 @ sigma - law.K2 @ omega + law.kappa * omega
        return u - self.vehicle.inertia @ self.W @ phi
