"""Rotations as Hamilton quaternions [w, x, y, z] that turn body vectors into inertial ones."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


def skew(v: Array) -> Array:
    """The matrix of the cross product v × ·."""
    return np.array([[0, -v[2], v[1]], [v[2], 0, -v[0]], [-v[1], v[0], 0]], dtype=float)


def multiply(a: Array, b: Array) -> Array:
    return np.array(
        [a[0] * b[0] - a[1:] @ b[1:], *(a[0] * b[1:] + b[0] * a[1:] + skew(a[1:]) @ b[1:])]
    )


def conjugate(q: Array) -> Array:
    return np.array([q[0], *-q[1:]])


def short_way(q: Array) -> Array:
    """The same rotation, written as a turn of at most 180°."""
    return -q if q[0] < 0 else q


def to_matrix(q: Array) -> Array:
    cross = skew(q[1:])
    matrix: Array = np.eye(3) + 2 * q[0] * cross + 2 * cross @ cross
    return matrix


def rotate(q: Array, v: Array) -> Array:
    """`to_matrix(q) @ v`, in a fraction of its time."""
    (w, x, y, z), (a, b, c) = q.tolist(), v.tolist()
    i, j, k = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return np.array(
        [a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i]
    )


def to_mrp(q: Array) -> Array:
    mrp: Array = q[1:] / (1 + q[0])
    return mrp


def mrp_kinematics(sigma: Array) -> Array:
    """B(σ) in σ̇ = ¼ B(σ) ω."""
    matrix: Array = (1 - sigma @ sigma) * np.eye(3) + 2 * skew(sigma) + 2 * np.outer(sigma, sigma)
    return matrix


def to_rotation_vector(q: Array) -> Array:
    sine = float(np.linalg.norm(q[1:]))
    return q[1:] * (2 * float(np.arctan2(sine, q[0])) / sine if sine else 2.0)


def from_rotation_vector(v: Array) -> Array:
    angle = np.linalg.norm(v)
    return np.array([np.cos(angle / 2), *(v * np.sinc(angle / (2 * np.pi)) / 2)])


def from_mrp(sigma: Array) -> Array:
    square = float(sigma @ sigma)
    return np.array([(1 - square) / (1 + square), *(2 * sigma / (1 + square))])


def from_euler(angles: Array) -> Array:
    """From yaw, pitch and roll: turns about the body's z, then y, then x."""
    yaw, pitch, roll = (from_rotation_vector(row) for row in np.diag(angles)[:, ::-1])
    return multiply(multiply(yaw, pitch), roll)


def from_matrix(m: Array) -> Array:
    """The rotation nearest to the matrix: the top eigenvector of Davenport's matrix."""
    axial = np.array([m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]])
    davenport = np.block(
        [[np.trace(m), axial], [axial[:, None], m + m.T - np.trace(m) * np.eye(3)]]
    )
    return short_way(np.array(np.linalg.eigh(davenport)[1][:, -1], dtype=float))
