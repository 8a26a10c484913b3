"""The C keeps the order that import-linter holds the Python to."""

import graphlib
import re

import pytest

from hil.export import selection
from tests.support import ROOT, layers

TEXTS = {
    path.relative_to(ROOT).as_posix(): selection.active(path.read_text(encoding="utf-8"), {})
    for package in layers()
    for path in (ROOT / package).rglob("*.[ch]")
}


def includes(text):
    return set(re.findall(r'#include "(.*?)"', text)) & TEXTS.keys()


def uses(texts):
    """For each file, those that it includes, or whose functions it calls."""
    homes = {path: set(selection.defined(text)) for path, text in texts.items()}

    def called(path):
        names = selection.called(texts[path]) - homes[path]
        names -= set(re.findall(r"static [^;(]*?(\w+)\(", texts[path]))
        return {other for other in texts if path.endswith(".c") and homes[other] & names}

    return {path: includes(text) | called(path) for path, text in texts.items()}


def test_no_files_depend_on_each_other():
    graphlib.TopologicalSorter(uses(TEXTS)).prepare()


def test_two_that_called_each_other_would_be_found():
    pair = {"a.c": "void a(void)\n{\n    b();\n}", "b.c": "void b(void)\n{\n    a();\n}"}
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(uses(pair)).prepare()


def test_a_file_includes_only_from_its_own_folder_and_those_below():
    rows = [{f"{name}/{x}" for x in row} for name, own in layers().items() for row in own]
    depth = {folder: n for n, row in enumerate(rows) for folder in row}
    checked = 0
    for path, text in TEXTS.items():
        for other in includes(text):
            a, b = ("/".join(x.split("/")[:2]) for x in (path, other))
            if a != b and a in depth and b in depth:  # a binding is in no folder
                assert depth[a] < depth[b], f"{path} includes {other}"
                checked += 1
    assert checked > 50
