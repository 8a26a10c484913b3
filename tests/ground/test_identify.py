"""From telemetry to a twin."""

import dataclasses

import numpy as np
import pytest
from pytest import approx
from scipy import signal
from scipy.spatial.transform import Rotation

import sim
from ground.identify.known import read_known
from ground.identify.study import identify
from tests import twins
from tests.ground import passes
from tests.ground.passes import RPM
from tests.ground.test_replay_tables import save
from tests.support import (
    FILES,
    ORBIT,
    PYRAMID,
    bare,
    fly,
    quaternion,
    slewkit,
    slewkit_json,
)

IRON = np.array([[1.08, 0.03, -0.02], [0.03, 0.93, 0.04], [-0.02, 0.04, 1.01]])
HARD = np.array([12e-6, -30e-6, 5e-6])


def found(*paths, **known):
    return identify(paths, read_known(None, known)).findings


def holds(finding, truth, slack=1.6):
    """About 3σ, so that one draw of the noise passes."""
    return bool(np.all(np.abs(finding.value - truth) <= slack * finding.half_width))


def spoiled(folder, seed=1, axes=None, change=lambda flight: flight, sampling=(), **flying):
    random = np.random.default_rng(seed)
    v = passes.vehicle(random, axes)
    return v, passes.export(
        folder, change(passes.flown(v, random, 300, **flying)), random, **dict(sampling)
    )


def test_a_dashboards_exports(tmp_path):
    out = slewkit_json("identify", *(FILES / "pass").iterdir(), "--out", tmp_path / "twin.toml")
    assert np.array(out["inertia_over_rotor"]) == approx(np.diag([610, 655, 240]), abs=2)
    assert out["wheel_signs"] == [-1, -1, -1] and out["lag"] == approx(0.6, abs=0.01)
    assert out["limit"] == approx(100 * RPM, rel=0.005)
    assert out["hard_iron"] is out["uncertainty"]["hard_iron"] is None
    assert np.max(out["uncertainty"]["inertia_over_rotor"]) < 2 and out["uncertainty"]["lag"] < 0.02
    page = (tmp_path / "twin.html").read_text(encoding="utf-8")
    assert "Measured against modelled" in page and "610." in page
    assert "Settled" in slewkit("run", tmp_path / "twin.toml").stdout


def test_random_vehicles():
    near, _, held = twins.summary([twins.trial(seed) for seed in range(1000, 1008)])
    assert near.all() and held["inertia_over_rotor"].mean() > 0.85


def test_the_twin_predicts_a_pass_that_it_was_not_fitted_to(tmp_path):
    v, folder = spoiled(tmp_path / "first", seed=5)
    twin = tmp_path / "twin.toml"
    slewkit("identify", folder, "--out", twin, "--set", "actuators.wheels.inertia=5.7e-5")
    random = np.random.default_rng(77)
    other = _, rates, speeds, commands = passes.flown(v, random, 120, torque=0)
    d = sim.load(twin).description
    assert d.spacecraft.inertia == approx(5.7e-5 * v.inertia, abs=5.7e-5 * 0.01 * v.inertia.max())

    class Recorded:
        def torque(self, now):
            torques = np.clip(
                commands[min(round(now.time / passes.FINE), len(commands) - 1)], -v.limit, v.limit
            )
            return -5.7e-5 * torques * 0.999 @ d.actuators.wheels.axes

    start = {"duration": 60, "initial.rate": rates[0], "actuators.wheels.speeds": speeds[0]}
    log = sim.run(sim.load(twin, start), controller=Recorded()).log
    assert np.std(log.rate[:600] - rates[:1200:2]) < 0.03 * np.std(rates[:1200])
    again = slewkit_json(
        "identify", passes.export(tmp_path / "second", other, random), "--scenario", twin
    )
    assert again["wheel_signs"] == [1, 1, 1]
    assert (
        again["prediction"]["scenario"]["miss"] < 0.05 * again["prediction"]["scenario"]["change"]
    )


def test_with_no_manoeuvre_nothing_is_claimed_and_no_twin_is_written(tmp_path):
    _, folder = spoiled(tmp_path / "quiet", vigour=0)
    command = ("identify", folder, "--out", tmp_path / "twin.toml")
    out = slewkit_json(*command, status=1)
    assert [out[name] for name in ("inertia_over_rotor", "wheel_signs", "lag", "limit")] == 4 * [
        None
    ]
    assert "cannot be determined: the data hold no manoeuvre" in slewkit(*command, status=1).stdout
    assert not (tmp_path / "twin.toml").exists()


