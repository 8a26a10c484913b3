"""The orbit that flight carries, against sgp4 and the true one."""

import numpy as np
import pytest
from hypothesis import given
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

import sim
from sim.environment import onboard
from sim.environment.orbit import Orbit
from tests.support import bare, fly, seeds

DAY = np.linspace(0, 86400, 1441)
AALTO = sim.load("cubesat-day").description.orbit.tle
ADRIFT = bare(duration="24 h", rate=0.5, orbit={"tle": AALTO}, sensors={"gnss": {"fitted": False}})
RECEIVER = {"sensors.gnss": {"noise": "10 m", "velocity_noise": 0.1}}
ELSEWHERE = {"altitude": "600 km", "inclination": "50 deg"}


def propagation_error(orbit):
    found = onboard.states(onboard.elements(orbit, DAY[-1]), DAY)
    return [
        np.linalg.norm(a - b, axis=1).max() for a, b in zip(found, orbit.states(DAY), strict=True)
    ]


@given(seeds)
def test_at_500_km_it_stays_within_a_few_km_of_sgp4_for_a_day(seed):
    random, satellite = np.random.default_rng(seed), Satrec()
    drag, eccentricity = 10 ** random.uniform(-5, -2.5), random.uniform(0, 0.015)
    inclination = random.choice([0.0, random.uniform(0, 2)])
    perigee, anomaly, node = random.uniform(0, 2 * np.pi, 3)
    elements = eccentricity, perigee, inclination, anomaly, 15.22 * 2 * np.pi / 1440, node
    satellite.sgp4init(WGS72, "i", 1, 27000, drag, 0, 0, *elements)
    assert propagation_error(Orbit.read({"tle": list(export_tle(satellite))}))[0] < 4e3


@given(seeds)
def test_keplerian_elements_are_carried_exactly(seed):
    random = np.random.default_rng(seed)
    keys = dict(
        zip(("raan", "argument_of_perigee", "mean_anomaly"), random.uniform(-6, 6, 3), strict=True)
    )
    e = random.choice([0, random.uniform(0, 0.9)])
    keys |= {"eccentricity": e, "semi_major_axis": 6.9e6 / (1 - e), "j2": bool(seed % 2)}
    position, velocity = propagation_error(
        Orbit.read(keys | {"inclination": random.uniform(0, np.pi)})
    )
    assert position < 0.01 and velocity < 1e-4


def test_in_flight_it_is_as_good_after_a_reset():
    result = fly(ADRIFT, {"faults": [{"time": "12 h", "kind": "reset"}]})
    assert 100 < result.log.orbit_error.max() < 3e3


@pytest.mark.parametrize("believed", [{}, ELSEWHERE, {"epoch": "2017-06-28T19:13:55"}])
def test_after_six_hours_of_gnss_it_lasts_a_day_however_wrong_it_began(believed):
    lost = [{"time": "6 h", "kind": "dropout", "sensor": "gnss"}]
    keys = RECEIVER | {"believed.orbit": believed, "faults": lost, "duration": "30 h"}
    result = fly(ADRIFT, keys)
    assert result.log.orbit_error[: 3 * 3600].max() < 100
    assert result.log.orbit_error.max() < 20e3
    assert [event.code for event in result.events] == ["orbit-replaced"] * (believed == ELSEWHERE)


def test_a_wrong_orbit_points_wrongly_says_why_and_is_mended_from_the_ground():
    keys = {
        "duration": 600,
        "rate": 10,
        "orbit": {"tle": AALTO},
        "believed.orbit": ELSEWHERE,
        "sensors.gnss.fitted": False,
        "target": {"pointing": "nadir"},
        "require": {"final_error": "0.1 deg"},
    }
    wrong = fly("rcac-thrusters", keys)
    assert not wrong.passed and "orbit on board was off" in wrong.causes[0]
    mended = fly("rcac-thrusters", keys | {"sequence": [f"at 100 orbit {' '.join(AALTO)}"]})
    assert mended.passed and mended.log.orbit_error[999] > 1e6 > 3e3 > mended.log.orbit_error[1001]


def test_elements_from_the_ground_hold_at_their_own_epoch():
    true = ELSEWHERE | {"epoch": "2025-03-01T00:00:00"}
    later = f"mean_anomaly = {600 * Orbit.read(true).mean_motion}, epoch = 2025-03-01T00:10:00"
    command = f'orbit altitude = "600 km", inclination = "50 deg", {later}'
    keys = {"orbit": true, "believed.orbit.raan": 1, "duration": 100, "sequence": [command]}
    assert fly(ADRIFT, keys).log.orbit_error[-1] < 10


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"believed.orbit": {"raan": 1}}, "believed.orbit.raan: cannot be given together"),
        ({"believed.orbit": {"altitude": 500}}, "believed.orbit.altitude: the perigee"),
        ({"believed.orbit": ELSEWHERE, "orbit": None}, "believed.orbit: needs an orbit"),
        ({"sequence": ["orbit altitude = 500"]}, "the perigee"),
        ({"sequence": ["orbit altitude = 500 km"]}, "is of the form"),
    ],
)
def test_a_bad_orbit_is_refused(keys, says):
    with pytest.raises(sim.InputError, match=says):
        fly(ADRIFT, keys)


def test_a_receiver_that_sticks_does_not_spoil_the_elements():
    faults = [
        {"time": "3 h", "kind": "stuck", "sensor": "gnss", "duration": 60},
        {"time": 3 * 3600 + 60, "kind": "dropout", "sensor": "gnss"},
    ]
    result = fly(ADRIFT, RECEIVER | {"faults": faults, "duration": "10 h"})
    assert result.log.orbit_error[-1] < 10e3 and not result.events
