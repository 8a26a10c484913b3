"""Which C files a build needs, from what each includes and calls under that build's macros."""

import re
from collections.abc import Iterable, Mapping

COMMENT = re.compile(r"(?s)/\*.*?\*/|//[^\n]*")
DEFINITION = re.compile(r"(?m)^(?!(?:\w+ )?static)[A-Za-z][\w *]*?\b(\w+)\([^;{}]*\)\n\{")


def active(text: str, macros: Mapping[str, int]) -> str:
    """Without comments, nor what `#if A || B` on these macros hides. Other conditions hide none."""
    kept = []
    conditions: list[bool | None] = []
    for line in COMMENT.sub("", text).split("\n"):
        if line.startswith("#if"):
            names = line.removeprefix("#if ").strip().split(" || ")
            conditions.append(any(map(macros.get, names)) if set(names) <= set(macros) else None)
        elif line.startswith("#else") and conditions and conditions[-1] is not None:
            conditions[-1] = not conditions[-1]
        elif line.startswith("#endif"):
            del conditions[-1:]
        elif False not in conditions:
            kept.append(line.rstrip())
    return "\n".join(kept)


def defined(text: str) -> list[str]:
    """The functions that active text gives to the linker."""
    return DEFINITION.findall(text)


def called(text: str) -> set[str]:
    """Only a body or a macro calls: a prototype begins at the margin."""
    inner = "\n".join(re.findall(r"(?m)^(?:[ \t]|#define).*", text))
    return set(re.findall(r"(\w+)\(", inner))


def needed(roots: Iterable[str], texts: Mapping[str, str]) -> list[str]:
    """Of these active texts by path, the roots and all that they lead to. A header comes after
    those that it includes."""
    homes = {name: path for path, text in texts.items() for name in defined(text)}
    found: dict[str, None] = {}
    seen, waiting = set(), list(roots)

    def visit(path: str) -> None:
        if path in texts and path not in seen:
            seen.add(path)
            for included in re.findall(r'#include "(.*?)"', texts[path]):
                visit(included)
            found[path] = None
            waiting.extend(homes[name] for name in sorted(called(texts[path]) & homes.keys()))

    while waiting:
        visit(waiting.pop(0))
    return list(found)
