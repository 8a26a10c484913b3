import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import sim
from ground.design import certificate
from ground.design.chart import chart
from ground.design.margin import margin
from sim.scenario.sweep import Sweep
from tests.support import fly, quaternion, settings, slewkit, slewkit_json


def gains(P, K, R, tau):
    return {"controller": {"law": "inverse-dynamics", "P": P, "K": K, "R": R, "tau": tau}}


@pytest.mark.parametrize(
    ("keys", "root"),
    [
        ((8, 16, 8, 0.5), (-0.66227485, 0)),
        ((8, 16, 26, 0.5), (0.49993832, 0)),
        ((4, -2, -4, 1), (-0.07497210, 0.81470034)),
        ((4, -2, 0, 1), (0.44948974, 0)),
        ((3, 1, 0, 1), (-0.38196601, 0)),
    ],
)
def test_rightmost_roots_of_nazaris_equation(keys, root):
    assert margin(sim.load("inverse-dynamics", gains(*keys))).rightmost_root == approx(
        root, abs=1e-7
    )


@pytest.mark.parametrize(
    ("name", "changes", "expected", "within"),
    [
        ("inverse-dynamics", {}, 1.13783247, 1e-6),
        *(
            ("pd-regulator", {"spacecraft.inertia": [J] * 3}, limit, 5e-5)
            for J, limit in ((100, 6.0869), (75, 5.5638), (80, 5.6889))
        ),
        ("velocity-free", {}, 7.7128, 5e-5),
        ("velocity-free", {"spacecraft.inertia": [50, 30, 20]}, 0.458, 5e-4),
    ],
)
def test_delay_margins(name, changes, expected, within):
    assert margin(sim.load(name, changes)).delay_margin == approx(expected, abs=within)


def test_the_undamped_chart_is_that_of_equations_53_and_54():
    x, y = Sweep.parse("controller.K=-5:100:50"), Sweep.parse("controller.R=-30:30:50")
    found = chart(sim.load("inverse-dynamics", gains(0, 1, 1, 1)), x, y)
    K, R = np.meshgrid(x.numbers, y.numbers)
    expected = np.zeros_like(K, bool)
    for a, b, c in (np.pi * (2 * np.arange(3)[:, None] + np.arange(3))) ** 2:
        expected |= (R > 0) & (R < K - a) & (R < b - K) | (R < 0) & (R > b - K) & (R > K - c)  # noqa: SIM300
    assert expected.sum() > 300
    assert np.array_equal(found.stable, expected)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("pd-regulator", {}),
        ("pd-regulator", {"controller.Ki": 1e-4}),
        ("pd-regulator", {"actuators.wheels": {"inertia": 0.1, "speeds": [50, 0, -20]}}),
        ("pd-regulator", {"controller": {"law": "rate-damping", "P": 30}}),
        ("pd-regulator", {"controller": {"law": "steering", "K": 0.2, "P": 50, "Ki": 1}}),
        ("inverse-dynamics", {}),
        ("velocity-free", {}),
        ("neural-small", {}),
        *(
            ("delayed-feedback", {"controller.coordinates": c})
            for c in ("mrp", "crp", "euler", "exponential")
        ),
    ],
)
def test_a_small_motion_decays_just_inside_the_margin_and_grows_just_outside(name, changes):
    small = {
        "initial": {"attitude": {"mrp": [1e-7, -2e-7, 1e-7]}, "rate": [1e-8] * 3},
        "delay": {},
        "rate": 100,
    }
    scenario = sim.load(name, changes | small)
    found = margin(scenario)
    key = "delay.sensor" if found.delay_key == "delay" else found.delay_key
    for share in 0.9, 1.1:
        log = fly(
            scenario,
            {key: share * found.delay_margin, "duration": 120 * found.delay_margin},
            stride=5,
        ).log
        early, late = (abs(part).max() for part in np.array_split(log.rate, 4)[1::2])
        assert (late < early and late < 1e-6) if share < 1 else late > early


