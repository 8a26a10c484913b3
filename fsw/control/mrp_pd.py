"""PD and PID tracking on modified Rodrigues parameters (Schaub and Junkins 2009, chapter 8)."""

import numpy as np

from fsw.control.law import Law, Linear, Model, Situation, feedforward, shortened
from fsw.devices.vehicle import Vehicle
from fsw.records.fields import Array, flag, limit, vector
from fsw.records.geometry import gain


class MrpPd(Law):
    """u = −Kσ − Pδω − P Ki z + feedforward − L, where z = K∫σ dt + J(δω − δω₀)."""

    name = "mrp-pd"

    K: Array = gain("N*m", "Stiffness on the MRP error.", restoring=True)
    P: Array = gain("N*m*s", "Damping on the rate error.", restoring=True)
    Ki: Array = gain("1/(N*m*s^2)", "Gain on the integral state z.", 0, restoring=True)
    integral_limit: float = limit("s", "Bound on |∫σ dt|, which also rests while saturated.")
    feedforward: bool = flag("Add J(ω̇ᵣ − ω×ωᵣ) + ω×(Jω + h).", True)
    known_torque: Array = vector("N*m", "L, an external torque to cancel, in the body's axes.")

    def model(self, vehicle: Vehicle) -> Model:
        return MrpPdModel(self, vehicle)

    def linearised(self, vehicle: Vehicle) -> Linear:
        linear = Linear(self.K, self.P + self.P @ self.Ki @ vehicle.inertia, self.feedforward)
        if self.Ki.any():
            linear.A, linear.B, linear.C = (
                np.zeros((3, 3)),
                np.eye(3, 6),
                -self.P @ self.Ki @ self.K,
            )
        return linear


class MrpPdModel(Model):
    def __init__(self, law: MrpPd, vehicle: Vehicle) -> None:
        self.law, self.vehicle = law, vehicle
        self.integral = np.zeros(3)
        self.first_rate_error: Array | None = None
        self.last_sigma = np.zeros(3)

    def torque(self, now: Situation) -> Array:
        law, sigma, delta_omega = self.law, now.error.sigma_BR, now.error.omega_BR_B
        if self.first_rate_error is None:
            self.first_rate_error = delta_omega
        elif now.scale == 1:
            grown = self.integral + (sigma + self.last_sigma) * self.vehicle.period / 2
            self.integral = shortened(grown, law.integral_limit)
        self.last_sigma = sigma
        z = law.K @ self.integral + self.vehicle.inertia @ (delta_omega - self.first_rate_error)
        u: Array = -law.K @ sigma - law.P @ (delta_omega + law.Ki @ z) - law.known_torque
        return u + feedforward(self.vehicle, now) if law.feedforward else u
