import pytest

from tests.fuzz import mutated, rig
from tests.support import need

INPUTS = 8000


def check(name, done):
    assert not done.failure, f"{name}: {done.failure}"
    assert done.inputs == INPUTS, name
    assert 0.02 < done.accepted / done.inputs < 0.9, f"{name} no longer tries both sides"


@pytest.mark.parametrize("program", dict.fromkeys(rig.PROGRAMS.values()))
def test_a_seeded_pass_of_each_target_finds_nothing_under_the_sanitizers(tmp_path, program):
    need("clang")
    rig.build(tmp_path, program, optimise="-O0")
    for name in (name for name in rig.PROGRAMS if rig.PROGRAMS[name] == program):
        check(name, rig.fuzz(tmp_path, name, INPUTS, seed=1))


@pytest.mark.parametrize("name", mutated.TARGETS)
def test_a_seeded_pass_of_each_parser_in_python_finds_nothing(name):
    check(name, mutated.fuzz(name, INPUTS, seed=1))
