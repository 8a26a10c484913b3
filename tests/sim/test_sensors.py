import numpy as np
from pytest import approx
from scipy import stats

import sim
from fsw import Valid
from sim._native import lib
from sim.loop.loop import Loop
from tests.support import ORBIT, bare, fly, rotation


def readings(sensors, ticks=20000, **keys):
    """Of a body that nothing controls."""
    loop = Loop(sim.load(bare(sensors=sensors, **{"duration": ticks / 10} | keys)))
    rows = []
    while not loop.done:
        loop.prepare()
        lib.loop_read_sensors(loop.address)
        lib.loop_inject(loop.address)
        rows.append(loop.shared["readings"].copy())
        lib.loop_finish_tick(loop.address)
    return np.array(rows)


def test_noise_is_normal_white_and_of_the_stated_size():
    read = readings(
        {"gyro": {"noise": 0.01, "bias": [1, 2, 3]}, "star_tracker": {"noise": 1e-3}}, 60000
    )
    draws = np.hstack(
        [(read["rate"] - [1, 2, 3]) / 0.01, rotation(read["attitude"]).as_rotvec() / 1e-3]
    )
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    assert np.mean(np.abs(draws) > 3.5) == approx(2 * stats.norm.sf(3.5), rel=0.25)
    assert np.cov(np.hstack([draws[1:], draws[:-1]]).T) == approx(np.eye(12), abs=0.02)


def test_the_seed_decides_the_noise():
    assert (
        fly("rcac-wheels").digest
        == fly("rcac-wheels").digest
        != fly("rcac-wheels", {"seed": 1}).digest
    )


def test_gyro_random_walks_take_data_sheet_units():
    white = readings({"gyro": {"angle_random_walk": "0.6 deg/√h"}})["rate"]
    assert white.std() == approx(np.radians(0.6) / 60 * np.sqrt(10), rel=0.02)
    drift = readings({"gyro": {"rate_random_walk": "30 deg/h/sqrt(h)"}})["rate"]
    assert np.diff(drift, axis=0).std() == approx(
        np.radians(30) / 3600 / 60 * np.sqrt(0.1), rel=0.02
    )


def test_a_gyro_is_mounted_scaled_rounded_and_clipped_at_its_own_rate():
    gyro = {
        "mounting": {"euler": "[90, 0, 0] deg"},
        "scale": "10 %",
        "resolution": 0.004,
        "range": 0.25,
        "rate": 2.5,
    }
    read = readings(
        {"gyro": gyro}, 8, spacecraft={"inertia": [1, 1, 1]}, initial={"rate": [0.101, 0, 0.3]}
    )
    assert read["rate"][0] == approx([0, -0.112, 0.25])
    assert (read["valid"] & Valid.RATE > 0).tolist() == [True, False, False, False] * 2


def test_flight_undoes_a_mounting_that_it_knows_and_not_one_that_it_does_not():
    mounted = {
        "sensors.gyro.mounting": {"euler": [1, 2, 3]},
        "sensors.star_tracker.mounting": {"euler": [0.1, 0, 0]},
        "duration": 400,
    }
    assert fly("pd-regulator", mounted).final.error_angle < 1e-6
    unknown = mounted | {"believed.sensors.star_tracker.mounting": {"mrp": [0, 0, 0]}}
    assert fly("pd-regulator", unknown).final.error_angle == approx(0.1, abs=1e-6)


def test_sun_sensors_and_the_star_tracker_see_only_where_they_can():
    sensors = {
        "sun": {"axes": [[0, 0, 1]], "field_of_view": "120 deg"},
        "star_tracker": {"sun_exclusion": "30 deg"},
    }
    keys = {
        "orbit": {"altitude": 5e5, "epoch": "2000-03-20T07:35"},
        "spacecraft": {"inertia": [1, 1, 1]},
    }
    valid = readings(sensors, 3600, initial={"rate": "[0, 1, 0] deg/s"}, **keys)["valid"]
    assert np.mean(valid & Valid.SUN > 0) == approx(120 / 360, abs=1e-3)
    assert np.mean(valid & Valid.ATTITUDE > 0) == approx(300 / 360, abs=1e-3)
    assert not np.any(
        readings({}, 5, **keys | {"orbit": keys["orbit"] | {"mean_anomaly": 3}})["valid"]
        & Valid.SUN
    )
    assert not np.any(
        readings({"star_tracker": {"max_rate": 0.1}}, 5, initial={"rate": [0.2, 0, 0]})["valid"]
        & Valid.ATTITUDE
    )


def test_magnetometer_gnss_and_tachometers_have_their_errors():
    sensors = {
        "magnetometer": {"noise": "50 nT", "bias": "1 mG"},
        "gnss": {"noise": 5, "velocity_noise": 0.1},
        "tachometers": {"resolution": "1 rpm"},
    }
    keys = {"orbit": ORBIT, "actuators": {"wheels": {"inertia": 1e-3, "speeds": "10.4 rpm"}}}
    read, true = readings(sensors, 3000, **keys), readings({}, 3000, **keys)
    errors = {name: read[name] - true[name] for name in ("field", "position", "velocity")}
    assert [errors[name].std() for name in errors] == approx([5e-8, 5, 0.1], rel=0.03)
    assert errors["field"].mean() == approx(1e-7, rel=0.03)
    assert read["wheel_speeds"][0, :3] == approx(np.pi / 3)


def test_each_unit_has_its_own_noise_and_the_first_keeps_its_bits():
    gyro = {"noise": 0.01, "rate_random_walk": 1e-6, "bias_instability": 1e-6}
    one = {"gyro": gyro, "star_tracker": {"noise": 0.01}, "magnetometer": {"noise": 1e-6}}
    read = readings({key: [table] * 4 for key, table in one.items()}, 4000, orbit=ORBIT)
    alone, true = readings(one, 4000, orbit=ORBIT), readings({}, 4000, orbit=ORBIT)
    assert all(np.array_equal(read[name], alone[name]) for name in ("rate", "attitude", "field"))
    assert set(read["extra_valid"]) == {511} and not alone["extra_valid"].any()
    attitudes = np.hstack([read["attitude"], read["extra_attitudes"]]).reshape(-1, 4)
    draws = [
        np.hstack([read["rate"], read["extra_rates"]]) / 0.01,
        rotation(attitudes).as_rotvec().reshape(-1, 12) / 0.01,
        (np.hstack([read["field"], read["extra_fields"]]) - np.tile(true["field"], 4)) / 1e-6,
    ]
    assert np.cov(np.hstack(draws).T) == approx(np.eye(36), abs=5 * np.sqrt(2 / 4000))


def test_each_unit_has_its_own_mounting_bias_rate_and_blinding():
    sensors = {
        "gyro": [{}, {"fitted": False}, {"mounting": {"euler": "[90, 0, 0] deg"}, "bias": 1}],
        "star_tracker": [{"max_rate": 0.05}, {"rate": 5}],
        "magnetometer": [{}, {}],  # which read nothing out of orbit
    }
    read = readings(sensors, 4, spacecraft={"inertia": [1, 1, 1]}, initial={"rate": [0.1, 0, 0]})
    assert read["extra_rates"][0] == approx([0, 0, 0, 1, 0.9, 1, 0, 0, 0])
    assert read["extra_valid"].tolist() == [0b010_001, 0b010_000] * 2
    assert not np.any(read["valid"] & Valid.ATTITUDE)
