"""What an image takes of flash, RAM and stack, from the compiler's own figures."""

import collections
import functools
import graphlib
import re
from collections.abc import Callable
from pathlib import Path

from hil.firmware.build import run_tool

# The compiler has no figures for the C library. Its deepest use here, a square root in software,
# takes about a third of this.
LIBRARY_STACK = 256
EXCEPTION_FRAME = 108  # bytes that the processor pushes, with floating-point state and alignment


def depths(folder: Path) -> Callable[[str], int]:
    """[bytes] down the deepest chain of calls from a function. Recursion raises."""
    frames: dict[str, int] = {}
    calls = collections.defaultdict(set)
    for path in folder.rglob("*.ci"):
        text = path.read_text(encoding="utf-8")
        frames |= {
            name: int(size)
            for name, size in re.findall(r'node: . title: "([^"]+)"[^}]*?(\d+) bytes \((?:static|dynamic,bounded)', text)
        }
        for caller, callee in re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', text):
            calls[caller].add(callee)
    graphlib.TopologicalSorter(calls).prepare()

    @functools.cache
    def depth(name: str) -> int:
        return frames.get(name, LIBRARY_STACK) + max(map(depth, calls.get(name, ())), default=0)

    return depth


def footprint(image: Path) -> dict[str, int]:
    """In bytes. `ram` includes the stack's reserve; `free` is what is left for a scenario."""
    text, data, bss = map(
        int, run_tool("size", image.name, folder=image.parent).split("\n")[1].split()[:3]
    )
    free = re.search(r"(\w+) A free_size", run_tool("nm", image.name, folder=image.parent))
    return {
        "flash": text + data,
        "ram": data + bss,
        "free": int(free[1], 16) if free else 0,
        "stack": worst_stack(image.parent),
    }
