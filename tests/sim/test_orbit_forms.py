"""Orbits as catalogues and launch providers give them."""

import csv
import datetime
import io
import json

import numpy as np
import ppigrf
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from sgp4 import omm
from sgp4.api import Satrec

import sim
from sim.environment import field, frames
from sim.environment.orbit import GM, Orbit
from tests.support import FILES, ORBIT, bare, fly, rotation, slewkit

A, B = (1734.183, -4327.394, -5083.172), (-1717.936, -5081.409, -4212.316)  # sgp4's, after an hour
FIELDS = next(csv.DictReader(io.StringIO((FILES / "six-digits.omm.csv").read_text())))
OTHER = FIELDS | {"OBJECT_NAME": "ISS (ZARYA)", "NORAD_CAT_ID": "25544", "INCLINATION": "51.6"}


def xml(*messages):
    def one(fields):
        cells = "".join(f'<{k} units="x">{v}</{k}>' for k, v in fields.items())
        return (
            f'<omm id="CCSDS_OMM_VERS"><body><segment><data>{cells}</data></segment></body></omm>'
        )

    body = "".join(map(one, messages))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm xmlns="urn:ccsds">{body}</ndm>'


def kvn(*messages):
    head = "CCSDS_OMM_VERS = 2.0\nCOMMENT MEAN_MOTION = 1\nREF_FRAME = TEME\n"
    lines = (
        "".join(f"{k:20} = {v}{' [deg]' * ('NODE' in k)}\n" for k, v in x.items()) for x in messages
    )
    return "".join(head + each for each in lines)


FORMS = {
    "csv": lambda *all: "\n".join(",".join(row) for row in (all[0], *(x.values() for x in all))),
    "json": lambda *all: json.dumps([x | {"MEAN_MOTION": 15.2, "DECAY_DATE": None} for x in all]),
    "xml": xml,
    "kvn": kvn,
}


def loaded(**orbit):
    return sim.load(
        bare(orbit={k: str(FILES / v) if k in ("tle", "omm") else v for k, v in orbit.items()})
    )


def in_teme(scenario, seconds=3600.0):
    orbit, times = scenario.description.orbit, np.array([seconds])
    return frames.to_teme(orbit.epoch, times)[0] @ orbit.states(times)[0][0] / 1e3


@pytest.mark.parametrize(
    ("orbit", "position"),
    [
        ({"tle": "padded.tle"}, A),
        ({"tle": "no-checksum.tle"}, A),
        ({"omm": "six-digits.omm.csv"}, A),
        ({"tle": "several.tle", "satellite": "example b"}, B),
        ({"tle": "several.tle", "satellite": 71234}, B),
        ({"tle": "several.tle", "satellite": "742"}, A),
    ],
)
def test_each_gives_sgp4s_position(orbit, position):
    scenario = loaded(**orbit)
    assert in_teme(scenario) == approx(position, abs=1e-3)
    assert ["no checksum" in text for text in scenario.warnings] == [True] * (
        "no-checksum.tle" in orbit.values()
    )


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_omm_gives_sgp4s_own_positions(tmp_path, form):
    (path := tmp_path / "catalogue").write_text(
        FORMS[form](FIELDS | {"NORAD_CAT_ID": "799500001"}, OTHER)
    )
    for fields, satellite in (FIELDS, 799500001), (OTHER, "iss"):
        omm.initialize(theirs := Satrec(), fields)
        scenario = loaded(omm=path, satellite=satellite)
        for minutes in 0, 60, 3000:
            assert in_teme(scenario, 60.0 * minutes) == approx(
                theirs.sgp4_tsince(minutes)[1], abs=1e-6
            )
    assert np.linalg.norm(sim.run(scenario).log.position[0]) == approx(
        1e3 * np.linalg.norm(theirs.sgp4_tsince(0)[1])
    )


def test_of_one_satellites_history_the_nearest_entry_is_flown(tmp_path):
    later = OTHER | {"NORAD_CAT_ID": "100742", "EPOCH": "2026-08-19T06:00:00"}
    (path := tmp_path / "history.json").write_text(json.dumps([later, FIELDS]))
    assert loaded(omm=path).description.orbit.epoch.month == 8
    assert in_teme(loaded(omm=path, epoch=FIELDS["EPOCH"])) == approx(A, abs=1e-3)


