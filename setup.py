"""Compiles each package's C into its `_native` module. All else is in pyproject.toml.

Objects and modules are kept in build/objects, each beside a hash of all that it was made from, and
are made again only when that changes. Modules share the objects whose flags are the same.
"""

import functools
import hashlib
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import types
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cffi
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
GENERATED = Path("build/generated")
OBJECTS = Path("build/objects")
INCLUDED = (".", GENERATED.as_posix())
PACKAGES = ("fsw", "sim", "hil")
sys.path.insert(0, str(ROOT))

# The records must be imported to write their structs, before there is a module to import.
for name in ("fsw._native", "sim._native", "hil._native"):
    sys.modules[name] = types.ModuleType(name)
    vars(sys.modules[name]).update(ffi=None, lib=None)

Flags = tuple[str, ...]

# None changes a result. Vectorising loops over three numbers costs more than it saves.
OPTIMISATIONS = (
    *("-O3", "-fno-wrapv", "-g0", "-fvisibility=hidden", "-fno-tree-vectorize"),
    *("-fno-slp-vectorize", "-fno-tree-loop-distribute-patterns", "-fschedule-insns"),
    "-fsched-pressure",
)
TUNED = ("-DFSW_TUNED", "-fopenmp-simd")  # see fsw/math/vector.h; it needs no OpenMP library
# HOT functions are compiled twice, with and without AVX2. A build in place needs only one.
AVX2_ONLY = ("-mavx2", "-Dtarget_clones(...)=")


def write(path: Path, text: str) -> str:
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.write_text(text, encoding="utf-8")
    return path.as_posix()


def hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@functools.cache
def scanned(path: Path) -> tuple[str, list[Path]]:
    """The hash of a file's text, and the project's headers that it includes, under any `#if`."""
    text = path.read_text(encoding="utf-8")
    names = re.findall(r'(?m)^\s*#\s*include\s*"(.*?)"', text)
    places = (Path(folder, name) for name in names for folder in (path.parent, *INCLUDED))
    return hashed(text), [place.resolve() for place in places if place.is_file()]


def contents(sources: Iterable[str]) -> str:
    """A hash of these files and of every header that they lead to."""
    found: dict[Path, str] = {}
    waiting = [Path(source) for source in sources]
    while waiting:
        if (path := waiting.pop()) not in found:
            found[path], headers = scanned(path)
            waiting += headers
    return hashed(*found.values())


def refresh(target: Path, inputs: str, make: Callable[[], object]) -> None:
    """Calls `make`, unless the target was last made from inputs with this hash."""
    stamp = target.with_name(f"{target.name}.hash")
    if not (target.exists() and stamp.exists() and stamp.read_text() == inputs):
        stamp.unlink(missing_ok=True)  # so that an interrupted step is taken again
        target.parent.mkdir(parents=True, exist_ok=True)
        make()
        stamp.write_text(inputs)


