"""The attitude filter, against the chi-squared distribution and Farrenkopf's closed form."""

import numpy as np
from pytest import approx
from scipy.stats import chi2

from tests.support import ORBIT, bare, fly, rotation, slewkit_json

ANGLE_WALK, RATE_WALK, TRACKER, INTERVAL = 3e-5, 3e-6, 1e-4, 0.5
SCENARIO = bare(
    duration=400,
    navigation={"filter": "mekf", "bias_sigma": 1e-4},
    sensors={
        "gyro": {"angle_random_walk": ANGLE_WALK, "rate_random_walk": RATE_WALK},
        "star_tracker": {"noise": TRACKER, "rate": 1 / INTERVAL},
    },
)


def farrenkopf():
    """σ of the angle just after an update (Markley and Crassidis 2014, section 6.3)."""
    su, sv = RATE_WALK * INTERVAL**1.5 / TRACKER, ANGLE_WALK * INTERVAL**0.5 / TRACKER
    gamma = np.sqrt(1 + sv**2 / 4 + su**2 / 48)
    zeta = gamma + su / 4 + np.sqrt(2 * gamma * su + sv**2 + su**2 / 3) / 2
    return TRACKER * np.sqrt(1 - zeta**-2)


def test_over_100_runs_it_is_consistent_and_as_good_as_theory_allows():
    biases = np.random.default_rng(0).normal(0, 1e-4, (100, 3))
    logs = [
        fly(
            SCENARIO,
            {"seed": seed, "sensors.gyro.bias": bias, "initial.rate": [0.001, 0.002, 0]},
            stride=5,
        ).log
        for seed, bias in enumerate(biases)
    ]
    mean = np.mean([log.normalised_error[4:] for log in logs], axis=0)
    low, high = chi2.ppf([0.025, 0.975], 300) / 100
    errors = np.array([log.estimate_error[200:] for log in logs])
    assert low < mean.mean() < high
    assert np.mean((low < mean) & (mean < high)) > 0.9
    assert errors.std() == approx(farrenkopf(), rel=0.1)
    assert logs[0].estimate_sigma[-1] == approx([farrenkopf()] * 3, rel=0.02)


def test_an_outlier_is_gated():
    spike = [{"time": 200, "kind": "spike", "sensor": "star_tracker"}]
    assert abs(fly(SCENARIO, {"faults": spike}).log.estimate_error[1000:]).max() < 5 * TRACKER


def test_two_vectors_start_it_and_a_law_flies_on_it():
    sensors = {
        "star_tracker": {"fitted": False},
        "sun": {"noise": "0.2 deg"},
        "magnetometer": {"noise": "50 nT"},
        "gyro": {"bias": [1e-3, 0, -1e-3], "angle_random_walk": 3e-5},
    }
    result = fly(
        "rcac-thrusters",
        {"orbit": ORBIT, "navigation.filter": "mekf", "sensors": sensors, "duration": 600},
    )
    assert np.degrees(result.final.error_angle) < 1
    assert result.log.gyro_bias[-1] == approx([1e-3, 0, -1e-3], abs=5e-5)


def test_replay_filters_a_users_csv(tmp_path):
    truth = fly("pd-regulator", {"duration": 60, "rate": 10, "initial.rate": [0.01, 0, 0.02]}).log
    rows = np.column_stack([truth.time, np.degrees(truth.rate) + [0.1, 0, -0.05], truth.quaternion])  # noqa: RUF005
    head = "time,gyro_x [deg/s],gyro_y [deg/s],gyro_z [deg/s],q_w,q_x,q_y,q_z"
    np.savetxt(tmp_path / "bench.csv", rows, delimiter=",", header=head, comments="")
    vehicle = (
        "--scenario",
        "pd-regulator",
        "--set",
        "rate=10",
        "--set",
        "sensors.star_tracker.noise=1e-4",
    )
    final = slewkit_json("replay", tmp_path / "bench.csv", *vehicle)["final"]
    assert np.degrees(final["gyro_bias"]) == approx([0.1, 0, -0.05], abs=1e-3)
    assert (rotation(final["quaternion"]).inv() * rotation(truth.quaternion[-1])).magnitude() < 1e-4
