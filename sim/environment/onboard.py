"""The elements that flight is given for an orbit."""

import functools
import json
import math

import numpy as np

from fsw._native import lib
from fsw.math.rotation import from_matrix, to_matrix
from fsw.memory import pointer
from fsw.orbit.elements import Elements
from fsw.records import layout
from fsw.records.errors import InputError
from fsw.records.fields import Array
from fsw.records.record import defaults
from sim.environment.orbit import GM, Orbit, drift_rates

DAY = 86400.0
SHORTEST_FIT, LONGEST_FIT = DAY, 7 * DAY
FIT_SAMPLES = 211  # a prime, so as not to keep step with the orbit
FIT_STEPS = 5


def states(elements: Elements, times: Array) -> tuple[Array, Array]:
    """Positions [m] and velocities [m/s], as flight works them out."""
    struct, times = layout.pack(elements), np.ascontiguousarray(times, float)
    found = np.empty((len(times), 6))
    lib.flight_orbit_states(pointer(struct), pointer(times), len(times), pointer(found))
    return found[:, :3], found[:, 3:]


def _turn(axis: int, angle: float) -> Array:
    return to_matrix(np.array([math.cos(angle / 2), *(math.sin(angle / 2) * np.eye(3)[axis])]))


def _keplerian(orbit: Orbit) -> Elements:
    node_rate, perigee_rate = orbit.drift
    perigee = orbit.argument_of_perigee
    return defaults(Elements).but(
        plane=from_matrix(_turn(2, orbit.raan) @ _turn(0, orbit.inclination)),
        axis=(GM / orbit.mean_motion**2) ** (1 / 3),
        eccentricity=orbit.eccentricity * np.array([math.cos(perigee), math.sin(perigee)]),
        longitude=perigee + orbit.mean_anomaly,
        motion=orbit.mean_motion + perigee_rate,
        node_rate=node_rate,
        perigee_rate=perigee_rate,
    )


def _first_guess(position: Array, velocity: Array, motion: float) -> Elements:
    normal, axis = np.cross(position, velocity), (GM / motion**2) ** (1 / 3)
    x, z = position / np.linalg.norm(position), normal / np.linalg.norm(normal)
    plane = np.column_stack([x, np.cross(z, x), z])
    towards = (np.cross(velocity, normal) / GM - x) @ plane
    e, perigee = math.hypot(*towards), math.atan2(towards[1], towards[0])
    anomaly = math.atan2(-math.sqrt(1 - e * e) * math.sin(perigee), e + math.cos(perigee))
    node_rate, perigee_rate = drift_rates(motion, axis, e, z[2])
    return defaults(Elements).but(
        plane=from_matrix(plane),
        axis=axis,
        eccentricity=towards[:2],
        longitude=perigee + anomaly - e * math.sin(anomaly),
        motion=motion + perigee_rate,
        node_rate=node_rate,
        perigee_rate=perigee_rate,
    )


def _nudged(elements: Elements, by: Array, span: float) -> Elements:
    """Each of the nine moves the position by about that share of the radius."""
    return elements.but(
        plane=from_matrix(to_matrix(elements.plane) @ _turn(0, by[0]) @ _turn(1, by[1])),
        axis=elements.axis * (1 + by[2]),
        eccentricity=elements.eccentricity + by[3:5],
        longitude=elements.longitude + by[5],
        motion=elements.motion + by[6] / span,
        decay=elements.decay + by[7] / span**2,
        node_rate=elements.node_rate + by[8] / span,
    )


@functools.lru_cache(16)
def _fitted(key: str, span: float) -> Elements:
    """By Gauss and Newton, to SGP4's positions."""
    orbit, times = Orbit.read(json.loads(key)), np.linspace(0, span, FIT_SAMPLES)
    positions, velocities = orbit.states(times)
    elements, step = _first_guess(positions[0], velocities[0], orbit.mean_motion), 1e-6
    for _ in range(FIT_STEPS):
        at = states(elements, times)[0]
        slopes = [states(_nudged(elements, by, span), times)[0] - at for by in step * np.eye(9)]
        by = np.linalg.lstsq(np.reshape(slopes, (9, -1)).T, (positions - at).ravel(), 1e-4)[0]
        elements = _nudged(elements, step * np.asarray(by, float), span)
    return elements


def elements(orbit: Orbit, duration: float) -> Elements:
    """They hold at its epoch. SGP4's are fitted over the run, from a day to a week of it."""
    if not orbit.entry:
        return _keplerian(orbit)
    try:
        return _fitted(orbit.key, min(max(duration, SHORTEST_FIT), LONGEST_FIT))
    except InputError:  # it has decayed by then
        return _fitted(orbit.key, min(duration, LONGEST_FIT))
