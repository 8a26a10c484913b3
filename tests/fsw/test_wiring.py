"""With protection, wrong wiring is found, named and corrected under any law. `make campaigns` flies
every order and sign of cubesat-day's coils and wheels."""

import numpy as np
import pytest

from tests.campaigns import miswirings
from tests.support import fly

XYZ = np.eye(3)
PROTECTED = {"protection.enabled": True}
DAY = {"duration": "3.2 h"}
COILS, WHEELS = (list(miswirings(kind)) for kind in ("magnetorquers", "wheels"))


def named(result):
    return [event.text for event in result.events if event.code == "miswired"]


def wired(kind, axes):
    return {f"actuators.{kind}.axes": axes, f"believed.actuators.{kind}.axes": XYZ}


@pytest.mark.parametrize("keys", [*COILS[1::5], *WHEELS[::3]])
def test_the_day_passes_and_just_the_miswired_units_are_named(keys):
    result, (true, configured) = fly("cubesat-day", DAY | keys, log=False), keys.values()
    assert result.passed and np.degrees(result.max_rate) < 15
    wrong = np.flatnonzero((np.array(true) != configured).any(axis=1)) + 1
    assert [int(text.split()[1]) for text in named(result)] == wrong.tolist()


@pytest.mark.parametrize(
    "law", [{"law": "mrp-pd", "K": 1.5, "P": 2.5}, {"law": "rcac", "tuning": "fixed"}]
)
@pytest.mark.parametrize("axes", [XYZ * [1, -1, 1], XYZ[[1, 0, 2]], XYZ[[1, 2, 0]], -XYZ])
def test_wheels_are_corrected_under_a_law_that_does_not_measure(law, axes):
    keys = wired("wheels", axes) | {"controller": law, "duration": 200}
    result = fly("rcac-wheels", keys | PROTECTED, log=False)
    assert result.settling_time and len(named(result)) == (axes != XYZ).any(axis=1).sum()


@pytest.mark.parametrize("name", ["pd-regulator", "steering", "b-dot", "thesis-wheels"])
def test_a_sound_vehicle_is_not_probed(name):
    keys = {"protection": {"enabled": True, "patience": 1e9, "max_rate_error": 10}}
    assert fly(name, keys, log=False).digest == fly(name, log=False).digest


def test_a_disturbance_that_looks_like_wrong_wiring_raises_no_alarm():
    law = {"law": "mrp-pd", "K": 15, "P": 8}
    keys = {"controller": law, "disturbance.body_torque": [0.05, 0, 0], "initial": {}}
    result = fly("rcac-wheels", keys | PROTECTED | {"duration": 20}, log=False)
    assert {event.severity for event in result.events} == {"info"}


@pytest.mark.parametrize("keys", COILS[3::11])
def test_b_dot_detumbles_however_its_coils_are_wired(keys):
    result = fly("b-dot", keys | PROTECTED, log=False)
    assert result.passed and named(result) and np.degrees(result.max_rate) < 15


@pytest.mark.parametrize("signs", [[-1, -1, -1], [1, 1, -1], [1, -1, -1]])
def test_with_no_gyro_b_dot_is_reversed_or_stopped(signs):
    keys = wired("magnetorquers", XYZ * signs) | {"sensors.gyro.fitted": False, "duration": "8 h"}
    result = fly("b-dot", keys | PROTECTED)
    assert named(result) and np.degrees(result.max_rate) < 30
    assert result.settling_time or not result.log.dipoles[-1000:].any()


def test_coils_that_would_fill_the_wheels_are_found_with_no_tumble():
    keys = wired("magnetorquers", -XYZ) | DAY | {"initial.rate": [0, 0, 0], "modes.start": "point"}
    result = fly("cubesat-day", keys | {"actuators.wheels.speeds": 200}, log=False)
    assert result.passed and len(named(result)) == 3


def test_wheels_that_run_down_and_spin_the_body_up_are_not_blamed_on_b_dot():
    keys = {"initial.rate": [0, 0, 0], "actuators.wheels.speeds": 150, "require": {}}
    result = fly("cubesat-day", DAY | keys)
    assert np.degrees(result.max_rate) > 20 and result.log.mode[-1] == 3 and not named(result)


def test_rcac_on_coils_finds_their_wiring_unasked():
    result = fly("rcac-magnetic", wired("magnetorquers", XYZ * [1, -1, 1]), log=False)
    assert result.passed and [text[:6] for text in named(result)] == ["Coil 2"]


@pytest.mark.parametrize("name", ["cubesat-day", "b-dot"])
@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("sensor", ["gyro", "magnetometer"])
def test_a_reversed_axis_of_a_sensor_is_named_and_turned_round(name, sensor, axis):
    key, value = ("scale", -2 * XYZ[axis]) if sensor == "gyro" else ("soft_iron", 1 - 2 * XYZ[axis])
    result = fly(name, DAY | PROTECTED | {f"sensors.{sensor}.{key}": value}, log=False)
    assert [text.split(" is ")[0] for text in named(result)] == [
        f"The {sensor}'s {'xyz'[axis]} axis"
    ]
    assert result.passed


def test_a_wheel_that_was_blamed_for_a_gyros_axis_is_cleared():
    result = fly("rcac-wheels", PROTECTED | {"sensors.gyro.scale": [-2, 0, 0]}, log=False)
    assert "gyro's x axis" in named(result)[-2] and "told axes stand again" in named(result)[-1]
    assert result.passed


def test_a_magnetometer_that_is_wholly_reversed_is_found_by_the_sun():
    result = fly("cubesat-day", DAY | {"sensors.magnetometer.soft_iron": -1}, log=False)
    assert result.passed and sum("magnetometer's" in text for text in named(result)) == 3


def slosh(frequency, coupling):
    mode = {"frequency": frequency, "damping": 0.01, "coupling": coupling}
    return {"spacecraft.flexible": [mode]}


@pytest.mark.parametrize(
    "keys",
    [
        slosh(0.05, [0.1, 0, 0.02]),
        slosh(0.1, [0.05, 0, 0]),
        {"initial.rate": "[20, -20, 15] deg/s", "sensors.gyro.range": "10 deg/s"},
        {"sensors.gyro.bias": "[0.5, -0.5, 0.25] deg/s"},
        {"sensors.gyro.bias": "[2, -2, 1] deg/s"},
        {"sensors.magnetometer.bias": "[8, -5, 5] uT"},
        {"sensors.magnetometer.bias": "[30, -20, 20] uT"},
    ],
)
def test_slosh_and_poor_sensors_are_not_taken_for_wrong_wiring(keys):
    watched, alone = (fly("b-dot", keys | more, log=False) for more in (PROTECTED, {}))
    assert not named(watched)
    assert np.linalg.norm(watched.final.rate) < 2 * np.linalg.norm(alone.final.rate)


def test_b_dot_that_pumps_because_it_is_late_is_stopped():
    keys = {"delay.sensor": 2, "initial.rate": "[30, -30, 20] deg/s"}
    result = fly("b-dot", keys | PROTECTED)
    assert "stopped" in named(result)[-1] and not result.log.dipoles[-1000:].any()
