"""Past a limit, the refusal is clear, under a cap on memory and on processor time."""

import os
import resource

import pytest

from hil.boards.emulated import Board
from hil.wire import frames
from tests.support import settings, slewkit


def capped(file_size=resource.RLIM_INFINITY):
    def apply():
        for what, most in (
            (resource.RLIMIT_AS, 1 << 30),
            (resource.RLIMIT_CPU, 20),
            (resource.RLIMIT_FSIZE, file_size),
        ):
            resource.setrlimit(what, (most, most))

    return {"preexec_fn": apply, "status": 2}


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("pd-regulator", {"duration": 1e9}, "ticks"),
        ("pd-regulator", {"actuators.thrusters.axes": [[1, 0, 0]] * 33}, "limit is 32"),
        ("pd-regulator", {"sensors.sun.axes": [[1, 0, 0]] * 33}, "limit is 32"),
        ("pd-regulator", {"delay.sensor": 1e6}, "too long for memory"),
        ("pd-regulator", {"faults": [{"time": 1, "kind": "reset"}] * 1001}, "1000"),
        ("pd-regulator", {"sequence": ["noop"] * 10_001}, "10000 steps"),
        ("inverse-dynamics", {"controller.tau": 1e6}, "too long for memory"),
        ("rcac-wheels", {"controller.order": 10**6}, "at most 256"),
        ("rcac-wheels", {"controller.order": 250}, "limit is 4096"),
        ("rcac-wheels", {"controller.delay": 1e4}, "10000 ticks"),
    ],
)
def test_a_key_past_its_limit(name, changes, words):
    assert words in slewkit("run", name, *settings(changes), **capped()).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a = " + "[" * 100_000, "nested"),
        ('{"a":' * 100_000, "nested"),
        ("a." * 100_000 + "a = 1", "nested"),
        ("# " + "x" * (5 << 20), "4 MB"),
        ('base = "pd-regulator"\n[target]\ntable = "huge.csv"', "1024 MB"),
        ('base = "pd-regulator"\n[target]\ntable = "long.csv"', "100000"),
    ],
    ids=range(6),
)
def test_a_file_past_its_limit(tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text)
    (tmp_path / "long.csv").write_text(
        "time,mrp_x,mrp_y,mrp_z\n" + "".join(f"{t},0,0,0\n" for t in range(100_001))
    )
    (tmp_path / "huge.csv").touch()
    os.truncate(tmp_path / "huge.csv", 1 << 33)
    assert words in slewkit("run", tmp_path / "s.toml", **capped()).stderr


def test_a_campaign_past_its_limits():
    assert (
        "limit is 10000000"
        in slewkit("campaign", "pd-regulator", "--runs", 10**9, **capped()).stderr
    )
    assert (
        "1 to 1000"
        in slewkit("campaign", "pd-regulator", "--sweep", "rate=1:2:1e9", **capped()).stderr
    )


def test_a_frame_past_its_limit_is_dropped_at_both_ends():
    def hello(padding):
        return frames.encode([1, 1, 1, 1, 1, 0, b"x" * padding])

    assert frames.decode(hello(4000)) and Board("flight").stream(frames.stuff(hello(4000)))
    assert not frames.decode(hello(4100)) and not Board("flight").stream(frames.stuff(hello(4100)))


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "--log", "old.csv"),
        ("run", "--log", "old.npz"),
        ("run", "--report", "old.html"),
        ("run", "--plot", "old.png"),
    ],
)
def test_a_full_disk_is_named_and_the_old_file_kept(tmp_path, arguments):
    command, option, name = arguments
    (tmp_path / name).write_text("old")
    slewkit(
        "run", "pd-regulator", "--plot", tmp_path.parent / "warm.png"
    )  # the font cache is a file too
    done = slewkit(command, "pd-regulator", option, name, cwd=tmp_path, **capped(4096))
    assert f"{name}: cannot be written" in done.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


@pytest.mark.parametrize(
    "arguments", [("run", "--log"), ("hil", "--record"), ("campaign", "--out")]
)
def test_an_unwritable_path_is_named_before_any_work(tmp_path, arguments):
    (tmp_path / "file").touch()
    command, option = arguments
    path = tmp_path / "file" / ("a.mcap" if command == "hil" else "a.csv")
    done = slewkit(command, "pd-regulator", "--set", "duration=1e7", option, path, **capped())
    assert "cannot be written" in done.stderr
