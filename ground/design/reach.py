"""Whether CMGs can hold the momentum that a target leaves them (Cruz 2015, section 7.1.4)."""

import math
from dataclasses import dataclass

import numpy as np

import sim
from fsw.devices.actuators import Cmgs
from fsw.math.rotation import from_rotation_vector, to_matrix
from fsw.records.errors import InputError
from fsw.records.fields import Array
from sim.loop.loop import Loop
from sim.result import inertial_momentum

STARTS = 48  # random starts of the search
CLOSE = 1e-6  # the residual, in rotor momenta, that counts as none


@dataclass(frozen=True)
class Reach:
    reachable: bool
    every_attitude_reachable: bool  # at rest: the thesis's lemma 3
    momentum: list[float]  # N·m·s that the array must hold at the target, in the body's axes
    shortfall: float  # N·m·s from there to the nearest that it can
    gimbal_angles: list[float]  # that come nearest
    envelope_inner_radius: float
    envelope_outer_radius: float
    unproven: str  # what else changes the momentum in this scenario, and is not counted


def directions(count: int) -> Array:
    """Unit vectors spread evenly, along a golden spiral."""
    z = 1 - (2 * np.arange(count) + 1) / count
    turn = np.sqrt(1 - z**2) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(count))
    return np.column_stack([turn.real, turn.imag, z])


def envelope(cmgs: Cmgs, toward: Array) -> Array:
    """The array's momentum with every rotor leaning as far as it can toward each direction."""
    lean = toward[..., None, :] - (toward @ cmgs.axes.T)[..., None] * cmgs.axes
    lean /= np.maximum(np.linalg.norm(lean, axis=-1, keepdims=True), 1e-12)
    points: Array = (cmgs.spin_inertia * cmgs.speed) @ lean
    return points


def nearest(cmgs: Cmgs, wanted: Array) -> tuple[Array, Array]:
    """For each row of `wanted`: the least momentum residual, and the gimbal angles that give it."""
    angles = np.random.default_rng(0).uniform(-math.pi, math.pi, (len(wanted), STARTS, cmgs.count))
    unit = float(np.mean(cmgs.spin_inertia * cmgs.speed))
    for _ in range(80):  # damped least squares, with the residual itself as the damping
        momenta = cmgs.momenta(angles) / unit
        residual, slopes = (
            wanted[:, None] / unit - momenta.sum(axis=-2),
            np.cross(cmgs.axes, momenta),
        )
        damping = np.linalg.norm(residual, axis=-1)[..., None, None] + 1e-12
        normal = slopes.swapaxes(-1, -2) @ slopes + damping * np.eye(3)
        angles += (slopes @ np.linalg.solve(normal, residual[..., None]))[..., 0]
    residuals = np.linalg.norm(wanted[:, None] - cmgs.momenta(angles).sum(axis=-2), axis=-1)
    return residuals.min(axis=1), angles[np.arange(len(wanted)), residuals.argmin(axis=1)]


def reach(scenario: sim.Scenario) -> Reach:
    d = scenario.description
    cmgs, target = d.actuators.cmgs, d.target
    if cmgs is None:
        raise InputError("reach is for a vehicle with CMGs.", "actuators.cmgs", scenario.name)
    if (
        target.rate_only
        or target.waypoint_count
        or target.pointing != "none"
        or target.attitude is None
    ):
        raise InputError("reach needs one target attitude.", "target", scenario.name)
    total = inertial_momentum(Loop(scenario).truth)
    held, pushes = to_matrix(target.attitude), d.disturbance
    spin = np.zeros(3) if target.rate is None else target.rate
    # Of a torque fixed in a spinning body, only the part along the spin adds up.
    steady = (
        spin * (spin @ pushes.body_torque) / (spin @ spin) if spin.any() else pushes.body_torque
    )
    gained = (pushes.inertial_torque + held @ steady) * d.duration
    wanted = (total + np.linspace(0, 1, 9 if gained.any() else 1)[:, None] * gained) @ held
    if target.rate is not None and target.rate.any():  # a spin carries the momentum round its axis
        turns = (
            np.linspace(0, 2 * math.pi, 36, endpoint=False)[:, None]
            * target.rate
            / np.linalg.norm(target.rate)
        )
        wanted = np.vstack([wanted @ to_matrix(from_rotation_vector(turn)) for turn in turns])
        wanted -= d.spacecraft.inertia @ target.rate
    residuals, angles = nearest(cmgs, wanted)
    worst, close = int(residuals.argmax()), CLOSE * float(np.mean(cmgs.spin_inertia * cmgs.speed))
    around = np.vstack([directions(4000), cmgs.axes])
    support = np.sum(envelope(cmgs, around) * around, axis=1)
    size = float(np.linalg.norm([total, total + gained], axis=1).max())
    uncounted = {
        "the environment's torques": d.environment.acts,
        "the wheels": d.actuators.wheels,
        "the sequence": d.sequence,
        "the change of inertia": any(fault.kind == "inertia" for fault in d.faults),
    }
    everywhere = (
        size <= support.min()
        and nearest(cmgs, size * np.vstack([directions(150), cmgs.axes, -cmgs.axes]))[0].max()
        < close
    )
    return Reach(
        reachable=bool(residuals[worst] < close),
        every_attitude_reachable=bool(everywhere),
        momentum=wanted[worst].tolist(),
        shortfall=float(residuals[worst]) * bool(residuals[worst] >= close),
        gimbal_angles=((angles[worst] + math.pi) % (2 * math.pi) - math.pi).tolist(),
        envelope_inner_radius=float(support.min()),
        envelope_outer_radius=float(support.max()),
        unproven=" or ".join(name for name, present in uncounted.items() if present),
    )
