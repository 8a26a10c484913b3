"""`make portable`, or `make portable ONLY="lowest windows"`: slewkit away from its usual tools.

Each trial builds a copy of the checkout in an environment of its own, and runs the tests there.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from fsw import sources as fsw_sources
from hil import sources as hil_sources
from sim import sources as sim_sources
from tests.support import ROOT

# Its Python, its compiler, and which versions of the libraries it takes.
TRIALS = {
    "lowest": ("3.11", "gcc", "lowest-direct"),
    "3.12": ("3.12", "clang", "highest"),
    "3.13": ("3.13", "gcc", "highest"),
}
# These make environments and builds of their own, which are the same in every trial.
OWN_BUILDS = ("tests/test_installs.py", "tests/fuzz/test_short_pass.py")
UV = Path(sys.executable).with_name("uv")


def windows(folder):
    """All the C of each extension, but for cffi's wrapper, links into a DLL."""
    for package in fsw_sources, sim_sources, hil_sources:
        for name, text in package.generated().items():
            (folder / name).write_text(text, encoding="utf-8")
        made = [folder / name for name in package.generated() if name.endswith(".c")]
        command = [
            "x86_64-w64-mingw32-gcc",
            *fsw_sources.FLAGS,
            "-Werror",
            "-O2",
            "-shared",
            "-I.",
            f"-I{folder}",
        ]
        subprocess.run(
            [*command, *package.compiled(), *made, "-o", folder / "a.dll"], cwd=ROOT, check=True
        )


def trial(folder, python, compiler, resolution):
    def run(*command):
        subprocess.run(command, cwd=folder, env=env, check=True)

    env = os.environ | {"CC": compiler, "SLEWKIT_STRICT": "1", "CI": "1"}
    env.pop("PYTHONPATH", None)
    env["PYENV_VERSION"] = python  # where pyenv has it; otherwise uv finds or fetches it
    files = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True).split("\0")[:-1]
    for name in (name for name in files if (ROOT / name).exists()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes((ROOT / name).read_bytes())
    install = (UV, "pip", "install", "-q", "--compile-bytecode", "--python", ".venv")
    run(UV, "venv", "-q", "--python", python)
    run(
        *install,
        "--resolution",
        resolution,
        "-r",
        "pyproject.toml",
        *(f"--extra={x}" for x in ("design", "console", "cluster")),
    )
    pinned = subprocess.check_output(
        [UV, "pip", "freeze", "-q", "--python", ".venv"], cwd=folder, text=True
    )
    (folder / "pinned.txt").write_text(pinned)
    run(*install, "--constraints", "pinned.txt", "--editable", ".[dev]")
    ignored = (f"--ignore={path}" for path in OWN_BUILDS)
    pytest = (".venv/bin/pytest", "-q", "--tb=short", "--disable-warnings", *ignored, "-m")
    run(*pytest, "wall_clock")
    run(*pytest, "not wall_clock", "-n", "auto", "--dist", "loadgroup")


if __name__ == "__main__":
    failed = []
    for name in sys.argv[1:] or ["windows", *TRIALS]:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            try:
                windows(Path(scratch)) if name == "windows" else trial(Path(scratch), *TRIALS[name])
            except subprocess.CalledProcessError:
                failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
