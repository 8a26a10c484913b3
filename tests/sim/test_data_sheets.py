"""Values as data sheets and CAD tools print them."""

import numpy as np
import pytest
from pytest import approx

import sim
from fsw.records.fields import Spec
from tests.sim.test_sensors import readings
from tests.support import FILES, bare, fly, rotation

DEG, OUNCE_INCH = np.pi / 180, 0.27801385 * 0.0254


def test_a_whole_data_sheet():
    d = sim.load(FILES / "data-sheet.toml").description
    assert d.spacecraft.inertia[0, :2] == approx([0.042, -0.0004])
    assert d.actuators.wheels.inertia == approx(3 * [2.387e-5], rel=3e-4)
    assert d.actuators.wheels.max_torque == approx(3 * [3.531e-3], rel=3e-4)
    assert d.sensors.gyro.angle_random_walk == approx(6.632e-5, rel=1e-4)
    assert np.degrees(d.orbit.inclination) == approx(97.5, abs=0.05)


@pytest.mark.parametrize(
    ("typed", "unit", "si"),
    [
        ("±250 dps", "rad/s", 250 * DEG),
        ("+/- 8.75 mdps", "rad/s", 8.75e-3 * DEG),
        ("3.8 mdps/√Hz", "rad/s^0.5", 3.8e-3 * DEG),
        ("0.014 °/s/√Hz rms", "rad/s^0.5", 0.014 * DEG),
        ("0.05 dps-rms", "rad/s", 0.05 * DEG),
        ("3 °/hr", "rad/s", 3 * DEG / 3600),
        ("3 mgauss", "T", 3e-7),
        ("3 mGauss", "T", 3e-7),
        ("40 nT RMS", "T", 4e-8),
        ("40 nTrms", "T", 4e-8),
        ('20"', "rad", 20 * DEG / 3600),
        ("20″ (1σ)", "rad", 20 * DEG / 3600),
        ("5'", "rad", 5 * DEG / 60),
        ("6 arc-sec", "rad", 6 * DEG / 3600),
        ("±0.35 Am²", "A*m^2", 0.35),
        ("0.5 oz-in", "N*m", 0.5 * OUNCE_INCH),
        ("2 in-lb", "N*m", 32 * OUNCE_INCH),
        ("2 oz-in-s^2", "kg*m^2", 2 * OUNCE_INCH),
        ("2 oz·in²", "kg*m^2", 2 * 0.028349523 * 0.0254**2),
        ("1.2 Ncm", "N*m", 0.012),
        ("3 Nmm", "N*m", 0.003),
        ("6000 r/min", "rad/s", 200 * np.pi),
    ],
)
def test_units(typed, unit, si):
    assert Spec("", unit=unit).read(typed) == approx(si, rel=1e-7)


@pytest.mark.parametrize(
    ("typed", "cause"), [("2 mil", "ambiguous"), ("2 mils", "ambiguous"), ('20" 3σ', "not a unit")]
)
def test_what_could_be_misread_is_refused(typed, cause):
    with pytest.raises(sim.InputError, match=cause):
        Spec("", unit="rad").read(typed)


def test_products_of_inertia_must_say_their_sign():
    def inertia(**more):
        return sim.load(
            bare(spacecraft={"inertia": {"Ixx": 3, "yy": 4, "zz": 5} | more})
        ).flight.vehicle.inertia

    assert (
        inertia(zx=0.2, products="tensor")[0, 2]
        == 0.2
        == -inertia(xz=0.2, products="integrals")[2, 0]
    )
    assert inertia().tolist() == np.diag([3, 4, 5]).tolist()
    with pytest.raises(sim.InputError, match=r"inertia.products: is required"):
        inertia(xy=0.1)


def test_a_wheel_holds_no_more_than_its_momentum():
    wheels = {"inertia": 0.01, "max_momentum": [1, 2, 9], "max_speed": 300}
    assert sim.load(
        bare(actuators={"wheels": wheels})
    ).description.actuators.wheels.max_speed.tolist() == [100, 200, 300]
    with pytest.raises(sim.InputError, match="max_momentum with max_speed"):
        sim.load(bare(actuators={"wheels": {"max_momentum": 1}}))


TRACKER = {"noise": [1e-4, 1e-4, 2e-3], "mounting": {"axis": [0, 1, 0], "angle": "90 deg"}}


def test_a_trackers_noise_is_about_its_own_axes_and_the_filter_knows_which():
    read = rotation(readings({"star_tracker": TRACKER}, 5000)["attitude"])
    assert (read.mean().inv() * read).as_rotvec().std(axis=0) == approx(TRACKER["noise"], rel=0.04)
    sensors = {"star_tracker": TRACKER, "gyro": {"noise": 1e-3}}
    log = fly(bare(duration=2000, sensors=sensors, navigation={"filter": "mekf"})).log
    sigma = log.estimate_sigma[-1]
    assert sigma[0] > 4 * sigma[1] and sigma[1] == approx(sigma[2])
    assert log.estimate_error[1000:].std(axis=0) == approx(sigma, rel=0.15)


def test_bias_instability_is_the_flat_floor_of_the_allan_deviation():
    rate = readings({"gyro": {"bias_instability": 1e-5}}, 40000, rate=0.5, duration=80000)["rate"]
    for count in 5, 20, 50, 200:
        means = rate.reshape(-1, count, 3).mean(axis=1)
        assert np.sqrt(np.mean(np.diff(means, axis=0) ** 2) / 2) == approx(1e-5, rel=0.12)
