"""The attitude filter, on readings as teams have them."""

import numpy as np
import pytest
from pytest import approx

import sim
from ground.estimates import estimate
from sim.environment import frames
from tests.support import FILES, ORBIT, fly, quaternion, rotation, slewkit, slewkit_json

SENSORS = {"sensors.gyro.noise": 2e-4, "sensors.star_tracker.noise": 1e-4}


def test_long_headings():
    found = slewkit_json("replay", FILES / "long-headings.csv", "--scenario", "rcac-wheels")
    assert found["final"]["time"] == 60 and [x["code"] for x in found["events"]] == [
        "filter-started"
    ]
    assert rotation(found["final"]["quaternion"]).as_rotvec(degrees=True) == approx(
        [0, 0, 120], abs=1e-3
    )


def test_a_gyro_with_no_unit_is_held_against_the_attitude():
    command = ("replay", FILES / "gyro-without-unit.csv", "--scenario", "rcac-wheels")
    error = slewkit(*command, status=2).stderr
    assert "fits the attitude in deg/s, not rad/s" in error and '--column "rate=[deg/s]"' in error
    assert "→ rate, in deg/s" in slewkit(*command, "--column", "rate=[deg/s]").stdout


def save(path, head, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=f"time,{head}", comments="")
    return path


@pytest.fixture(scope="module")
def slewing():
    aims = [{"time": t, "attitude": {"euler": [t / 40, np.sin(t), 0]}} for t in range(10, 400, 35)]
    return fly("rcac-wheels", {"duration": 400, "target": {"schedule": aims}, "orbit": ORBIT}).log


def uneven(random, log, share):
    keep = random.random(len(log.time)) < share
    for start in 12, 50, 118, 190, 262, 331:
        keep &= ~((log.time > start) & (log.time < start + random.uniform(5, 16)))
    return np.flatnonzero(keep)


@pytest.mark.parametrize("seed", range(3))
def test_it_rides_over_gaps_in_the_middle_of_slews_with_each_sensor_on_its_own_times(
    tmp_path, slewing, seed
):
    log, random, bias = slewing, np.random.default_rng(seed), np.array([2e-3, 0, -1e-3])
    a, b = uneven(random, log, 0.4), uneven(random, log, 0.1)
    files = [
        save(
            tmp_path / "gyro.csv",
            "x,y,z",
            log.time[a],
            log.rate[a] + bias + random.normal(0, 2e-4, (len(a), 3)),
        ),
        save(
            tmp_path / "tracker.csv",
            "q0,q1,q2,q3",
            log.time[b],
            log.quaternion[b] + random.normal(0, 5e-5, (len(b), 4)),
        ),
    ]
    found, _ = estimate(files, sim.load("rcac-wheels", SENSORS), tmp_path / "out.npz")
    assert [event["code"] for event in found["events"]] == ["filter-started"]
    assert found["final"]["gyro_bias"] == approx(bias, abs=1e-4) and found["coverage"] > 0.9
    out = np.load(tmp_path / "out.npz")
    truth = rotation(log.quaternion[np.rint(out["time"] * 10).astype(int)])
    errors, known = (truth.inv() * rotation(out["quaternion"])).magnitude(), out["known"] > 0
    assert np.mean(errors[known] < 4 * np.linalg.norm(out["estimate_sigma"][known], axis=1)) > 0.98
    assert errors[np.isin(out["time"], log.time[b].round(4))].max() < 2e-3


def test_it_rides_over_gaps_on_the_sun_and_the_field_alone(tmp_path, slewing):
    log, rows = slewing, uneven(np.random.default_rng(0), slewing, 0.3)
    scenario = sim.load("rcac-wheels", SENSORS | {"orbit": ORBIT, "sensors.sun.noise": 2e-3})
    sun = (
        rotation(log.quaternion).inv().apply(frames.sun(scenario.description.orbit.epoch, log.time))
    )
    sun /= np.linalg.norm(sun, axis=1, keepdims=True)
    head = ",".join(f"{name}_{axis}" for name in ("gyro", "mag", "sun") for axis in "xyz")
    path = save(tmp_path / "a.csv", head, *(x[rows] for x in (log.time, log.rate, log.field, sun)))
    found, _ = estimate([path], scenario, None)
    assert [event["code"] for event in found["events"]] == ["filter-started"]
    assert (
        rotation(found["final"]["quaternion"]).inv() * rotation(log.quaternion[rows[-1]])
    ).magnitude() < 0.02


def test_an_inverted_quaternion_is_not_passed_as_good(tmp_path, slewing):
    log = slewing
    path = save(
        tmp_path / "a.csv",
        "gx,gy,gz,qw,qx,qy,qz",
        log.time,
        log.rate,
        quaternion(rotation(log.quaternion).inv()),
    )
    found, _ = estimate([path], sim.load("rcac-wheels", SENSORS), None)
    assert not found["passed"] and "if the quaternion is inverted" in found["warnings"][0]
