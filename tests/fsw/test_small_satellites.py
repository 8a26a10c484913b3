"""Few sensors and few wheels. `make campaigns` flies 100 days of each bundled satellite."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2

import sim
from tests.support import fly

PD = {"controller": {"law": "mrp-pd", "K": 0.004, "P": 0.012}}
NO_GYRO, NO_TRACKER = {"sensors.gyro.fitted": False}, {"sensors.star_tracker.fitted": False}
FOUR_HOURS = {"duration": "4 h"}


def alarms(result):
    return [event.code for event in result.events if event.severity != "info"]


def late(log, name, hours):
    return log[name][log.time >= 3600 * hours]


@pytest.mark.parametrize("name", ["cubesat-1u", "cubesat-one-wheel"])
def test_it_holds_nadir_and_finds_the_bias_and_the_dipole(name):
    result, d = fly(name, stride=20), sim.load(name).description
    assert result.passed and not alarms(result)
    assert result.log.sunlight.mean() < 0.7
    assert result.log.field_bias[-1] == approx(d.sensors.magnetometer.bias, abs=1e-7)
    assert result.log.residual_dipole[-1] == approx(d.environment.residual_dipole, rel=0.1)


def test_the_dipole_that_is_not_cancelled_is_named():
    keys = {"navigation": {}, "sensors": {}, "modes": {}, "protection": {}}
    result = fly("cubesat-1u", keys, log=False)
    assert not result.passed and "environment.residual_dipole" in result.causes[0]


def test_on_coils_the_error_is_about_the_torque_over_4_j_n_squared():
    """With b = (cos nt, 0, 2 sin nt), that solves b · (Jθ̈ − τ) = 0 for a steady yaw torque."""
    torque, keys = 5e-10, {"environment": {}, "sensors": {}, "navigation": {"filter": "mekf"}}
    scenario = sim.load("cubesat-1u", keys | {"disturbance.body_torque": [0, 0, torque]})
    usual = torque / (4 * 0.0021 * scenario.description.orbit.mean_motion**2)
    error = late(sim.run(scenario, stride=20).log, "error_angle", 12)
    assert error.mean() == approx(usual, rel=0.3)


@pytest.mark.parametrize("law", [{}, PD])
@pytest.mark.parametrize("axes", [[[0, 1, 0]], [[1, 0, 0]], [[0, 0, 1], [1, 1, 0]]])
def test_any_one_or_two_wheels_help_and_stay_slow(law, axes):
    keys = {"actuators.wheels.axes": axes, "duration": "10 h"}
    result = fly("cubesat-one-wheel", law | keys, stride=20)
    assert result.passed and not alarms(result)
    assert np.abs(result.log.wheel_speeds).max() > 10
    assert np.abs(late(result.log, "wheel_speeds", 6)).max() < 838 / 2


def test_a_wheel_is_used_even_if_the_coils_are_named_primary():
    keys = {"duration": "2 h"}
    named = fly("cubesat-one-wheel", keys | {"actuators.primary": "magnetorquers"}, log=False)
    assert named.digest == fly("cubesat-one-wheel", keys, log=False).digest


def test_a_lone_wheel_that_is_reversed_is_found():
    keys = {"actuators.wheels.axes": [[0, -1, 0]], "believed.actuators.wheels.axes": [[0, 1, 0]]}
    result = fly("cubesat-one-wheel", keys | {"duration": "8 h"}, log=False)
    assert result.passed and alarms(result) == ["miswired"]


@pytest.mark.parametrize(("law", "wheels"), [({}, (1, 2)), ({}, (1, 3)), (PD, (2, 3))])
def test_four_wheels_that_lose_two_go_on_pointing(law, wheels):
    faults = [{"time": "1.5 h", "kind": "dead", "wheel": wheel} for wheel in wheels]
    result = fly("cubesat-day", law | {"duration": "7 h", "faults": faults}, stride=100)
    assert alarms(result) == ["wheel-dead"] * 2 and result.log.mode[-1] == 3
    assert np.degrees(late(result.log, "error_angle", 4.5).max()) < 3
    assert np.abs(late(result.log, "wheel_speeds", 4.5)).max() < 300


@pytest.mark.parametrize("law", [{}, PD])
@pytest.mark.parametrize("name", ["cubesat-no-gnss", "cubesat-slow-gyro", "cubesat-no-gyro"])
def test_the_day_does_without(name, law):
    result = fly(name, FOUR_HOURS | law, stride=7)
    assert result.passed and not alarms(result)
    assert np.degrees(late(result.log, "rate", 3).std(axis=0)).max() < 0.03


def test_a_gyro_that_fails_is_carried_by_the_dynamics_with_no_change_of_law():
    faults = [{"time": "2 h", "kind": "stuck", "sensor": "gyro"}]
    result = fly("cubesat-day", FOUR_HOURS | {"faults": faults}, log=False)
    assert result.passed and alarms(result) == ["sensor-stuck"]


def test_a_biased_magnetometer_does_not_restart_the_filter():
    keys = FOUR_HOURS | NO_TRACKER | {"sensors.magnetometer.bias": "5 uT", "require": {}}
    result = fly("cubesat-day", keys, stride=100)
    assert not alarms(result) and np.degrees(late(result.log, "error_angle", 3).max()) < 1


@pytest.mark.parametrize("name", ["rcac-thrusters", "rcac-wheels", "cmg-pyramid"])
def test_with_no_gyro_it_copes_with_a_wrong_inertia_and_a_large_torque(name):
    scenario = sim.load(name)
    push = 0.02 * scenario.flight.vehicle.reach.min() * (name == "rcac-thrusters")
    keys = NO_GYRO | {
        "navigation.filter": "mekf",
        "sensors.star_tracker.noise": 5e-5,
        "believed.spacecraft.inertia": 1.2 * scenario.description.spacecraft.inertia,
        "disturbance.body_torque": [push, 0, 0],
        "duration": 300,
        "require": {"hold_error": "0.2 deg"},
    }
    assert fly(name, keys, log=False).passed


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("cubesat-1u", {}),
        ("cubesat-one-wheel", {}),
        ("cubesat-1u", NO_GYRO),
        ("cubesat-no-gnss", {"rate": 4}),
        ("cubesat-slow-gyro", {"rate": 4}),
        ("cubesat-no-gyro", {"rate": 4}),
    ],
)
def test_the_filter_is_consistent_in_each_configuration(name, keys):
    """The hold's mean is of at least 20 independent samples: two or more an hour, for 10 hours."""
    log = fly(name, keys | {"duration": "13 h"}, stride=41).log
    low, high = chi2.ppf([0.025, 0.975], 3 * 20) / 20
    assert low < late(log, "normalised_error", 3).mean() < high


