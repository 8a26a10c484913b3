"""`make exports`: every scenario's self-test, with every compiler and on every emulated target."""

import pytest

from sim.scenario.document import bundled
from tests.export.toolchains import TARGETS, export, self_test
from tests.export.vehicles import MIXES

BUILDS = [
    *((compiler, f"-O{level}") for compiler in ("gcc", "clang") for level in range(4)),
    *((target, "-O2") for target in TARGETS if target not in ("gcc", "clang")),
    ("cortex-m4", "-Os"),
]


@pytest.mark.parametrize("name", [*bundled(), *MIXES])
def test_the_self_test_passes(name, tmp_path):
    export(tmp_path, MIXES.get(name, name))
    for target, flags in BUILDS:
        assert "The self-test passed" in self_test(tmp_path, target, flags), (target, flags)
