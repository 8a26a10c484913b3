import json

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from scipy.integrate import solve_ivp

import sim
from sim.scenario.document import bundled
from tests.support import PYRAMID, ROOT, THESIS_INERTIA, bare, fly, random_inertia, rotation, seeds

BASILISK = json.loads((ROOT / "tests/data/basilisk.json").read_text())["cases"]
PD = {"law": "mrp-pd", "K": 2, "P": 4}
SPHERE = {"inertia": [10, 10, 10]}


@pytest.mark.parametrize("case", BASILISK, ids=lambda case: case["name"])
def test_final_state_matches_basilisk(case):
    final = fly(case["scenario"]).final
    for name, expected in case["final"].items():
        assert getattr(final, name) == approx(expected, abs=1e-9)


@pytest.mark.parametrize("rate", [0.013, 0.1, 1, 7, 1000])
def test_accuracy_does_not_depend_on_the_flight_rate(rate):
    case = BASILISK[3]
    final = fly(case["scenario"], {"rate": rate}).final
    assert final.time == 40
    for name, expected in case["final"].items():
        assert getattr(final, name) == approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in bundled() if "study" not in name])
def test_bundled_scenarios_meet_their_own_requirements(name):
    assert fly(name, log=False).passed


@given(seeds)
def test_wheels_conserve_momentum_through_friction_limits_and_misalignment(seed):
    random = np.random.default_rng(seed)
    inertia, speeds = random_inertia(random), random.uniform(-20, 20, 4)
    wheels = {
        "axes": PYRAMID,
        "inertia": 0.05,
        "speeds": speeds,
        "max_torque": 0.5,
        "max_speed": 25,
    }
    wheels |= {"viscous_friction": 1e-3, "coulomb_friction": 0.01}
    scenario = bare(
        spacecraft={"inertia": inertia},
        initial={"rate": random.normal(0, 0.2, 3)},
        actuators={"wheels": wheels},
        controller=PD,
        duration=30,
    )
    log = fly(scenario).log
    momentum = rotation(log.quaternion).apply(
        log.rate @ inertia + 0.05 * log.wheel_speeds @ PYRAMID
    )
    assert np.ptp(momentum, axis=0).max() < 1e-9 * max(1, np.linalg.norm(momentum[0]))
    assert np.abs(log.wheel_speeds).max() < 25.01
    assert (
        fly(scenario, {"actuators.wheels.misalignment": "10 deg", "seed": seed}).momentum_drift
        < 1e-8
    )


@pytest.mark.parametrize("rate", [0.5, 100])
def test_friction_slows_a_wheel_as_the_closed_form_says_and_then_holds_it(rate):
    wheel = {
        "axes": [[0, 0, 1]],
        "inertia": 0.01,
        "speeds": 50,
        "viscous_friction": 1e-3,
        "coulomb_friction": 0.01,
    }
    scenario = bare(spacecraft=SPHERE, actuators={"wheels": wheel}, rate=rate)
    decay = 1e-3 * (1 / 0.01 + 1 / 9.99)
    assert fly(scenario).final.wheel_speeds[0] == approx(60 * np.exp(-10 * decay) - 10, rel=3e-6)
    stopped = fly(scenario, {"duration": 40}).final
    assert stopped.wheel_speeds[0] == approx(0, abs=1e-6)
    assert stopped.rate[2] == approx(0.5 / 10)


def test_a_wheel_stops_at_its_true_speed_limit_whatever_flight_believes():
    wheels = {"inertia": 0.01, "max_speed": 20, "max_torque": 0.05}
    believed = {"actuators": {"wheels": {"max_speed": 1000, "max_torque": 5}}}
    log = fly(
        bare(
            actuators={"wheels": wheels},
            believed=believed,
            target={"attitude": {"euler": [2, 0, 0]}},
            controller=PD,
        )
    ).log
    assert np.abs(log.wheel_speeds).max() == approx(20, abs=0.01)
    assert np.abs(log.torque).max() == 0.05


def test_misalignment_tilts_the_true_axis_by_its_angle():
    thrusters = {"misalignment": "10 deg"}
    scenario = bare(
        actuators={"thrusters": thrusters},
        initial={"rate": [-1, 0, 0]},
        controller={"law": "rate-damping", "P": 1},
    )
    assert fly(scenario).log.torque[0, 0] == approx(np.cos(np.radians(10)))


