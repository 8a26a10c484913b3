import csv
import json
import os
import pty
import signal
import subprocess
import time

import numpy as np
import pytest
from pytest import approx

import sim
from sim.report.trace import Trace
from tests.support import SLEWKIT, fly, slewkit, slewkit_json

UNSTABLE = ["--set", "controller.P=-50", "--set", "controller.feedforward=false"]


def test_list_init_edit_run(tmp_path):
    assert "rcac-wheels" in slewkit("list").stdout
    slewkit("init", "pd-regulator", cwd=tmp_path)
    copy = tmp_path / "pd-regulator.toml"
    assert "# " in copy.read_text()
    copy.write_text(copy.read_text() + "\n[require]\nsettling_time = 10\n")
    assert "already exists" in slewkit("init", "pd-regulator", cwd=tmp_path, status=2).stderr
    assert "NOT MET" in slewkit("run", copy, status=1).stdout


def test_json_is_the_same_bytes_each_time_and_agrees_with_python():
    first, second = (slewkit("run", "rcac-wheels", "--json").stdout for _ in range(2))
    assert first == second
    assert json.loads(first) == fly("rcac-wheels").to_json()
    assert json.loads(first)["ticks"] == 600


def test_logs_hold_every_tick_exactly(tmp_path):
    log = fly("pd-schedule", {"duration": 1000}).log
    for name in "log.csv", "log.npz":
        slewkit("run", "pd-schedule", "--set", "duration=1000", "--log", tmp_path / name)
    with (tmp_path / "log.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["rate_y"]) for row in rows] == log.rate[:, 1].tolist()
    assert [float(row["wheel_speeds_4"]) for row in rows] == log.wheel_speeds[:, 3].tolist()
    archive = np.load(tmp_path / "log.npz")
    assert all(np.array_equal(archive[name], log[name]) for name in log)
    assert archive["log_version"] == 1 and rows[0]["log_version"] == "1"
    assert np.array_equal(fly("pd-schedule", {"duration": 1000}, stride=7).log.rows, log.rows[::7])


def test_settling_time_is_when_the_error_last_came_within_the_tolerance():
    result = fly("pd-regulator", {"require.tolerance": "5 deg"})
    outside = np.flatnonzero(result.log.error_angle > np.radians(5))
    assert np.any(np.diff(outside) > 1)
    assert result.settling_time == result.log.time[outside[-1] + 1]


def test_a_run_that_diverges_stops_says_when_and_keeps_its_log(tmp_path):
    done = slewkit(
        "run",
        "pd-regulator",
        *UNSTABLE,
        "--json",
        "--log",
        tmp_path / "log.npz",
        "--plot",
        tmp_path / "p.png",
        status=1,
    )
    result = json.loads(done.stdout)
    assert f"diverged at t = {result['diverged_at']:g} s" in done.stderr
    assert len(np.load(tmp_path / "log.npz")["time"]) == result["ticks"] < 12000


@pytest.mark.parametrize(
    "name", ["rcac-wheels", "thesis-linkage", "thesis-magnetic-spin", "cmg-pyramid", "b-dot"]
)
def test_the_report_stands_alone_and_shows_text_as_text(name, tmp_path):
    slewkit(
        "run",
        name,
        "--set",
        "description=<script>$\\alert(1)$</script>",
        "--report",
        tmp_path / "r.html",
    )
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page
    assert (
        "http" not in page.replace("http-equiv", "").split("base64,")[0]
        and "data:image/svg" in page
    )


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        (
            "rcac-wheels",
            {"Attitude error", "Body rate", "Wheel torque", "Wheel speed", "RCAC's 9 coefficients"},
        ),
        ("rcac-magnetic", {"Coil dipole", "Magnetic field, body axes"}),
        ("cmg-pyramid", {"Gimbal rate", "Gimbal angle", "Distance to singularity"}),
        ("thesis-linkage", {"Base and appendage"}),
    ],
)
def test_the_plot_shows_what_the_vehicle_has(name, titles):
    from sim.report import figures

    trace, result = Trace(sim.load(name)), fly(name)
    trace.add(result.log.rows)
    panels = figures.flight(trace, result).axes
    assert titles <= {panel.get_title("left") for panel in panels}
    assert panels[0].get_yscale() == "log"


def test_thinning_for_the_plot_keeps_every_extreme():
    trace, log = Trace(sim.load("steering")), fly("steering", {"duration": 1000}).log
    for piece in np.array_split(log.rows, 13):
        trace.add(piece)
    low, mean, high = trace.bands()
    assert len(mean.time) <= 3000
    assert np.array_equal(high.rows.max(axis=0), log.rows.max(axis=0))
    assert np.array_equal(low.rows.min(axis=0), log.rows.min(axis=0))
    assert mean.time[0] == approx(log.time[: trace.size].mean())


OWN = """
import numpy as np
class Mine:
    def torque(self, now):
        print("chatter")
        J, w = np.diag([100, 75, 80]), now.state.rate
        return -5 * now.error.sigma_BR - 10 * w + np.cross(w, J @ w)
class Broken:
    def torque(self, now):
        return 1 / 0
class Short:
    def torque(self, now):
        return [1, 2]
"""


def test_a_users_class_flies_and_its_faults_are_named(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    command = ["run", "pd-regulator", "--set", "duration=5", "--controller"]
    result = slewkit_json(*command, "own.py:Mine", cwd=tmp_path)
    assert result["final"]["rate"] == approx(fly("pd-regulator", {"duration": 5}).final.rate)
    for name, message in [
        ("Broken", "line 10: ZeroDivisionError"),
        ("Short", "3 numbers"),
        ("Mime", "Did you mean 'Mine'"),
    ]:
        assert message in slewkit(*command, f"own.py:{name}", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pd-regulater"], "Did you mean 'pd-regulator'"),
        (["missing.toml"], "missing.toml: no such file"),
        (["pd-regulator", "--set", "controller.K"], "key.path=value"),
        (["pd-regulator", "--set", "spacecraft.inertia=[1,2,9]", "--json"], "triangle"),
        (["pd-regulator", "--log", "log.txt"], ".csv, .npz or .aem"),
        (["pd-regulator", "--log", "nowhere/log.csv"], "nowhere/log.csv: cannot be written"),
        (["pd-regulator", "--plot", "a.png", "--report", "a.png"], "named twice"),
    ],
)
def test_bad_input_exits_2_with_nothing_written(arguments, message, tmp_path):
    done = slewkit("run", *arguments, status=2, cwd=tmp_path)
    assert message in done.stderr
    assert not done.stdout and not list(tmp_path.iterdir())


def test_a_long_run_shows_progress_and_ctrl_c_leaves_the_old_log(tmp_path):
    (tmp_path / "log.csv").write_text("old")
    ours, theirs = pty.openpty()
    command = [SLEWKIT, "run", "rcac-wheels", "--set", "duration=1e8", "--log", "log.csv"]
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as process:
        shown, deadline = b"", time.monotonic() + 60
        while b"Flying" not in shown and time.monotonic() < deadline:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert b"Flying" in shown
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("log.csv", "old")]
