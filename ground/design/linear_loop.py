"""The continuous loop, linearised at the target: ẋ(t) = A x(t) + Σ Aᵢ x(t − τᵢ).

The state is the small turn φ from the target, the change in rate, the modes, the torques of
motors that lag, and the law's own state. Vectors are in the vehicle's principal axes, where most
loops fall apart into three.
"""

from dataclasses import dataclass

import numpy as np

from fsw.control.law import Law, Linear
from fsw.devices.actuators import Actuators
from fsw.math.rotation import skew, to_matrix
from fsw.records.fields import Array
from sim.loop.loop import Loop, misaligned
from sim.plant.body import QUICKEST_LOOP
from sim.plant.flexible import Flexure, Mode
from sim.result import inertial_momentum
from sim.scenario.load import Scenario


@dataclass
class DelaySystem:
    """Or a stack of them, along a first axis."""

    present: Array  # A
    feedback: Array  # on x(t − delay)
    echo: Array  # on x(t − delay − tau): the delayed term of inverse-dynamics
    delay: float
    tau: float


def _body(inertia: Array, modes: list[Mode], spin: Array) -> tuple[Array, Array]:
    """How the modes move [φ, δω, η, η̇], and how a torque on the hub does."""
    m, flexure = len(modes), Flexure.of(modes)
    D, Omega = flexure.couplings, flexure.frequencies
    eta, speeds = 6 + np.arange(m), np.r_[3:6, 6 + m : 6 + 2 * m]
    forces, mass = np.zeros((3 + m, 6 + 2 * m)), np.block([[inertia, D.T], [D, np.eye(m)]])
    forces[:3, eta + m] = -skew(spin) @ D.T
    forces[3:, 6:] = -np.hstack([np.diag(Omega**2), np.diag(2 * flexure.dampings * Omega)])
    A, B = np.zeros((6 + 2 * m, 6 + 2 * m)), np.zeros((6 + 2 * m, 3))
    A[eta, eta + m] = 1
    A[speeds], B[speeds] = np.linalg.solve(mass, forces), np.linalg.inv(mass)[:, :3]
    return A, B


def _with_units(A: Array, B: Array, true: Actuators, configured: Actuators) -> tuple[Array, Array]:
    """From a torque to a demand for one, with a state for each motor that lags."""
    if true.primary not in ("wheels", "thrusters"):
        return A, B
    units = getattr(true, true.primary)
    mix, effects = np.linalg.pinv(getattr(configured, true.primary).axes.T), B @ units.axes.T
    lags = np.zeros(units.count)
    if true.primary == "wheels":
        lags = np.maximum(units.lag, QUICKEST_LOOP * (units.command == "speed"))
        if (
            units.command == "speed" and configured.wheels
        ):  # set-points come from the configured rotors
            effects = effects * units.inertia / configured.wheels.inertia
    late, speed = lags > 0, np.diag(1 / lags[lags > 0])
    return (
        np.block([[A, effects[:, late]], [np.zeros((len(speed), len(A))), -speed]]),
        np.vstack([effects[:, ~late] @ mix[~late], speed @ mix[late]]),
    )


class LinearPlant:
    """All of the loop but its law."""

    def __init__(self, scenario: Scenario) -> None:
        d, self.vehicle = scenario.description, scenario.flight.vehicle
        self.delay, self.rate_only = self.vehicle.delay, d.target.never_points
        actuators, configured = misaligned(d.actuators, d.seed), self.vehicle.actuators
        J = free = d.spacecraft.inertia
        spin, stored = np.zeros(3) if d.target.rate is None else d.target.rate, np.zeros(3)
        if wheels := actuators.wheels:
            stored = wheels.inertia * wheels.speeds @ wheels.axes
            free = J - wheels.spin_inertia() * (wheels.command == "torque")

        turn, change = np.eye(3, 6), np.eye(3, 6, 3)
        self.errors = np.vstack([turn / 4, change - skew(spin) @ turn])  # σ and δω

        def gyroscopic(inertia: Array) -> Array:
            """The change in ω × H."""
            if actuators.primary == "thrusters":
                return (skew(spin) @ inertia - skew(inertia @ spin + stored)) @ change
            assert d.target.attitude is not None  # the rotors hold all that the body began with
            H = to_matrix(d.target.attitude).T @ inertial_momentum(Loop(scenario).truth)
            exchanged: Array = skew(spin) @ skew(H) @ turn - skew(H) @ change
            return exchanged

        believed = self.vehicle.inertia
        self.feedforward = gyroscopic(believed) + believed @ skew(spin) @ self.errors[3:]
        modes = [mode for mode in d.spacecraft.flexible if mode.coupling.any()]
        self.coasting, pushed = _body(free, modes, spin * (actuators.primary == "thrusters"))
        self.coasting[:3, :6] = self.errors[3:]
        self.coasting[:, :6] -= pushed @ gyroscopic(J)
        self.coasting, self.driven = _with_units(self.coasting, pushed, actuators, configured)
        self.sensed = np.zeros((6, 6))  # what flight takes the turn and the rate to be
        for part, name in (np.s_[:3, :3], "star_tracker"), (np.s_[3:, 3:], "gyro"):
            true, known = getattr(d.sensors, name), getattr(self.vehicle.sensors, name)
            gains = (1 + getattr(true, "scale", np.zeros(3)))[:, None]
            self.sensed[part] = to_matrix(known.mounting) @ (gains * to_matrix(true.mounting).T)
        self.axes = np.linalg.eigh(J)[1] if (J - np.diag(np.diag(J))).any() else np.eye(3)

    def closed(self, law: Law, linear: Linear, delay: float) -> DelaySystem:
        n = len(self.coasting)
        size = n + len(linear.A)
        present, feedback, echo = matrices = np.zeros((3, size, size))
        steers = linear.steers and not self.rate_only
        torque = -linear.damping @ self.errors[3:] + linear.feedforward * self.feedforward
        present[:n, :n], present[n:, n:] = self.coasting, linear.A
        present[n:, :6] = linear.B @ self.errors @ self.sensed
        feedback[:n, :6] = self.driven @ (torque - linear.stiffness @ self.errors[:3]) @ self.sensed
        feedback[:n, n:] = self.driven @ linear.C
        if linear.echo is not None:
            echo[:n, :6] = self.driven @ linear.echo @ self.errors[:3] @ self.sensed
        axes = np.eye(size)
        for start in 0, 3, *range(n, size, 3):
            axes[start : start + 3, start : start + 3] = self.axes
        first = 0 if steers else 3
        last = n if not steers and not linear.B[:, 3:].any() else None  # a state that only σ drives
        present, feedback, echo = (axes.T @ matrices @ axes)[:, first:last, first:last]
        return DelaySystem(present, feedback, echo, delay, getattr(law, "tau", 0.0))


def linearises(scenario: Scenario) -> bool:
    """Coils make the loop vary with the orbit, and a linkage is no rigid body."""
    vehicle, law = scenario.flight.vehicle, scenario.flight.controller.active
    rigid = not vehicle.linkage and vehicle.actuators.primary != "magnetorquers"
    return rigid and law.linearised(vehicle) is not None


def closed_loop(scenario: Scenario) -> DelaySystem:
    plant, law = LinearPlant(scenario), scenario.flight.controller.active
    linear = law.linearised(plant.vehicle)
    assert linear
    return plant.closed(law, linear, plant.delay)
