"""Navigation and fault management in closed loop: they name the device at fault, and do no harm."""

import functools
import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.stats import chi2

import sim
from fsw.devices.signals import Valid
from sim._native import lib
from sim.loop.loop import Loop
from sim.runner import InProcess
from sim.runner import fly as fly_loop
from tests import fleet
from tests.flight_bench import alarms, codes
from tests.spares import GYRO, MAGNETOMETER, TRACKER, TRACKER_NOISE, VEHICLE, doubled
from tests.support import CASES, fly, rotation

AT = 100  # s, when a fault begins
OFFSETS = {"gyro": "0.5 deg/s", "star_tracker": "5 deg", "magnetometer": "20 uT"}
FAULTS = {
    "stuck": {"kind": "stuck"},
    "stuck-axis": {"kind": "stuck", "axis": 2},
    "dropout": {"kind": "dropout"},
    "nan": {"kind": "nan"},
    "spike": {"kind": "spike"},
    "offset": {"kind": "offset", "axis": 1},
}
with_and_without_the_filter = pytest.mark.parametrize("filter", ["mekf", "none"])


def with_fault(keys=None, **fault):
    return sim.run(doubled((keys or {}) | {"faults": [{"time": AT, **fault}]}))


def named(result):
    """The devices that alarms name, none of which may come before the fault."""
    assert all(event.time >= AT for event in alarms(result.events))
    return set().union(
        *(fleet.devices(event.text) or {event.code} for event in alarms(result.events))
    )


def worst_error(result, since=AT):
    return result.log.error_angle[result.log.time >= since].max()


@functools.cache
def healthy(filter):
    return sim.run(doubled({"navigation.filter": filter}))


@with_and_without_the_filter
def test_a_healthy_vehicle_with_spares_raises_nothing(filter):
    assert not alarms(healthy(filter).events) and worst_error(healthy(filter)) < 5 * TRACKER_NOISE


PAIRS = list(itertools.product(FAULTS, OFFSETS, [1, 2], ["mekf", "none"]))


@pytest.mark.parametrize("kind, sensor, unit, filter", PAIRS)
def test_a_fault_of_one_of_two_units_is_named_and_costs_no_accuracy(kind, sensor, unit, filter):
    fault = FAULTS[kind] | ({"size": OFFSETS[sensor]} if kind == "offset" else {})
    result = with_fault({"navigation.filter": filter}, sensor=sensor, unit=unit, **fault)
    assert named(result) == {(fleet.SENSOR_NAMES[sensor], unit)}
    assert worst_error(result) < worst_error(healthy(filter)) + 2 * TRACKER_NOISE


@with_and_without_the_filter
def test_two_trackers_misaligned_by_a_tenth_of_a_degree_raise_nothing_and_hand_over_smoothly(
    filter,
):
    askew = TRACKER | {"mounting": {"axis": [1, 2, 3], "angle": "0.1 deg"}}
    keys = {
        "navigation.filter": filter,
        "sensors.star_tracker": [TRACKER, askew],
        "believed.sensors.star_tracker": [TRACKER, TRACKER | {"mounting": {"mrp": [0, 0, 0]}}],
    }
    sound, lost = sim.run(doubled(keys)), with_fault(keys, kind="dropout", sensor="star_tracker")
    assert not alarms(sound.events) and named(lost) == {("star tracker", 1)}
    assert max(worst_error(sound), worst_error(lost)) < 5 * TRACKER_NOISE


ONE_OF_EACH = {
    "sensors.gyro": GYRO,
    "sensors.star_tracker": TRACKER,
    "sensors.magnetometer": MAGNETOMETER,
}
STEP = {"kind": "offset", "sensor": "star_tracker", "axis": 1, "size": "10 deg"}


def test_a_tracker_that_steps_is_outvoted_by_the_sun_and_the_field():
    result = with_fault(ONE_OF_EACH, **STEP)
    assert named(result) == {("star tracker", 1)} and "sensor-outvoted" in codes(result.events)
    assert np.degrees(worst_error(result)) < 0.3


@with_and_without_the_filter
def test_a_tracker_that_steps_with_no_other_source_is_followed(filter):
    alone = {f"sensors.{key}": {"fitted": False} for key in ("sun", "magnetometer")}
    keys = ONE_OF_EACH | alone | {"navigation.filter": filter, "actuators.magnetorquers": None}
    result = with_fault(keys, **STEP)
    assert result.log.star_tracker_fused[-100:].all()
    assert np.degrees(result.final.error_angle) == approx(10, abs=0.05)


