"""A wheel, a source archive and a git URL, each in turn into an environment of their own."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import copy_checkout, fly, need

pytestmark = pytest.mark.xdist_group("installs")
SHORT = ("rcac-wheels", "--set", "duration=45", "--json")
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
CLEAN["SLEWKIT_CFLAGS"] = "-O0"  # builds sooner, and must give the same bits


def call(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, env=CLEAN, **options)
    assert done.returncode == status, done.stdout[-2000:] + done.stderr[-2000:]
    return done


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    need("git", "cc", "arm-none-eabi-gcc")
    folder = tmp_path_factory.mktemp("source")
    copy_checkout(folder)
    for words in (
        "init -q",
        "add -A",
        "-c user.name=test -c user.email=test@localhost commit -qm test",
    ):
        call("git", *words.split(), cwd=folder)
    call(sys.executable, "-m", "build", "--no-isolation", cwd=folder)
    return {
        "wheel": next(folder.glob("dist/*.whl")),
        "archive": next(folder.glob("dist/*.tar.gz")),
        "git": f"git+{folder.as_uri()}",
    }


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    call(sys.executable, "-m", "venv", folder := tmp_path_factory.mktemp("venv"))
    yield folder
    shutil.rmtree(folder)


@pytest.mark.parametrize("kind", ["wheel", "archive", "git"])
def test_it_runs_from_anywhere_beside_a_users_own_modules(sources, venv, tmp_path, kind):
    call(venv / "bin/pip", "uninstall", "-qy", "slewkit")
    assert not (venv / "bin/slewkit").exists()
    call(venv / "bin/pip", "install", "-q", sources[kind])
    (work := tmp_path / "work").mkdir()
    for name in ("sim", "fsw", "hil", "ground"):
        (work / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    slewkit = venv / "bin/slewkit"
    for command in ("run", "hil"):
        found = json.loads(call(slewkit, command, *SHORT, cwd=work).stdout)
        assert found["digest"] == fly("rcac-wheels", {"duration": 45}).digest
    alone = ("--scenario", "b-dot", "--devices", "imu-and-coils") * (kind != "git")
    call(slewkit, "firmware", "stm32f405", *alone, cwd=work)
    assert (work / "slewkit-stm32f405.bin").stat().st_size > 20_000
    call(slewkit, "export", "pd-regulator", "--out", "flight", cwd=work)
    assert "passed" in call("make", "-C", "flight", "check", "CFLAGS=-O0", cwd=work).stdout
    for extra, *command in (
        ("console", "console", "pd-regulator"),
        ("design", "design", "gains", "delayed-feedback"),
        ("cluster", "campaign", "pd-regulator", "--scheduler", "unused"),
    ):
        assert f"slewkit[{extra}]" in call(slewkit, *command, cwd=work, status=2).stderr
    assert len(list(venv.glob("lib/*/site-packages/sim/py.typed"))) == 1
    size = sum(path.lstat().st_size for path in venv.rglob("*"))
    print(f"{kind}: {size / 1e6:.0f} MB")
    assert size < 400e6
