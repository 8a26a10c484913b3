"""`slewkit board --devices`: the Raspberry Pi classes in the docs, on stand-in libraries."""

import contextlib
import json
import math
import os
import re
import signal

import pytest
from pytest import approx

from tests.hil.test_bench_faults import running
from tests.support import ROOT, bare, slewkit, slewkit_json

SMBUS = """
class SMBus:
    def __init__(self, number):
        self.reads = 0

    def read_i2c_block_data(self, device, register, count):
        self.reads += 1
        if 3 < self.reads < 7:
            raise OSError(121, "Remote I/O error")
        assert (device, register, count) == (0x68, 2, 6)
        return [0x00, 0x01, 0x00, 0xFF, 0x00, 0x00]
"""
GPIOZERO = """
class PhaseEnableMotor:
    def __init__(self, phase, enable):
        self.__dict__["phase"] = phase

    def __setattr__(self, name, value):
        print("duty", self.phase, value, flush=True)
"""


@pytest.fixture
def board(tmp_path, monkeypatch):
    page = (ROOT / "docs/firmware.md").read_text(encoding="utf-8")
    (tmp_path / "rig.py").write_text(re.search(r"(?s)# rig.py.*?(?=```)", page)[0], "utf-8")
    (tmp_path / "smbus2.py").write_text(SMBUS)
    (tmp_path / "gpiozero.py").write_text(GPIOZERO)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), os.pathsep)
    monkeypatch.chdir(tmp_path)

    @contextlib.contextmanager
    def serving(role, name):
        with running("board", role, "emulated:udp", "--devices", f"rig.py:{name}") as process:
            yield process.stdout.readline().split()[-1], process

    return serving


def last_words(process):
    process.send_signal(signal.SIGHUP)
    return process.communicate(timeout=20)


def test_a_gyro_class_feeds_flight_and_outlives_a_loose_wire(board, tmp_path):
    scenario = bare(duration=1, target={"rate": [0, 0, 0]})
    scenario["controller"] = {"law": "rate-damping", "P": 2, "feedforward": False}
    (tmp_path / "s.json").write_text(json.dumps(scenario))
    with board("sensors", "Gyro") as (place, process):
        slewkit_json("hil", "s.json", "--sensors", place, "--log", "log.csv")
        assert last_words(process)[1].count("Remote I/O error") == 1
    header, *rows = (tmp_path / "log.csv").read_text().splitlines()
    row = dict(zip(header.split(","), rows[-2].split(","), strict=True))
    rate = math.radians(256 * 2000 / 32768)
    assert [float(row[f"torque_{axis}"]) for axis in "xyz"] == approx([-2 * rate, 2 * rate, 0])


def test_a_coil_class_is_driven_and_left_at_rest(board):
    short = ("b-dot", "--set", "duration=5", "--set", "require={}")
    with board("actuators", "Coils") as (place, process):
        found = slewkit_json("hil", *short, "--actuators", place)
        duties = [float(x) for x in re.findall(r"duty \d+ (\S+)", last_words(process)[1])]
    assert found["digest"] == slewkit_json("run", *short)["digest"]
    assert max(map(abs, duties)) == approx(1) and duties[-3:] == [0, 0, 0]


def test_coils_are_zeroed_when_the_boards_terminal_hangs_up(board):
    with (
        board("actuators", "Coils") as (place, process),
        running("hil", "b-dot", "--realtime", "--actuators", place),
    ):
        while not float(process.stderr.readline().split()[-1]):
            pass
        assert [line.split()[-1] for line in last_words(process)[1].splitlines()[-3:]] == [
            "0.0"
        ] * 3


def test_a_class_for_the_other_role_is_refused(board):
    done = slewkit("board", "actuators", "emulated:udp", "--devices", "rig.py:Gyro", status=2)
    assert "actuate(self, commands)" in done.stderr
