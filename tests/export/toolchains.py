"""Builds an exported folder as its users would, and runs the self-test on each kind of target."""

import os
import re
import subprocess
from pathlib import Path

import sim
from hil.export.library import library
from hil.firmware import footprint
from sim.files.folder import write_folder
from tests.support import ROOT, need

WARNINGS = "-Wall -Wextra -pedantic -Werror"
M4 = "-mcpu=cortex-m4 -mthumb -mfloat-abi=soft"
M4F = "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16"
RISCV = "-march=rv32imac -mabi=ilp32 --specs=picolibc.specs"
RISCV_MEMORY = (
    "--oslib=semihost --crt0=hosted -Wl,--defsym=__flash=0x80000000,--defsym=__flash_size=0x400000,"
    "--defsym=__ram=0x80400000,--defsym=__ram_size=0x400000,--defsym=__stack_size=0x10000"
)
QEMU = "-nographic -monitor none -serial none -semihosting -kernel"
# The prefix of its tools, the compiler, its flags, those for linking, and what runs the result.
TARGETS = {
    "gcc": ("", "gcc", "", "", ""),
    "clang": ("", "clang", "", "", ""),
    "cortex-m4": ("arm-none-eabi-", "gcc", M4, "", f"qemu-system-arm -M mps2-an386 {QEMU}"),
    "cortex-m4f": ("arm-none-eabi-", "gcc", M4F, "", f"qemu-system-arm -M mps2-an386 {QEMU}"),
    "riscv32": (
        "riscv64-unknown-elf-",
        "gcc",
        RISCV,
        RISCV_MEMORY,
        f"qemu-system-riscv32 -M virt -bios none {QEMU}",
    ),
    "aarch64": ("aarch64-linux-gnu-", "gcc", "", "-static", "qemu-aarch64"),
    "windows": ("x86_64-w64-mingw32-", "gcc", "", "-static", "wine"),
}


def export(folder, scenario, changes=None, **options):
    made = library(sim.load(scenario, changes), **options)
    write_folder(folder, made.files)
    return made


def run(*command, folder, check=True):
    done = subprocess.run(
        command,
        cwd=folder,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        stdin=subprocess.DEVNULL,
        env={k: v for k, v in os.environ.items() if "MAKE" not in k} | {"WINEDEBUG": "-all"},
        timeout=600,
    )
    assert not (check and done.returncode), f"{folder}: {command}\n{done.stdout[-3000:]}"
    return done


def make(folder, target, flags, *goals, check=True):
    prefix, compiler, own, linking, runner = TARGETS[target]
    need("make", prefix + compiler, *runner.split()[:1])
    settings = {
        "CC": prefix + compiler,
        "AR": f"{prefix}ar",
        "CFLAGS": f"{own} {flags} {WARNINGS}",
        "LDFLAGS": linking,
        "RUN": runner,
    }
    words = (f"{name}={value}" for name, value in settings.items())
    return run("make", "-s", "-k", "-j2", *words, *goals, folder=folder, check=check)


def _bare_image(folder, target, flags, *more):
    make(folder, target, flags, "libslewkit.a", "libslewkit_self_test.a")
    scripts = ("hil/firmware/cortex-m7/memory.ld", "hil/firmware/sections.ld")
    run(
        "arm-none-eabi-gcc",
        *f"{TARGETS[target][2]} {flags} -I. -nostartfiles --specs=nano.specs".split(),
        *(f"-T{ROOT / script}" for script in scripts),
        *("-Wl,--gc-sections,--defsym=stack_size=16K", Path(__file__).with_name("bare.c"), *more),
        *("libslewkit_self_test.a", "libslewkit.a", "-lm", "-o", "bare.elf"),
        folder=folder,
    )


def self_test(folder, target, flags):
    """What it prints."""
    if not target.startswith("cortex"):
        return make(folder, target, flags, "check").stdout
    _bare_image(folder, target, flags, "-DSELF_TEST")
    return run(*TARGETS[target][4].split(), "bare.elf", folder=folder).stdout


def on_cortex_m4(folder, flags="-Os"):
    """Bytes of flash and RAM, with the C library and the deepest stack that the calls allow."""
    flags += " -fcallgraph-info=su"
    touched = int(re.search(r"passed stack (\d+)", self_test(folder, "cortex-m4", flags))[1])
    for path in Path(folder).rglob("*.ci"):
        if "self_test" in path.name or "bare" in path.name:
            path.unlink()
    _bare_image(folder, "cortex-m4", flags)
    sizes = run("arm-none-eabi-size", "bare.elf", folder=folder).stdout.split("\n")[1]
    text, data, bss = map(int, sizes.split()[:3])
    stack = footprint.depths(Path(folder))[0]("core_reset")
    static = data + bss - 16 * 1024
    return {"flash": text + data, "ram": static + stack, "stack": stack, "touched": touched}
