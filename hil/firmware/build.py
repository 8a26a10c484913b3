"""Builds a firmware image."""

import concurrent.futures
import hashlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from fsw.sources import ROOT
from hil.errors import BenchError
from hil.firmware.image import Image
from hil.firmware.ports import Port

NO_LIBRARY = ("math.h: No", "string.h: No", "stdint.h: No", ".specs")
CAUSES = ("error", "undefined", "multiple definition", "overflowed")


def run_tool(port: Port, tool: str, *arguments: str, folder: Path) -> str:
    name = port.family.tools + tool
    install = f"Install it with: sudo apt-get install {port.family.packages}"
    if not (found := shutil.which(name)):
        raise BenchError(f"{name} is not installed. {install}")
    done = subprocess.run(
        [found, *arguments], cwd=folder, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        lines = [line for line in done.stderr.splitlines() if any(map(line.count, CAUSES))]
        cause = (
            f"its C library is missing. {install}"
            if any(map(done.stderr.count, NO_LIBRARY))
            else "\n".join(lines[:4]) or done.stderr[-400:]
        )
        if "sbrk" in done.stderr:
            cause += "\nThere is no heap, which malloc and the printf family need. Do without them."
        raise BenchError(f"the firmware did not build: {cause}")
    return done.stdout


def _compile(image: Image, files: dict[str, str], folder: Path) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    port, (compiling, linking) = image.port, image.recipe()
    objects = {name: name[:-1] + "o" for name in files if name.endswith(".c")}

    def compile_one(name: str) -> None:
        run_tool(port, "gcc", *compiling, "-c", name, "-o", objects[name], folder=folder)

    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(compile_one, objects))
    elf = f"{port.name}.elf"
    run_tool(port, "gcc", "-o", elf, *objects.values(), *linking, folder=folder)
    run_tool(port, "objcopy", "-O", "binary", elf, f"{port.name}.bin", folder=folder)


def cached(image: Image) -> Path:
    """The image's .elf, built unless these very sources already were. The rest lies beside it."""
    files, port = image.tree(), image.port
    compiler = run_tool(port, "gcc", "--version", folder=ROOT)
    key = hashlib.sha256(repr((files, compiler)).encode()).hexdigest()[:16]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "slewkit"
    folder = cache / f"{port.name}-{key}"
    if not (folder / f"{port.name}.bin").exists():
        try:
            cache.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                _compile(image, files, Path(scratch) / "build")
                if not folder.exists():
                    (Path(scratch) / "build").rename(folder)
        except OSError as error:
            if not (folder / f"{port.name}.bin").exists():  # else another process got there first
                raise BenchError(
                    f"cannot build in {cache}: {error.strerror}. "
                    "Set XDG_CACHE_HOME to a folder that can be written."
                ) from None
    return folder / f"{port.name}.elf"
