"""Derives from the inline functions of vector.h and rotation.h the form that small chips use.

Passing vectors by value lets a law read as its equation, and costs a host nothing. But where
doubles are worked in software, the copying is more than half of the code. There each function is
compiled once and takes addresses, and a macro of its name supplies them. C has no `&` for a
function's result, but an array within one does give an address, so each type ends in an empty one.
The arithmetic is the same text, and so the same bits.
"""

import re
from pathlib import Path

from fsw.generators import header

HEADERS = ("vector", "rotation")
LARGE = ("vec3", "mat3", "quat")
FUNCTION = re.compile(r"(?ms)^static inline (\w+) (\w+)\((.*?)\)\n(\{.*?^\})")


def _converted(result: str, name: str, listed: str, body: str) -> tuple[str, str]:
    """Its declaration with any macro, and its definition."""
    arguments = [each.strip().rsplit(" ", 1) for each in listed.split(",")]
    large = [a for kind, a in arguments if kind in LARGE and "*" not in a]
    if not large:
        return f"{result} {name}({listed});", f"{result} {name}({listed})\n{body}"
    declared = (f"const {k} *{a}" if a in large else f"{k} {a}" for k, a in arguments)
    signature = f"{result} {name}_by_address({', '.join(declared)})"
    # The last argument may be a literal with commas in it. Any other such needs brackets.
    *names, _ = (argument.lstrip("*") for _, argument in arguments)
    passed = (
        f"(const {kind} *)({given}).end - 1" if argument in large else given
        for (kind, argument), given in zip(arguments, [*names, "__VA_ARGS__"], strict=True)
    )
    macro = f"#define {name}({', '.join([*names, '...'])}) {name}_by_address({', '.join(passed)})"
    body = re.sub(rf"(?<![\w.])({'|'.join(large)})\b", r"(*\1)", body)
    return f"{signature};\n{macro}", f"{signature}\n{body}"


def generated() -> dict[str, str]:
    files, definitions = {}, []
    for stem in HEADERS:
        text = (Path(__file__).parents[1] / f"math/{stem}.h").read_text(encoding="utf-8")
        pairs = [_converted(*found) for found in FUNCTION.findall(text)]
        name = f"{stem}_by_address.h"
        files[name] = header.header(name, [], (declaration for declaration, _ in pairs))
        definitions += [definition for _, definition in pairs]
    blocks = ["#ifdef FSW_BY_ADDRESS", *definitions, "#endif"]
    return files | {"by_address.c": header.source(["fsw/math/rotation.h"], blocks)}
