"""What an image takes of flash, RAM and stack, from the compiler's own figures."""

import collections
import functools
import graphlib
import re
from collections.abc import Callable
from pathlib import Path

from hil.firmware.build import run_tool
from hil.firmware.ports import Port

# The compiler has no figures for the C library. Its deepest use here, a square root in software,
# takes about a third of this.
LIBRARY_STACK = 256
EXCEPTION_FRAME = 108  # bytes that the processor pushes, with floating-point state and alignment
HANDLER = re.compile(r"Handler$|:on_trap$")
LISTENER = re.compile(r":(received|beat)$")  # which handlers call through a pointer


def depths(folder: Path) -> tuple[Callable[[str], int], list[str]]:
    """[bytes] down the deepest calls from a function; and the functions. Recursion raises."""
    frames: dict[str, int] = {}
    calls = collections.defaultdict(set)
    for path in folder.rglob("*.ci"):
        text = path.read_text(encoding="utf-8")
        frames |= {
            name: int(size)
            for name, size in re.findall(
                r'node: . title: "([^"]+)"[^}]*?(\d+) bytes \((?:static|dynamic,bounded)', text
            )
        }
        for caller, callee in re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', text):
            calls[caller].add(callee)
    graphlib.TopologicalSorter(calls).prepare()

    @functools.cache
    def depth(name: str) -> int:
        return frames.get(name, LIBRARY_STACK) + max(map(depth, calls.get(name, ())), default=0)

    return depth, list(frames)


def worst_stack(folder: Path) -> int | None:
    """[bytes] with a device's interrupt on top, and the timer's on that. None for recursion."""
    try:
        depth, names = depths(folder)
    except graphlib.CycleError:
        return None
    handlers = max(depth(name) for name in names if HANDLER.search(name))
    listeners = max(depth(name) for name in names if LISTENER.search(name))
    return depth("main") + 2 * (EXCEPTION_FRAME + listeners) + handlers


def footprint(port: Port, elf: Path) -> dict[str, int | None]:
    """In bytes. `ram` includes the stack's reserve, and `free` is what is left."""
    sizes = run_tool(port, "size", elf.name, folder=elf.parent).split("\n")[1]
    text, data, bss = map(int, sizes.split()[:3])
    free = re.search(r"(\w+) A free_size", run_tool(port, "nm", elf.name, folder=elf.parent))
    return {
        "flash": text + data,
        "ram": data + bss,
        "free": int(free[1], 16) if free else 0,
        "stack": worst_stack(elf.parent),
    }