@pytest.mark.parametrize("coordinates", ["mrp", "crp", "euler", "exponential"])
def test_200_starts_in_the_certified_region_converge_under_random_delays(coordinates):
    scenario = sim.load("delayed-feedback", {"controller.coordinates": coordinates})
    proof = certificate.certify(scenario, certificate.bounds(scenario)[0], 20)
    assert proof.largest_eigenvalue < 0 and proof.largest_angle > np.radians(10)
    beta, random = {"mrp": 4, "crp": 2}.get(coordinates, 1), np.random.default_rng(5)
    for _ in range(200):
        x = random.normal(size=(2, 3)) * random.uniform(size=(2, 1))
        xi, rate = x / np.sqrt(np.sum(x * (proof.region @ x))) * random.uniform(0.9, 1)
        turn = {
            "mrp": Rotation.from_mrp(xi),
            "crp": Rotation.from_quat([*xi, 1]),
            "euler": Rotation.from_euler("ZYX", xi[::-1]),
            "exponential": Rotation.from_rotvec(xi),
        }[coordinates]
        low, high = np.sort(random.uniform(0, 0.5, 2) ** 0.3 * 0.5**0.7)
        period = np.pi * (high - low) / (proof.delay_rate * random.uniform(0.3, 1))
        changes = {
            "controller.K1": proof.K1,
            "controller.K2": proof.K2,
            "initial": {"attitude": {"quaternion": quaternion(turn)}, "rate": beta * rate},
            "delay.sensor": {
                "min": low,
                "max": high,
                "period": period,
                "phase": random.uniform(0, 7),
            },
        }
        assert fly(scenario, changes, log=False).final.error_angle < proof.largest_angle * np.exp(
            -5
        )


def test_an_infeasible_problem_gives_a_delay_that_is_feasible():
    largest = slewkit_json("design", "gains", "delayed-feedback", "--delay", 15, status=1)[
        "largest_feasible_delay"
    ]
    assert 0.5 < largest < 15
    assert slewkit_json("design", "gains", "delayed-feedback", "--delay", largest)["stable"]


def test_pd_gains_follow_from_damping_and_decay_time():
    table = slewkit_json("design", "gains", "pd-regulator", "--damping", 1, "--decay-time", 10)[
        "controller"
    ]
    assert table["P"] == approx([20, 15, 16])  # 2J/T
    assert table["K"] == approx([4, 3, 3.2])  # P²/J


def test_the_fastest_gains_reach_the_triple_root():
    found = slewkit_json("design", "gains", "pd-regulator", "--delay", 1, "--set", "rate=1e5")
    assert found["rightmost_root"][0] == approx(np.sqrt(2) - 2, rel=0.05)


def test_an_adaptive_laws_margin_is_searched_and_says_so():
    assert "simulation" in slewkit("design", "margin", "rcac-thrusters").stdout
    limit = slewkit_json("design", "margin", "rcac-thrusters")["delay_margin"]
    assert fly("rcac-thrusters", {"delay.actuator": limit / 2, "controller.delay": 0}).passed


def test_reach_knows_what_the_rotors_can_hold(tmp_path):
    assert slewkit_json("design", "reach", "thesis-cmgs", "--plot", tmp_path / "envelope.png")[
        "reachable"
    ]
    assert (tmp_path / "envelope.png").read_bytes().startswith(b"\x89PNG")
    spinning = ("--set", "initial.rate=[8, 0, 0]")  # 80 N·m·s, against three rotors of 12
    assert not slewkit_json("design", "reach", "thesis-cmgs", *spinning)["reachable"]


def test_wheels_that_take_a_speed_scale_the_loop_by_their_configured_inertia():
    """Configured with half their inertia, they give twice the torque, as doubled gains would."""
    wheels = {"actuators.wheels": {"inertia": 1e-6, "command": "speed", "lag": 0.1}}
    law = {"law": "mrp-pd", "K": 4, "P": 20}
    misled = wheels | {"controller": law, "believed.actuators.wheels.inertia": 5e-7}
    doubled = wheels | {"controller": law | {"K": 8, "P": 40}}
    margins = [
        slewkit_json("design", "margin", "pd-regulator", *settings(keys | {"initial": {}}))
        for keys in (misled, doubled)
    ]
    assert margins[0]["delay_margin"] == approx(margins[1]["delay_margin"])
