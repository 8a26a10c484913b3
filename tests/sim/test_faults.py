"""What each fault does to the readings and to the plant."""

import numpy as np
import pytest
from pytest import approx

import sim
from fsw import Valid
from fsw.records.errors import InputError
from sim._native import lib
from sim.loop.loop import Loop
from tests.sim.test_sensors import readings
from tests.support import ORBIT, bare, fly, rotation

SPIN = np.array([0.1, 0.2, 0.3])
VEHICLE = {
    "spacecraft": {"inertia": [1, 1, 1]},
    "initial": {"rate": SPIN},
    "orbit": ORBIT | {"epoch": "2000-03-20T07:35"},  # in sunlight
    "actuators": {"wheels": {"inertia": 1e-3}, "magnetorquers": {"max_dipole": 1}},
}
SENSORS = {
    "gyro": [{"noise": 1e-3}] * 2,
    "star_tracker": [{}] * 3,
    "magnetometer": [{}, {"rate": 2}],
    "tachometers": {"noise": 1},
}


def spoiled(*faults, **keys):
    """Ten ticks of readings. A fault lasts from tick 3 to tick 6, unless it says otherwise."""
    faults = [{"time": 0.3, "duration": 0.4} | fault for fault in faults]
    return readings(SENSORS, 10, **VEHICLE | keys, faults=faults)


@pytest.fixture(scope="module")
def sound():
    return spoiled()


def during(values, first=3, last=6):
    return np.outer([first <= tick <= last for tick in range(10)], values)


@pytest.mark.parametrize(
    ("fault", "field", "change"),
    [
        ({"sensor": "gyro", "size": "2 deg/s"}, "rate", np.radians([2, 2, 2])),
        ({"sensor": "gyro", "unit": 2, "axis": 3, "size": -1}, "extra_rates", -np.eye(9)[2]),
        ({"sensor": "magnetometer", "axis": 2, "size": "3 uT"}, "field", [0, 3e-6, 0]),
        ({"sensor": "gnss", "size": "2 km"}, "position", [2e3] * 3),
        (
            {"sensor": "tachometers", "axis": 2, "size": "30 rpm"},
            "wheel_speeds",
            np.pi * np.eye(32)[1],
        ),
        ({"sensor": "gyro", "kind": "spike"}, "rate", [1, 0, 0]),
    ],
)
def test_an_offset_adds_its_size_to_one_sensor_while_it_lasts(sound, fault, field, change):
    read = spoiled({"kind": "offset"} | fault)
    assert read[field] - sound[field] == approx(during(change), rel=1e-9)
    assert all(np.array_equal(read[k], sound[k]) for k in read.dtype.names if k != field)


def test_an_offset_turns_a_tracker_or_a_sun_sensor_about_its_own_axis(sound):
    fault = {"kind": "offset", "axis": 3, "size": "90 deg"}
    read = spoiled(fault | {"sensor": "star_tracker", "unit": 3}, fault | {"sensor": "sun"})
    turn = rotation(sound["attitude"]).inv() * rotation(read["extra_attitudes"][:, 4:8])
    assert turn.as_rotvec() == approx(during([0, 0, np.pi / 2]))
    x, y, z = sound["sun"][4]
    assert read["sun"][4] == approx([-y, x, z])


def test_a_stuck_axis_repeats_its_last_sample_and_the_others_go_on(sound):
    stuck = {"kind": "stuck", "axis": 2}
    read = spoiled(*(stuck | {"sensor": key} for key in ("gyro", "gnss", "tachometers", "sun")))
    for field in "rate", "position", "wheel_speeds":
        expected = sound[field].copy()
        expected[3:7, 1] = expected[2, 1]
        assert np.array_equal(read[field], expected)
    assert set(read["sun"][2:7, 1]) == {sound["sun"][2, 1]}
    assert np.linalg.norm(read["sun"], axis=1) == approx(1)


def test_a_tracker_with_a_stuck_axis_sees_no_turn_about_it():
    read = spoiled({"kind": "stuck", "sensor": "star_tracker", "axis": 1})["attitude"]
    turns = (rotation(read[2:6]).inv() * rotation(read[3:7])).as_rotvec()
    assert turns == approx(np.tile(SPIN * [0, 0.1, 0.1], (4, 1)), abs=1e-7)
    assert np.linalg.norm(read, axis=1) == approx(1)


