"""Compiles each package's C into its `_native` module. All else is in pyproject.toml."""

import importlib
import os
import shlex
import subprocess
import sys
import tempfile
import types
import zlib
from pathlib import Path

import cffi
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
GENERATED = Path("build/generated")
PACKAGES = ("fsw", "sim", "hil")
sys.path.insert(0, str(ROOT))

# The records must be imported to write their structs, before there is a module to import.
for name in ("fsw._native", "sim._native", "hil._native"):
    sys.modules[name] = types.ModuleType(name)
    vars(sys.modules[name]).update(ffi=None, lib=None)


def write(path, text):
    """Leaves an unchanged file alone, so that it does not cause a rebuild."""
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")
    return path.as_posix()


# None changes a result. Vectorising loops over three numbers costs more than it saves.
OPTIMISATIONS = (
    *("-O3", "-fno-wrapv", "-g0", "-flto", "-fvisibility=hidden", "-fno-tree-vectorize"),
    *("-fno-slp-vectorize", "-fno-tree-loop-distribute-patterns", "-fschedule-insns"),
    "-fsched-pressure",
)
TUNED = ("-DFSW_TUNED", "-fopenmp-simd")  # see fsw/math/vector.h; it needs no OpenMP library


class Build(build_ext):
    """With each of those that this compiler and its linker take."""

    def works(self, flags):
        with tempfile.TemporaryDirectory() as folder:
            (source := Path(folder, "trial.c")).write_text("int trial(void) { return 0; }\n")
            command = [*self.compiler.linker_so, "-fPIC", "-Werror", *flags, source, "-o", "trial"]
            return not subprocess.run(command, cwd=folder, capture_output=True).returncode

    def flags(self):
        if self.compiler.compiler_type == "msvc":
            return ["/std:c11", "/utf-8", "/fp:precise"], []
        needed = importlib.import_module("fsw.sources").FLAGS
        # Clang warns that -fno-wrapv overrides a flag which Python 3.12 passes.
        needed = [*needed, "-Wno-unused-command-line-argument"]
        if chosen := shlex.split(os.environ.get("SLEWKIT_CFLAGS", "")):  # as for the sanitizers
            return 2 * [[*needed, "-fno-wrapv", "-g0", *chosen]]
        taken = [*needed, *(flag for flag in OPTIMISATIONS if self.works([flag]))]
        in_parallel = "-flto" in taken and self.works(["-flto=auto"])
        return taken, [*taken, *["-flto=auto"] * in_parallel]

    def build_extensions(self):
        compiling, linking = self.flags()
        tuned = TUNED * ("-flto" in compiling and self.works(TUNED))
        for each in self.extensions:
            each.extra_compile_args = [*compiling, *tuned * each.name.startswith("sim.")]
            each.extra_link_args = linking
            each.libraries = ["m"] * (sys.platform != "win32")
        super().build_extensions()


def extension(package):
    sources = importlib.import_module(f"{package}.sources")
    files = [write(GENERATED / name, text) for name, text in sources.generated().items()]
    binding = cffi.FFI()
    binding.cdef(f"{sources.CALLED}\n#define BUILT_FROM ...")
    headers = [str(path) for name in PACKAGES for path in sorted(Path(name).rglob("*.h"))]
    texts = (Path(name).read_text("utf-8") for name in [*sorted(sources.compiled()), *headers])
    checksum = zlib.crc32("".join([*texts, *sources.generated().values()]).encode())
    includes = "".join(f'#include "{header}"\n' for header in sources.HEADERS)
    includes += f"#define BUILT_FROM {checksum}u\n"  # tells a stale build from a fresh one
    binding.set_source(f"{package}._native", includes, compiler_verbose=False)
    draft = GENERATED / "draft.c"
    binding.emit_c_code(str(draft))
    wrapper = write(GENERATED / f"{package}_native.c", draft.read_text(encoding="utf-8"))
    return Extension(
        f"{package}._native",
        [wrapper, *sources.compiled(), *(file for file in files if file.endswith(".c"))],
        include_dirs=[".", str(GENERATED)],
        depends=[*files, *headers],
    )


GENERATED.mkdir(parents=True, exist_ok=True)
setup(ext_modules=[extension(package) for package in PACKAGES], cmdclass={"build_ext": Build})
