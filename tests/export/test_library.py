"""What `slewkit export` writes, built and flown as a team would."""

import math
import re

import pytest

import sim
from sim.loop.loop import Loop
from sim.scenario.document import bundled
from tests.export.computer import Computer
from tests.export.toolchains import export, make, on_cortex_m4, run, self_test
from tests.export.vehicles import MIXES, PD_ON_WHEELS
from tests.support import fly, need, slewkit, slewkit_json

STANDARD = {"memcpy", "memset", "memmove", "memcmp", "sqrt", "floor", "fabs", "ceil"}


@pytest.fixture
def pd(tmp_path):
    export(tmp_path, PD_ON_WHEELS)
    return tmp_path


def test_every_bundled_scenario_exports_and_holds_its_own_laws_alone(tmp_path):
    for name in bundled():
        made, d = export(tmp_path, name, ticks=3), sim.load(name).description
        paths = *tmp_path.glob("src/fsw/control/*.c"), *tmp_path.glob("src/fsw/adaptive/rcac.c")
        held = {path.stem.replace("_", "-") for path in paths}
        wanted = {law.name for law in (d.controller, *d.standby)}
        assert held - {"coast", "b-dot"} == wanted - {"none", "b-dot"}
        assert set(tmp_path.rglob("*.[ch]")) == {
            tmp_path / name for name in made.files if name.endswith((".c", ".h"))
        }


@pytest.mark.parametrize(
    ("name", "target", "flags"),
    [
        ("cubesat-day", "clang", "-O1"),
        ("cubesat-one-wheel", "gcc", "-O0"),
        ("thesis-cmgs", "gcc", "-O3 -march=native"),
        ("rcac-thrusters", "riscv32", "-O1"),
        ("neural-small", "cortex-m4f", "-O2"),
        ("sequence", "clang", "-O0"),
        ("cone", "gcc", "-O0"),
        ("spares", "gcc", "-O0"),
        ("protected spares", "gcc", "-O0"),
        ("rcac-magnetic", "gcc", "-O2"),
    ],
)
def test_the_self_test_passes(tmp_path, name, target, flags):
    export(tmp_path, MIXES.get(name, name))
    assert "The self-test passed" in self_test(tmp_path, target, flags)


def test_closed_around_the_plant_it_flies_the_simulators_whole_run_and_takes_commands(tmp_path):
    export(tmp_path, "rcac-wheels", ticks=1)
    computer, loop = Computer(tmp_path), Loop(sim.load("rcac-wheels"))
    computer.fly(loop, 60)
    assert loop.digest == fly("rcac-wheels").digest
    assert [each.time for each in computer.telemetry] == pytest.approx([k / 10 for k in range(600)])
    c = computer.c
    gain = {"index": c.SLEWKIT_MRP_PD_K, "count": 9, "values": [2, 0, 0, 0, 3, 0, 0, 0, 4]}
    assert computer.command(id=1, code=c.SLEWKIT_DO_SET, **gain).verdict == c.SLEWKIT_VERDICT_DONE
    answer = computer.command(id=2, code=c.SLEWKIT_DO_GET, index=c.SLEWKIT_MRP_PD_K)
    assert list(answer.values) == gain["values"]
    dump = {"index": c.SLEWKIT_MODES_DUMPING, "count": 1, "values": [1]}
    assert (
        computer.command(id=9, code=c.SLEWKIT_DO_SET, **dump).verdict
        == c.SLEWKIT_VERDICT_NOT_EQUIPPED
    )
    for n, wild in enumerate([{"code": 99}, {"code": c.SLEWKIT_DO_SET, "count": 32}]):
        assert computer.command(id=3 + n, **wild).verdict > c.SLEWKIT_VERDICT_SCHEDULED


def test_it_exports_only_its_own_names_and_needs_no_heap_or_writable_global(tmp_path):
    export(tmp_path, "cubesat-day", ticks=1)
    make(tmp_path, "gcc", "-O0 -fno-pie", "libslewkit.a", "libslewkit_self_test.a")
    listing = run("nm", "libslewkit.a", "libslewkit_self_test.a", folder=tmp_path).stdout
    symbols = re.findall(r"(?m)^[\da-f ]{16} (\w) (\S+)", listing)
    external = {name for kind, name in symbols if kind.isupper()}
    assert "slewkit_step" in external
    assert {name for name in external if not name.startswith("slewkit_")} <= STANDARD
    assert [name for kind, name in symbols if kind in "bBdDC"] == []


def test_cmake_builds_it_into_a_cpp_program(pd):
    need("cmake", "g++")
    (app := pd / "app").mkdir()
    (app / "main.cpp").write_text(
        '#include "slewkit_flight.h"\nstatic SlewkitFlight flight;\n'
        "int main() { return slewkit_self_test(&flight) != nullptr; }\n"
    )
    (app / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\nproject(app C CXX)\nadd_subdirectory(.. flight)\n"
        "add_executable(app main.cpp)\ntarget_link_libraries(app slewkit_self_test)\n"
        "target_compile_options(app PRIVATE -Wall -Wextra -pedantic -Werror)\n"
    )
    run("sh", "-c", "cmake -B build && cmake --build build -j2 && build/app", folder=app)


@pytest.mark.parametrize(
    ("target", "flags", "cause"),
    [
        ("gcc", "-ffast-math", "-ffast-math and its parts"),
        ("clang", "-Ofast", "-ffast-math and its parts"),
        ("clang", "-O1 -funsafe-math-optimizations", "FAILED: the compiler"),
        ("clang", "-O1 -fno-honor-nans", "NaN"),
        ("cortex-m4", "-ffinite-math-only", "-ffast-math and its parts"),
    ],
)
def test_careless_arithmetic_fails_with_its_cause(pd, target, flags, cause):
    done = make(pd, target, flags, "check", check=False)
    assert done.returncode and cause in done.stdout


def test_the_self_test_notices_one_bit_of_one_gain(pd):
    path = pd / "src/fsw_configuration.c"
    text = path.read_text()
    assert "2.5" in text
    path.write_text(text.replace("2.5", repr(math.nextafter(2.5, 3)), 1))
    done = make(pd, "gcc", "-O0", "check", check=False)
    assert done.returncode and "differ from the simulator's" in done.stdout


@pytest.mark.parametrize(
    ("scenario", "flash", "ram"),
    [(PD_ON_WHEELS, 32_000, 6_000), ("cubesat-day", 120 * 1024, 38 * 1024)],
    ids=["pd", "day"],
)
def test_its_size_on_a_cortex_m4(tmp_path, scenario, flash, ram):
    export(tmp_path, scenario)
    found = on_cortex_m4(tmp_path)
    assert found["flash"] < flash and found["ram"] < ram
    assert found["touched"] <= found["stack"]


def test_exporting_again_keeps_a_teams_own_files_and_refuses_to_lose_an_edit(tmp_path):
    slewkit("export", "rcac-wheels", "--out", tmp_path)
    (tmp_path / "main.c").write_text("mine")
    found = slewkit_json("export", "pd-regulator", "--out", tmp_path)
    assert found["self_test"][0]["digest"] == fly("pd-regulator", {"duration": 3}).digest
    assert (tmp_path / "main.c").read_text() == "mine"
    assert not list(tmp_path.rglob("rcac*"))
    (tmp_path / "Makefile").write_text("edited")
    header = (tmp_path / "slewkit_flight.h").read_text(encoding="utf-8")
    assert "Makefile" in slewkit("export", "b-dot", "--out", tmp_path, status=2).stderr
    assert (tmp_path / "slewkit_flight.h").read_text(encoding="utf-8") == header
