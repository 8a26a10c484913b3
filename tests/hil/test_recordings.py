"""Recordings: in Foxglove's own packages, across versions, and as logs."""

import json
import math
import os
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hil.recordings import schemas
from hil.recordings.recording import Recording
from tests.support import V1, fly, need, settings, slewkit, slewkit_json

pytestmark = pytest.mark.xdist_group("recordings")
PACKAGES = ("@mcap/core@2", "@mcap/support@1", "@foxglove/schemas@2")
CHANGES = {
    "duration": 6,
    "require": {},
    "sequence": ["wait 1 s", "target euler 20 0 0 deg"],
    "faults": [{"time": 4, "duration": 0.3, "sensor": "gyro", "kind": "nan"}],
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.mcap"
    slewkit("hil", "rcac-wheels", *settings(CHANGES), "--flight", "local", "--record", path)
    return path


@pytest.fixture(scope="module")
def viewed(tmp_path_factory):
    need("npm", "node")
    folder = tmp_path_factory.mktemp("npm")
    subprocess.run(
        ["npm", "install", "--silent", "--no-audit", "--prefix", folder, *PACKAGES], check=True
    )
    env = os.environ | {"NODE_PATH": str(folder / "node_modules")}
    script = Path(__file__).with_name("viewer.cjs")
    return lambda path: json.loads(subprocess.check_output(["node", script, path], env=env))


def test_foxgloves_packages_decode_every_topic(recorded, viewed, slewkit_console, tmp_path):
    console = slewkit_console("rcac-wheels", "--record", tmp_path / "live.mcap")
    console.send("set controller.forgetting 0.999")
    live, found = viewed(tmp_path / "live.mcap")["topics"], viewed(recorded)
    topics, log = found["topics"], fly("rcac-wheels", CHANGES).log
    assert found["whole"] and {
        name for name, x in topics.items() if x["messages"] or live[name]["messages"]
    } == set(schemas.TOPICS)
    assert {tuple(each["encodings"]) for each in topics.values()} == {("protobuf", "protobuf")}
    assert live["order"]["messages"][0]["text"] == "set controller.forgetting 0.999"
    assert [x["rate"]["y"] for x in topics["truth"]["messages"]] == log.rate[:, 1].tolist()
    assert topics["step"]["messages"][41]["readings"]["rate"]["x"] == "NaN"
    assert (
        topics["step"]["messages"][9]["commands"]["wheel_torques"] == log.wheel_torques[9].tolist()
    )
    assert (
        topics["telemetry"]["messages"][0]["law"],
        topics["telecommand"]["messages"][0]["code"],
    ) == ("rcac", "target")
    pose, frame = (topics[name]["messages"][25] for name in ("pose", "frame"))
    assert [pose["pose"]["orientation"][axis] for axis in "wxyz"] == log.quaternion[25].tolist()
    assert frame["rotation"] == pose["pose"]["orientation"] and pose["timestamp"] == {
        "seconds": 2,
        "nanos": 5e8,
    }
    ours = {
        x.name: [[f.name, f.number] for f in x.field]
        for x in schemas.descriptors("foxglove").file[-1].message_type
    }
    assert ours == found["drawn"]


def test_one_that_holds_nan_replays_to_the_bit(recorded):
    found = slewkit_json("replay", recorded)
    assert (found["ticks"], found["telecommands"], found["mismatches"]) == (60, 1, 0)


@given(
    st.lists(
        st.integers(0, 2**64 - 1) | st.sampled_from([1 << 63, 0x7FF8000000000123]),
        min_size=5,
        max_size=5,
    )
)
def test_every_double_keeps_its_bits(words):
    numbers = list(struct.unpack("5d", struct.pack("5Q", *words)))
    step = {"tick": 3, "readings": {"rate": numbers[:3], "wheel_speeds": numbers[3:]}}
    read = schemas.decode("step", schemas.encode("step", step))["readings"]
    assert struct.pack("5d", *read["rate"], *read["wheel_speeds"]) == struct.pack("5Q", *words)


def same(new, old):
    if isinstance(old, dict):
        return all(same(new.get(name), value) for name, value in old.items())
    if isinstance(old, list):
        return len(new or []) == len(old) and all(map(same, new or [], old))
    return new == old or (math.isnan(new) and math.isnan(old))


@pytest.mark.parametrize("name", ["run.mcap", "commanded.mcap"])
def test_version_1_converts_whole(name, viewed, tmp_path):
    slewkit("convert", V1 / name, new := tmp_path / "new.mcap")
    old, converted = (list(Recording(path).messages()) for path in (V1 / name, new))
    assert len(old) == len(converted) and Recording(new).version == 2
    assert all(a[0] == b[0] and same(a[1], b[1]) for a, b in zip(converted, old, strict=True))
    status = int(name == "commanded.mcap")  # whose law has since changed
    assert slewkit_json("replay", new, status=status) == slewkit_json(
        "replay", V1 / name, status=status
    )
    assert viewed(new)["topics"]["pose"]["messages"]


def test_as_a_log_it_has_the_truth_the_readings_and_the_commands(recorded, tmp_path):
    for name in "a.npz", "a.csv", "a.aem":
        assert slewkit_json("convert", recorded, tmp_path / name)["rows"] == 60
    log, ours = fly("rcac-wheels", CHANGES).log, np.load(tmp_path / "a.npz")
    assert np.array_equal(ours["quaternion"], log.quaternion)
    assert np.array_equal(ours["commanded_wheel_torques"], log.wheel_torques)
    assert ours["measured_rate"][:40] == approx(log.rate[:40], abs=1e-3)
    assert np.isnan(ours["measured_rate"][41, 0])
    assert np.array_equal(
        np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)["rate_z"], log.rate[:, 2]
    )
    last = (tmp_path / "a.aem").read_text().splitlines()[-2].split()
    assert np.array(last[1:], float) == approx(np.roll(log.quaternion[-1], -1))


def test_one_that_was_cut_short_is_mended_and_one_that_is_damaged_is_refused(recorded, tmp_path):
    data, out = recorded.read_bytes(), tmp_path / "out.mcap"
    middle = data.index(struct.pack("<Q", 3 * 10**9) * 2)
    (path := tmp_path / "in.mcap").write_bytes(data[:middle] + b"\xff" * 400 + data[middle + 400 :])
    assert "damaged" in slewkit("convert", path, out, status=2).stderr and not out.exists()
    path.write_bytes(data[:middle])
    assert "cut short" in slewkit("convert", path, out).stdout
    assert slewkit_json("replay", out)["ticks"] == 30
    assert "named twice" in slewkit("convert", path, path, status=2).stderr


def test_one_flipped_bit_of_the_truth_is_found(recorded, tmp_path):
    slewkit("convert", recorded, indexed := tmp_path / "indexed.mcap")
    rate = struct.pack("<d", fly("rcac-wheels", CHANGES).log.rate[30, 0])
    for whole in recorded, indexed:
        data = bytearray(whole.read_bytes())
        data[data.rindex(rate)] ^= 1
        (path := tmp_path / "in.mcap").write_bytes(data)
        assert "damaged" in slewkit("convert", path, tmp_path / "out.csv", status=2).stderr
        assert "damaged" in slewkit("replay", path, status=2).stderr