def test_an_inertial_torque_adds_inertial_momentum_linearly():
    result = fly(
        bare(initial={"rate": [0.3, -0.2, 0.5]}, disturbance={"inertial_torque": [0.1, 0, -0.2]})
    )
    momentum = rotation(result.final.quaternion).apply(THESIS_INERTIA @ result.final.rate)
    assert momentum == approx(
        np.add(np.dot(THESIS_INERTIA, [0.3, -0.2, 0.5]), [1, 0, -2]), abs=1e-9
    )
    assert result.momentum_drift is None


def cmg_truth(cmgs, inertia, angles):
    spin = cmgs.momenta(angles) / (cmgs.spin_inertia * cmgs.speed)[:, None]
    excess = cmgs.spin_inertia - cmgs.transverse_inertia
    return inertia + (spin.T * excess @ spin) - (cmgs.spin_axes.T * excess @ cmgs.spin_axes)


@pytest.mark.parametrize(
    "array",
    [
        {"layout": "orthogonal"},
        {"layout": "pyramid"},
        {"layout": "rooftop"},
        {
            "axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]],
            "spin_axes": [[0, 1, 0], [0, 0, 1], [1, 0, 0], [0, 0, -1]],
        },
    ],
)
def test_moving_cmgs_conserve_momentum(array):
    cmgs = array | {
        "spin_inertia": 0.02,
        "transverse_inertia": 0.012,
        "speed": 300,
        "max_gimbal_rate": 1,
    }
    scenario = sim.load(
        bare(
            actuators={"cmgs": cmgs}, initial={"rate": [0.2, -0.1, 0.3]}, controller=PD, duration=60
        )
    )
    log, cmgs = sim.run(scenario).log, scenario.description.actuators.cmgs
    rates_before = np.vstack([0 * log.gimbal_rates[0], log.gimbal_rates[:-1]])
    body = [  # equation 7.53
        cmg_truth(cmgs, THESIS_INERTIA, angles) @ omega
        + cmgs.momenta(angles).sum(axis=0)
        + 0.012 * u @ cmgs.axes
        for omega, angles, u in zip(log.rate, log.gimbal_angles, rates_before, strict=True)
    ]
    momentum = rotation(log.quaternion).apply(body)
    assert np.ptp(log.gimbal_angles, axis=0).max() > 0.1
    assert np.ptp(momentum, axis=0).max() < 1e-9 * np.linalg.norm(momentum[0])


def test_the_undamped_linkage_conserves_energy_and_damping_drains_it():
    def energy(damping):
        free = {"controller.law": "none", "initial.rate": [0, 0, 0.4], "duration": 100}
        log = fly(
            "thesis-linkage",
            free | {"spacecraft.linkage.bend": 1.2, "spacecraft.linkage.damping": damping},
        ).log
        bend, base, appendage = log.base_angle - log.appendage_angle, log.base_rate, log.rate[:, 2]
        return (
            0.75 * (base**2 + appendage**2) + 0.5 * base * appendage * np.cos(bend) + bend**2
        )  # 8.12, 8.14

    assert energy(0) == approx(energy(0)[0], rel=1e-9)
    assert np.all(np.diff(energy(0.05)) < 1e-12)


@pytest.mark.parametrize("rate", [0.5, 10])
def test_held_torque_matches_scipy_at_any_rate(rate):
    log = fly(
        bare(
            initial={"rate": [0.3, -0.2, 0.1]},
            controller={"law": "rate-damping", "P": 0.5},
            rate=rate,
        )
    ).log
    J, omega = np.array(THESIS_INERTIA), log.rate[0]
    for _ in log.time[1:]:
        torque = -0.5 * omega
        omega = solve_ivp(
            lambda t, w, u: np.linalg.solve(J, u - np.cross(w, J @ w)),
            (0, 1 / rate),
            omega,
            args=(torque,),
            rtol=1e-12,
            atol=1e-14,
        ).y[:, -1]
    assert log.rate[-1] == approx(omega, abs=1e-9)
