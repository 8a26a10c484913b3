"""RCAC as the thesis tunes it: the performance and Markov parameters of chapters 4 to 8."""

from collections.abc import Sequence

import numpy as np

from fsw.adaptive.learner import MAX_TAPS, Dimensions, LearnerModel, Learning
from fsw.control.law import Model, Situation
from fsw.devices.vehicle import Vehicle
from fsw.math.rotation import to_matrix
from fsw.records.fields import Array, choice, flag, real, vector


class FixedTuning(Learning):
    """How RCAC sees a spacecraft, when it is tuned by hand."""

    use_inertia: bool = flag("Build the Markov parameters from the believed inertia.")
    authority: float = real(
        "rad/s^2", "Otherwise, the acceleration taken to follow one torque_unit.", 1, low=1e-30
    )
    torque_unit: float = real(
        "N*m", "The torque of u = 1; by default the actuators' limit.", 1, low=1e-30
    )
    attitude_weights: Array = vector("", "a₁, a₂ and a₃ in the error S.", (1, 2, 3), positive=True)
    rate_weight: float = real("", "R_z on the rate error.", 1, positive=True)
    error_weight: float = real("", "R_z on the attitude error.", 1, positive=True)
    decentralised: bool = flag("One single-input learner for each axis.")
    drive: str = choice("What it commands on CMGs.", "torque", "gimbals")
    markov_source: str = choice(
        "Linkage: where its Markov parameters come from.", "model", "impulse"
    )
    markov: Array = real(
        "", "Linkage: your own Markov parameters, in rad/(N m).", 0, shape=(MAX_TAPS,), partial=True
    )
    plant: str = choice(
        "What the learner is wired to.",
        "body",
        "governed",
        "axes",
        "gimbals",
        "linkage",
        derived=True,
    )
    rate_only: bool = flag("The performance leaves the attitude out.", derived=True)


def rigid_markov(law: FixedTuning, G: Array, h: float, rows: int, axes: Sequence[int]) -> Array:
    """Hᵢ = [hG; (i − ½)h² diag(Σa − aⱼ) G; 0], cut to `rows` (4.51, 7.119)."""
    slope = (law.attitude_weights.sum() - law.attitude_weights)[list(axes), None]
    taps = np.arange(law.markov_count) + 0.5
    return np.array([np.vstack([h * G, i * h**2 * slope * G, 0 * G])[:rows] for i in taps])


def applied_torque(vehicle: Vehicle, now: Situation, demand: Array) -> Array:
    """The last tick's torque as a learner should see it: coils' is the demand, cut to the
    limits."""
    return (
        demand * now.scale if vehicle.actuators.primary == "magnetorquers" else now.applied_torque
    )


class FixedModel(Model):
    def __init__(self, law: FixedTuning, size: Dimensions, vehicle: Vehicle) -> None:
        self.law, self.size, self.vehicle = law, size, vehicle
        self.kind = "gimbal-rates" if law.plant == "gimbals" else "torque"
        count = 3 if law.plant == "axes" else 1
        self.learners = [LearnerModel(law, size, np.zeros(0), np.zeros(0)) for _ in range(count)]
        self.demand: Array = np.zeros(3)
        self.q_BR = np.zeros(4)
        believed = np.linalg.inv(vehicle.inertia)
        self.inverse = believed if law.use_inertia else np.eye(3) * law.authority / law.torque_unit

    def command(self, now: Situation) -> Array:
        law, vehicle = self.law, self.vehicle
        a, R = law.attitude_weights, to_matrix(now.error.q_BR)
        S = a @ np.cross(R, np.eye(3))  # Σ aᵢ (Rᵀeᵢ) × eᵢ, equation 3.14
        z = np.array([*now.error.omega_BR_B, *S, a @ (1 - np.diag(R))])
        if law.plant == "gimbals" and (cmgs := vehicle.actuators.cmgs):
            G = -self.inverse @ cmgs.jacobian(now.state.gimbal_angles[: cmgs.count])
            return self._step(0, G, range(3), z, now.applied_gimbal_rates[: cmgs.count], now)

        applied = applied_torque(vehicle, now, self.demand) / law.torque_unit
        G = law.torque_unit * self.inverse @ self._share(now)
        if law.plant == "linkage":
            u = np.array([0, 0, *self._linkage(applied[2:], now)])
        elif law.plant == "axes":
            each = [
                self._step(i, G[[i]][:, [i]], [i], z[i::3], applied[[i]], now) for i in range(3)
            ]
            u = np.concatenate(each)
        else:
            u = self._step(0, G, range(3), z, applied, now)
        self.demand = u * law.torque_unit
        return np.array(self.demand)

    def _share(self, now: Situation) -> Array:
        """B_sc: the part of a demand that coils give, now (6.10) or on average (6.28)."""
        b, R = now.state.field, to_matrix(now.state.attitude)
        if self.vehicle.actuators.primary != "magnetorquers":
            return np.eye(3)
        if self.law.plant == "axes":
            return np.eye(3) - np.outer(b, b) / (float(b @ b) or 1)
        return R.T @ self.vehicle.mean_projection @ R

    def _step(
        self, index: int, G: Array, axes: Sequence[int], z: Array, applied: Array, now: Situation
    ) -> Array:
        law, learner, rows = self.law, self.learners[index], self.size.performances
        learner.markov = rigid_markov(law, G, self.vehicle.period, rows, axes)
        learner.weights = np.where(np.arange(rows) < len(axes), law.rate_weight, law.error_weight)
        return learner.step(z[:rows], z[:rows], applied, now.adapting)

    def _linkage(self, applied: Array, now: Situation) -> Array:
        law, learner, q = self.law, self.learners[0], now.error.q_BR
        continued = -q if q @ self.q_BR < 0 else q
        self.q_BR = q if continued[0] < -0.7 else continued  # it changes sides only past 270°
        learner.markov = law.torque_unit * law.markov[: law.markov_count, None, None]
        learner.weights = np.array([law.error_weight])
        z = 2 * self.q_BR[3:]  # equation 8.6
        return learner.step(z, z, applied, now.adapting)
