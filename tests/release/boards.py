"""`make release`: builds each released commit, and has each age's harness fly the other's boards.
It also holds the checks of a release that take too long for `make test`."""

import contextlib
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from pytest import approx

import sim
from hil.alone.attached import Attached
from hil.alone.emulation import emulated
from hil.firmware import build
from hil.firmware.image import Image
from hil.firmware.ports import PORTS
from sim.scenario.document import bundled
from tests.export.computer import Computer
from tests.export.toolchains import export, run
from tests.hil.test_bench_faults import wait_until
from tests.hil.test_digests import NOISE, ROLES, over_links
from tests.release import exports
from tests.release.test_old_firmware import assert_builds
from tests.support import RELEASES, ROOT, V1, copy_checkout, each_stored, fly, need, settings

SLEWKIT = [sys.executable, "-m", "ground.cli"]  # of the folder that it runs in
TICKS = 150


@dataclass(frozen=True)
class Release:
    data: Path  # its folder in tests/data
    checkout: Path  # its commit, built

    def bundled(self):
        return {path.stem: path for path in sorted(self.checkout.glob("sim/scenarios/*.toml"))}


def within(folder):
    """So that a process runs that folder's slewkit, whatever is installed."""
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}, "text": True}


def built(folder):
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    where = within(folder)
    where["env"]["SLEWKIT_CFLAGS"] = "-O0"  # builds sooner, and gives the same bits
    subprocess.run(command, check=True, capture_output=True, **where)
    return folder


def call(folder, *words):
    return subprocess.run([*SLEWKIT, *map(str, words)], capture_output=True, **within(folder))


def answer(folder, *words):
    done = call(folder, *words, "--json")
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module", params=RELEASES, ids=RELEASES.values())
def release(request, tmp_path_factory):
    folder, command = (
        tmp_path_factory.mktemp("release"),
        ["git", "archive", RELEASES[request.param]],
    )
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return Release(request.param, built(folder))


@contextlib.contextmanager
def python_boards(folder, **devices):
    """A board for each role, or only for those that are given a user's class."""
    with contextlib.ExitStack() as stack:
        places = {}
        for role in devices or ROLES:
            own = ["--devices", devices[role]] if devices else []
            command = [*SLEWKIT, "board", role, "emulated:udp", *own]
            board = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, **within(folder))
            )
            stack.callback(board.terminate)
            places[role] = board.stdout.readline().split()[-1]
        yield places


def briefly(name, ticks=TICKS):
    return {"duration": ticks / sim.load(name).description.rate, **NOISE}


def flags(places):
    return [word for role, place in places.items() for word in (f"--{role}", place)]


def test_its_python_devices_serve_every_scenario_that_it_bundled(release):
    assert set(release.bundled()) <= set(bundled()) and len(release.bundled()) > 30
    with python_boards(release.checkout) as at:
        for name, path in release.bundled().items():
            result, _ = over_links(path, briefly(path), **at | {"flight": "local"})
            assert result.digest == fly(path, briefly(path)).digest, name


# The scenarios whose law has changed since a release: self-tuning RCAC has a new commissioning.
CHANGED = {
    V1: ["random-thrusters", "random-wheels", "rcac-magnetic", "rcac-thrusters", "rcac-wheels"]
}


def test_its_laws_give_todays_commands_where_there_is_no_filter_or_protection(release):
    differ, flown = [], 0
    with python_boards(release.checkout) as at:
        for name, path in release.bundled().items():
            config = sim.load(path).flight
            if config.navigation.filter == "none" and not config.protection.enabled:
                flown += 1
                if (
                    over_links(path, briefly(path), **at)[0].digest
                    != fly(path, briefly(path)).digest
                ):
                    differ.append(name)
    assert flown > 20 and differ == CHANGED.get(release.data, [])


@pytest.mark.parametrize("port", ["cortex-m7", "stm32f405"])
def test_its_firmware_serves_and_flies(release, port, monkeypatch):
    assert answer(release.checkout, "firmware", port, "--devices", V1 / "devices.c")["elf"]
    monkeypatch.setattr(build, "cached", lambda _: release.checkout / f"slewkit-{port}.elf")
    devices = dict.fromkeys(("sensors", "actuators"), f"qemu:{port}")
    for name in "cubesat-day", "rcac-wheels", "thesis-cmgs", "b-dot", "study-on-off":
        path = release.bundled()[name]
        result, _ = over_links(path, briefly(path, 60), **devices)
        assert result.digest == fly(path, briefly(path, 60)).digest, name
    result, _ = over_links("pd-regulator", briefly("pd-regulator"), flight=f"qemu:{port}")
    assert result.digest == fly("pd-regulator", briefly("pd-regulator")).digest


