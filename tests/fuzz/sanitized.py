"""The tests of the C, again, with all of it built under the sanitizers."""

import os
import shutil
import subprocess
import sys

from tests.support import ROOT, copy_checkout, need

FLAGS = "-fsanitize=address,undefined -fno-sanitize-recover=all"
TESTS = {"fsw": "allocation guidance learner models_agree telecommands", "sim": "delay sensors"}


def test_the_c_tests_pass_under_the_sanitizers(tmp_path):
    need("gcc")
    copy_checkout(tmp_path)
    shutil.copytree(ROOT / "tests", tmp_path / "tests")

    def call(*command, **variables):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout

    call(
        sys.executable,
        "setup.py",
        "-q",
        "build_ext",
        "--inplace",
        CC="gcc",
        SLEWKIT_CFLAGS=f"-O0 {FLAGS}",
    )
    runtimes = [
        call("gcc", f"-print-file-name={name}").strip() for name in ("libasan.so", "libstdc++.so")
    ]
    sanitized = {"LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": "detect_leaks=0"}
    assert call(
        sys.executable, "-c", "import sim._native as c; print(c.__file__)", **sanitized
    ).startswith(str(tmp_path))
    files = [f"tests/{part}/test_{name}.py" for part in TESTS for name in TESTS[part].split()]
    call(sys.executable, "-m", "pytest", "-qx", "--capture=sys", *files, **sanitized)