def test_a_sensor_stuck_from_the_start_repeats_its_first_sample(sound):
    stuck = {"kind": "stuck", "time": 0, "duration": 1}
    read = spoiled(*(stuck | {"sensor": key} for key in ("star_tracker", "gyro", "gnss")))
    for field in "attitude", "rate", "position", "velocity":
        assert np.all(read[field] == sound[field][0])


def test_overlapping_faults_compose(sound):
    gyro = {"sensor": "gyro", "axis": 1}
    read = spoiled(
        gyro | {"kind": "stuck", "time": 0.5, "duration": 0.3},
        gyro | {"kind": "offset", "size": 1},
        gyro | {"kind": "offset", "size": 2, "time": 0.4, "duration": 0.1},
        gyro | {"kind": "nan", "axis": 3},
        {"sensor": "gyro", "kind": "dropout", "unit": 2},
    )
    x = sound["rate"][:, 0]
    assert read["rate"][:, 0] == approx([*x[:3], x[3] + 1, *[x[4] + 3] * 4, *x[8:]])
    assert np.array_equal(np.isnan(read["rate"]), during([0, 0, 1]))
    assert np.array_equal(sound["extra_valid"] - read["extra_valid"], during(Valid.RATE).ravel())
    assert np.array_equal(read["valid"], sound["valid"])


def test_a_spike_waits_for_its_sensors_next_sample(sound):
    spike = {"kind": "spike", "sensor": "magnetometer", "unit": 2, "axis": 3, "duration": None}
    change = (spoiled(spike)["extra_fields"] - sound["extra_fields"])[[0, 5], :3]
    assert change == approx(np.array([[0, 0, 0], [0, 0, 5e-5]]))


@pytest.mark.parametrize(("kind", "gain"), [("dead", 0), ("reversed", -1)])
def test_a_faulty_coil_gives_no_dipole_or_the_opposite(kind, gain):
    faults = [{"time": 0.1, "duration": 0.1, "kind": kind, "coil": 2}]
    loop, dipoles = Loop(sim.load(bare(**VEHICLE, faults=faults))), []
    loop.shared["delivered"]["dipoles"][:3] = 1
    for _ in range(3):
        loop.prepare()
        lib.loop_finish_tick(loop.address)
        dipoles.append(loop.shared["stimulus"]["dipole"].tolist())
    assert dipoles == [[1, 1, 1], [1, gain, 1], [1, 1, 1]]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"sensor": "gyro", "unit": 3}, "unit: sensors.gyro lists only 2."),
        ({"sensor": "sun", "unit": 2}, "unit: sensors.sun lists only 1."),
        ({"sensor": "gyro", "axis": 4}, "axis: gyro has 3 axes."),
        ({"sensor": "tachometers", "axis": 4}, "axis: the vehicle has 3 wheels."),
        ({"kind": "dead", "coil": 4}, "coil: the vehicle has 3 coils."),
        ({"kind": "dead", "coil": 1, "wheel": 1}, "coil: cannot be given together"),
        ({"kind": "dead"}, "wheel: is required"),
        ({"kind": "dropout", "sensor": "gyro", "axis": 1}, "axis: has no meaning"),
        ({"kind": "offset", "sensor": "gyro"}, "size: is required"),
        ({"kind": "offset", "sensor": "gyro", "size": "3 uT"}, "size: 'uT' has the wrong dim"),
    ],
)
def test_a_fault_of_what_the_vehicle_lacks_is_refused(fault, message):
    with pytest.raises(InputError) as refusal:
        spoiled({"kind": "stuck"} | fault)
    assert f"faults[0].{message}" in str(refusal.value)


def test_the_hold_is_judged_while_any_tracker_sees():
    lost = {"time": 0, "kind": "dropout", "sensor": "star_tracker"}
    keys = {"duration": 4, "sensors.star_tracker": [{}, {"rate": 1}], "require.hold_error": 4}
    keys |= {"require.settling_time": None, "require.final_error": None}
    assert fly("pd-regulator", keys | {"faults": [lost]}).passed
    blind = fly("pd-regulator", keys | {"faults": [lost, lost | {"unit": 2}]})
    assert not blind.passed
    assert "sensors.star_tracker[1] has a dropout fault" in " ".join(blind.causes)
