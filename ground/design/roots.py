"""Rightmost roots of delay equations: Chebyshev collocation, refined by Newton's method.

Three things make it quick. Axes that do not couple are solved apart, and once if alike. Only the
delayed signals get a history, not the whole state. And each system gets only the points it needs.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fsw.records.fields import Array
from ground.design.linear_loop import DelaySystem

MOST_POINTS = 240
CANDIDATES = 4  # of the collocation's rightmost eigenvalues, which are each refined


@functools.cache
def chebyshev(intervals: int) -> Array:
    """Differentiates values at the Chebyshev points that run from 0 back to −1."""
    points = (np.cos(np.pi * np.arange(intervals + 1) / intervals) - 1) / 2
    weights = (-1.0) ** np.arange(intervals + 1) * np.array([2, *[1] * (intervals - 1), 2])
    matrix: Array = np.outer(weights, 1 / weights) / (
        points[:, None] - points + np.eye(intervals + 1)
    )
    matrix -= np.diag(matrix.sum(axis=1))
    return matrix


def _collocated(present: Array, delayed: Array, delays: Array, intervals: int) -> Any:
    """Eigenvalues of the state beside a history of each signal that acts late."""
    count, n = present.shape[:2]
    signals = [
        (i, row)
        for i in range(delays.shape[1])
        for row in np.flatnonzero(delayed[:, i].any(axis=(0, 2)))
    ]
    size, D = n + intervals * len(signals), chebyshev(intervals)
    matrix = np.zeros((count, size, size))
    matrix[:, :n, :n] = present
    for k, (i, row) in enumerate(signals):
        history = slice(n + k * intervals, n + (k + 1) * intervals)
        speed = 1 / np.where(delays[:, i] > 0, delays[:, i], 1e-6)[:, None, None]
        matrix[:, history, :n] = speed * D[1:, :1] * delayed[:, i, None, row]
        matrix[:, history, history] = speed * D[1:, 1:]
        matrix[:, row, history.stop - 1] = 1
    return np.linalg.eigvals(matrix).astype(complex)


def _refined(present: Array, delayed: Array, delays: Array, guesses: Any) -> Any:
    """Newton's method on det Δ / (det Δ)′, which is as quick at a repeated root as at a simple
    one."""
    s, eye = guesses, np.eye(present.shape[-1])
    for _ in range(4):
        s = s + 1e-13 * (1 + abs(s))  # never exactly on the root, where Δ cannot be inverted
        factors = np.exp(
            np.minimum(-s.real[..., None] * delays[:, None], 100)
            - 1j * s.imag[..., None] * delays[:, None]
        )
        terms = [
            np.einsum("bci,bijk->bcjk", factors * (-delays[:, None]) ** order, delayed)
            for order in range(3)
        ]
        inverse = (
            np.linalg.pinv
            if not np.all(
                np.linalg.det(delta := s[..., None, None] * eye - present[:, None] - terms[0])
            )
            else np.linalg.inv
        )
        first, second = inverse(delta) @ np.array([eye - terms[1], -terms[2]])
        slope, bend = np.einsum("...ii", first), np.einsum("...ii", second - first @ first)
        s = s + np.divide(slope, bend, out=np.zeros_like(s), where=bend != 0)
    return np.where(abs(s - guesses) < 0.02 * (abs(guesses) + 1e-9), s, guesses)


def _rightmost_of_block(present: Array, delayed: Array, delays: Array) -> Any:
    instant = (delays == 0)[..., None, None]
    present, delayed = present + (delayed * instant).sum(axis=1), delayed * ~instant
    # No root in the right half-plane is faster than this, and the points must resolve that speed.
    speed = abs(np.linalg.eigvals(abs(present) + abs(delayed).sum(axis=1))).max(axis=1)
    longest = (delays * delayed.any(axis=(2, 3))).max(axis=1)
    needed = np.where(
        longest > 0, np.minimum(4 * np.ceil(2 + 0.16 * speed * longest), MOST_POINTS), 0
    ).astype(int)
    roots = np.zeros(len(present), complex)
    for intervals in np.unique(needed):
        members = np.flatnonzero(needed == intervals)
        for group in np.array_split(members, 1 + len(members) * int(intervals) ** 2 // 500_000):
            part = present[group], delayed[group], delays[group]
            found = _collocated(*part, max(int(intervals), 2))
            order = np.argsort(np.where(found.imag < 0, np.inf, -found.real), axis=1)[
                :, :CANDIDATES
            ]
            found = np.take_along_axis(found, order, axis=1)
            found = _refined(*part, found) if intervals else found
            roots[group] = found[np.arange(len(group)), found.real.argmax(axis=1)]
    return roots


def _blocks(matrices: Array) -> Iterator[Array]:
    """The parts that do not couple, each once. `matrices` is [system, term, n, n]."""
    size = abs(matrices)
    scale = np.maximum(size.max(axis=-1, keepdims=True), 1e-300)
    matrices = np.where(size > 1e-12 * scale, matrices, 0)  # what rounding left of a zero
    linked: Any = matrices.any(axis=(0, 1))
    reach = np.linalg.matrix_power(linked | linked.T | np.eye(len(linked), dtype=bool), len(linked))
    seen: list[Array] = []
    for members in np.unique(reach, axis=0):
        block = matrices[..., members, :][..., members]
        if not any(
            block.shape == other.shape and np.allclose(block, other, 1e-12, 0) for other in seen
        ):
            seen.append(block)
            yield block


def rightmost_roots(systems: Sequence[DelaySystem]) -> Any:
    """[1/s] one for each system, with its imaginary part not negative."""
    roots = np.zeros(len(systems), complex)
    sizes = np.array([len(system.present) for system in systems])
    for members in (np.flatnonzero(sizes == size) for size in np.unique(sizes)):
        alike = [systems[i] for i in members.tolist()]
        matrices = np.array([(each.present, each.feedback, each.echo) for each in alike])
        delays = np.array([(each.delay, each.delay + each.tau) for each in alike])
        found = np.array(
            [_rightmost_of_block(block[:, 0], block[:, 1:], delays) for block in _blocks(matrices)]
        )
        roots[members] = found[found.real.argmax(axis=0), np.arange(len(alike))]
    return roots.real + 1j * np.where(abs(roots.imag) > 1e-11 * abs(roots), abs(roots.imag), 0)


def is_stable(roots: Any) -> Any:
    """A root on the axis, to rounding, is not."""
    return roots.real < -1e-10 * (abs(roots) + 1e-2)
