"""What every law is given, what it answers, and what its Python module provides."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from fsw.control.response import Response
from fsw.devices.signals import Valid
from fsw.devices.vehicle import Vehicle
from fsw.guidance.reference import TrackingError
from fsw.guidance.target import Target
from fsw.navigation.estimate import Estimate
from fsw.records.fields import Array, choice, each, flag, real, vector, whole
from fsw.records.record import Record, section


class Situation(Record):
    """All that a law sees on one tick."""

    time: float = real("s", "Since the first tick.", 0)
    state: Estimate = section(Estimate)
    error: TrackingError = section(TrackingError)
    response: Response = section(Response)
    planned: bool = flag("Coils steer the vehicle, and flight has planned their torque.")
    planned_torque: Array = vector("N*m", "That torque.")
    applied_torque: Array = vector("N*m", "What the last tick's commands should have given.")
    applied_gimbal_rates: Array = each("rad/s", "The last tick's gimbal rates.", 0)
    scale: float = real("", "What the last demand was scaled by to fit the limits.", 1)
    adapting: bool = flag("False while the ground has frozen adaptation.", True)
    stale: bool = flag("This tick's readings were late, so the state is an earlier tick's.")
    revision: int = whole("Counts changes to the law's parameters in flight.")


class Demand(Record):
    """What a law asks of the actuators."""

    kind: str = choice("What it asks for.", "torque", "dipole", "gimbal-rates", "unit-torques")
    value: Array = vector("", "The torque [N m] or dipole [A m²], in the body's axes.")
    gimbal_rates: Array = each("rad/s", "The gimbal rates.", 0)
    unit_torques: Array = each("N*m", "On the body, along each wheel's or thruster's axis.", 0)
    measured: bool = flag("The law flies on the response, so flight must measure it first.")
    ringing: bool = flag("It hears a mode ringing, so the response is not to be refined now.")
    singular: bool = flag("The law's coordinates are at a singularity.")


@dataclass
class Linear:
    """A law near its target: u = −stiffness σ − damping δω + C s + echo σ(t − τ).

    Its own state s follows ṡ = A s + B [σ; δω].
    """

    stiffness: Array
    damping: Array
    feedforward: bool = False  # it also adds `feedforward`
    A: Array = field(default_factory=lambda: np.zeros((0, 0)))
    B: Array = field(default_factory=lambda: np.zeros((0, 6)))
    C: Array = field(default_factory=lambda: np.zeros((3, 0)))
    echo: Array | None = None
    steers: bool = True  # False if it controls the rate alone


class Model:
    """A law in plain NumPy. Subclass it, or copy one, to fly your own."""

    kind = "torque"  # of the Demand that `command` answers
    measured = ringing = False  # as in Demand

    def torque(self, now: Situation) -> Array:
        """[N m] in the body's axes."""
        raise NotImplementedError

    def command(self, now: Situation) -> Array:
        return self.torque(now)


class Law(Record):
    """A law's parameters. `name` is its value of `controller.law`."""

    name: ClassVar[str]
    needs: ClassVar[Valid] = Valid.ATTITUDE | Valid.RATE
    learns: ClassVar[bool] = False  # its C has a `keep` function, for the saved state

    def resolved(self, vehicle: Vehicle, target: Target) -> Self:
        """With its defaults worked out for this vehicle. Raises InputError if it cannot fly it."""
        return self

    def model(self, vehicle: Vehicle) -> Model:
        raise NotImplementedError

    def linearised(self, vehicle: Vehicle) -> Linear | None:
        """None for a law that has no fixed linear form."""
        return None

    def warnings(self, vehicle: Vehicle) -> list[str]:
        return []


def feedforward(vehicle: Vehicle, now: Situation) -> Array:
    """J(ω̇ᵣ − ω×ωᵣ) + ω×(Jω + h): the torque under which the rate error stays as it is."""
    omega, error = now.state.rate, now.error
    momentum = vehicle.inertia @ omega + now.state.stored_momentum
    acceleration = error.domega_RN_B - np.cross(omega, error.omega_RN_B)
    torque: Array = vehicle.inertia @ acceleration + np.cross(omega, momentum)
    return torque


def shortened(value: Array, longest: float) -> Array:
    """Scaled down, if need be, to the given norm."""
    length = float(np.linalg.norm(value))
    return value * (longest / length) if length > longest else value
