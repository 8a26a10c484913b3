"""`make coverage`, or `make coverage ONLY=tests/fsw/test_guidance.py`: the branch coverage of the C
that flies, over its copies in all three `_native` modules."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COPY = ROOT / "build/coverage"
LEAST = 90  # percent
TESTS = ("tests/fsw", "tests/sim", "tests/hil/test_wire.py")
# Branches are counted before functions are inlined, so each is counted once. -O0 would keep the few
# that the compiler folds away, but its ticks take four times as long.
FLAGS = "-O2 -fno-early-inlining --coverage"


def copy_checkout() -> None:
    """Afresh, as gcovr would count an earlier run's objects too."""
    shutil.rmtree(COPY, ignore_errors=True)
    for name in ("fsw", "sim", "hil", "ground", "tests", "docs"):
        shutil.copytree(ROOT / name, COPY / name, ignore=shutil.ignore_patterns("*.so", "*.pyc"))
    for name in ("setup.py", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, COPY)


def run(*arguments: str, **variables: str) -> int:
    variables = os.environ | {"PYTHONPATH": str(COPY)} | variables
    return subprocess.run([sys.executable, *arguments], cwd=COPY, env=variables).returncode


def main(only: list[str]) -> int:
    copy_checkout()
    build = ("setup.py", "--quiet", "build_ext", "--inplace")
    if status := run(*build, CC="gcc", SLEWKIT_CFLAGS=FLAGS):
        return status
    tests = only or ["-n", "auto", "--dist", "loadgroup", *TESTS]
    failed = run("-m", "pytest", "-q", "-m", "not wall_clock", *tests)
    short = run(
        *("-m", "gcovr", "build/objects", "--filter=fsw/.*", "--exclude=fsw/binding.c"),
        *("--txt-metric=branch", "--txt=-", "--html-details=report/", "--merge-lines"),
        "--gcov-suspicious-hits-threshold=0",  # a vector function is called billions of times
        f"--fail-under-branch={LEAST}",
    )
    print(f"Each branch is shown in {COPY.relative_to(ROOT)}/report/")
    return failed or short


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
