"""A build compiles and links only what a change reaches."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support import copy_checkout, need

MODULES = {"fsw._native", "sim._native", "hil._native"}
STAMPS = {f"build/generated/{package}_built_from.c" for package in ("fsw", "sim", "hil")}


def test_a_rebuild_compiles_only_what_changed(tmp_path: Path) -> None:
    need("cc")
    copy_checkout(tmp_path)

    def python(*arguments: str, status: int = 0) -> str:
        variables = os.environ | {"SLEWKIT_CFLAGS": "-O0"}  # builds sooner
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == status, done.stderr[-2000:]
        return done.stdout + done.stderr

    def build(status: int = 0) -> tuple[list[str], set[str]]:
        """The files that it compiled, and the modules that it linked, by the commands it shows."""
        shown = python("setup.py", "build_ext", "--inplace", status=status)
        linked = re.findall(r" -o \S+/(\w+\._native)/", shown)
        return sorted(re.findall(r" -c (\S+\.c) ", shown)), set(linked)

    def append(path: str, line: str) -> None:
        """Keeps the file's time, which the build must not rely on."""
        before = (file := tmp_path / path).stat()
        file.write_text(f"{file.read_text(encoding='utf-8')}{line}\n", encoding="utf-8")
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))

    def built_from() -> str:
        return python("-c", "from sim._native import lib; print(lib.BUILT_FROM)")

    compiled, linked = build()
    assert compiled.count("fsw/math/crc.c") == 1 and linked == MODULES
    assert build() == ([], set())

    first = built_from()
    append("fsw/math/crc.c", "/* changed */")
    assert build() == (sorted({"fsw/math/crc.c", *STAMPS}), MODULES)
    assert built_from() != first

    append("sim/plant/motors.h", "/* changed */")
    compiled, linked = build()
    assert "sim/loop/loop.c" in compiled  # which reaches it only through other headers
    assert not any(path.startswith("fsw/") for path in compiled) and linked == {"sim._native"}

    append("fsw/math/crc.c", "#error planted")
    for _ in range(2):  # a failure must not pass for an object that is up to date
        assert "fsw/math/crc.c" in build(status=1)[0]
