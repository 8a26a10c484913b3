"""What many tests share."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import sim
from hil.firmware.ports import PORTS

ROOT = Path(__file__).resolve().parent.parent
V1, V2 = ROOT / "tests/data/v1", ROOT / "tests/data/v2"
RELEASES = {V1: "23c32c1", V2: "571e609"}  # each folder was written by its commit, and never again
CASES = ROOT / "tests/data/cases"
FILES = CASES / "files"  # synthetic, in the shapes that teams' own come in
SLEWKIT = str(Path(sys.executable).with_name("slewkit"))
THESIS_INERTIA = [[5, -0.1, -0.5], [-0.1, 2, 1], [-0.5, 1, 3.5]]
PYRAMID = [[0.6, 0, 0.8], [0, 0.6, 0.8], [-0.6, 0, 0.8], [0, -0.6, 0.8]]
ORBIT = {"altitude": "450 km", "inclination": "87 deg", "epoch": "2015-01-01"}

seeds = st.integers(0, 2**32 - 1)
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def each_stored(*patterns):
    """Runs a test on each release's files of these names, as `stored`."""
    found = [[path for each in RELEASES for path in sorted(each.glob(x))] for x in patterns]
    assert all(found), f"no release has one of {patterns}"
    paths = {path.relative_to(V1.parent).as_posix(): path for each in found for path in each}
    return pytest.mark.parametrize("stored", paths.values(), ids=paths)


def fly(scenario, overrides=None, **options):
    return sim.run(sim.load(scenario, overrides), **options)


def bare(**keys):
    """A body with no control, to add keys to."""
    return {"duration": 10, "rate": 10, "spacecraft": {"inertia": THESIS_INERTIA}, **keys}


def slewkit(*arguments, status=0, timeout=240, **options):
    """Runs the command as a user would, and checks its exit status."""
    command = [SLEWKIT, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def slewkit_json(*arguments, **options):
    return json.loads(slewkit(*arguments, "--json", **options).stdout)


def settings(overrides):
    """Overrides as command-line arguments."""
    return [
        word for key, value in overrides.items() for word in ("--set", f"{key}={json.dumps(value)}")
    ]


def need(*tools):
    """In CI a missing tool fails the test; elsewhere it is skipped."""
    for tool in tools:
        if not shutil.which(tool):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")


def need_emulators(*ports):
    """Of these ports, or of all."""
    for family in {PORTS[name.removeprefix("qemu:")].family for name in ports or PORTS}:
        need(family.emulator, f"{family.tools}gcc")


def layers():
    """Each package's rows of folders, from the top, as import-linter is configured."""
    config = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    packages, *inner = config["tool"]["importlinter"]["contracts"]
    rows = {x["containers"][0]: x["layers"] for x in inner if "containers" in x}
    return {name: [row.split(" | ") for row in rows[name]] for name in packages["layers"]}


def copy_checkout(folder):
    """The sources, without anything that was built."""
    for name in ("fsw", "sim", "hil", "ground"):
        shutil.copytree(
            ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "__pycache__")
        )
    for path in filter(Path.is_file, ROOT.iterdir()):
        if path.name != ".git":
            shutil.copy(path, folder)


def rotation(quaternion):
    return Rotation.from_quat(np.roll(quaternion, -1, axis=-1))


def quaternion(of):
    return np.roll(of.as_quat(), 1, axis=-1)


def random_inertia(random, largest=10.0):
    middle = random.uniform(0.55, 1)
    turn = Rotation.random(random_state=random).as_matrix()
    return largest * turn @ np.diag([1, middle, random.uniform(1.05 - middle, middle)]) @ turn.T


def random_attitude(random):
    return {"quaternion": quaternion(Rotation.random(random_state=random)).tolist()}
