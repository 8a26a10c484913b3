"""Gains for delayed-feedback, with a Lyapunov–Krasovskii proof and a region of attraction.

docs/delay.md has the derivation. The gains are alike on all three axes, so each matrix here is
2×2 and stands for its Kronecker product with I₃. Time is in units of the longest delay.
"""

import contextlib
import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import sim
from fsw.control.delayed_feedback import BETA
from fsw.records.fields import Array
from ground.extras import extra

A, B = np.array([[0.0, 1], [0, 0]]), np.array([[0.0], [1]])
NOW, SPEED, OLDEST, LATE = (np.eye(2, 8, 2 * k) for k in range(4))  # of [x, ẋ, x(t − 1), x(t − τ)]
STRICT = 1e-6
TUNINGS = (1.0, 2.0, 4.0)  # ε of the descriptor method
ANGLES = (0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.5, 0.7)  # rad: the neighbourhoods that are tried
RATE_PER_ANGLE = 0.4  # the neighbourhood's rate for each unit of its angle, in units of the delay

# The largest ‖G(ξ)‖ for |ξ| ≤ r, where ξ̇ = (I + G(ξ)) ω/β.
KINEMATIC_BOUND: dict[str, Callable[[float], float]] = {
    "mrp": lambda r: r * math.sqrt(4 + r * r),
    "crp": lambda r: max(r, r * r),
    "exponential": lambda r: math.hypot(r / 2 / math.tan(r / 2) - 1, r / 2),
    "euler": lambda r: math.sqrt(2) * math.hypot(math.tan(r), 1 / math.cos(r) - 1),
}
ANGLE_OF: dict[str, Callable[[float], float]] = {
    "mrp": lambda r: 4 * math.atan(r),
    "crp": lambda r: 2 * math.atan(r),
}


@dataclass(frozen=True)
class Problem:
    coordinates: str
    coupling: float  # |J⁻¹(ω × Jω)| ≤ coupling · |ω|²
    delay_rate: float
    decay: float  # in units of the delay

    def radii(self, angle: float) -> Array:
        """The neighbourhood: bounds on |ξ| and |ω|/β."""
        radii: Array = np.array([1, RATE_PER_ANGLE]) * angle / BETA[self.coordinates]
        return radii

    def growth(self, angle: float) -> Array:
        """Within it, each half of the nonlinearity is at most this times |ω|/β."""
        return np.array(
            [
                KINEMATIC_BOUND[self.coordinates](self.radii(angle)[0]),
                self.coupling * RATE_PER_ANGLE * angle + 1e-3,
            ]
        )


@dataclass(frozen=True)
class Certificate:
    K1: float
    K2: float
    delay: float  # s: it holds for any delay up to this,
    delay_rate: float  # whose rate is at most this
    decay_time: float
    region: list[list[float]]  # W: it holds from W₁₁|ξ|² + 2W₁₂ ξ·ω/β + W₂₂|ω/β|² ≤ 1
    largest_angle: float  # rad, from rest
    largest_rate: float  # rad/s, from the target attitude
    largest_eigenvalue: float  # of all the matrices that must be negative definite


def _functional(cp: Any, problem: Problem, v: dict[str, Any]) -> tuple[Any, list[Any]]:
    """The quadratic form that bounds V̇ + 2αV, and the matrices that must be positive."""
    P, Q, S, R = (v[name] for name in "PQSR")
    pair = cp.bmat([[R, v["M"]], [v["M"].T, R]])
    steps = np.vstack([NOW - LATE, LATE - OLDEST])
    gained = (
        NOW.T @ P @ SPEED
        + SPEED.T @ P @ NOW
        + NOW.T @ (2 * problem.decay * P + Q + S) @ NOW
        + SPEED.T @ R @ SPEED
    )
    lost = (
        OLDEST.T @ S @ OLDEST
        + (1 - problem.delay_rate) * LATE.T @ Q @ LATE
        + steps.T @ pair @ steps
    )
    return gained - math.exp(-2 * problem.decay) * lost, [P, Q, S, pair]


def _solve(cp: Any, cost: Any, negative: list[Any], others: list[Any]) -> float | None:
    """The largest eigenvalue among `negative` at the solution, if that proves them negative."""
    constraints = [(m + m.T) / 2 << -STRICT * np.eye(m.shape[0]) for m in negative]
    with contextlib.suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
        cp.Problem(cp.Minimize(cost), constraints + others).solve(solver="CLARABEL")
    if any(m.value is None for m in negative):
        return None
    largest = max(float(np.linalg.eigvalsh((m.value + m.value.T) / 2)[-1]) for m in negative)
    return largest if largest < 0 else None


def _variables(cp: Any) -> dict[str, Any]:
    return {name: cp.Variable((2, 2), symmetric=name in "PQSR") for name in "PQSRMX"}


