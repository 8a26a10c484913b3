import datetime
from pathlib import Path

import erfa
import numpy as np
import ppigrf
import pytest
import sgp4
from pytest import approx

import sim
from sim.environment import frames
from sim.environment.orbit import Orbit
from tests.support import ORBIT, THESIS_INERTIA, bare, fly, rotation

MU = 3.986004418e14
# From the verification set of Vallado et al. 2006, "Revisiting Spacetrack Report #3".
VERIFICATION = Path(sgp4.__file__).parent
LINES = [
    line[:69]
    for line in (VERIFICATION / "SGP4-VER.TLE").read_text().splitlines()
    if line[0] in "12"
]
TLES = {
    int(first[2:7]): (first, second) for first, second in zip(LINES[::2], LINES[1::2], strict=True)
}
CBERS = TLES[28057]


def published(number):
    text = (VERIFICATION / "tcppver.out").read_text().split(f"\n{number} xx\n")[1].split(" xx")[0]
    return np.array([line.split()[:7] for line in text.splitlines()[:-1]], float)


@pytest.mark.parametrize("number", [6251, 28057, 8195, 28129, 88888])
def test_the_orbit_matches_sgp4s_verification_vectors(number):
    orbit, rows = Orbit.read({"tle": TLES[number]}), published(number)
    times = 60 * rows[:, 0]
    teme = frames.to_teme(orbit.epoch, times)
    position, velocity = (np.einsum("nij,nj->ni", teme, x) for x in orbit.states(times))
    assert position == approx(1e3 * rows[:, 1:4], abs=0.01)
    assert velocity == approx(1e3 * rows[:, 4:], abs=1e-5)


def test_teme_turns_into_the_gcrs_as_in_vallados_example():
    # "Revisiting Spacetrack Report #3", appendix C: satellite 00005, three days after its epoch.
    position = Orbit.read({"tle": TLES[5]}).states(np.array([3 * 86400.0]))[0][0]
    assert position / 1e3 == approx([-9059.9413786, 4659.6972000, 813.9588875], abs=2e-3)


@pytest.mark.parametrize(
    "orbit", [ORBIT, ORBIT | {"altitude": "200 km", "epoch": "2029-12-30"}, {"tle": CBERS}]
)
def test_the_interpolated_field_agrees_with_ppigrf_to_a_nanotesla(orbit):
    scenario = sim.load(
        bare(orbit=orbit, duration=45000, rate=1 / 1237.3, initial={"rate": [1e-3, 0, 2e-3]})
    )
    log, epoch = sim.run(scenario).log, scenario.description.orbit.epoch
    assert log.position == approx(scenario.description.orbit.states(log.time)[0], abs=0.01)
    for time, position, field in zip(
        log.time, log.position, rotation(log.quaternion).apply(log.field), strict=True
    ):
        date = epoch + datetime.timedelta(seconds=time)
        day = (date - datetime.datetime(2000, 1, 1, 12)).total_seconds() / 86400
        fixed = erfa.c2t06a(2451545, day + 69 / 86400, 2451545, day, 0, 0)
        longitude, latitude, height = erfa.gc2gd(1, fixed @ position)
        expected = np.ravel(
            ppigrf.igrf(np.degrees(longitude), np.degrees(latitude), height / 1e3, date)
        )
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        up = np.array(
            [*np.cos(latitude) * np.array([np.cos(longitude), np.sin(longitude)]), np.sin(latitude)]
        )
        assert np.array([east, np.cross(up, east), up]) @ fixed @ field * 1e9 == approx(
            expected, abs=1
        )


def test_elements_conserve_energy_and_oblateness_makes_an_orbit_sun_synchronous():
    orbit = Orbit.read(
        {
            "semi_major_axis": 2.6e7,
            "eccentricity": 0.72,
            "inclination": 1.1,
            "raan": 1,
            "argument_of_perigee": 2,
        }
    )
    r, v = orbit.states(np.linspace(0, 9e4, 50))
    assert np.sum(v**2, axis=1) / 2 - MU / np.linalg.norm(r, axis=1) == approx(-MU / 5.2e7)
    normal = np.cross(r, v) / np.sqrt(MU * 2.6e7 * (1 - 0.72**2))
    assert normal == approx(
        np.tile([np.sin(1.1) * np.sin(1), -np.sin(1.1) * np.cos(1), np.cos(1.1)], (50, 1))
    )
    r, v = Orbit.read({"altitude": 7e5, "inclination": "98.19 deg", "j2": True}).states(
        np.array([864000.0])
    )
    x, y, _ = np.cross(r[0], v[0])
    assert np.degrees(np.arctan2(x, -y)) == approx(9.856, abs=0.03)


