"""Builds the libFuzzer targets under the address and undefined-behaviour sanitizers; runs them."""

import os
import re
import subprocess
from dataclasses import dataclass

from hil import sources
from hil.export.library import library
from hil.firmware.image import DEVICES, Image
from hil.firmware.ports import PORTS
from tests.fuzz import seeds
from tests.support import ROOT

PROGRAMS = {name: name if name in ("library", "alone") else "board" for name in seeds.MAKERS}
SANITIZE = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
FLAGS = ["-std=c99", "-ffp-contract=off", "-fno-math-errno", "-gline-tables-only", *SANITIZE]
FLAGS += ["-Wall", "-Wextra", "-Werror"]
# Every file is under the sanitizers, but only those that parse or decide guide the search: to count
# the edges of arithmetic, and to trace its comparisons, takes most of a tick's time.
GUIDES = re.compile(r"hil/|fsw/executive/|commissioning\.c|tests/fuzz/(library|alone)")
EDGES = "-fsanitize-coverage=inline-8bit-counters,pc-table"
LONGEST = {"decoder": 4400, "saved": 128}  # bytes, where 512 would not suit


@dataclass(frozen=True)
class Outcome:
    inputs: int
    seconds: float  # of the processor's, so that other work on the machine does not count
    accepted: int
    coverage: str
    failure: str = ""


def processor_time():
    """This process's, and that of its children which have ended."""
    return sum(os.times()[:4])


def _board():
    rows = ",\n".join(
        f"{{(const uint8_t[]){{{','.join(map(str, data))}}}, {len(data)}}}"
        for data in (seeds.script(seeds.upload(*each)[:-1]) for each in seeds.VEHICLES)
    )
    table = f"enum {{ FLIGHTS = {len(seeds.FLIGHTS)} }};\nconst Bytes UPLOADS[] = {{{rows}}};\n"
    return sources.generated() | {"uploads.h": table}, [*sources.board(), DEVICES]


def _library():
    files = library(seeds.scenario("rcac-wheels"), ticks=1).files
    return files, [], "src/library.c", "src/self_test.c", "check.c"


def _alone():
    tree = Image(PORTS["cortex-m7"], scenario=seeds.scenario("cubesat-day")).tree()
    return tree, [], *(name for name in tree if name.startswith("hil/firmware/"))


def build(folder, program, optimise="-O2"):
    """Each maker gives the files to write, the checkout's to compile, and those to leave out."""
    files, kept, *left_out = {"board": _board, "library": _library, "alone": _alone}[program]()
    folder = folder / f"{program}-build"
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    paths = {name: ROOT / name for name in (*kept, f"tests/fuzz/{program}.c")}
    paths |= {name: folder / name for name in files if name[-2:] == ".c" and name not in left_out}
    includes = [f"-I{path}" for path in (folder, folder / "src", folder / "generated", ROOT)]
    objects = [folder / f"{name.replace('/', '-')}.o" for name in paths]
    for (name, path), made in zip(paths.items(), objects, strict=True):
        guide = [EDGES + ",trace-cmp" * name.endswith("telecommands.c")] * bool(GUIDES.search(name))
        command = ["clang", *FLAGS, optimise, *guide, *includes, "-c", path, "-o", made]
        subprocess.run(command, check=True)
    link = ["clang", "-fsanitize=fuzzer", *SANITIZE, *objects, "-lm", "-o", folder / "fuzzer"]
    subprocess.run(link, check=True)


def fuzz(folder, target, inputs, seconds=0, seed=0):
    """Stops at either limit; 0 is no time limit, and a new seed. What failed is saved in the
    folder, and so is the corpus, from which the next run goes on."""
    (corpus := folder / target).mkdir(exist_ok=True)
    (sown := folder / f"{target}-seeds").mkdir(exist_ok=True)
    for index, data in enumerate([*seeds.MAKERS[target](), *seeds.found(target)]):
        (sown / str(index)).write_bytes(data)
    (folder / "numbers").write_text(seeds.dictionary(), encoding="utf-8")
    options = {
        "runs": inputs,
        "max_total_time": seconds,
        "seed": seed,
        "max_len": LONGEST.get(target, 512),
        "timeout": 20,
        "dict": folder / "numbers",
        "entropic_scale_per_exec_time": int(not seed),  # by the clock, so a seed would not repeat
        "reload": 0,
        "artifact_prefix": f"{folder}/{target}-",
    }
    command = [folder / f"{PROGRAMS[target]}-build/fuzzer", corpus, sown]
    asan = "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=1"
    began = processor_time()
    done = subprocess.run(
        [*command, *(f"-{name}={value}" for name, value in options.items())],
        env=os.environ | {"FUZZ_TARGET": target, "ASAN_OPTIONS": asan},
        capture_output=True,
        text=True,
        errors="replace",
    )

    def last(pattern):
        return int(["0", *re.findall(pattern, done.stderr)][-1])

    edges, every = last(r"cov: (\d+)"), last(r"\((\d+) inline 8-bit counters")
    said = [line for line in done.stderr.splitlines() if not re.match(r"#\d", line)]
    return Outcome(
        inputs=last(r"(?m)^#(\d+)"),
        seconds=processor_time() - began,
        accepted=last(r"accepted: (\d+)"),
        coverage=f"{edges} of {every} edges",
        failure="\n".join(said[-100:]) if done.returncode else "",
    )
