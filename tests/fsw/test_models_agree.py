"""Each law's C step against its NumPy model, in closed loop on random vehicles."""

import numpy as np
import pytest
from hypothesis import given

import sim
from fsw.executive.registry import NAMES
from tests.support import ORBIT, PYRAMID, random_attitude, random_inertia, seeds

THRUSTERS = {"actuators": {"thrusters": {"max_torque": 2}}}
WHEELS = {
    "actuators": {
        "wheels": {"axes": PYRAMID, "inertia": 0.05, "max_torque": 1, "speeds": [1, 2, 3, 4]}
    }
}
COILS = {
    "actuators": {"magnetorquers": {"max_dipole": 5}},
    "orbit": ORBIT,
    "rate": 0.1,
    "duration": 1000,
    "initial.rate": [1e-3, 0, 0],
}
CMGS = {
    "actuators": {
        "cmgs": {"layout": "pyramid", "spin_inertia": 0.02, "speed": 600, "max_gimbal_rate": 1}
    }
}
LINKAGE = {
    "spacecraft": sim.load("thesis-linkage").document["spacecraft"],
    "initial": {"rate": [0, 0, 0.02]},
    "target": {"attitude": {"euler": [1, 0, 0]}},
}
FULL = [[3, 0.2, 0], [0.1, 4, -0.3], [0, 0.5, 5]]


def rcac(**keys):
    return {"law": "rcac", **keys}


CASES = {
    "none": ({"law": "none"}, {}),
    "rate-damping": ({"law": "rate-damping", "P": FULL}, WHEELS),
    "b-dot": ({"law": "b-dot"}, COILS),
    "mrp-pd": (
        {
            "law": "mrp-pd",
            "K": FULL,
            "P": 9,
            "Ki": 0.01,
            "integral_limit": 0.3,
            "known_torque": [0.1, 0, 0],
        },
        WHEELS,
    ),
    "steering": ({"law": "steering", "K": 0.4, "P": FULL, "Ki": 0.3, "max_rate": 0.1}, THRUSTERS),
    "inverse-dynamics": ({"law": "inverse-dynamics", "P": 2, "K": 1, "R": 0.3, "tau": 0.37}, {}),
    "delayed-neural": (
        {"law": "delayed-neural", "eta": 3, "max_weight": 0.1, "K2": 1},
        {"delay.sensor": 0.15},
    ),
    "velocity-free": ({"law": "velocity-free", "K": FULL, "M": 0.1, "N": [0.6, 0.7, 0.8]}, {}),
    **{
        f"delayed-feedback {kind}": ({"law": "delayed-feedback", "coordinates": kind}, THRUSTERS)
        for kind in ("mrp", "crp", "euler", "exponential")
    },
    "rcac": (rcac(), THRUSTERS | {"duration": 14}),
    "rcac on wheels, delayed": (rcac(), WHEELS | {"duration": 20, "delay.actuator": 0.2}),
    "rcac from a fast tumble": (
        rcac(),
        THRUSTERS | {"duration": 14, "initial.rate": [0.3, -0.2, 0.3]},
    ),
    "rcac on rough wheels, with a mode": (
        rcac(delay=0),
        WHEELS
        | {
            "duration": 40,
            "delay.sensor": 0.25,
            "actuators.wheels.lag": 0.1,
            "actuators.wheels.dead_band": 0.01,
            "spacecraft.flexible": [{"frequency": 1, "coupling": [0.7, 0.3, 0]}],
        },
    ),
    "rcac with no limit": (rcac(), {"duration": 14}),
    "rcac on coils": (rcac(), COILS),
    "rcac on CMGs": (rcac(), CMGS | {"duration": 10}),
    "rcac fixed": (rcac(tuning="fixed", switch_on=7), THRUSTERS),
    "rcac for rate": (rcac(use_inertia=True), THRUSTERS | {"target": {"rate": [0.1, 0, 0]}}),
    "rcac windowed": (
        rcac(
            markov_count=2,
            window=3,
            integrator=True,
            form="proper",
            forgetting=0.99,
            control_weight=1e-3,
        ),
        THRUSTERS,
    ),
    "rcac one-step": (
        rcac(method="one-step", order=1, fir=True, markov_count=2, drift=1e-3, delay=0.1),
        THRUSTERS,
    ),
    "rcac averaged": (rcac(tuning="fixed", order=2), COILS),
    "rcac decentralised": (rcac(decentralised=True), COILS),
    "rcac gimbals": (rcac(drive="gimbals", use_inertia=True), CMGS | {"duration": 2}),
    "rcac linkage": (rcac(order=6), LINKAGE),
}


def test_every_law_has_a_case():
    assert {law["law"] for law, _ in CASES.values()} == set(NAMES)


@pytest.mark.parametrize("case", CASES)
@given(seeds)
def test_model_and_c_give_the_same_torque(case, seed):
    random, (law, overrides) = np.random.default_rng(seed), CASES[case]
    scenario = {
        "duration": 4,
        "rate": 10,
        "seed": seed,
        "spacecraft": {"inertia": random_inertia(random)},
        "initial": {"attitude": random_attitude(random), "rate": random.normal(0, 0.03, 3)},
        "target": {
            "attitude": random_attitude(random),
            "rate": random.normal(0, 0.02, 3) * ("orbit" not in overrides),
        },
        "sensors": {"gyro": {"noise": 1e-6}, "star_tracker": {"noise": 1e-5}},
        "controller": law,
    }
    loaded = sim.load(scenario, overrides)
    in_c, model = sim.run(loaded).log.torque, sim.run(loaded, model=True).log.torque
    assert in_c.any() == (case != "none")
    assert np.abs(in_c - model).max() <= 1e-6 * np.abs(in_c).max()