def test_a_turn_about_one_principal_axis_gives_that_moment_alone(tmp_path):
    random = np.random.default_rng(0)
    v = dataclasses.replace(passes.vehicle(random), inertia=np.diag([600.0, 700, 250]))
    passes.export(
        tmp_path, passes.flown(v, random, 300, only=np.array([0, 1, 0]), torque=0), random
    )
    out = slewkit_json("identify", tmp_path, "--out", tmp_path / "twin.toml")
    assert [out["inertia_over_rotor"][n][n] for n in range(3)] == [
        None,
        approx(700, rel=0.01),
        None,
    ]
    assert out["wheel_signs"] == [None, v.signs[1], None] and out["principal_moments"] is None
    assert "NOT DETERMINED in part" in (tmp_path / "twin.toml").read_text(encoding="utf-8")


def test_four_wheels_need_their_axes(tmp_path):
    v, folder = spoiled(tmp_path, axes=PYRAMID)
    assert "axes are not known" in found(folder)["inertia_over_rotor"].reason
    out = found(folder, **{"actuators.wheels.axes": PYRAMID})
    assert (
        holds(out["inertia_over_rotor"], v.inertia)
        and out["wheel_signs"].value.tolist() == v.signs.tolist()
    )


def test_wheels_in_another_order_are_not_fitted_but_named(tmp_path):
    _, folder = spoiled(tmp_path, change=lambda f: (*f[:2], f[2][:, [1, 0, 2]], f[3][:, [1, 0, 2]]))
    inertia = found(folder)["inertia_over_rotor"]
    assert not inertia.known and "[[0.0, 1.0, 0.0], [1.0, 0.0, 0.0]" in inertia.reason


def test_a_tachometer_on_a_late_clock_is_allowed_for(tmp_path):
    v, folder = spoiled(tmp_path, sampling={"late": 1.3})
    out = found(folder)
    assert out["principal_moments"].value == approx(np.linalg.eigvalsh(v.inertia), rel=0.01)
    assert "1.3 s later" in out.warnings[0] and "clocks differ" in out["lag"].reason


def low_passed(flight, seconds=1.5):
    kept = np.exp(-passes.FINE / seconds)
    speeds = signal.lfilter([1 - kept], [1, -kept], flight[2] - flight[2][0], axis=0) + flight[2][0]
    return (*flight[:2], speeds, flight[3])


def test_a_filtered_tachometer_does_not_shrink_the_inertia(tmp_path):
    v, folder = spoiled(tmp_path, change=low_passed)
    assert holds(found(folder)["principal_moments"], np.linalg.eigvalsh(v.inertia), 2)


@pytest.mark.parametrize("command", ["torque", "speed"])
def test_our_own_log_gives_back_its_scenario(tmp_path, command):
    aims = [
        {"time": t, "attitude": {"euler": [np.sin(t), np.cos(2 * t), np.sin(3 * t)]}}
        for t in range(1, 200, 25)
    ]
    wheels = {"inertia": 0.02, "max_torque": 0.3, "lag": 0.25, "command": command}
    keys = bare(duration=200, target={"schedule": aims}, actuators={"wheels": wheels})
    scenario = sim.load(keys | {"controller": {"law": "mrp-pd", "K": 2, "P": 3}})
    sim.run(scenario, log=tmp_path / "log.csv")
    log = sim.run(scenario).log
    if command == "speed":
        sent = log.wheel_speeds[0] + np.cumsum(log.wheel_torques, axis=0) * 0.1 / 0.02
        head = "rw_cmd_1 [rad/s],rw_cmd_2 [rad/s],rw_cmd_3 [rad/s]"
        paths = [tmp_path / "log.csv", save(tmp_path / "sent.csv", head, log.time, sent)]
        out = identify(paths, read_known(None, {"rate": 10}), ["wheel_commands=sent.csv"]).findings
    else:
        out = found(tmp_path / "log.csv")
        assert out["rotor_inertia"].value == approx(0.02, rel=0.01)
    assert out["inertia_over_rotor"].value == approx(
        scenario.description.spacecraft.inertia / 0.02, abs=0.3
    )
    assert out["lag"].value == approx(0.25, abs=0.02) and not out.warnings


def test_wheels_with_no_lag_are_not_given_one(tmp_path):
    sim.run(sim.load("rcac-wheels"), log=tmp_path / "log.csv")
    assert holds(found(tmp_path / "log.csv")["lag"], 0)


def test_bare_degrees_are_recognised_by_the_gyroscopic_torque(tmp_path):
    random = np.random.default_rng(0)
    times, rates, speeds, _ = (
        x[::10] for x in passes.flown(passes.vehicle(random), random, 300, 0.2)
    )
    head = "gx,gy,gz,rw1 [rad/s],rw2 [rad/s],rw3 [rad/s]"
    with pytest.raises(sim.InputError, match="fit deg/s, not rad/s"):
        found(save(tmp_path / "a.csv", head, times, np.degrees(rates), speeds))
    assert found(save(tmp_path / "a.csv", head, times, rates, speeds))["inertia_over_rotor"].whole


