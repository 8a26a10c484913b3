"""As rotation.py, for arrays that have a quaternion or a vector in each row."""

import numpy as np

from fsw.math.rotation import Array


def multiply(a: Array, b: Array) -> Array:
    (s, u), (t, v) = ((q[..., :1], q[..., 1:]) for q in (a, b))
    scalar = s * t - np.sum(u * v, axis=-1, keepdims=True)
    return np.concatenate([scalar, s * v + t * u + np.cross(u, v)], axis=-1)


def conjugate(q: Array) -> Array:
    return np.concatenate([q[..., :1], -q[..., 1:]], axis=-1)


def rotate(q: Array, v: Array) -> Array:
    twice = 2 * np.cross(q[..., 1:], v)
    turned: Array = v + q[..., :1] * twice + np.cross(q[..., 1:], twice)
    return turned


def from_rotation_vector(v: Array) -> Array:
    angle = np.linalg.norm(v, axis=-1, keepdims=True)
    return np.concatenate([np.cos(angle / 2), v * np.sinc(angle / (2 * np.pi)) / 2], axis=-1)


def turn_between(a: Array, b: Array) -> Array:
    """The rotation vector from a to b, the short way, in the axes of a's body."""
    q = multiply(conjugate(a), b)
    sine = np.linalg.norm(q[..., 1:], axis=-1, keepdims=True)
    angle = 2 * np.arctan2(sine, np.abs(q[..., :1])) * np.where(q[..., :1] < 0, -1, 1)
    turn: Array = q[..., 1:] * angle / np.maximum(sine, 1e-300)
    return turn


def from_sequence(angles: Array, axes: str) -> Array:
    """From turns about the body's own axes, in an order such as "zyx"."""
    q = np.array([1.0, 0, 0, 0])
    for n, axis in enumerate(axes):
        q = multiply(q, from_rotation_vector(angles[..., n, None] * np.eye(3)["xyz".index(axis)]))
    return q


def from_mrp(sigma: Array) -> Array:
    square = np.sum(sigma**2, axis=-1, keepdims=True)
    q: Array = np.concatenate([1 - square, 2 * sigma], axis=-1) / (1 + square)
    return q
