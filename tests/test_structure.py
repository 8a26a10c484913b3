"""The C keeps the order that import-linter holds the Python to, by its includes and by the symbols
in each file's object."""

import graphlib
import io
import itertools
import re
import subprocess
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import pytest

import sim
from hil import sources
from hil.export.fmu import fmu
from hil.export.library import library
from hil.firmware.image import Image
from hil.firmware.ports import PORTS
from tests.support import ROOT, layers, need

pytestmark = pytest.mark.xdist_group("structure")
Uses = dict[str, dict[str, str]]  # for each file, the others that it uses, and what it uses of them
FILES = {
    path.relative_to(ROOT).as_posix()
    for package in layers()
    for path in (ROOT / package).rglob("*.[ch]")
}


class Symbols(NamedTuple):
    defined: set[str]
    undefined: set[str]


def symbols(source: Path, folder: Path, tools: str = "", flags: Iterable[str] = ()) -> Symbols:
    """Unoptimised, so that no use is folded away. `folder` has the generated headers."""
    compiler = f"{tools}gcc" if tools else "cc"
    need(compiler, f"{tools}nm")
    command = [compiler, *flags, "-O0", "-I.", f"-I{ROOT}", "-c", str(source), "-o", "file.o"]
    subprocess.run(command, cwd=folder, check=True)
    listing = subprocess.check_output([f"{tools}nm", "-Pg", "file.o"], cwd=folder, text=True)
    kinds = {name: kind for name, kind, *_ in map(str.split, listing.splitlines())}
    undefined = {name for name, kind in kinds.items() if kind in "Uvw"}
    return Symbols(kinds.keys() - undefined, undefined)


def folder_of(path: str) -> str:
    return "/".join(path.split("/")[:2])


def links(objects: Mapping[str, Symbols]) -> Uses:
    """A symbol that a file's own folder defines is taken from there. Other folders' definitions of
    it are substitutes, as a port's clock is for the host's."""
    found: Uses = {path: {} for path in objects}
    for path, own in objects.items():
        for name in sorted(own.undefined):
            homes = [other for other in objects if name in objects[other].defined]
            for home in [x for x in homes if folder_of(x) == folder_of(path)] or homes:
                found[path][home] = f"{found[path].get(home, '')} {name}".strip()
    return found


def includes(path: str) -> dict[str, str]:
    names = re.findall(r'#include "(.*?)"', (ROOT / path).read_text(encoding="utf-8"))
    return {name: "#include" for name in names if name in FILES}


@pytest.fixture(scope="module")
def uses(tmp_path_factory: pytest.TempPathFactory) -> Uses:
    """Every .c file is compiled once, with the compiler and the headers of a build that has it."""
    objects: dict[str, Symbols] = {}

    def add(
        start: str, tree: Mapping[str, str], tools: str = "", flags: Iterable[str] = ()
    ) -> None:
        folder = tmp_path_factory.mktemp("objects")
        for name, text in tree.items():
            if name.endswith(".h") and name not in FILES:
                (folder / Path(name).name).write_text(text, encoding="utf-8")
        for path in sorted(FILES - objects.keys()):
            if path.startswith(start) and path.endswith(".c"):
                objects[path] = symbols(ROOT / path, folder, tools, flags)

    scenario = sim.load("b-dot", {"duration": 10})
    with zipfile.ZipFile(io.BytesIO(fmu(scenario, library(scenario, ticks=1)))) as archive:
        headers = [name for name in archive.namelist() if name.endswith(".h")]
        add("hil/export/", {x.removeprefix("sources/"): archive.read(x).decode() for x in headers})
    images = {f"hil/firmware/{name}/": Image(port) for name, port in PORTS.items()}
    images["hil/firmware/bench.c"] = Image(PORTS["stm32f405"])
    images["hil/firmware/"] = Image(PORTS["stm32f405"], scenario=scenario)
    for start, image in images.items():
        add(start, image.tree(), image.port.family.tools, image.recipe()[0])
    add("", sources.generated())
    linked = links(objects)
    return {path: includes(path) | linked.get(path, {}) for path in sorted(FILES)}


def circle(uses: Uses) -> list[str]:
    """The steps of one, if there is any."""
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        files = error.args[1][::-1]
        return [f"{a} uses {b} ({uses[a][b]})" for a, b in itertools.pairwise(files)]
    return []


def against_the_order(uses: Uses) -> list[str]:
    rows = [{f"{name}/{x}" for x in row} for name, own in layers().items() for row in own]
    depth = {folder: n for n, row in enumerate(rows) for folder in row}
    found = []
    for path, others in uses.items():
        for other, what in others.items():
            a, b = folder_of(path), folder_of(other)
            # A binding is in no folder.
            if a != b and a in depth and b in depth and depth[a] >= depth[b]:
                found.append(f"{path} uses {other} ({what})")
    return found


def test_no_files_depend_on_each_other(uses: Uses) -> None:
    steps = circle(uses)
    assert not steps, "\n".join(steps)


def test_no_modules_do_either_where_a_header_counts_as_its_source(uses: Uses) -> None:
    """Else files could call each other in a circle through the prototypes in one shared header."""
    modules: Uses = {}
    for path in filter(lambda path: path.startswith("fsw/"), uses):
        others = {other[:-2]: what for other, what in uses[path].items() if other[:-2] != path[:-2]}
        modules[path[:-2]] = modules.get(path[:-2], {}) | others
    steps = circle(modules)
    assert len(modules) > 50 and not steps, "\n".join(steps)


def test_a_file_uses_only_its_own_folder_and_those_below(uses: Uses) -> None:
    assert any("flight_step" in names for names in uses["sim/loop/loop.c"].values())
    assert "sim/loop/loop.h" in uses["sim/loop/loop.c"]
    assert against_the_order(uses) == []


def test_a_circle_through_a_pointer_and_a_table_is_found(tmp_path: Path) -> None:
    """Neither file calls the other by name, or includes anything."""
    low, high = "fsw/math/low.c", "fsw/executive/high.c"
    texts = {
        low: "int high(void); int (*const TABLE[])(void) = {high};",
        high: "extern int (*const TABLE[])(void); int high(void) { return !TABLE[0]; }",
    }
    objects = {}
    for path, text in texts.items():
        (source := tmp_path / Path(path).name).write_text(text)
        objects[path] = symbols(source, tmp_path)
    upward, downward = f"{low} uses {high} (high)", f"{high} uses {low} (TABLE)"
    assert set(circle(links(objects))) == {upward, downward}
    assert against_the_order(links(objects)) == [upward]
