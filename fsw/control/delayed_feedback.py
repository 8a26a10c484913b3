"""Linear feedback in minimal coordinates (Samiei, Butcher, Sanyal and Paz 2015, equation 7)."""

from typing import Any, Self

import numpy as np

from fsw.control.law import Law, Linear, Model, Situation
from fsw.devices.vehicle import Vehicle
from fsw.guidance.target import Target
from fsw.math import rotation
from fsw.records.fields import Array, choice
from fsw.records.geometry import gain

BETA = {"mrp": 4.0, "crp": 2.0, "euler": 1.0, "exponential": 1.0}  # ξ̇ = ω/β near zero
NEAR_SINGULAR = 0.01  # a vanishing denominator is held at this, and flight reports a fault


class DelayedFeedback(Law):
    """u = J(βK₁ξ + K₂ω), on readings however late. It never switches to the shadow set."""

    name = "delayed-feedback"

    coordinates: str = choice("The attitude coordinates ξ.", *BETA)
    K1: Any = gain("1/s^2", "Attitude gain, negative; by default gentle for the delay.", None)
    K2: Any = gain("1/s", "Rate gain, negative; by default gentle for the delay.", None)

    def resolved(self, vehicle: Vehicle, target: Target) -> Self:
        frequency = min(0.2, 0.15 / (vehicle.delay + vehicle.period))
        return self.but(
            K1=-(frequency**2) * np.eye(3) if self.K1 is None else self.K1,
            K2=-2 * frequency * np.eye(3) if self.K2 is None else self.K2,
        )

    def model(self, vehicle: Vehicle) -> Model:
        return DelayedFeedbackModel(self, vehicle)

    def linearised(self, vehicle: Vehicle) -> Linear:
        return Linear(-4 * vehicle.inertia @ self.K1, -vehicle.inertia @ self.K2)


def coordinates(kind: str, q: Array) -> Array:
    """ξ of a quaternion.

    Euler angles come as roll, pitch, yaw, so that each lies along its axis.
    """
    if kind == "mrp":
        return q[1:] / max(1 + float(q[0]), NEAR_SINGULAR)
    if kind == "crp":
        return q[1:] / float(np.copysign(max(abs(q[0]), NEAR_SINGULAR), q[0]))
    if kind == "exponential":
        return rotation.to_rotation_vector(q)
    R = rotation.to_matrix(q)
    return np.arctan2([R[2, 1], -R[2, 0], R[1, 0]], [R[2, 2], np.hypot(R[0, 0], R[1, 0]), R[0, 0]])


class DelayedFeedbackModel(Model):
    def __init__(self, law: DelayedFeedback, vehicle: Vehicle) -> None:
        self.law, self.J = law, vehicle.inertia
        self.q = np.zeros(4)

    def torque(self, now: Situation) -> Array:
        law, q = self.law, now.error.q_BR
        self.q = -q if q @ self.q < 0 else q
        xi = coordinates(law.coordinates, self.q)
        u: Array = self.J @ (BETA[law.coordinates] * law.K1 @ xi + law.K2 @ now.error.omega_BR_B)
        return u
