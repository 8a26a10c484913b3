"""A small satellite with two gyros, trackers and magnetometers, on target and in sunlight."""

import sim
from tests.support import PYRAMID

TRACKER_NOISE = 1e-4
GYRO = {"noise": 2e-5, "rate_random_walk": 1e-7}
TRACKER = {"noise": TRACKER_NOISE}
MAGNETOMETER = {"noise": "50 nT"}
VEHICLE = {
    "duration": 200,
    "rate": 2,
    "spacecraft": {"inertia": [0.9, 1, 0.7]},
    "orbit": {
        "altitude": "600 km",
        "inclination": "97 deg",
        "raan": "10 deg",
        "epoch": "2025-06-21",
    },
    "environment": {"gravity_gradient": True, "residual_dipole": [0.02, -0.01, 0.02]},
    "actuators": {
        "wheels": {"axes": PYRAMID, "inertia": 2e-4, "max_torque": 5e-3, "max_speed": 600},
        "magnetorquers": {"max_dipole": 2},
    },
    "sensors": {
        "gyro": [GYRO | {"bias": [2e-5, -1e-5, 1e-5]}, GYRO | {"bias": [-2e-5, 2e-5, 0]}],
        "star_tracker": [TRACKER, TRACKER | {"mounting": {"axis": [1, 0, 0], "angle": "70 deg"}}],
        "magnetometer": [MAGNETOMETER, MAGNETOMETER | {"bias": "[400, -300, 200] nT"}],
        "sun": {"noise": "0.2 deg"},
        "gnss": {"noise": 10, "velocity_noise": 0.1},
        "tachometers": {"noise": 0.1},
    },
    "navigation": {"filter": "mekf", "bias_sigma": 1e-4},
    "protection": {"enabled": True},
    "controller": {"law": "mrp-pd", "K": 0.3, "P": 0.4},
}


def doubled(keys=None):
    return sim.load(VEHICLE, keys)
