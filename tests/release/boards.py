"""`make release`: builds the released commit, and has each age's harness fly the other's boards."""

import contextlib
import json
import subprocess
import sys

import pytest

import sim
from hil.firmware import build
from sim.scenario.document import bundled
from tests.hil.test_digests import NOISE, ROLES, over_links
from tests.support import ROOT, V1, copy_checkout, fly, settings

RELEASE = "23c32c1"
SLEWKIT = [sys.executable, "-m", "ground.cli"]  # of the folder that it runs in
TICKS = 150


def built(folder):
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


def call(folder, *words):
    return subprocess.run([*SLEWKIT, *map(str, words)], cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return built(folder)


@contextlib.contextmanager
def python_boards(folder):
    with contextlib.ExitStack() as stack:
        places = {}
        for role in ROLES:
            command = [*SLEWKIT, "board", role, "emulated:udp"]
            board = stack.enter_context(
                subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)
            )
            stack.callback(board.terminate)
            places[role] = board.stdout.readline().split()[-1]
        yield places


def briefly(name, ticks=TICKS):
    return {"duration": ticks / sim.load(name).description.rate, **NOISE}


def test_its_python_devices_serve_every_scenario_that_it_bundled(release):
    names = [path.stem for path in (release / "sim/scenarios").glob("*.toml")]
    assert set(names) <= set(bundled()) and len(names) > 30
    with python_boards(release) as at:
        for name in names:
            result, _ = over_links(name, briefly(name), **at | {"flight": "local"})
            assert result.digest == fly(name, briefly(name)).digest, name
        result, _ = over_links("pd-regulator", briefly("pd-regulator"), **at)
        assert result.digest == fly("pd-regulator", briefly("pd-regulator")).digest


@pytest.mark.parametrize("port", ["cortex-m7", "stm32f405"])
def test_its_firmware_serves_and_flies(release, port, monkeypatch):
    assert call(release, "firmware", port, "--devices", V1 / "devices.c").returncode == 0
    monkeypatch.setattr(build, "cached", lambda _: release / f"slewkit-{port}.elf")
    devices = dict.fromkeys(("sensors", "actuators"), f"qemu:{port}")
    for name in "cubesat-day", "rcac-wheels", "thesis-cmgs", "b-dot", "study-on-off":
        result, _ = over_links(name, briefly(name, 60), **devices)
        assert result.digest == fly(name, briefly(name, 60)).digest, name
    result, _ = over_links("pd-regulator", briefly("pd-regulator"), flight=f"qemu:{port}")
    assert result.digest == fly("pd-regulator", briefly("pd-regulator")).digest


UNFILTERED = {"navigation.filter": "none"}  # the filter has changed since


def flags(places):
    return [word for role, place in places.items() for word in (f"--{role}", place)]


def test_its_harness_flies_todays_boards(release):
    """The plant is then its own, whose last bits are not today's."""
    flight = [V1 / "commanded.toml", *settings(UNFILTERED), "--json"]
    with python_boards(ROOT) as at:
        done = call(release, "hil", *flight, *flags(at))
    own = call(release, "run", *flight)
    assert json.loads(done.stdout)["digest"] == json.loads(own.stdout)["digest"]


def test_a_key_put_in_the_middle_of_a_record_strands_no_board(release, tmp_path):
    copy_checkout(tmp_path)
    path, before = tmp_path / "fsw/devices/actuators.py", "    speeds: Array"
    new = '    wobble: Array = each("rad", "A key that no board knows.", 0)\n'
    path.write_text(path.read_text().replace(before, new + before))
    command = ["hil", V1 / "commanded.toml", *settings(UNFILTERED), "--json"]
    with python_boards(release) as at:
        unused = call(built(tmp_path), *command, *flags(at))
        used = call(tmp_path, *command, *flags(at), *settings({"actuators.wheels.wobble": 0.1}))
    assert json.loads(unused.stdout)["digest"] == fly(V1 / "commanded.toml", UNFILTERED).digest
    assert used.returncode == 3
    assert "actuators.wheels.wobble" in used.stderr and "reflash" in used.stderr
