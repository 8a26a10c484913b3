"""RCAC with no key but its name. `make campaigns` flies the same checks on 1,000 vehicles each."""

import numpy as np
import pytest

import sim
from ground.campaign.plan import Order, Plan
from tests.campaigns import bang_bang
from tests.support import fly


def vehicles(kind, count):
    name = f"random-{kind}"
    plan = Plan(Order(name, sim.load(name, {"seed": 77}).document))
    for index in range(count):
        overrides, measures = plan.draw(index)
        yield plan.load(overrides), bang_bang(measures)


@pytest.mark.parametrize("kind", ["thrusters", "wheels"])
def test_random_vehicles_settle_briskly_and_hold_quietly(kind):
    flown = [(sim.run(scenario, log=False), best) for scenario, best in vehicles(kind, 150)]
    assert all(result.passed for result, _ in flown)
    assert np.median([result.settling_time / best for result, best in flown]) < 1.5


def test_awkward_vehicles_settle_within_twice_the_bang_bang_time():
    flown = [(sim.run(scenario, log=False), best) for scenario, best in vehicles("awkward", 200)]
    assert sum(result.passed for result, _ in flown) >= 196
    assert np.median([(result.settling_time or np.inf) / best for result, best in flown]) < 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("configured", [0.7, 0])
def test_the_twin_of_innocube_settles_each_slew_by_35_s_and_holds(configured, seed):
    errors = fly("one-hertz-3u", {"controller.delay": configured, "seed": seed}).log.error_angle
    slews = np.degrees(errors[180:]).reshape(6, 120)
    assert slews[:, 35:].max() < 1 and slews[:, -30:].mean(axis=1).max() < 0.12


def test_it_hears_a_mode_that_its_lag_would_drive_and_leaves_it_alone():
    mode = {"frequency": 0.8, "damping": 0.005, "coupling": [1.1, 0, 0]}
    keys = {"spacecraft": {"inertia": [5, 4, 3.5], "flexible": [mode]}, "delay.sensor": 0.3}
    result = fly("rcac-wheels", keys | {"duration": 300})
    heard = next(event for event in result.events if event.code == "ringing")
    assert float(heard.text.split()[5]) == pytest.approx(0.8 / np.sqrt(1 - 1.21 / 4.9), rel=0.15)
    bent = abs(result.log.modal_displacements)
    assert result.settling_time and bent[-200:].max() < bent.max() / 10


def test_a_days_hold_on_a_filter_leaves_the_coefficients_as_they_were():
    times, theta = fly("cubesat-day", {"duration": "12 h"}, stride=1000).coefficients
    assert theta[-1].any() and np.ptp(theta[times > 3 * 3600], axis=0).max() < 1e-3


@pytest.mark.parametrize("frame", ["body_torque", "inertial_torque"])
def test_it_overcomes_a_third_of_its_limit_in_constant_torque(frame):
    random = np.random.default_rng(1)
    for scenario, _ in vehicles("thrusters", 60):
        direction = random.normal(size=3)
        direction = (
            np.sign(direction) if frame == "body_torque" else direction / np.linalg.norm(direction)
        )
        torque = direction * scenario.description.actuators.thrusters.max_torque / 3
        assert fly(
            scenario, {f"disturbance.{frame}": torque, "require.hold_effort": None}, log=False
        ).passed


@pytest.mark.parametrize("kind", ["thrusters", "wheels"])
def test_it_recovers_when_the_inertia_triples_mid_slew(kind):
    for scenario, best in vehicles(kind, 60):
        fault = {
            "time": 5 + best / 2,
            "kind": "inertia",
            "inertia": 3 * scenario.description.spacecraft.inertia,
        }
        assert fly(scenario, {"faults": [fault]}, log=False).passed


def test_ten_million_ticks_of_hold_show_no_burst_and_leave_it_as_good():
    there, back = {"axis": [1, 1, 1], "angle": "40 deg"}, {"mrp": [0, 0, 0]}
    quiet = {"sensors": {"gyro": {"noise": 1e-4}, "star_tracker": {"noise": 1e-4}}, "initial": {}}
    first = fly("rcac-wheels", quiet | {"target": {"attitude": there}}, log=False).settling_time
    target = {"attitude": there, "schedule": [{"time": 1e6, "attitude": back}]}
    bounds = {"hold_from": 100, "hold_error": "0.05 deg", "hold_effort": 0.2}
    assert fly(
        "rcac-wheels", quiet | {"target": target, "duration": 1e6 - 1, "require": bounds}, log=False
    ).passed
    after = fly("rcac-wheels", quiet | {"target": target, "duration": 1e6 + 100}, log=False)
    assert 0 < after.settling_time - 1e6 <= first
