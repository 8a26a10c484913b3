"""A stability chart, beside the paper's method."""

import time

import numpy as np

import sim
from ground.design import chart as ours
from sim.scenario.sweep import Sweep
from tests.benchmarks.measure import show, timed

POINTS = 85


def dense_verdicts(Ks, Rs, P=1.0):
    """Nazari 2012, equation 63, for one axis and τ = 1."""
    nodes = np.cos(np.pi * np.arange(POINTS) / (POINTS - 1))
    weights = np.r_[2, np.ones(POINTS - 2), 2] * (-1) ** np.arange(POINTS)
    D = np.outer(weights, 1 / weights) / (nodes[:, None] - nodes + np.eye(POINTS))
    A = np.kron(2 * (D - np.diag(D.sum(axis=1))), np.eye(2))
    A[:2] = 0
    A[0, 1], A[1, 1] = 1, -P
    stable = np.empty((len(Rs), len(Ks)), bool)
    for row, column in np.ndindex(stable.shape):
        A[1, 0], A[1, -2] = -Ks[column], Rs[row]
        stable[row, column] = np.linalg.eigvals(A).real.max() < 0
    return stable


def chart():
    """50×50 points over K and R, against a dense 85-point eigenvalue solution at each."""
    x, y = Sweep.parse("controller.K=-5:100:50"), Sweep.parse("controller.R=-30:30:50")
    scenario = sim.load("inverse-dynamics", {"controller.P": 1})
    quick = min(timed(lambda: ours.chart(scenario, x, y)) for _ in range(3))
    began = time.perf_counter()
    verdicts = dense_verdicts(x.numbers, y.numbers)
    dense = time.perf_counter() - began
    differing = (verdicts != ours.chart(scenario, x, y).stable).sum()
    show("the paper's time over ours", dense / quick, 20, detail=f"{dense:.1f} s, {quick:.2f} s")
    show("verdicts that differ", differing, most=0.5)
