"""What the loop and the loader do for speed changes no result."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation

import sim
from fsw.records import layout
from hil.harness.bench import bench
from hil.harness.harness import places
from sim import runner
from sim.loop.loop import Loop
from sim.scenario.schema import Description
from tests.support import FILES, ORBIT, PYRAMID, THESIS_INERTIA, bare, fly, seeds

WHEELS = {"actuators.wheels": {"inertia": 0.1, "max_torque": 1, "max_speed": 30}}
ROUGH = {
    "spacecraft.inertia": THESIS_INERTIA,
    "sensors": {"gyro": {"noise": 1e-3}, "star_tracker": {"noise": 1e-3, "rate": 5}},
    "delay": {"sensor": 0.013},
}
SWITCH = {"standby": {"law": "rate-damping", "P": 3}, "sequence": ["at 2 s law rate-damping"]}
PD_RUNS = {
    "thrusters": {},
    "wheels": WHEELS,
    "rough thrusters": ROUGH | {"actuators.thrusters": {"max_torque": 1, "on_off": True}},
    "rough wheels": ROUGH | WHEELS | {"faults": [{"time": 2, "kind": "dead", "wheel": 2}]},
    "four wheels": {"actuators.wheels": {"inertia": 0.1, "axes": PYRAMID}},
    "in orbit": WHEELS | {"orbit": ORBIT, "target.pointing": "nadir"},
    "protected": WHEELS | {"protection.enabled": True},
    "a change of law": SWITCH,
}


@pytest.mark.parametrize("name", PD_RUNS)
def test_each_copy_of_the_tick_flies_as_the_harness_does_a_tick_at_a_time(name):
    scenario = sim.load("pd-regulator", PD_RUNS[name] | {"duration": 6})
    with bench(scenario, places({}, defaults=False)) as harness:
        stepped = runner.fly(harness.loop, harness, keep=True)
    whole = sim.run(scenario)
    assert whole.digest == stepped.digest
    np.testing.assert_array_equal(whole.log.rows, stepped.log.rows)


@given(st.floats(0, np.pi) | st.floats(-100, 0).map(lambda x: 10.0**x), seeds)
@example(np.pi, 0)
def test_the_error_angle_is_the_angle_of_the_turn(angle, seed):
    axis = Rotation.random(random_state=seed).apply([1, 0, 0])
    turn = [np.cos(angle / 2), *(np.sin(angle / 2) * axis)]
    loop = Loop(sim.load(bare(initial={"attitude": {"quaternion": turn}})))
    assert float(loop.truth["error_angle"]) == approx(angle, rel=4e-15, abs=1e-150)


@pytest.mark.parametrize("actuators", [{}, {"wheels": {"inertia": 0.1}}])
def test_a_tumble_is_the_same_in_principal_axes_as_in_any_others(actuators):
    turn, rate = Rotation.from_rotvec([0.3, -1, 0.5]).as_matrix(), [0.2, -0.4, 0.3]
    finals = []
    for axes in np.eye(3), turn:
        keys = {
            "spacecraft.inertia": axes @ np.diag([4, 3, 2]) @ axes.T,
            "initial.rate": axes @ rate,
        }
        if actuators:
            keys |= {"actuators.wheels.axes": axes.T, "actuators.wheels.speeds": [5, 0, -3]}
        finals.append(axes.T @ fly(bare(actuators=actuators), keys).final.rate)
    assert finals[0] == approx(finals[1], abs=1e-12)


@pytest.mark.parametrize("changes", [{}, {"actuators.wheels.inertia": 0.1}])
def test_a_motion_that_dies_away_never_reaches_the_slow_subnormal_numbers(changes):
    start = {"initial.rate": [0, 0, 0], "initial.attitude.mrp": [0.1, 0, 0]}
    rows = fly("pd-regulator", changes | start | {"rate": 2, "duration": 2e4}).log.rows
    assert abs(rows[rows != 0]).min() > np.sqrt(np.finfo(float).tiny)


CHANGES = {
    "duration": 77,
    "rate": 4,
    "seed": 5,
    "Spacecraft.inertia": [0.04, 0.04, 0.01],
    "initial.rate": [0.1, 0, 0],
    "target.max_rate": 0.03,
    "controller": {"law": "mrp-pd", "K": 1e-4, "P": 1e-3},
    "standby": {"law": "rate-damping", "P": 1e-3},
    "actuators.wheels.max_torque": 5e-4,
    "sensors.gyro.bias": [1e-3, 0, 0],
    "believed.spacecraft.inertia": [0.05, 0.04, 0.02],
    "delay.sensor": 0.2,
    "disturbance.body_torque": [1e-6, 0, 0],
    "orbit": ORBIT,
    "environment.gravity_gradient": False,
    "navigation.scale_sigma": 0.01,
    "modes.dumping": False,
    "protection": None,
    "faults": [{"time": 1, "kind": "dropout", "sensor": "gnss"}],
    "sequence": ["wait 1 s"],
    "link.drop": 0.1,
    "require.tolerance": 0.2,
}


def test_every_key_that_flies_is_changed_below():
    changed = {key.partition(".")[0].lower() for key in CHANGES}
    assert Description.model_fields.keys() - changed == {"version", "description", "campaign"}


@pytest.mark.parametrize("key", CHANGES)
def test_a_changed_scenario_is_the_one_that_its_keys_would_give_afresh(key):
    changed = sim.load("cubesat-day", {"duration": 60}).changed({key: CHANGES[key]})
    fresh = sim.load(changed.document)
    assert layout.pack(changed.flight).tobytes() == layout.pack(fresh.flight).tobytes()
    assert sim.run(changed).to_json() == sim.run(fresh).to_json()


def test_an_ephemeris_of_attitudes_is_read_again_for_a_new_orbit():
    first = sim.load(bare(orbit=ORBIT, target={"table": str(FILES / "yaw.aem")}))
    changed = first.changed({"orbit.epoch": "2026-07-19T05:59:00"})  # a minute before its first row
    was, now = (each.description.target.waypoints()["time"] for each in (first, changed))
    assert now == approx(was + 60)