@pytest.mark.parametrize(
    ("orbit", "message"),
    [
        ({"tle": str(FILES / "several.tle")}, r"orbit.satellite: .*EXAMPLE A \(00742\); EXAMPLE B"),
        ({"tle": str(FILES / "several.tle"), "satellite": "exampel b"}, "Did you mean 'EXAMPLE B'"),
        ({"tle": str(FILES / "padded.tle"), "satellite": 5}, "not in the file"),
        ({"tle": str(FILES / "six-digits.omm.csv")}, "goes in orbit.omm"),
        ({"omm": str(FILES / "padded.tle")}, "goes in orbit.tle"),
        ({"omm": FIELDS | {"MEAN_ELEMENT_THEORY": "DSST"}}, "only elements with SGP4"),
        ({"omm": FIELDS | {"EPHEMERIS_TYPE": 4}}, "EPHEMERIS_TYPE"),
        ({"omm": FIELDS | {"BSTAR": ""}}, "BSTAR: is missing"),
        ({"omm": FIELDS | {"ECCENTRICITY": "0011000"}}, "from 0 to 0.99"),
        ({"omm": FIELDS, "inclination": 1}, "together with omm"),
        ({"altitude": 5e5, "ltan": 10.5}, "10:30"),
        ({"altitude": 5e5, "ltan": "10:30", "raan": 1}, "together with ltan"),
        ({"altitude": 2e7, "ltan": "10:30"}, "so high"),
        ({"position": [7000, 0, 0], "velocity": [0, 7.5, 0]}, "in metres"),
        ({"position": [7e6, 0, 0], "velocity": [0, 7.5, 0]}, "in m/s"),
        ({"position": [7e6, 0, 0]}, "velocity: is required"),
    ],
)
def test_what_cannot_be_flown_is_named(orbit, message):
    with pytest.raises(sim.InputError, match=message):
        sim.load(bare(orbit=orbit))


@pytest.mark.parametrize(("ltan", "hours"), [("10:30", 10.5), ("6 h", 6), ("1:30 PM", 13.5)])
def test_a_sun_synchronous_node_keeps_its_local_time_all_year(ltan, hours):
    orbit = Orbit.read({"altitude": "520 km", "ltan": ltan, "epoch": "2026-02-11T17:00:00"})
    assert np.degrees(orbit.inclination) == approx(97.5, abs=0.03)
    times = np.linspace(0, 365.25 * 86400, 24, endpoint=False)
    normal, sun = np.cross(*orbit.states(times)), frames.sun(orbit.epoch, times)
    ahead = np.angle((-normal[:, 1] + 1j * normal[:, 0]) / (sun[:, 0] + 1j * sun[:, 1]))
    late = (ahead * 12 / np.pi + 12 - hours + 12) % 24 - 12  # the equation of time
    assert abs(late.mean()) < 0.01 and 0.25 < np.abs(late).max() < 0.29


@given(
    st.floats(7e6, 4e7),
    st.floats(1, 1.3),
    *3 * [st.sampled_from([0, 0.3, 2, np.pi, 5])],
    st.floats(-0.05, 0.05),
)
def test_a_state_is_where_the_orbit_begins(radius, speed, a, b, c, climb):
    turn = sim.load(bare(initial={"attitude": {"euler": [a, b, c]}})).description.initial.attitude
    state = rotation(turn).apply(
        [[radius, 0, 0], np.sqrt(GM / radius) * np.array([climb, speed, 0])]
    )
    orbit = Orbit.read({"position": state[0], "velocity": state[1]})
    position, velocity = Orbit.read(json.loads(orbit.key)).states(np.zeros(1))
    assert position[0] == approx(state[0], abs=1e-3) and velocity[0] == approx(state[1], abs=1e-6)


def test_flight_may_believe_an_orbit_of_another_form():
    true = {"position": "[7000, 0, 0] km", "velocity": "[0, 1, 7.5] km/s", "epoch": FIELDS["EPOCH"]}
    keys = {"sensors": {"gnss": {"fitted": False}}, "orbit": true}
    assert fly(bare(**keys)).log.orbit_error.max() < 1
    assert fly(bare(**keys, believed={"orbit": {"omm": FIELDS}})).log.orbit_error.min() > 1e6


def test_past_2030_the_field_goes_on_changing_as_it_did_and_the_run_says_so():
    place, dates = (
        np.array([[7e6, 0, 0]]),
        [datetime.datetime(year, 1, 1) for year in (2025, 2030, 2035)],
    )
    fixed = frames.undo(frames.to_earth_fixed(dates[2], np.zeros(1)), place)
    ours = np.linalg.norm(field.field(dates[2], np.zeros(1), fixed))
    theirs = np.array(ppigrf.igrf_gc(7000, 90, 0, dates[:2]))
    assert 1e9 * ours == approx(np.linalg.norm(2 * theirs[:, 1] - theirs[:, 0]), abs=0.1)
    first, second, third = (field.gauss_coefficients(date, 8) for date in dates)
    assert third == approx(2 * second - first, abs=1e-13)
    assert "extrapolated" in slewkit("run", FILES / "data-sheet.toml").stderr
    assert not sim.load(bare(orbit=ORBIT)).warnings
