"""`verify`, `replay`, `design`, campaigns and bench tests do not pass on missing evidence."""

import subprocess
import sys

import pytest

import sim
from ground.design.margin import margin
from tests.support import V1, fly, need, settings, slewkit, slewkit_json

IDLE = settings({"duration": 0.2, "modes.start": "idle"})


def test_verify_does_not_judge_a_flight_that_commands_nothing():
    need("qemu-system-arm", "arm-none-eabi-gcc")
    found = slewkit_json("verify", "rcac-wheels", *IDLE, status=1)
    assert "no torque" in found["reason"] and not any(row["coverage"] for row in found["rows"])


def test_verify_says_when_the_law_itself_never_flew():
    need("qemu-system-arm", "arm-none-eabi-gcc")
    found = slewkit_json("verify", "cubesat-day", "--ticks", 30)
    assert found["law_ticks"] == 0 and "rcac itself flew none" in found["reason"]
    assert [row["name"] for row in found["rows"] if not row["coverage"]] == ["NumPy model"]


def test_replay_does_not_judge_a_recording_of_zeros(tmp_path):
    slewkit("hil", "pd-regulator", *IDLE, "--flight", "local", "--record", tmp_path / "r.mcap")
    assert "NOT JUDGED" in slewkit("replay", tmp_path / "r.mcap", status=1).stdout


