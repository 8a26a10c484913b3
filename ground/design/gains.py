"""Gains from a damping ratio and a decay time, and gains that decay fastest under a delay."""

import dataclasses
import math
from typing import Any

import numpy as np

import sim
from fsw.control.law import Law
from fsw.records.errors import InputError
from fsw.records.fields import Array
from ground.design.linear_loop import LinearPlant, linearises
from ground.design.roots import rightmost_roots
from ground.extras import extra

FASTEST_FILTER = 10  # times the inverse of the delay
DECAY_TIME = 20.0  # s, unless asked for
# The gains that are searched, each by one factor, where no closed form is known.
SEARCHED = {
    "steering": ("K", "P"),
    "velocity-free": ("K", "M", "N"),
    "delayed-neural": ("K1", "kappa"),
    "inverse-dynamics": ("R",),
}


def typed(gain: Any) -> Any:
    """A gain as a scenario gives it: a number, a diagonal or a matrix."""
    if np.ndim(gain) < 2:
        return float(gain)
    diagonal = np.diag(gain)
    if np.abs(gain - np.diag(diagonal)).max() > 1e-14 * np.abs(gain).max():
        return gain.tolist()
    return float(diagonal[0]) if np.ptp(diagonal) == 0 else diagonal.tolist()


def _root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    if values[0] <= 0:
        raise InputError("must be positive to be kept. Give --decay-time as well.", "controller.K")
    root: Array = vectors * np.sqrt(values) @ vectors.T
    return root


def by_damping(scenario: sim.Scenario, damping: float, decay_time: float | None) -> dict[str, Any]:
    """P = 2J/T and P = ζ√(KJ) (Schaub and Junkins 2009).

    With no decay time, the scenario's K is kept.
    """
    J, law = scenario.flight.vehicle.inertia, scenario.flight.controller.active
    if decay_time is None and law.name == "mrp-pd":
        K, half = vars(law)["K"], _root(J)
        scaled: Any = np.linalg.solve(half, np.linalg.solve(half, K).T)
        P = damping * np.linalg.multi_dot([half, _root(scaled), half])
    else:
        T = decay_time or DECAY_TIME
        K, P = 4 * J / (damping * T) ** 2, 2 * J / T
    return {"law": "mrp-pd", "K": typed(K), "P": typed(P)}


def _searched(scenario: sim.Scenario, law: Law, delay: float) -> dict[str, Any]:
    plant, names, echoes = LinearPlant(scenario), SEARCHED[law.name], law.name == "inverse-dynamics"
    start = (
        vars(law) | {"R": abs(vars(law).get("K", 0)) + vars(law).get("P", 0) ** 2}
        if echoes
        else vars(law)
    )

    def gains(point: Array) -> dict[str, Any]:
        factors = point if echoes else np.exp(np.clip(point, -30, 30))
        found = {name: start[name] * factor for name, factor in zip(names, factors, strict=True)}
        if "N" in found:  # ever faster filters are ever better, but cannot be flown
            found["N"] = found["N"] / max(1, np.abs(found["N"]).max() * delay / FASTEST_FILTER)
        return found

    def abscissa(point: Array) -> float:
        changed = law.but(**gains(point))
        linear = changed.linearised(plant.vehicle)
        assert linear
        system = plant.closed(changed, linear, plant.delay if echoes else delay)
        return float(rightmost_roots([dataclasses.replace(system, tau=delay * echoes)])[0].real)

    starts = [
        np.full(len(names), x) for x in (np.linspace(-1, 1, 41) if echoes else np.arange(-8.0, 3))
    ]
    best, minimize = min(starts, key=abscissa), extra("design", "scipy.optimize").minimize
    for size in (
        (0.05, 0.005) if echoes else (1, 0.2)
    ):  # the minimum is at a kink, so it starts twice
        simplex = best + size * np.eye(len(names) + 1, len(names), -1)
        best = minimize(
            abscissa,
            best,
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "maxfev": 250},
        ).x
    kept = {"P": vars(law)["P"], "K": vars(law)["K"], "tau": delay} if echoes else {}
    return {"law": law.name, **kept} | {name: typed(gain) for name, gain in gains(best).items()}


def fastest(scenario: sim.Scenario, delay: float) -> dict[str, Any]:
    """The scenario's law, or PD for one that adapts, with its rightmost root furthest left."""
    J, law = scenario.flight.vehicle.inertia, scenario.flight.controller.active
    if delay <= 0:
        raise InputError(
            "with no delay, higher gains are always faster. Give --delay, or --decay-time."
        )
    if law.name == "rate-damping":  # a double root at −1/τ
        return {"law": law.name, "P": typed(J / (math.e * delay))}
    if law.name in SEARCHED and linearises(scenario):
        return _searched(scenario, law, delay)
    # s² + (d s + p) e^(−sτ) has a triple root at (√2 − 2)/τ, and no gains do better.
    shrink = 2 * math.exp(math.sqrt(2) - 2)
    p, d = shrink * (5 * math.sqrt(2) - 7) / delay**2, shrink * (math.sqrt(2) - 1) / delay
    if law.name == "delayed-feedback":
        return {"law": law.name, "coordinates": vars(law)["coordinates"], "K1": -p, "K2": -d}
    return {"law": "mrp-pd", "K": typed(4 * p * J), "P": typed(d * J)}