def _synthesise(problem: Problem, angle: float, tuning: float) -> Array | None:
    """The gain [k₁, k₂] that satisfies the inequality with most to spare."""
    cp = extra("design", "cvxpy")
    v, Y, share, spare = _variables(cp), cp.Variable((1, 2)), cp.Variable(2), cp.Variable()
    form, positive = _functional(cp, problem, v)
    N = (NOW + tuning * SPEED).T
    residual = N @ (A @ v["X"] @ NOW + B @ Y @ LATE - v["X"] @ SPEED)
    bounded = problem.growth(angle)[:, None] @ v["X"][1:] @ NOW
    whole = cp.bmat(
        [
            [form + residual + residual.T + N @ cp.diag(share) @ N.T, bounded.T],
            [bounded, -cp.diag(share)],
        ]
    )
    negative = [whole + spare * np.eye(10), *(-m for m in positive)]
    if _solve(cp, -spare, negative, [cp.trace(v["P"]) == 1, spare >= 0]) is None:
        return None
    return np.array([float(f"{k:.4g}") for k in (Y.value @ np.linalg.inv(v["X"].value)).flat])


def _analyse(problem: Problem, angle: float, gain: Array) -> tuple[Array, float] | None:
    """For that gain: the largest region that can be proved, and the proof's largest eigenvalue."""
    cp = extra("design", "cvxpy")
    v, N, share = _variables(cp), cp.Variable((8, 2)), cp.Variable(2)
    form, positive = _functional(cp, problem, v)
    residual = N @ (A @ NOW + B @ gain[None] @ LATE - SPEED)
    allowance = (share @ problem.growth(angle) ** 2) * (NOW[1:].T @ NOW[1:])
    whole = cp.bmat([[form + residual + residual.T + allowance, N], [N.T, -cp.diag(share)]])
    inside = [np.diag(np.eye(2)[i]) / [1, RATE_PER_ANGLE][i] ** 2 - v["P"] for i in range(2)]
    start = v["P"] + v["Q"] + v["S"]
    largest = _solve(
        cp,
        start[0, 0] + 0.1 * RATE_PER_ANGLE**2 * start[1, 1],
        [whole, *inside, *(-m for m in positive)],
        [],
    )
    return None if largest is None else (start.value / problem.radii(angle)[0] ** 2, largest)


def bounds(scenario: sim.Scenario) -> tuple[float, float]:
    """The longest delay, with a tick for the hold, and the largest rate of delay."""
    sensor, actuator = scenario.description.delay.sensor, scenario.description.delay.actuator
    return sensor.max + actuator.max + 1 / scenario.description.rate, 1 - (1 - sensor.rate) * (
        1 - actuator.rate
    )


def _problem(scenario: sim.Scenario, decay: float) -> Problem:
    moments = np.linalg.eigvalsh(scenario.flight.vehicle.inertia)
    coupling = float(
        np.max(np.abs(np.roll(moments, 1) - np.roll(moments, 2)) / moments)
    ) / math.sqrt(3)
    return Problem(
        vars(scenario.flight.controller.active)["coordinates"], coupling, bounds(scenario)[1], decay
    )


def _proofs(problem: Problem, angle: float) -> list[tuple[Array, float, Array]]:
    gains = [
        gain for tuning in TUNINGS if (gain := _synthesise(problem, angle, tuning)) is not None
    ]
    return [(*proof, gain) for gain in gains if (proof := _analyse(problem, angle, gain))]


def certify(scenario: sim.Scenario, delay: float, decay_time: float) -> Certificate | None:
    """None if no gains can be proved to decay that fast under that delay."""
    unit = max(delay, decay_time / 40)  # a very short delay would invite needlessly high gains
    problem = _problem(scenario, unit / decay_time)
    if problem.decay > 1:
        return None
    proofs = list(
        itertools.chain(*itertools.takewhile(bool, (_proofs(problem, angle) for angle in ANGLES)))
    )
    if not proofs:
        return None
    region, largest, gain = min(proofs, key=lambda proof: proof[0][0, 0])
    W = region * np.outer([1, unit], [1, unit])
    return Certificate(
        K1=float(gain[0]) / unit**2,
        K2=float(gain[1]) / unit,
        delay=unit,
        delay_rate=problem.delay_rate,
        decay_time=decay_time,
        region=W.tolist(),
        largest_angle=ANGLE_OF.get(problem.coordinates, float)(W[0, 0] ** -0.5),
        largest_rate=BETA[problem.coordinates] * float(W[1, 1]) ** -0.5,
        largest_eigenvalue=largest,
    )


def largest_feasible_delay(scenario: sim.Scenario, decay_time: float) -> float:
    low, high = 0.0, 1.0
    for _ in range(8):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if _proofs(_problem(scenario, middle), ANGLES[0]) else (low, middle)
        )
    return low * decay_time
