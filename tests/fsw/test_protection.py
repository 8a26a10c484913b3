"""Modes, and each fault's detection time and outcome, on the bundled CubeSat."""

import numpy as np
import pytest

import sim
from tests.support import fly

AT = 700  # s, by when it is pointing, in sunlight
EARLY = {
    "initial.rate": [0.002, 0, 0.001],
    "initial.attitude": {"mrp": [0.1, 0, 0]},
    "duration": 1800,
    "require.hold_from": 1500,
}


def with_fault(**fault):
    result = fly("cubesat-day", EARLY | {"faults": [{"time": AT, **fault}]})
    log = result.log
    assert log.mode[10 * AT - 1] == 3 and np.degrees(log.error_angle[10 * AT - 1]) < 0.5
    assert np.isfinite(log.wheel_torques).all()
    alarms = [event for event in result.events if event.severity != "info"]
    assert alarms and alarms[0].time >= AT
    return result, alarms


SENSORS = {
    "star_tracker": "star tracker",
    "gyro": "gyro",
    "magnetometer": "magnetometer",
    "sun": "Sun sensor",
    "gnss": "GNSS",
    "tachometers": "tachometer",
}
DETECTIONS = {
    "stuck": ("sensor-stuck", 4),
    "dropout": ("sensor-silent", 5),
    "spike": ("sensor-spike", 1),
    "nan": ("sensor-invalid", 1),
}


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("kind", DETECTIONS)
def test_a_sensor_fault_is_found_in_seconds_and_pointing_comes_back(kind, sensor):
    lasting = {} if kind == "spike" else {"duration": 120}
    result, alarms = with_fault(kind=kind, sensor=sensor, **lasting)
    code, within = DETECTIONS[kind]
    found = next(event for event in alarms if event.code == code)
    assert SENSORS[sensor] in found.text and found.time <= AT + within
    assert (kind == "spike") != any(event.code == "sensor-recovered" for event in result.events)
    assert np.degrees(result.log.error_angle[10 * AT :].max()) < (0.5 if kind == "spike" else 5)
    assert result.passed


@pytest.mark.parametrize("sensor", SENSORS)
def test_with_any_one_sensor_gone_for_good_it_stays_near_nadir(sensor):
    result, _ = with_fault(kind="dropout", sensor=sensor)
    assert np.degrees(result.final.error_angle) < 3


@pytest.mark.parametrize("wheel", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", ["dead", "reversed"])
def test_a_wheel_fault_is_found_and_the_rest_hold_nadir(kind, wheel):
    result, alarms = with_fault(kind=kind, wheel=wheel)
    assert (alarms[0].code, alarms[0].text[:7]) == (f"wheel-{kind}", f"Wheel {wheel}")
    assert alarms[0].time <= AT + 20
    assert sum(event.code.startswith("wheel") for event in alarms) == 1
    assert result.passed


def test_two_dead_wheels_and_no_coils_fall_back_to_detumbling():
    faults = [{"time": AT, "kind": "dead", "wheel": wheel} for wheel in (1, 2)]
    coilless = {"actuators.magnetorquers": None, "modes.dumping": False}
    assert fly("cubesat-day", EARLY | coilless | {"faults": faults}).log.mode[-1] == 1


def test_after_a_reset_it_finds_its_way_back():
    result, alarms = with_fault(kind="reset")
    assert (alarms[0].code, alarms[0].time) == ("reset", AT)
    modes = [
        event.text.split()[-1]
        for event in result.events
        if event.code == "mode" and event.time >= AT
    ]
    assert modes == ["detumble.", "sun-safe.", "point."]
    assert result.passed


def test_the_supervisor_hands_a_diverging_law_to_the_safe_one():
    wrong = {"controller.authority": 300, "controller.switch_on": 0, "duration": 300}
    alone = fly("thesis-thrusters", wrong)
    watched = fly("thesis-thrusters", wrong | {"protection.enabled": True})
    assert alone.settling_time is None
    assert [event.code for event in watched.events] == ["safe-law"]
    assert watched.settling_time < 250


def test_the_day_goes_through_each_mode_once_with_no_alarm():
    result = fly("cubesat-day", {"duration": "4 h"}, log=False)
    assert [event.text.split()[-1] for event in result.events if event.code == "mode"] == [
        "sun-safe.",
        "point.",
    ]
    assert {event.severity for event in result.events} == {"info"} and result.passed


@pytest.mark.parametrize("dumping", [True, False])
def test_thrusters_dump_what_would_fill_the_wheels(dumping):
    changes = {
        "duration": 2000,
        "disturbance.body_torque": [0.004, 0, 0],
        "actuators.wheels.max_speed": 40,
        "actuators.thrusters.max_torque": 0.05,
        "modes.dumping": dumping,
        "modes.dump_time": 50,
        "require": {"wheel_load": 0.6, "final_error": "0.1 deg"},
    }
    assert fly("rcac-wheels", changes, log=False).passed == dumping


def alarmed(result):
    return [(event.code, event.text) for event in result.events if event.severity != "info"]


def test_a_tracker_far_off_stays_out_and_gets_no_other_sensor_rewired():
    fault = {"time": AT, "kind": "offset", "sensor": "star_tracker", "axis": 1, "size": "60 deg"}
    result = fly("cubesat-day", EARLY | {"faults": [fault]}, log=False)
    assert [code for code, _ in alarmed(result)] == ["sensor-spike", "sensor-outvoted"]
    assert not any(event.code == "sensor-recovered" for event in result.events)
    assert np.degrees(result.final.error_angle) < 1


def test_fixes_that_were_wrong_at_first_do_not_outvote_the_right_ones():
    fault = {"time": 0, "duration": 30, "kind": "offset", "sensor": "gnss", "size": "300 km"}
    result = fly("cubesat-day", EARLY | {"faults": [fault]}, log=False)
    assert {code for code, _ in alarmed(result)} <= {"orbit-replaced", "sensor-spike"}
    assert result.passed and not result.warnings


def test_a_gyro_that_clips_hands_over_to_one_that_does_not():
    gyros = [{"noise": 1e-4, "range": "2 deg/s"}, {"noise": 1e-4}]
    keys = {"sensors.gyro": gyros, "navigation.filter": "mekf", "protection.enabled": True}
    result = fly("rcac-wheels", keys, log=False)
    assert np.degrees(result.max_rate) > 4 and result.passed and not alarmed(result)


def test_a_fault_sized_in_bare_degrees_and_a_table_without_protection_are_warned_of():
    fault = {"time": 1, "kind": "offset", "sensor": "star_tracker", "size": 5}
    keys = {"faults": [fault], "protection.monitors.wheel_dead.persistence": 5}
    warnings = " ".join(sim.load("rcac-wheels", keys).warnings)
    assert '"5 deg"' in warnings and "protection.enabled is false" in warnings