@pytest.mark.parametrize("size", [1e-3, 1e-2])
def test_a_step_in_the_only_gyros_bias_is_learned_and_no_other_sensor_is_blamed(size):
    keys = ONE_OF_EACH | {"duration": 400}
    result = with_fault(keys, kind="offset", sensor="gyro", axis=2, size=size)
    assert named(result) == {("gyro", 1)}
    assert result.log.gyro_bias[-1] == approx([0, size, 0], abs=2e-5)
    assert worst_error(result, since=300) < 5 * TRACKER_NOISE


def test_a_step_in_the_only_magnetometers_offset_is_learned_and_it_is_used_again():
    keys = ONE_OF_EACH | {"duration": 600}
    result = with_fault(keys, kind="offset", sensor="magnetometer", axis=3, size="20 uT")
    assert named(result) == {("magnetometer", 1)} and result.log.magnetometer_fused[-100:].all()
    assert result.log.field_bias[-1] == approx([0, 0, 20e-6], abs=1.5e-6)
    assert worst_error(result) < 5 * TRACKER_NOISE


def test_a_gnss_fix_that_steps_is_left_out_until_it_steps_back():
    keys = {"target": {"pointing": "nadir", "max_rate": "3 deg/s"}, "duration": 400}
    result = with_fault(
        keys, time=200, kind="offset", sensor="gnss", axis=3, size="200 km", duration=100
    )
    time, fused = result.log.time, result.log.gnss_fused
    assert named(result) == {("gnss receiver", 1)}
    assert not fused[(time >= 200) & (time < 300)].any() and fused[time > 320].all()
    assert np.degrees(worst_error(result, since=200)) < 0.1  # 200 km would turn the nadir by 1.6°


@pytest.mark.parametrize("command", ["torque", "speed"])
def test_a_dead_wheel_that_comes_back_is_restored(command):
    keys = {
        "actuators.wheels.command": command,
        "actuators.wheels.lag": 0.1,
        "sequence": [f"at {AT} s target euler 20 10 0 deg"],
        "duration": 400,
    }
    result = with_fault(keys, kind="dead", wheel=1, duration=100)
    verdicts = [x for x in result.events if x.code in ("wheel-dead", "restored")]
    assert codes(verdicts) == ["wheel-dead", "restored"] and verdicts[1].time > AT + 100
    assert named(result) == {("wheel", 1)} and result.final.error_angle < 10 * TRACKER_NOISE


def test_a_dead_coil_that_comes_back_is_restored():
    fault = {"time": 0, "kind": "dead", "coil": 2, "duration": 900}
    result = fly("b-dot", {"protection.enabled": True, "faults": [fault]}, log=False)
    verdicts = [x for x in result.events if x.severity != "info" or x.code == "restored"]
    assert codes(verdicts) == ["coil-dead", "restored"] and verdicts[1].time > 900
    assert all(event.text.startswith("Coil 2") for event in verdicts) and result.passed


# Healthy vehicles that flight once lost by its own decisions


def case(name, keys=None):
    return fly(CASES / f"flight/{name}.toml", keys, stride=10)


def test_a_sun_sensor_five_degrees_askew_does_not_overrule_the_tracker():
    result = case("sun-sensor-askew")
    assert result.passed and not alarms(result.events)
    assert np.degrees(worst_error(result, since=3 * 3600)) < 0.5


def test_frozen_tachometers_cost_no_wheel():
    result = case("frozen-tachometers")
    assert result.passed and codes(alarms(result.events)) == ["sensor-stuck"]
    assert "tachometer" in alarms(result.events)[0].text
    assert "sensor-recovered" in codes(result.events)


@pytest.mark.parametrize("protected", [False, True])
@pytest.mark.parametrize("rpm, seed", [(20, 4), (50, 1), (50, 2), (50, 3), (50, 4)])
def test_coarse_tachometers_cost_no_wheel(rpm, seed, protected):
    keys = {"sensors.tachometers.resolution": f"{rpm} rpm", "protection.enabled": protected}
    result = case("coarse-tachometers", keys | {"seed": seed})
    assert result.passed and not alarms(result.events)


