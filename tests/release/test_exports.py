"""Today's export of a release's scenario serves that release's programs and saved states."""

import functools
import json
import shutil

import pytest

import sim
from hil.export.library import library
from sim.files.folder import MANIFEST
from tests.export.computer import Computer
from tests.export.toolchains import WARNINGS, export, make, run
from tests.release import exports
from tests.support import each_stored

pytestmark = pytest.mark.xdist_group("released exports")


@functools.cache
def today(stored):
    return library(exports.scenario_of(stored), ticks=1)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @functools.cache
    def build(stored):
        export(folder := tmp_path_factory.mktemp(stored.name), exports.scenario_of(stored), ticks=1)
        return folder, Computer(folder)

    return build


@each_stored("exports/*")
def test_every_function_member_enumerator_and_macro_of_the_header_is_as_it_was(stored):
    then = exports.declarations((stored / "slewkit_flight.h").read_text(encoding="utf-8"))
    now = exports.declarations(today(stored).files["slewkit_flight.h"])
    assert {"slewkit_step", "SlewkitEvent.code", "SLEWKIT_DO_SET", "SLEWKIT_RATE"} <= then.keys()
    assert {name: now.get(name) for name in then} == then


@each_stored("exports/*")
def test_every_variable_of_the_fmu_keeps_its_value_reference_type_and_unit(stored):
    then = (stored / "fmu.txt").read_text().splitlines()
    now = exports.fmu_variables(exports.scenario_of(stored), today(stored))
    assert len(then) > 30 and [line for line in then if line not in now] == []


@each_stored(*(f"exports/{name}" for name in exports.BUILT_BY_MAKE_TEST))
def test_a_saved_state_is_restored_with_all_that_was_learned(stored, built):
    then = json.loads((stored / "restored.json").read_text())["learned"]
    exports.assert_restores(built(stored)[1], (stored / "saved.bin").read_bytes(), then)


@each_stored("exports/*/main.c")
def test_a_users_c_program_builds_without_a_warning_and_flies(stored, built):
    folder = built(stored.parent)[0]
    make(folder, "gcc", "-O0 -fPIC", "libslewkit_self_test.a")
    libraries = "libslewkit_self_test.a", "libslewkit.a", "-lm"
    main = shutil.copy(stored, folder)  # or it would include the old header that lies beside it
    run("gcc", "-std=c99", *WARNINGS.split(), "-I.", main, *libraries, "-o", "fly", folder=folder)
    done = run("./fly", folder=folder, check=False)
    assert (done.returncode, done.stdout) == (0, "")


@each_stored(f"exports/*/{MANIFEST}")
def test_its_list_of_files_lets_an_export_be_replaced_unless_it_was_edited(stored, tmp_path):
    kept, edited = (shutil.copytree(stored.parent, tmp_path / x) for x in ("kept", "edited"))
    made = export(kept, "pd-regulator", ticks=1)
    assert (kept / "slewkit_flight.h").read_text("utf-8") == made.files["slewkit_flight.h"]
    assert (kept / "main.c").read_bytes() == stored.with_name("main.c").read_bytes()
    with (edited / "Makefile").open("a") as file:
        file.write("# mine\n")
    with pytest.raises(sim.InputError, match=r"Makefile.*not as slewkit wrote it"):
        export(edited, "pd-regulator", ticks=1)