def readings(path, times, field, *more, head=""):
    noise = np.random.default_rng(0).normal(0, 1e-7, field.shape)
    return save(
        path,
        f"mag_x [nT],mag_y [nT],mag_z [nT]{head}",
        times,
        1e9 * (field @ IRON.T + HARD + noise),
        *more,
    )


@pytest.fixture(scope="module")
def tumbling():
    log = fly(bare(duration=6000, rate=0.5, orbit=ORBIT, initial={"rate": [0.02, 0.03, -0.01]})).log
    return log.time, log.field, log.quaternion


def test_iron_against_igrf_with_and_without_the_attitude(tmp_path, tumbling):
    times, field, q = tumbling
    for path, basis in (
        (readings(tmp_path / "a.csv", times, field, q, head=",q0,q1,q2,q3"), "and the attitude"),
        (readings(tmp_path / "b.csv", times, field), "strength"),
        (readings(tmp_path / "c.csv", times, field, q[::-1], head=",q0,q1,q2,q3"), "strength"),
    ):
        out = found(path, orbit=ORBIT)
        assert basis in out["hard_iron"].basis
        assert holds(out["hard_iron"], HARD) and out["hard_iron"].half_width.max() < 1e-7
        assert holds(out["soft_iron"], IRON, 2) and out["soft_iron"].half_width.max() < 3e-3
    assert "changes along an orbit" in found(path)["hard_iron"].reason


def test_iron_against_a_sphere_needs_all_directions(tmp_path):
    times, field = np.arange(600.0), np.array([20e-6, 0, 40e-6])
    out = found(
        readings(tmp_path / "a.csv", times, Rotation.random(600, random_state=0).apply(field))
    )
    assert holds(out["hard_iron"], HARD) and holds(
        out["soft_iron"], IRON / np.cbrt(np.linalg.det(IRON)), 2
    )
    flat = Rotation.from_rotvec(times[:, None] * [0, 0, 0.1]).apply(field)
    for each in flat, 0 * flat + field:
        out = found(readings(tmp_path / "a.csv", times, each))
        assert not out["soft_iron"].known and not out["hard_iron"].whole


def still(path, seed, seconds=7200, walk=2e-6, turning=0):
    random, times = np.random.default_rng(seed), np.arange(0, seconds, 0.2)
    white, drift = random.normal(size=(2, len(times), 3))
    rates = (
        [1e-3, -2e-3, 5e-4] + 1e-4 / 0.2**0.5 * white + walk * 0.2**0.5 * np.cumsum(drift, axis=0)
    )
    return save(
        path,
        "gx [rad/s],gy [rad/s],gz [rad/s]",
        times,
        rates + turning * np.sin(times / 20)[:, None],
    )


def test_a_still_gyro_gives_its_bias_and_walks(tmp_path):
    out = found(still(tmp_path / "a.csv", 0))
    assert holds(out["gyro_bias"], [1e-3, -2e-3, 5e-4]) and not out["bias_instability"].known
    assert holds(out["angle_random_walk"], 1e-4) and out["angle_random_walk"].half_width < 3e-6
    assert holds(out["rate_random_walk"], 2e-6) and out["rate_random_walk"].half_width < 6e-7
    out = found(still(tmp_path / "a.csv", 1, 120, 1e-7))
    assert holds(out["angle_random_walk"], 1e-4) and not out["rate_random_walk"].known
    for turning in 5e-4, 0.02:
        assert not found(still(tmp_path / "a.csv", 2, 1200, turning=turning))[
            "rate_random_walk"
        ].known


def test_a_gyros_own_filter_does_not_hide_its_walk(tmp_path):
    white = np.random.default_rng(0).normal(0, 1e-4 / 0.01**0.5, (60000, 3))
    read = 1e-3 + signal.lfilter(*signal.butter(2, 3, fs=100), white, axis=0)
    out = found(save(tmp_path / "a.csv", "gx,gy,gz", np.arange(60000) / 100, read))
    assert holds(out["angle_random_walk"], 1e-4) and holds(out["gyro_bias"], 1e-3)


def test_a_steady_turn_is_no_bias(tmp_path):
    times, rate = np.arange(2000.0), np.array([0, 1.1e-3, 0])
    read = rate + np.random.default_rng(0).normal(2e-4, 1e-4, (2000, 3))
    q = quaternion(Rotation.from_rotvec(times[:, None] * rate))
    path = save(tmp_path / "a.csv", "gx,gy,gz,q0,q1,q2,q3", times, read, q)
    assert holds(found(path)["gyro_bias"], 2e-4)
    assert (
        "steady turn" in found(save(path, "gx,gy,gz", times, read), orbit=ORBIT)["gyro_bias"].reason
    )
