"""Inverse dynamics with a delayed term (Nazari, Butcher and Schaub 2012, equation 36)."""

import collections
from typing import Self

import numpy as np

from fsw.control.law import Law, Linear, Model, Situation, feedforward
from fsw.devices.vehicle import Vehicle
from fsw.guidance.target import Target
from fsw.math.rotation import mrp_kinematics
from fsw.records.errors import InputError
from fsw.records.fields import Array, real

MAX_DELAY_TICKS = 100_000


class InverseDynamics(Law):
    """The torque under which σ̈ + Pσ̇ + Kσ = Rσ(t − τ) exactly."""

    name = "inverse-dynamics"

    P: float = real("1/s", "Damping.")
    K: float = real("1/s^2", "Stiffness.")
    R: float = real("1/s^2", "Gain on the delayed attitude.", 0)
    tau: float = real("s", "The delay of the last term, an actuator's or deliberate.", 0, low=0)

    def resolved(self, vehicle: Vehicle, target: Target) -> Self:
        check_history(self.tau, vehicle.period, "tau")
        return self

    def model(self, vehicle: Vehicle) -> Model:
        return InverseDynamicsModel(self, vehicle)

    def linearised(self, vehicle: Vehicle) -> Linear:
        J = vehicle.inertia
        return Linear(4 * self.K * J, self.P * J, True, echo=4 * self.R * J)


def check_history(delay: float, period: float, key: str) -> None:
    if delay / period > MAX_DELAY_TICKS:
        raise InputError(
            f"{delay:g} s is {delay / period:.3g} ticks, a history too long for memory: "
            f"the limit is {MAX_DELAY_TICKS}. Shorten the delay or lower the rate.",
            key,
        )


class InverseDynamicsModel(Model):
    def __init__(self, law: InverseDynamics, vehicle: Vehicle) -> None:
        self.law, self.vehicle = law, vehicle
        self.ticks, self.fraction = divmod(law.tau / vehicle.period, 1)
        self.history: collections.deque[Array] = collections.deque(maxlen=int(self.ticks) + 2)

    def torque(self, now: Situation) -> Array:
        law, sigma, omega = self.law, now.error.sigma_BR, now.error.omega_BR_B
        self.history.extend([sigma] * (1 if self.history else int(self.ticks) + 2))
        delayed = self.fraction * self.history[0] + (1 - self.fraction) * self.history[1]
        s = 1 + sigma @ sigma
        omega_dot = (
            -law.P * omega
            - (np.outer(omega, omega) + (4 * law.K / s - omega @ omega / 2) * np.eye(3)) @ sigma
            + 4 * law.R / s**2 * mrp_kinematics(sigma).T @ delayed
        )
        torque: Array = self.vehicle.inertia @ omega_dot + feedforward(self.vehicle, now)
        return torque
