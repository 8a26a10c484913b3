"""Builds a firmware image, or exports its sources with a Makefile."""

import concurrent.futures
import hashlib
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from fsw.sources import FLAGS, ROOT
from hil import sources
from hil.errors import BenchError
from sim.files.whole import naming, write_text

DEFAULT_BAUD = 115200
DEVICES = "hil/boards/devices.c"
INSTALL = "Install it with: sudo apt-get install gcc-arm-none-eabi libnewlib-arm-none-eabi"


@dataclass(frozen=True)
class Port:
    name: str  # of its folder
    processor: tuple[str, ...]  # the compiler's flags for it
    machine: str  # QEMU's
    emulated_clock: float  # Hz at which QEMU runs its SysTick
    linking: tuple[str, ...] = ()


PORTS = {
    port.name: port
    for port in (
        Port(
            "cortex-m7",
            ("-mcpu=cortex-m7", "-mfpu=fpv5-d16", "-mfloat-abi=hard"),
            "mps2-an500",
            25e6,
        ),
        Port(
            "stm32f405",
            ("-mcpu=cortex-m4", "-mfloat-abi=soft"),
            "netduinoplus2",
            168e6,
        ),
    )
}


def _recipe(port: Port, baud: int) -> tuple[list[str], list[str]]:
    """The flags to compile with, and those to link with."""
    shared = [*port.processor, "-mthumb"]
    compiling = [
        *shared,
        *FLAGS,
        "-O2",
        "-fpeel-loops",
        "-ffunction-sections",
        "-fdata-sections",
        "-fcallgraph-info=su",
    ]
    scripts = [f"-Thil/firmware/{port.name}/memory.ld", "-Thil/firmware/cortex-m/sections.ld"]
    linking = [
        *shared,
        "-nostartfiles",
        "--specs=nano.specs",
        "-Wl,--gc-sections",
        *scripts,
        *port.linking,
        "-lm",
    ]
    return [*compiling, f"-DFIRMWARE_BAUD={baud}u", "-I.", "-Igenerated"], linking


def tree(port: Port, baud: int = DEFAULT_BAUD, devices: str | None = None) -> dict[str, str]:
    """The text of every file that the image is built from, by path. `devices` is the user's C."""
    folders = [f"hil/firmware/{port.name}", "hil/firmware/cortex-m"]
    paths = {
        ROOT / name
        for name in (*sources.board(), DEVICES, "hil/firmware/main.c", "hil/firmware/port.h")
    }
    paths |= {
        path
        for folder in folders
        for path in (ROOT / folder).iterdir()
        if path.suffix in (".c", ".h", ".ld")
    }
    for folder in "fsw", "sim/devices", "hil/wire", "hil/boards":
        paths |= {path for path in (ROOT / folder).rglob("*.h") if path.name != "binding.h"}
    files = {
        path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(paths)
    }
    files |= {f"generated/{name}": text for name, text in sources.generated().items()}
    files[DEVICES] = devices or files[DEVICES]
    compiling, linking = _recipe(port, baud)
    files["Makefile"] = (
        f"CFLAGS = {' '.join(compiling)}\nLDFLAGS = {' '.join(linking)}\nCC = arm-none-eabi-gcc\n"
        f"OBJECTS = {' '.join(name[:-1] + 'o' for name in files if name.endswith('.c'))}\n\n"
        f"{port.name}.bin: {port.name}.elf\n\tarm-none-eabi-objcopy -O binary $< $@\n\n"
        f"{port.name}.elf: $(OBJECTS)\n\t$(CC) -o $@ $^ $(LDFLAGS)\n"
    )
    return files


def export(files: dict[str, str], folder: Path) -> None:
    for name, text in files.items():
        with naming(folder):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_text(folder / name, text)


def run_tool(tool: str, *arguments: str, folder: Path) -> str:
    if not (found := shutil.which(f"arm-none-eabi-{tool}")):
        raise BenchError(f"arm-none-eabi-{tool} is not installed. {INSTALL}")
    done = subprocess.run(
        [found, *arguments], cwd=folder, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        lines = [
            line for line in done.stderr.splitlines() if "error" in line or "undefined" in line
        ]
        lacking = any(name in done.stderr for name in ("math.h: No", "string.h: No", "nano.specs"))
        cause = (
            f"its C library is missing. {INSTALL}"
            if lacking
            else "\n".join(lines[:4]) or done.stderr[-400:]
        )
        raise BenchError(f"the firmware did not build: {cause}")
    return done.stdout


def _compile(port: Port, baud: int, files: dict[str, str], folder: Path) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    compiling, linking = _recipe(port, baud)
    objects = {name: name[:-1] + "o" for name in files if name.endswith(".c")}
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        list(
            pool.map(
                lambda c: run_tool("gcc", *compiling, "-c", c, "-o", objects[c], folder=folder),
                objects,
            )
        )
    run_tool("gcc", "-o", f"{port.name}.elf", *objects.values(), *linking, folder=folder)
    run_tool("objcopy", "-O", "binary", f"{port.name}.elf", f"{port.name}.bin", folder=folder)


def cached(port: Port, baud: int = DEFAULT_BAUD, devices: str | None = None) -> Path:
    """The image's .elf, built unless these very sources already were. The rest lies beside it."""
    files = tree(port, baud, devices)
    compiler = run_tool("gcc", "--version", folder=ROOT)
    key = hashlib.sha256(repr((files, compiler)).encode()).hexdigest()[:16]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "slewkit"
    folder = cache / f"{port.name}-{key}"
    if not (folder / f"{port.name}.bin").exists():
        try:
            cache.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                _compile(port, baud, files, Path(scratch) / "build")
                if not folder.exists():
                    (Path(scratch) / "build").rename(folder)
        except OSError as error:
            if not (folder / f"{port.name}.bin").exists():  # else another process got there first
                raise BenchError(
                    f"cannot build in {cache}: {error.strerror}. "
                    "Set XDG_CACHE_HOME to a folder that can be written."
                ) from None
    return folder / f"{port.name}.elf"