def test_speed_commanded_wheels_do_not_upset_the_filter():
    result = case("speed-commanded-wheels")
    assert result.passed and not alarms(result.events)
    assert np.degrees(result.final.error_angle) < 0.1


def test_readings_that_are_half_a_tick_late_raise_nothing():
    result = fly("cubesat-day", {"delay.sensor": 0.05, "duration": "3.2 h"}, log=False)
    assert result.passed and not alarms(result.events)


@pytest.mark.parametrize("axis", [1, 2, 3])
def test_a_magnetometer_with_one_axis_stuck_is_reported_in_seconds(axis):
    fault = {"time": AT, "kind": "stuck", "sensor": "magnetometer", "axis": axis}
    result = fly("cubesat-day", {"duration": 2 * AT, "require": {}, "faults": [fault]}, log=False)
    assert named(result) == {("magnetometer", 1)}
    assert [(x.code, x.time < AT + 5) for x in alarms(result.events)] == [("sensor-stuck", True)]


class Earthshine(InProcess):
    """Pulls the Sun's reading toward the Earth, the most where the ground below is brightest."""

    def __init__(self, scenario, pull):
        super().__init__(scenario)
        self.pull, self.most = pull, 0

    def advance(self, loop, until):
        readings, truth = loop.shared["readings"], loop.truth
        for _ in range(loop.tick, until):
            lib.loop_read_sensors(loop.address)
            if readings["valid"] & Valid.SUN:
                down = -rotation(truth["quaternion"]).apply(truth["position"], inverse=True)
                down, sun = down / np.linalg.norm(down), readings["sun"].copy()
                pulled = sun + 2 * np.tan(self.pull) * max(-down @ sun, 0) * (
                    down - (down @ sun) * sun
                )
                readings["sun"] = pulled / np.linalg.norm(pulled)
                self.most = max(self.most, np.arccos(min(readings["sun"] @ sun, 1)))
            self.step_in_place(loop.tick, readings, loop.shared["commands"])
            self.report(loop.shared["telemetry"])
            loop.shared["law_flew"] = self.law_flew()
            lib.loop_drive_actuators(loop.address)
            lib.loop_finish_tick(loop.address)


@pytest.mark.parametrize("tracker", [True, False])
@pytest.mark.parametrize("degrees", [3, 10])
def test_the_filter_stays_consistent_while_the_earth_pulls_the_sun_sensor(degrees, tracker):
    keys = ONE_OF_EACH | {"sensors.star_tracker": TRACKER | {"fitted": tracker}}
    orbit = VEHICLE["orbit"] | {"raan": "90 deg"}  # through noon
    scenario = doubled(keys | {"orbit": orbit, "rate": 1, "duration": "100 min"})
    pilot = Earthshine(scenario, np.radians(degrees))
    result = fly_loop(Loop(scenario), pilot, keep=True)
    error = result.log.normalised_error[60:]
    assert np.degrees(pilot.most) == approx(degrees, rel=0.02)
    assert np.mean(error > chi2.ppf(0.99, 3)) < 0.03 and error.mean() < 1.2 * 3
    assert "filter-restarted" not in codes(result.events)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_healthy_vehicle_points_and_raises_nothing(seed):
    row = fleet.healthy_row(seed)
    assert row["quiet"] and row["points"], row


@pytest.mark.parametrize("seed", range(4, 10))
def test_a_random_vehicle_names_its_fault_and_keeps_pointing(seed):
    row = fleet.faulty_row(seed)
    assert row["named"] and row["points"] and not row["blamed_healthy"], row


@pytest.mark.parametrize(
    "seed",
    [10209, 20846, 30091, 30525],
    ids=["late wheels", "noisy tachometers", "fast nutation", "unclear coil test"],
)
def test_a_healthy_vehicle_that_is_hard_to_measure_is_not_blamed(seed):
    row = fleet.healthy_row(seed)
    assert row["points"] and not row["events"]


@pytest.mark.parametrize("seed", [10089, 10107], ids=["unclear coil test", "stuck gyro in use"])
def test_a_fault_that_is_hard_to_measure_is_named_alone(seed):
    row = fleet.faulty_row(seed)
    assert row["named"] and not row["blamed_healthy"]
