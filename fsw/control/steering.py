"""MRP steering over a rate servo (Schaub and Junkins 2009, chapter 8)."""

import numpy as np

from fsw.control.law import Law, Linear, Model, Situation, feedforward
from fsw.devices.vehicle import Vehicle
from fsw.math.rotation import mrp_kinematics
from fsw.records.fields import Array, limit
from fsw.records.geometry import gain


class Steering(Law):
    """Steers at ω* = −Kσ, and servos with u = −P e − Ki∫e dt + Jω̇* + feedforward, e = δω − ω*."""

    name = "steering"

    K: Array = gain("1/s", "Commanded rate for each unit of MRP error.", restoring=True)
    P: Array = gain("N*m*s", "The servo's gain.", restoring=True)
    Ki: Array = gain(
        "N*m", "The servo's integral gain; the integral rests while saturated.", 0, restoring=True
    )
    max_rate: float = limit("rad/s", "The commanded rate levels off smoothly below this.")

    def model(self, vehicle: Vehicle) -> Model:
        return SteeringModel(self, vehicle)

    def linearised(self, vehicle: Vehicle) -> Linear:
        linear = Linear(self.P @ self.K, self.P + vehicle.inertia @ self.K / 4, True)
        if self.Ki.any():
            linear.A, linear.B, linear.C = (
                np.zeros((3, 3)),
                np.hstack([self.K, np.eye(3)]),
                -self.Ki,
            )
        return linear


class SteeringModel(Model):
    def __init__(self, law: Steering, vehicle: Vehicle) -> None:
        self.law, self.vehicle = law, vehicle
        self.integral = np.zeros(3)

    def torque(self, now: Situation) -> Array:
        law, sigma, delta_omega = self.law, now.error.sigma_BR, now.error.omega_BR_B
        v, v_dot = -law.K @ sigma, -law.K @ mrp_kinematics(sigma) @ delta_omega / 4
        ease = 1 / np.sqrt(1 + v @ v / law.max_rate**2)
        steered = ease * v
        steered_dot = ease * v_dot - ease**3 * (v @ v_dot) / law.max_rate**2 * v
        e = delta_omega - steered
        if now.scale == 1 and law.Ki.any():
            self.integral = self.integral + self.vehicle.period * e
        servo: Array = self.vehicle.inertia @ steered_dot - law.P @ e - law.Ki @ self.integral
        return servo + feedforward(self.vehicle, now)
