"""A program written against a release still finds all that it uses."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.release.snapshot import ANSWERS, answer, route_answers
from tests.release.surface import fields, surface
from tests.support import RELEASES, each_release, each_stored


@each_release
def test_every_name_flag_route_key_and_number_is_still_there(release):
    released = (release / "surface.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 1000
    assert sorted(set(released) - set(surface())) == []


@pytest.mark.parametrize("name", ANSWERS)
def test_every_field_of_a_json_answer_is_still_there(name, tmp_path):
    today, reads_a_file = None, ".toml" in ANSWERS[name] or ".mcap" in ANSWERS[name]
    for release in RELEASES:
        if (stored := release / f"answers/{name}.json").exists():
            if reads_a_file or not today:
                today = answer(ANSWERS[name], shutil.copytree(release, tmp_path / release.name))
            assert fields(json.loads(stored.read_text())) - fields(today) == set(), release.name
    assert today


def test_every_field_that_a_route_answers_is_still_there(slewkit_console):
    today = fields(route_answers(slewkit_console("rcac-wheels", "--speed", "20")))
    for release in RELEASES:
        released = set((release / "answers/routes.txt").read_text().splitlines())
        assert released and released - today == set(), release.name


@each_stored("program.py")
def test_a_users_python_program_still_runs(stored):
    done = subprocess.run([sys.executable, stored], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
