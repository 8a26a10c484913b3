"""Delays in the plant, and the laws that are made for them."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import sim
from tests.support import bare, fly, rotation

SPHERE = {"inertia": [2, 2, 2]}
SWINGING = {"min": 0.03, "max": 0.52, "period": 3}


def lag(delay, t):
    return 0.275 + 0.245 * np.sin(2 * np.pi * t / 3) if delay is SWINGING else delay


class Probe:
    """Commands a torque that is known beforehand, and keeps what it reads."""

    def __init__(self):
        self.rates = []

    def torque(self, now):
        self.rates.append(now.state.rate[0])
        return [np.cos(now.time), 0, 0]


@pytest.mark.parametrize("sensor", [0, 0.2, 0.037, 1.234, SWINGING])
@pytest.mark.parametrize("actuator", [0, 0.3, 0.061, SWINGING])
def test_delays_are_exact_between_ticks(sensor, actuator):
    probe, ticks = Probe(), np.arange(101) / 10
    scenario = bare(
        spacecraft=SPHERE,
        initial={"rate": [0.1, 0, 0]},
        delay={"sensor": sensor, "actuator": actuator},
    )
    log = fly(scenario, controller=probe).log
    arrivals = np.array(
        [
            brentq(lambda t, sent=sent: t - lag(actuator, t) - sent, -1, 20, xtol=1e-14)
            for sent in ticks
        ]
    )

    def rate(t):
        return 0.1 + np.cos(ticks[:-1]) @ np.clip(t - arrivals[:-1], 0, np.diff(arrivals)) / 2

    assert log.rate[:, 0] == approx([rate(t) for t in log.time], abs=1e-11)
    assert probe.rates == approx([rate(t - lag(sensor, t)) for t in log.time], abs=1e-11)


def delay_equation(P, K, R, tau, sigma, sigma_dot, until):
    """σ̈ + Pσ̇ + Kσ = Rσ(t − τ) by the method of steps, from a constant history."""
    state, past = np.r_[sigma, sigma_dot], lambda t: np.r_[sigma]
    for start in np.arange(0, until, tau):
        solved = solve_ivp(
            lambda t, x, past=past: np.r_[x[3:], R * past(t - tau)[:3] - P * x[3:] - K * x[:3]],
            (start, start + tau), state, dense_output=True, rtol=1e-11, atol=1e-13,
        )  # fmt: skip
        state, past = solved.y[:, -1], solved.sol
    return state[:3]


@pytest.mark.parametrize(
    ("P", "K", "R", "tau"), [(4, -2, -4, 1), (8, 16, 8, 0.5), (3, 1, 0.4, 5 / 7)]
)
def test_inverse_dynamics_converges_to_the_linear_delay_equation(P, K, R, tau):
    sigma, omega = np.array([-0.3, -0.4, 0.2]), np.full(3, 0.2)
    sigma_dot = (
        (1 - sigma @ sigma) * omega + 2 * np.cross(sigma, omega) + 2 * sigma * (sigma @ omega)
    ) / 4
    expected = delay_equation(P, K, R, tau, sigma, sigma_dot, 5 - 1e-9)
    law = {"law": "inverse-dynamics", "P": P, "K": K, "R": R, "tau": tau}
    errors = [
        np.linalg.norm(
            fly(
                "inverse-dynamics", {"controller": law, "duration": 5, "rate": rate}
            ).final.error_mrp
            - expected
        )
        for rate in (100, 1000, 10000)
    ]
    assert errors[0] / errors[1] == approx(10, rel=0.1)
    assert errors[1] / errors[2] == approx(10, rel=0.1)
    assert errors[2] < 1e-4


def test_a_deliberate_delay_stabilises_what_is_unstable_without_it():
    assert fly("inverse-dynamics", {"duration": 200}).final.error_angle < 1e-5
    assert fly("inverse-dynamics", {"controller.R": 0}).log.error_angle[-1000:].min() > 1


@pytest.mark.parametrize("name", ["neural-small", "neural-large"])
@pytest.mark.parametrize("delay", [0.1, 0.5])
def test_the_neural_law_settles_both_spacecraft(name, delay):
    assert fly(name, {"delay.sensor": delay}).final.error_angle < 1e-5


def test_the_neural_weights_stay_bounded_under_a_torque_that_never_lets_them_rest():
    overrides = {"controller.eta": 50, "disturbance.body_torque": [1, 0, 0], "duration": 400}
    sigma = fly("neural-small", overrides).final.error_mrp[0]
    assert 10 * sigma + 50 * 0.25 * np.tanh(sigma) == approx(1, rel=1e-3)


def test_the_velocity_free_law_converges_and_diverges_with_its_delay_and_its_vehicle():
    def settles(overrides):
        return (
            fly("velocity-free", overrides | {"duration": 3000, "rate": 20}).settling_time
            is not None
        )

    assert settles({"delay.sensor": 2})
    assert not settles({"delay.sensor": 5})
    assert not settles({"spacecraft.inertia": [50, 30, 20]})


@pytest.mark.parametrize(
    ("coordinates", "xi"),
    [
        ("mrp", lambda r: 4 * r.as_mrp()),
        ("crp", lambda r: 2 * r.as_quat()[:3] / r.as_quat()[3]),
        ("euler", lambda r: r.as_euler("ZYX")[::-1]),
        ("exponential", lambda r: r.as_rotvec()),
    ],
)
def test_delayed_feedback_is_linear_in_its_coordinates(coordinates, xi):
    log = fly(
        "delayed-feedback",
        {"controller.coordinates": coordinates, "initial.attitude": {"euler": [1, -0.7, 0.5]}},
    ).log
    assert log.torque[0] == approx(-0.2 * np.array([30, 20, 15]) * xi(rotation(log.quaternion[0])))
    assert log.error_angle[-1] < 1e-9


@pytest.mark.parametrize(
    ("coordinates", "axis"), [("mrp", 0), ("crp", 0), ("euler", 1), ("exponential", 2)]
)
def test_a_singularity_is_reported_and_commands_stay_finite(coordinates, axis):
    spinning = {
        "initial": {"rate": np.eye(3)[axis]},
        "controller.K1": -1e-5,
        "controller.K2": -1e-4,
        "duration": 10,
    }
    result = fly("delayed-feedback", spinning | {"controller.coordinates": coordinates})
    assert ("singular", "fault") in [(event.code, event.severity) for event in result.events]
    assert np.abs(result.log.torque).max() < 1


@pytest.mark.parametrize(("name", "delay"), [("rcac-thrusters", 2.0), ("thesis-thrusters", 0.4)])
def test_rcac_flies_with_a_configured_delay_that_defeats_it_when_unknown(name, delay):
    overrides = {"delay.actuator": delay, "duration": 400, "controller.order": None}
    configured, unaware = (fly(name, overrides | extra) for extra in ({}, {"controller.delay": 0}))
    assert configured.settling_time < 200
    gave_up = any(event.code == "uncommissioned" for event in unaware.events)
    assert (
        gave_up
        or unaware.log.error_angle[-1000:].max() > 10 * configured.log.error_angle[-1000:].max()
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"delay.sensor": -0.1}, "delay.sensor: cannot be negative"),
        (
            {"delay.actuator": {"min": 0, "max": 1, "period": 3}},
            "delay.actuator: its delay rate reaches 1.05",
        ),
        ({"delay.sensor": 1e6}, "delay.sensor.*too long for memory"),
        ({"controller.tau": 1e6}, "controller.tau.*too long for memory"),
        ({"controller.tau": -1}, "controller.tau: cannot be negative"),
    ],
)
def test_an_impossible_delay_is_named(overrides, message):
    with pytest.raises(sim.InputError, match=message):
        sim.load("inverse-dynamics", overrides)