def test_soft_iron_is_estimated_and_a_filter_that_may_not_is_warned_of():
    keys = {"duration": "8 h", "sensors.magnetometer.soft_iron": [1.05, 0.97, 1.02]}
    result = fly("cubesat-one-wheel", keys, log=False)
    assert result.passed and not result.warnings
    turned = {"sensors.magnetometer.mounting": {"axis": [0, 1, 0], "angle": "4 deg"}}
    turned |= {"believed.sensors.magnetometer.mounting": {"quaternion": [1, 0, 0, 0]}}
    exact = {"duration": "8 h", "navigation.soft_iron_sigma": 0, "navigation.sun_sigma": 0}
    assert "filter was sure" in fly("cubesat-one-wheel", turned | exact, log=False).warnings[0]


@pytest.mark.parametrize("anomaly", ["10 deg", "40 deg"])
def test_a_wrong_orbit_is_blamed_and_not_the_coils_or_the_sensors(anomaly):
    orbit = {"altitude": "505 km", "inclination": "97.45 deg", "raan": "239.3 deg"}
    keys = {"duration": "12 h", "believed.orbit": orbit | {"mean_anomaly": anomaly}}
    result = fly("cubesat-one-wheel", keys, log=False)
    assert "orbit on board" in result.causes[0] and "miswired" not in alarms(result)


def test_it_recovers_from_a_wrong_orbit_once_the_ground_sends_the_right_one():
    tle = " ".join(sim.load("cubesat-one-wheel").description.orbit.tle)
    keys = {"believed.orbit": {"altitude": "505 km", "inclination": "97 deg"}, "duration": "9 h"}
    keys |= {"sequence": [f"at 2 h orbit {tle}"], "require": {"hold_error": "5 deg"}}
    assert fly("cubesat-one-wheel", keys, log=False).passed


@pytest.mark.parametrize("gyro", [{}, {"sensors.gyro.rate": 2}])
def test_with_no_tachometers_friction_is_not_taken_for_momentum(gyro):
    keys = {
        "duration": 3000,
        "navigation.filter": "mekf",
        "sensors.tachometers.fitted": False,
        "actuators.wheels.coulomb_friction": 2e-3,
        "require": {"hold_error": "0.2 deg"},
    }
    assert fly("rcac-wheels", keys | gyro, log=False).passed