class Build(build_ext):
    """With each of those flags that this compiler and its linker take."""

    def works(self, *flags: str) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            (source := Path(folder, "trial.c")).write_text("int trial(void) { return 0; }\n")
            command = [*self.compiler.linker_so, "-fPIC", "-Werror", *flags, source, "-o", "trial"]
            return not subprocess.run(command, cwd=folder, capture_output=True).returncode

    def ask(self, *flags: str) -> str:
        command = [*self.compiler.compiler_so, *flags]
        return subprocess.run(command, input="", capture_output=True, text=True).stdout

    def flags(self) -> tuple[Flags, Flags, Flags]:
        """For most files, for those of the simulator's tick, and for linking."""
        if self.compiler.compiler_type == "msvc":
            standard = ("/std:c11", "/utf-8", "/fp:precise")
            return standard, standard, ()
        # Clang warns that -fno-wrapv overrides a flag which Python 3.12 passes.
        plain = (*importlib.import_module("fsw.sources").FLAGS, "-Wno-unused-command-line-argument")
        if chosen := shlex.split(os.environ.get("SLEWKIT_CFLAGS", "")):  # as for the sanitizers
            plain += ("-fno-wrapv", "-g0", *chosen)
            return plain, plain, plain
        plain += tuple(filter(self.works, OPTIMISATIONS))
        if not self.works("-flto"):
            return plain, plain, plain
        tuned = (*plain, "-flto", *TUNED * self.works(*TUNED))
        if self.stays_here and "__AVX2__" in self.ask("-march=native", "-dM", "-E", "-xc", "-"):
            tuned += AVX2_ONLY
        return plain, tuned, (*plain, "-flto=auto" if self.works("-flto=auto") else "-flto")

    def run(self) -> None:
        self.stays_here = bool(self.inplace or self.editable_mode)  # setuptools then clears inplace
        super().run()

    def toolchain(self) -> str:
        """A hash of all that decides the compiler's output, but for its flags and its input."""
        if self.compiler.compiler_type == "msvc":
            if not self.compiler.initialized:
                self.compiler.initialize(self.plat_name)  # which is not safe among threads
            tools = [self.compiler.cc]
        else:
            tools = [self.compiler.compiler_so, self.compiler.linker_so, self.ask("--version")]
        return hashed(tools, sys.version, sysconfig.get_platform(), self.debug, self.define)

    def build_extensions(self) -> None:
        plain, tuned, linking = self.flags()
        toolchain = self.toolchain()

        def folder(flags: Flags) -> Path:
            """-Werror changes no object, and `make test` sets it where `make setup` does not."""
            return OBJECTS / hashed(toolchain, [flag for flag in flags if flag != "-Werror"])

        def compiled(source: str, flags: Flags) -> Path:
            place = str(folder(flags))
            target = Path(*self.compiler.object_filenames([source], output_dir=place))
            run = functools.partial(self.compiler.compile, [source], place, None, [*INCLUDED])
            refresh(target, contents([source]), lambda: run(self.debug, None, [*flags]))
            return target

        def units(module: Extension) -> list[tuple[str, Flags]]:
            """Only the simulator's speed is worth optimising at every link."""
            own = tuned if module.name.startswith("sim.") else plain
            return [
                (str(x), plain if GENERATED in Path(x).parents else own) for x in module.sources
            ]

        def link(module: Extension) -> None:
            parts = [str(objects[unit]) for unit in units(module)]
            wanted = Path(self.get_ext_fullpath(module.name))
            target = folder(linking) / module.name / wanted.name
            refresh(
                target,
                hashed(parts, contents(map(str, module.sources))),
                lambda: self.compiler.link_shared_object(
                    parts,
                    str(target),
                    libraries=[*self.get_libraries(module), *["m"] * (sys.platform != "win32")],
                    export_symbols=["PyInit__native"],
                    debug=self.debug,
                    extra_postargs=[*linking],
                    build_temp=str(target.parent),
                ),
            )
            wanted.parent.mkdir(parents=True, exist_ok=True)
            wanted.unlink(missing_ok=True)  # a running process may have it mapped
            shutil.copy(target, wanted)

        if self.force:
            shutil.rmtree(OBJECTS, ignore_errors=True)
        self.compiler.force = True  # or it would compare the files' times
        each = list(dict.fromkeys(unit for module in self.extensions for unit in units(module)))
        with ThreadPoolExecutor(self.parallel or os.cpu_count()) as pool:
            objects = dict(zip(each, pool.map(lambda unit: compiled(*unit), each), strict=True))
            list(pool.map(link, self.extensions))


def extension(package: str) -> Extension:
    sources = importlib.import_module(f"{package}.sources")
    made = [write(GENERATED / name, text) for name, text in sources.generated().items()]
    binding = cffi.FFI()
    checksum = "const uint64_t BUILT_FROM"  # tells a stale build from a fresh one
    binding.cdef(f"{sources.CALLED}\nextern {checksum};")
    includes = "".join(f'#include "{header}"\n' for header in sources.HEADERS)
    binding.set_source(
        f"{package}._native", f"{includes}extern {checksum};\n", compiler_verbose=False
    )
    wrapper = (GENERATED / f"{package}_native.c").as_posix()
    binding.emit_c_code(wrapper)
    files = [*sources.compiled(), *(file for file in made if file.endswith(".c"))]
    # In a file of its own, so that the wrapper need not be compiled whenever it changes.
    text = f"#include <stdint.h>\n{checksum} = 0x{contents(files)}u;\n"
    stamp = write(GENERATED / f"{package}_built_from.c", text)
    return Extension(f"{package}._native", [wrapper, *files, stamp])


GENERATED.mkdir(parents=True, exist_ok=True)
setup(ext_modules=[extension(package) for package in PACKAGES], cmdclass={"build_ext": Build})