def test_todays_console_knows_its_image_that_flies_alone(release, monkeypatch, tmp_path):
    if "command slewkit plant\n" not in (release.data / "surface.txt").read_text("utf-8"):
        pytest.skip("that release had no such image")
    path = release.data / "protected.toml"
    image = answer(release.checkout, "firmware", "cortex-m7", "--scenario", path, "--out", tmp_path)
    monkeypatch.setattr(build, "cached", lambda _: Path(image["elf"]))
    scenario = sim.load(path)
    with emulated(Image(PORTS["cortex-m7"], scenario=scenario), scenario) as (link, _, _):
        (board := Attached(link, scenario, ours=True)).connect()
        wait_until(lambda: board.poll() and board.telemetry.struct["time"] > 1)
        assert "filter-started" in [event.code for event in board.events()]
        assert "other-scenario" not in [code for _, code, _ in board.notes]


def test_its_harness_flies_todays_boards(release):
    """To its own bits, unless today's filter flies. Then the flight is much as today's own."""
    commanded, plain = release.data / "commanded.toml", settings(briefly("pd-regulator"))
    with python_boards(ROOT) as at:
        for flight, places in (
            ([commanded], at | {"flight": "local"}),
            (["pd-regulator", *plain], at),
        ):
            linked = answer(release.checkout, "hil", *flight, *flags(places))
            assert linked["digest"] == answer(release.checkout, "run", *flight)["digest"]
        linked, today = answer(release.checkout, "hil", commanded, *flags(at)), fly(commanded)
    assert linked["passed"] and linked["final"]["rate"] == approx(today.final.rate, abs=1e-3)
    ordered = [(x.time, x.code) for x in today.events if x.id]
    assert ordered and [(x["time"], x["code"]) for x in linked["events"] if x["id"]] == ordered


@pytest.fixture(scope="module")
def with_a_new_key(tmp_path_factory):
    copy_checkout(folder := tmp_path_factory.mktemp("later"))
    path, before = folder / "fsw/devices/actuators.py", "    speeds: Array"
    new = '    wobble: Array = each("rad", "A key that no board knows.", 0)\n'
    path.write_text(path.read_text().replace(before, new + before))
    return built(folder)


def test_a_key_put_in_the_middle_of_a_record_strands_no_board(release, with_a_new_key):
    with python_boards(release.checkout) as at:
        command = ["hil", release.data / "commanded.toml", *flags(at)]
        assert answer(with_a_new_key, *command)["digest"] == answer(ROOT, *command)["digest"]
        used = call(with_a_new_key, *command, *settings({"actuators.wheels.wobble": 0.1}))
    assert used.returncode == 3
    assert "actuators.wheels.wobble" in used.stderr and "reflash" in used.stderr


@each_stored("devices.c", "stm32-drivers.c")
def test_a_users_c_drivers_still_build(stored, tmp_path):
    assert_builds("stm32f405" if "stm32" in stored.name else "cortex-m7", stored, tmp_path)


@each_stored("rig.py")
def test_a_users_python_drivers_still_serve(stored):
    """The gyro reads 0.01 rad/s, P is 10 N·m·s, and the thrusters deliver half."""
    still = {"duration": 0.1, "initial": {}}
    with python_boards(ROOT, sensors=f"{stored}:Gyro", actuators=f"{stored}:Thrusters") as at:
        result, _ = over_links("pd-regulator", still, **at)
    assert result.final.rate == approx([-0.05 * 0.1 / 100, 0, 0])


@each_stored("exports/*")
def test_a_saved_state_is_restored_and_flight_goes_on_as_well_as_it_did(stored, tmp_path):
    then, state = json.loads((stored / "restored.json").read_text()), stored / "saved.bin"
    export(tmp_path, scenario := exports.scenario_of(stored), ticks=1)
    exports.assert_restores(computer := Computer(tmp_path), state.read_bytes(), then["learned"])
    now = exports.resumed(computer, scenario, state.read_bytes(), then["seconds"])
    assert now["probed"] <= then["probed"] and now["error"] < 3 * then["error"] + 1e-3


@each_stored("exports/*/main.c")
def test_a_users_cmake_project_still_builds_and_flies(stored, tmp_path):
    need("cmake")
    export(tmp_path / "flight", exports.scenario_of(stored.parent), ticks=1)
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\nproject(mine C)\nadd_subdirectory(flight)\n"
        f"add_executable(fly {stored.as_posix()})\n"
        "target_link_libraries(fly slewkit_self_test slewkit)\n"
    )
    run("cmake", "-B", "build", folder=tmp_path)
    run("cmake", "--build", "build", "--target", "fly", folder=tmp_path)
    assert run("build/fly", folder=tmp_path, check=False).returncode == 0
