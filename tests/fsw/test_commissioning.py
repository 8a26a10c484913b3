"""What commissioning measures, against the vehicle that the scenario describes."""

import re

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import sim
from fsw.commissioning import identification
from tests.support import PYRAMID, THESIS_INERTIA, fly, random_inertia, seeds

UNTOLD = {"controller.delay": 0, "duration": 80}


def numbers(event):
    return [float(x) for x in re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", event.text)]


def events(result, code):
    return [event for event in result.events if event.code == code]


def alarms(result):
    return [event.code for event in result.events if event.severity != "info"]


@given(seeds)
def test_it_finds_each_wheels_effect_and_the_lag_within_its_own_doubt(seed):
    """A wheel's torque τ about a gives the body (J − Σ I a aᵀ)⁻¹ a τ."""
    random = np.random.default_rng(seed)
    inertia, delay = np.array(random_inertia(random)), random.uniform(0, 0.6)
    told = np.array(PYRAMID if seed % 2 else np.eye(3), float)
    told /= np.linalg.norm(told, axis=1, keepdims=True)
    axes = random.permutation(told) * random.choice([-1, 1], (len(told), 1))
    keys = {
        "seed": seed,
        "spacecraft.inertia": inertia,
        "initial": {},
        "actuators.wheels": {"axes": axes, "inertia": 0.01, "max_torque": 0.2},
        "believed.actuators.wheels.axes": told,
        "delay.sensor": delay,
    }
    result = fly("rcac-wheels", UNTOLD | keys, log=False)
    lag, doubt = numbers(events(result, "lag")[0])
    assert abs(lag - delay) < 3 * doubt < 0.5 * (delay + 0.1)
    effects = 0.2 * np.linalg.solve(inertia - 0.01 * axes.T @ axes, axes.T).T
    for event, effect in zip(events(result, "effect"), effects, strict=True):
        _, *measured, doubt, _ = numbers(event)
        assert np.linalg.norm(measured - effect) < 3 * doubt < np.linalg.norm(effect)
    named = {int(numbers(event)[0]) - 1: numbers(event)[1:] for event in events(result, "miswired")}
    assert set(named) == set(np.flatnonzero((axes != told).any(axis=1)))
    assert all(axis == approx(axes[wheel], abs=1e-3) for wheel, axis in named.items())
    assert result.settling_time


def test_the_recursion_in_c_gives_the_batch_least_squares_of_the_model():
    keys = {"initial": {}, "delay.actuator": 0.2}
    result = fly("rcac-wheels", keys | {"sequence": ["adapt freeze"], "sensors": {}})
    last = round(events(result, "lag")[0].time * 10) - 2  # two ticks go to working it out
    rates, torques = result.log.rate[: last + 1], -result.log.wheel_torques[: last + 1]
    costs = [identification.fit(rates, torques, 0.1, lag, 24)[1] for lag in (0.15, 0.2, 0.25)]
    effects = identification.fit(rates, torques, 0.1, 0.2, 24)[0]
    measured = np.array([numbers(event)[1:4] for event in events(result, "effect")])
    assert np.argmin(costs) == 1
    assert measured == approx(0.1 * effects, abs=3e-4)


@given(seeds)
def test_the_axes_follow_from_the_effects_with_no_inertia(seed):
    random = np.random.default_rng(seed)
    told = random.normal(size=(5, 3))
    axes = random.permutation(told) * random.choice([-1, 1], (5, 1))
    effects = np.linalg.solve(random_inertia(random), axes.T).T
    assert identification.axes(effects, told) == approx(axes, abs=1e-8)


def test_it_is_told_nothing_by_the_believed_inertia():
    wrong = {"believed.spacecraft.inertia": [300, 100, 250]}
    assert fly("rcac-wheels", wrong, log=False).digest == fly("rcac-wheels", log=False).digest


def test_a_manoeuvre_refines_what_has_changed():
    heavier = {"time": 20, "kind": "inertia", "inertia": 2 * np.array(THESIS_INERTIA)}
    slews = [f"at {t} s target euler {t % 90} {t % 70} 0 deg" for t in range(30, 200, 25)]
    halved = ["wait 5 s", "wait until authority > 0.019 within 1 s"]
    halved += ["wait until authority < 0.0115 within 200 s"]
    keys = {"duration": 220, "faults": [heavier], "sequence": slews + halved, "require": {}}
    assert fly("rcac-wheels", keys, log=False).passed


def test_with_no_learned_coefficients_it_commands_nothing():
    result = fly("rcac-wheels", {"sequence": ["adapt freeze"]})
    assert events(result, "authority") and not result.log.torque[result.log.time > 5].any()


@pytest.mark.parametrize(
    ("keys", "reason", "by"),
    [
        ({"faults": [{"time": 0, "kind": "dead", "wheel": 2}]}, "no clear answer", 10),
        ({"sensors.gyro.noise": 0.3}, "no clear answer", 400),
        ({"delay.sensor": 2}, "no lag", 200),
    ],
)
def test_where_it_cannot_find_enough_it_says_why_and_hands_over(keys, reason, by):
    result = fly("rcac-wheels", UNTOLD | keys | {"duration": by, "initial": {}}, log=False)
    assert reason in events(result, "uncommissioned")[0].text and events(result, "safe-law")
    assert not events(result, "authority") and not result.passed


@pytest.mark.parametrize("command", ["torque", "speed"])
@pytest.mark.parametrize("time", [0, 30])
def test_a_motor_that_is_reversed_is_told_from_an_axis_that_is(time, command):
    fault = {"time": time, "kind": "reversed", "wheel": 2}
    keys = {"duration": 200, "faults": [fault], "actuators.wheels.command": command}
    result = fly("rcac-wheels", keys, log=False)
    assert alarms(result) == ["wheel-reversed", "miswired"] and result.settling_time
    assert "motor of wheel 2" in events(result, "miswired")[0].text


def test_a_spare_wheel_takes_over_from_one_that_never_turned():
    dead = {"time": 0, "kind": "dead", "wheel": 2}
    result = fly("rcac-wheels", {"actuators.wheels.axes": PYRAMID, "faults": [dead]}, log=False)
    assert alarms(result) == ["wheel-dead"] and result.passed


@pytest.mark.parametrize("kind", ["spike", "dropout"])
def test_a_gyros_fault_among_the_pulses_only_delays_it(kind):
    fault = {"time": 0.3, "kind": kind, "sensor": "gyro", "duration": 0.1 if kind == "spike" else 9}
    result = fly("rcac-wheels", {"faults": [fault]}, log=False)
    assert result.passed and not events(result, "miswired")


def test_a_users_own_law_is_not_kept_waiting_for_it():
    class Still:
        def torque(self, now):
            return [0, 0, 0]

    assert not sim.run(sim.load("rcac-wheels"), controller=Still()).log.torque.any()


@given(seeds)
def test_pulses_with_no_limit_grow_until_they_stand_clear_of_a_tumble(seed):
    random = np.random.default_rng(seed)
    keys = {
        "controller": {"law": "rcac"},
        "rate": 10,
        "duration": 200,
        "delay.sensor": random.choice([0, 0.1, 0.5]),
        "spacecraft.inertia": np.array([50, 30, 25]) * 10 ** random.uniform(-4, 3),
        "initial.rate": random.uniform(-0.2, 0.2, 3),
        "require.settling_time": 150,
    }
    # On a few of the heaviest the tumble outruns the pulses, and the safe law must settle it.
    keys["require.allow_safe_law"] = bool(keys["spacecraft.inertia"].max() > 1000)
    result = fly("neural-small", keys)
    assert result.passed
    assert not events(result, "miswired")


@pytest.mark.parametrize("lag", [0.2, 1, 2])
def test_a_motors_told_lag_is_in_the_lag_and_does_not_shrink_the_effect(lag):
    keys = {"actuators.wheels.lag": lag, "initial": {}, "duration": 300, "require": {}}
    result = fly("rcac-wheels", keys, log=False)
    wheels = sim.load("rcac-wheels").description.actuators.wheels
    true = np.linalg.inv(THESIS_INERTIA - wheels.spin_inertia())[0] * wheels.max_torque[0]
    assert numbers(events(result, "lag")[0])[0] == approx(lag, abs=0.03)
    assert numbers(events(result, "effect")[0])[1:4] == approx(true, abs=0.05 * true[0])
    assert result.settling_time and not alarms(result)


def test_wheels_that_all_answer_too_late_are_left_to_the_safe_law():
    keys = UNTOLD | {"delay.sensor": 4, "initial": {}, "duration": 1200}
    result = fly("rcac-wheels", keys, log=False)
    assert alarms(result) == ["uncommissioned", "safe-law"] and result.settling_time