def test_a_recording_damaged_in_its_middle_is_not_taken_for_one_cut_short(tmp_path):
    data, path = (V1 / "commanded.mcap").read_bytes(), tmp_path / "r.mcap"
    middle = data.index(b"\xa4tick", len(data) // 2)
    path.write_bytes(data[:middle] + b"\xc1" * 5 + data[middle + 5 :])
    assert "damaged" in slewkit("replay", path, status=2).stderr
    path.write_bytes(data[:middle])
    assert "cut short" in slewkit("replay", path, status=1).stdout  # of an older filter


def test_a_filter_that_never_finds_the_attitude_fails(tmp_path):
    path = tmp_path / "readings.csv"
    header = "time,gyro_x,gyro_y,gyro_z,mag_x,mag_y,mag_z,sun_x,sun_y,sun_z\n"
    path.write_text(header + "".join(f"{t},0,0,0,3e-5,0,0,1,0,0\n" for t in range(5)))  # in line
    assert slewkit_json("replay", path, "--scenario", "cubesat-day", status=1)["coverage"] == 0


def test_an_attitude_that_keeps_jumping_fails(tmp_path):
    path = tmp_path / "readings.csv"
    attitudes = ["1,0,0,0", "0.8,0.6,0,0", "0.8,0,0.6,0"]  # it jumps, and the gyro feels nothing
    rows = "".join(f"{t},0,0,0,{attitudes[t // 30 % 3]}\n" for t in range(200))
    path.write_text("time,gyro_x,gyro_y,gyro_z,q_w,q_x,q_y,q_z\n" + rows)
    found = slewkit_json("replay", path, "--scenario", "rcac-wheels", status=1)
    assert "restarted" in found["reason"]


def test_a_filter_that_keeps_losing_the_attitude_fails(tmp_path):
    path = tmp_path / "readings.csv"
    rows = "".join(f"{t},0.5,0,0,1,0,0,0\n" for t in range(40))  # the two sensors disagree
    path.write_text("time,gyro_x,gyro_y,gyro_z,q_w,q_x,q_y,q_z\n" + rows)
    found = slewkit_json("replay", path, "--scenario", "rcac-wheels", status=1)
    assert "restarted" in found["reason"]


@pytest.mark.parametrize("option", ["--sweep {}=100:6000:2", "--runs 1 --versus {}=6000"])
def test_a_campaigns_options_are_checked_for_slips_of_unit(option):
    words = option.format("actuators.wheels.max_speed").split()
    assert "rpm" in slewkit_json("campaign", "rcac-wheels", "--workers", 1, *words)["warnings"][0]


@pytest.mark.parametrize(
    ("command", "bad"),
    [
        ("margin pd-regulator", {"delay.sensor": 6}),
        ("margin pd-regulator", {"rate": 0.05}),
        ("margin pd-regulator", {"sensors.gyro.rate": 0.05}),
        ("margin pd-regulator", {"sensors.gyro.scale": [-2, 0, 0]}),
        ("reach cmg-pyramid", {"faults": [{"time": 1, "kind": "inertia", "inertia": [9, 9, 9]}]}),
        ("margin pd-regulator", {"delay.sensor": {"min": 0, "max": 8, "period": 1000}}),
        ("margin rcac-thrusters", {"actuators.thrusters.max_torque": 1e-7}),
        ("reach cmg-pyramid", {"initial.rate": [2, 0, 0]}),
        ("reach cmg-pyramid", {"disturbance.inertial_torque": [0.2, 0, 0]}),
        ("reach cmg-pyramid", {"orbit.altitude": 5e5, "environment.gravity_gradient": True}),
    ],
)
def test_require_turns_a_designs_verdict_into_the_exit_status(command, bad):
    slewkit("design", *command.split(), "--require")
    slewkit("design", *command.split(), *settings(bad))
    slewkit("design", *command.split(), *settings(bad), "--require", status=1)


@pytest.mark.parametrize(("share", "stable"), [(0.98, True), (1.02, False)])
@pytest.mark.parametrize(("delay", "limit"), [(0, 2), (0.5, 4 * 0.5), (1, 1)])
def test_a_held_command_is_stable_up_to_the_difference_equations_limit(delay, limit, share, stable):
    """ω[k+1] = ω[k] − g ((1 − d) ω[k] + d ω[k−1]), with g = PT/J and a delay of d ticks."""
    scenario = {
        "duration": 2000,
        "rate": 1,
        "spacecraft": {"inertia": [1, 1, 1]},
        "initial": {"rate": [1e-3, 0, 0]},
        "target": {"rate": [0, 0, 0]},
        "delay": {"actuator": delay},
        "controller": {"law": "rate-damping", "P": share * limit},
    }
    found = margin(sim.load(scenario))
    assert found.stable and found.stable_as_flown == stable
    assert (fly(scenario).max_rate < 0.01) == stable


def test_gains_that_the_tick_rate_cannot_fly_are_not_reported_as_good():
    found = slewkit_json(
        "design", "gains", "pd-regulator", "--decay-time", 0.5, "--set", "rate=1", status=1
    )
    assert not found["stable_as_flown"]


def test_a_campaign_with_no_bounds_is_done_not_passed_and_gives_its_failures_causes():
    assert ": DONE" in slewkit("campaign", "pd-regulator", "--runs", 2).stdout
    found = slewkit_json("campaign", V1 / "blind.toml", "--runs", 2, status=1)
    assert "star_tracker" in found["failures"][0]["causes"][0]


BENCH_TESTS = """
import time
import pytest

RUNAWAY = ("pd-regulator", "--speed", "1000", "--set", "controller.P=-1000")

def test_unseen(slewkit_console):
    console = slewkit_console(*RUNAWAY)
    while console._request("status")["state"] != "diverged":
        time.sleep(0.05)

def test_seen(slewkit_console):
    console = slewkit_console(*RUNAWAY)
    while console.status()["state"] != "diverged":
        time.sleep(0.05)

def test_blind(slewkit_console):
    fault = 'faults=[{time = 0, kind = "dropout", sensor = "star_tracker"}]'
    with pytest.raises(TimeoutError, match="not yet steering"):
        slewkit_console("rcac-wheels", "--set", fault).wait_for("error_angle < 1 deg", timeout=2)
"""


def test_a_bench_test_fails_if_its_run_was_lost_unseen_and_waits_only_on_what_is_known(tmp_path):
    (tmp_path / "test_bench.py").write_text(BENCH_TESTS)
    command = [sys.executable, "-m", "pytest", "-q"]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200).stdout
    assert "1 failed, 2 passed" in out and "test_unseen" in out and "the run diverged" in out, out
