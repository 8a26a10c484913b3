"""Follows each page literally: writes the files that it shows, and runs its commands and
examples."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.reference import rewritten
from tests.support import ROOT, copy_checkout, need_emulators

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
SET_UP = (
    "make run",
    "make test",
    "pip install",
    "source ",
)  # CI itself, and test_installs.py, run these


@each_page
def test_its_examples_run(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    if "qemu:" in text or "arm-none-eabi-gcc" in text or "slewkit firmware" in text:
        need_emulators()
    if page.name == "extending.md":
        copy_checkout(tmp_path)
        monkeypatch.setenv("SLEWKIT_CFLAGS", "-O0")  # builds sooner
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    where = {
        "cwd": tmp_path,
        "text": True,
        "env": os.environ | {"PATH": path, "XDG_STATE_HOME": str(tmp_path)},
    }
    with contextlib.ExitStack() as stack:
        for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
            if language == "diff":
                patch = ["git", "apply", "-p0", "--recount"]
                subprocess.run(patch, input=block, check=True, **where)
            elif named := re.match(r"(?:#|/\*) ([\w/]+\.\w+)(?: \*/)?\n", block):
                (tmp_path / named[1]).parent.mkdir(exist_ok=True)
                (tmp_path / named[1]).write_text(block, encoding="utf-8")
            elif block.startswith("slewkit console"):
                command = [*shlex.split(block), "--no-browser"]
                console = stack.enter_context(
                    subprocess.Popen(command, stdout=subprocess.PIPE, **where)
                )
                stack.callback(console.terminate)
                assert "http://127.0.0.1" in console.stdout.readline()
            elif language in ("sh", "python"):
                lines = "\n".join(line for line in block.split("\n") if not line.startswith(SET_UP))
                command = ["sh", "-ec", lines] if language == "sh" else ["python", "-c", block]
                done = subprocess.run(command, capture_output=True, timeout=600, **where)
                assert done.returncode == 0, block + done.stdout[-2000:] + done.stderr[-2000:]


@each_page
def test_its_generated_parts_are_current_and_its_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert text == rewritten(text), "run `make docs`"
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists()