def test_the_eclipse_lasts_as_long_as_the_earths_shadow_is_wide():
    orbit = {"altitude": "450 km", "epoch": "2026-03-20T14:46"}
    light = fly(bare(orbit=orbit, duration=5615, rate=1)).log.sunlight
    assert 1 - light.mean() == approx(np.arcsin(6378.137 / 6828.137) / np.pi, abs=1e-3)


def first_torque(environment):
    """From the momentum that a body at rest gains in a moment, at the equinox, over the equator."""
    orbit = {"altitude": "400 km", "epoch": "2000-03-20T07:35"}
    result = fly(bare(orbit=orbit, environment=environment, duration=1e-3))
    return THESIS_INERTIA @ result.final.rate / 1e-3, result.log


def test_each_environmental_torque_matches_its_closed_form_and_is_off_by_default():
    r, x, z = 6778137, np.eye(3)[0], np.eye(3)[2]
    assert not first_torque({})[0].any()
    assert first_torque({"gravity_gradient": True})[0] == approx(
        3 * MU / r**3 * np.cross(x, THESIS_INERTIA @ x), rel=1e-4, abs=1e-11
    )
    torque, log = first_torque({"residual_dipole": [0, 0.5, 0]})
    assert torque == approx(np.cross([0, 0.5, 0], log.field[0]), abs=1e-10)
    wind = np.sqrt(MU / r) - 7.292115e-5 * r
    drag = first_torque({"aerodynamic": {"face_areas": [9, 2, 9], "centre_of_pressure": 0.1 * z}})[
        0
    ]
    assert drag == approx(
        np.cross(0.1 * z, [0, -0.5 * 3.725e-12 * wind**2 * 2.2 * 2, 0]), rel=1e-3, abs=1e-10
    )
    light = first_torque(
        {"solar_pressure": {"area": 2, "reflectivity": 0.3, "centre_of_pressure": 0.1 * z}}
    )[0]
    assert light == approx(np.cross(0.1 * z, -4.54e-6 / 0.996**2 * 1.3 * 2 * x), rel=2e-3, abs=1e-9)


@pytest.mark.parametrize(
    "pasted",
    [
        "\n".join(CBERS),
        "CBERS 2\r\n" + "\r\n".join(CBERS) + "\r\n\r\n",
        "0 CBERS 2\n   " + "  \n\t".join(CBERS),
        " ".join(" ".join(CBERS).split()),
        ["CBERS 2", *CBERS],
        "\n".join(CBERS).replace(" ", "\u00a0"),
    ],
)
def test_a_tle_is_accepted_as_people_paste_it(pasted):
    assert Orbit.read({"tle": pasted}).tle == CBERS


@pytest.mark.parametrize(
    ("orbit", "duration", "message"),
    [
        (
            {"tle": [CBERS[0], CBERS[1].replace("98.4283", "98.4284")]},
            10,
            "line 2 has a bad checksum",
        ),
        ({"tle": [CBERS[0], TLES[5][1]]}, 10, "different satellites"),
        ({"tle": [CBERS[0]]}, 10, "each that starts with 2"),
        ({"tle": TLES[28872]}, 7200, "decayed"),
        ({"altitude": 450}, 10, "decayed.*450 km"),
        (ORBIT | {"epoch": "2101-01-01"}, 10, "modelled only"),
        (ORBIT | {"epoch": "2099-12-31"}, 2e5, "modelled only"),
        (ORBIT | {"epoch": "01/02/2025"}, 10, "ambiguous"),
    ],
)
def test_a_bad_orbit_is_named(orbit, duration, message):
    with pytest.raises(sim.InputError, match=message):
        sim.load(bare(orbit=orbit, duration=duration))
