"""Attitude ephemeris messages, read as a target and written as a log."""

import numpy as np
import pytest
from ccsds_ndm.mapping import NDMFileFormats
from ccsds_ndm.ndm_io import NdmIo
from pytest import approx
from scipy.spatial.transform import Rotation

import sim
from tests.support import FILES, ORBIT, bare, fly, rotation, slewkit

YAW = (FILES / "yaw.aem").read_text()
HEAD = YAW[: YAW.index("DATA_START")]


def target(tmp_path, text, seconds=30, **keys):
    """A body at rest at the identity is off by the inverse of the target."""
    (path := tmp_path / "plan.aem").write_text(text)
    result = fly(bare(duration=seconds, target={"table": str(path)}, **keys))
    return Rotation.from_mrp(result.final.error_mrp).inv()


def scalar_first(text):
    rows = [line.split() for line in text[len(HEAD) :].splitlines()[1:-1]]
    data = "".join(" ".join([t, w, x, y, z, "0 0 0.5\n"]) for t, x, y, z, w in rows)
    head = HEAD.replace("= LAST", "= FIRST").replace("= QUATERNION", "= QUATERNION/RATE")
    return f"{head}DATA_START\n{data}DATA_STOP\n"


def swapped(text):
    return (
        text.replace("FRAME_A", "FRAME_C")
        .replace("FRAME_B", "FRAME_A")
        .replace("FRAME_C", "FRAME_B")
    )


@pytest.mark.parametrize(
    ("text", "yaw"),
    [
        (YAW, 15),
        (YAW.replace("A2B", "B2A"), -15),
        (swapped(YAW), -15),
        (swapped(YAW).replace("A2B", "B2A"), 15),
        (scalar_first(YAW), 15),
        (
            YAW.replace("1.0\n", "2.0\n")
            .replace("ATTITUDE_DIR = A2B", "")
            .replace("QUATERNION_TYPE = LAST", ""),
            15,
        ),
        (
            YAW.replace(
                "2026-200T06:00:40",
                "DATA_STOP\n" + HEAD[HEAD.index("META_START") :] + "DATA_START\n2026-200T06:00:40",
            ),
            15,
        ),
    ],
    ids=range(7),
)
def test_its_frames_order_and_direction_are_honoured(tmp_path, text, yaw):
    assert target(tmp_path, text).as_rotvec(degrees=True) == approx([0, 0, yaw], abs=1e-4)


def test_euler_angles_turn_about_the_bodys_own_axes(tmp_path):
    head = HEAD.replace(
        "= QUATERNION\nQUATERNION_TYPE = LAST", "= EULER_ANGLE\nEULER_ROT_SEQ = 312"
    )
    rows = "".join(f"2026-200T06:0{n}:00 30 20 -50\n" for n in range(2))
    found = target(tmp_path, f"{head}DATA_START\n{rows}DATA_STOP")
    assert (
        found.inv() * Rotation.from_euler("ZXY", [30, 20, -50], degrees=True)
    ).magnitude() < 1e-9


def test_xml_as_another_library_writes_it(tmp_path):
    text = NdmIo().to_string(NdmIo().from_string(YAW), NDMFileFormats.XML)
    assert target(tmp_path, text).as_rotvec(degrees=True) == approx([0, 0, 15], abs=1e-4)


def test_with_an_orbit_it_is_flown_at_its_own_dates_and_in_its_own_time_system(tmp_path):
    orbit = ORBIT | {"epoch": "2026-07-19T06:00:10"}
    for system, yaw in ("UTC", 10), ("GPS", 10 + 18 / 2), ("TAI", 10 + 37 / 2):
        found = target(tmp_path, YAW.replace("= UTC", f"= {system}"), 10, orbit=orbit)
        assert found.magnitude() == approx(np.radians(yaw), abs=1e-4)


def test_two_rows_at_rest_in_lvlh_are_nadir_pointing(tmp_path):
    rows = "".join(f"2026-200T0{hour}:00:00 0 0 0 1\n" for hour in (6, 8))
    text, orbit = (
        f"{HEAD.replace('ICRF', 'LVLH')}DATA_START\n{rows}DATA_STOP",
        ORBIT | {"epoch": "2026-07-19T06:00:00"},
    )
    nadir = fly(bare(duration=2345, orbit=orbit, target={"pointing": "nadir"})).final.error_mrp
    assert (target(tmp_path, text, 2345, orbit=orbit) * Rotation.from_mrp(nadir)).magnitude() < 1e-6


def test_a_frame_of_date_differs_by_the_precession(tmp_path):
    """50.3 arcseconds a year about the ecliptic's pole, over 26.55 years."""
    turn = target(tmp_path, YAW.replace("ICRF", "MOD")) * target(tmp_path, YAW).inv()
    pole = np.array([0, -np.sin(np.radians(23.44)), np.cos(np.radians(23.44))])
    assert turn.as_rotvec(degrees=True) == approx(-50.3 * 26.55 / 3600 * pole, abs=4e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ICRF", "LVLH", "needs an orbit"),
        ("ICRF", "MOON_PA", "these are known"),
        ("SC_BODY_1", "STARTRACKER_1", "one must be SC_BODY"),
        ("QUATERNION_TYPE = LAST", "", "QUATERNION_TYPE: is missing"),
        ("= UTC", "= SCLK", "TIME_SYSTEM"),
        ("DATA_STOP", "", "cut short"),
        ("0.984807753", "0.9", "line 23: is no rotation"),
        (" 0.984807753", "", "line 23: must have a date and 4 numbers"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, old, new, message):
    with pytest.raises(sim.InputError, match=message):
        target(tmp_path, YAW.replace(old, new))


def test_another_library_reads_our_log_back_and_so_do_we(tmp_path):
    changes = {"duration": 600, "orbit": ORBIT}
    log = fly("rcac-wheels", changes).log
    slewkit(
        "run",
        "rcac-wheels",
        "--set",
        "duration=600",
        "--set",
        "orbit.altitude=450 km",
        "--set",
        "orbit.epoch=2015-01-01",
        "--log",
        tmp_path / "run.aem",
    )
    (segment,) = NdmIo().from_path(tmp_path / "run.aem").body.segment
    about, states = segment.metadata, [x.quaternion_state for x in segment.data.attitude_state]
    assert (about.ref_frame_a, about.ref_frame_b, about.attitude_dir.value) == (
        "ICRF",
        "SC_BODY_1",
        "A2B",
    )
    assert (about.start_time, about.stop_time) == (states[0].epoch, states[-1].epoch)
    since = np.array([x.epoch for x in states], "datetime64[us]") - np.datetime64("2015-01-01")
    assert since.astype(float) / 1e6 == approx(log.time, abs=1e-6)
    theirs = [[x.quaternion.qc, x.quaternion.q1, x.quaternion.q2, x.quaternion.q3] for x in states]
    assert np.array(theirs) == approx(log.quaternion, abs=1e-14)
    ours = target(tmp_path, (tmp_path / "run.aem").read_text(), 5)
    assert (ours.inv() * rotation(log.quaternion[50])).magnitude() < 1e-9
