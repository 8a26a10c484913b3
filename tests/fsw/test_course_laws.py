"""The laws of Schaub and Junkins 2009, chapter 8."""

import numpy as np
import pytest
from pytest import approx

import sim
from fsw import Flight, Readings
from tests.support import PYRAMID, fly

L = [0.5, -0.3, 0.2]
TRACKING = {
    "target.table": [
        {
            "time": t,
            "attitude": {
                "mrp": [0.2 * np.sin(t / 20), 0.3 * np.cos(t / 20), -0.3 * np.sin(t / 20)]
            },
        }
        for t in np.arange(0, 100, 0.5)
    ]
}
UNKNOWN = TRACKING | {"disturbance.body_torque": L}
SLOW = UNKNOWN | {"initial.rate": "[3, 1, -2] deg/s"}


# |σ_BR| from an independent integration at 100 Hz with held commands. The answers printed in the
# course notes carry integration error.
@pytest.mark.parametrize(
    ("overrides", "time", "expected", "tolerance"),
    [
        ({}, 30, 0.19482990, 1e-6),
        ({"controller.P": [22.3607, 19.3649, 20]}, 30, 0.13272152, 1e-6),
        (TRACKING, 30, 0.07642925, 1e-6),
        (TRACKING, 40, 0.15892239, 1e-6),
        (TRACKING | {"controller.feedforward": False}, 20, 0.37758119, 1e-6),
        (UNKNOWN, 35, 0.14184470, 1e-6),
        (UNKNOWN, 80, 0.13441237, 1e-6),
        (UNKNOWN | {"controller.known_torque": L}, 70, 0.03223053, 1e-6),
        (SLOW | {"controller.Ki": 0.005}, 45, 0.02588299, 1e-3),
        (SLOW, 35, 0.12028527, 1e-6),
    ],
)
def test_course_table(overrides, time, expected, tolerance):
    result = fly("pd-regulator", overrides | {"duration": time})
    assert np.linalg.norm(result.final.error_mrp) == approx(expected, abs=tolerance)


def test_unknown_torque_leaves_an_offset_of_torque_over_stiffness():
    example = {
        "spacecraft.inertia": [10, 10, 10],
        "initial": {"attitude": {"mrp": [-0.3, -0.4, 0.2]}},
        "controller": {"law": "mrp-pd", "K": 1, "P": 3},
        "disturbance.body_torque": [0.05, 0.1, -0.1],
        "duration": 400,
    }
    assert fly("pd-regulator", example).final.error_mrp == approx([0.05, 0.1, -0.1], abs=1e-9)
    assert fly("pd-regulator", example | {"controller.Ki": 0.01}).final.error_angle < 1e-4


def test_example_8_12():
    example = {
        "spacecraft.inertia": [140, 100, 80],
        "initial": {"attitude": {"mrp": [0.6, 0.4, 0.2]}, "rate": [0.7, 0.2, 0.15]},
        "controller": {"law": "mrp-pd", "K": 7.11, "P": [18.67, 2.67, 10.67]},
        "duration": 30,
    }
    expected = [0.08667662, -0.03459077, -0.08859079]
    assert fly("pd-regulator", example).final.error_mrp == approx(expected, abs=1e-6)


def test_rate_damping_shrinks_a_spheres_rate_by_the_same_share_each_tick():
    overrides = {"spacecraft.inertia": [50] * 3, "controller.law": "rate-damping", "duration": 10}
    start = np.radians([30, 10, -20])
    assert fly("pd-regulator", overrides).final.rate == approx(start * (1 - 10 * 0.01 / 50) ** 1000)


def test_rate_tracking_reaches_a_rate_that_is_no_principal_spin():
    result = fly(
        "pd-regulator",
        {"controller.law": "rate-damping", "target.rate": [0.1, 0.2, 0], "duration": 300},
    )
    assert result.final.rate == approx([0.1, 0.2, 0], abs=1e-9)
    assert 0 < result.settling_time < 100


@pytest.mark.parametrize(
    "law",
    [{"law": "mrp-pd", "K": 20, "P": 60}, {"law": "steering", "K": 0.5, "P": 100}, {"law": "rcac"}],
)
def test_laws_take_the_short_way_round(law):
    start = {"attitude": {"axis": [0, 0, 1], "angle": "200 deg"}}
    result = fly("pd-regulator", {"initial": start, "controller": law, "duration": 200})
    assert np.sum(result.log.rate[:, 2]) / 100 == approx(np.radians(160), abs=1e-2)


def test_steering_keeps_under_its_rate_and_turns_about_one_axis():
    result = fly("steering", {"actuators.thrusters": {}, "spacecraft.inertia": [80, 80, 80]})
    assert np.radians(2.8) < result.max_rate < np.radians(3)
    assert np.abs(np.cross(result.log.rate[200:], [1, 2, -1])).max() < 1e-5


@pytest.mark.parametrize(
    ("law", "gain"),
    [
        ({"law": "mrp-pd", "K": 20, "P": 100, "Ki": 1e-3}, 100 * 1e-3 * 20),
        ({"law": "steering", "K": 0.2, "P": 100, "Ki": 2}, 2 * 0.2),
    ],
)
def test_the_integral_does_not_wind_up_while_saturated(law, gain):
    def torque_back_on_target(limit):
        flight = Flight(
            sim.load(
                "pd-regulator", {"actuators.thrusters.max_torque": limit, "controller": law}
            ).flight
        )
        for _ in range(200):
            flight.step(Readings.read({"valid": 3, "attitude": {"mrp": [0.1, 0, 0]}}))
        return flight.step(Readings.read({"valid": 3})).thruster_torques[0]

    assert torque_back_on_target(100) == approx(-gain * 0.1 * 2, rel=0.01)
    assert torque_back_on_target(1) == approx(0, abs=0.003)


def test_past_its_limit_the_integral_leaves_the_rest_to_the_spring():
    law = {"law": "mrp-pd", "K": 20, "P": 100, "Ki": 3e-4, "integral_limit": 0.1}
    held = {
        "initial": {},
        "controller": law,
        "disturbance.body_torque": [0.3, 0, 0],
        "duration": 400,
    }
    assert fly("pd-regulator", held).final.error_mrp[0] == approx(
        (0.3 - 100 * 3e-4 * 20 * 0.1) / 20, rel=1e-4
    )


def test_wheels_give_the_same_motion_as_ideal_torque():
    wheels = {"axes": PYRAMID, "inertia": 1e-4, "speeds": [2e4, 0, -1e4, 5e3]}
    overrides = {"duration": 20, "rate": 2000}
    on_wheels = fly("pd-regulator", overrides | {"actuators.wheels": wheels})
    assert on_wheels.final.error_mrp == approx(
        fly("pd-regulator", overrides).final.error_mrp, abs=5e-4
    )
