"""Records as C: the text of their structs, and of the tables that describe their fields."""

import math
import re
from collections.abc import Callable, Iterable

from fsw.records import layout
from fsw.records.fields import Spec
from fsw.records.record import Record, parts

NOTICE = "/* Generated from the Python record declarations. Do not edit. */"
SMALL_TYPES = {(3,): "vec3", (4,): "quat", (3, 3): "mat3"}


def snake(name: str) -> str:
    return re.sub(r"(?<=[A-Za-z0-9])(?=[A-Z][a-z])|-", "_", name).lower()


def with_parts(records: Iterable[type[Record]]) -> list[type[Record]]:
    """The records and all that they hold, each after its own parts."""
    ordered: dict[type[Record], None] = {}
    for record in records:
        ordered |= dict.fromkeys([*with_parts(parts(record).values()), record])
    return list(ordered)


def _member(name: str, member: Spec | type[Record]) -> str:
    if not isinstance(member, Spec):
        return f"    {member.__name__} {name};"
    shape = member.shape
    if member.kind != "real":
        declaration = f"int32_t {name}"
    elif shape in SMALL_TYPES:
        declaration = f"{SMALL_TYPES[shape]} {name}"
    elif shape[1:] == (3,):
        declaration = f"vec3 {name}[{shape[0]}]"
    else:
        declaration = f"double {name}" + (f"[{math.prod(shape)}]" if shape else "")
    unit = f"[{member.unit}] " if member.unit else ""
    return f"    {declaration}; /* {unit}{member.doc} */"


def enum(prefix: str, words: Iterable[str]) -> str:
    return "enum { " + ", ".join(f"{prefix}_{snake(word)}".upper() for word in words) + " };"


def struct(record: type[Record]) -> str:
    name, members = record.__name__, list(layout.members(record))
    enums = [
        enum(f"{snake(name)}_{field}", member.choices)
        for field, member in members
        if isinstance(member, Spec) and member.choices
    ]
    size = layout.dtype(record).itemsize
    body = [_member(*member) for member in members] or ["    int32_t nothing;"]
    check = f"typedef char {name}_matches_python[sizeof({name}) == {size} ? 1 : -1];"
    return "\n".join([*enums, "typedef struct {", *body, f"}} {name};", check])


def _number(value: float) -> str:
    return repr(float(value)).replace("inf", "HUGE_VAL")


def table_names(record: type[Record]) -> str:
    """The declarations of what `field_table` defines."""
    name = snake(record.__name__)
    return f"extern const Field {name}_fields[];\nextern const Layout {name}_layout;"


def field_table(record: type[Record], settable: Callable[[layout.Leaf], bool] | None = None) -> str:
    """The definition of `<record>_layout`, for code that walks any record (see fields.h)."""
    name, rows = snake(record.__name__), []
    for leaf in layout.leaves(record):
        spec = leaf.spec
        flags = {
            "WHOLE": spec.kind != "real",
            "POSITIVE": spec.positive,
            "PARTIAL": spec.partial,
            "SETTABLE": settable and settable(leaf),
            "RESTORING": spec.restoring,
            "INERTIA": spec.form == "inertia",
        }
        bits = " | ".join(f"FIELD_{word}" for word, on in flags.items() if on) or "0"
        limits = f"{_number(spec.low)}, {_number(spec.high)}"
        rows.append(f"    {{{leaf.offset}, {leaf.size}, {bits}, {limits}}}, /* {leaf.path} */")
    whole = f"{{{name}_fields, {len(rows)}, sizeof({record.__name__})}}"
    return "\n".join(
        [f"const Field {name}_fields[] = {{", *rows, "};", f"const Layout {name}_layout = {whole};"]
    )


def source(includes: Iterable[str], blocks: Iterable[str]) -> str:
    lines = [NOTICE, *(f'#include "{path}"' for path in includes)]
    return "\n".join([*lines, "", "\n\n".join(blocks), ""])


def header(name: str, includes: Iterable[str], blocks: Iterable[str]) -> str:
    guard = name.upper().replace(".", "_")
    return f"#ifndef {guard}\n#define {guard}\n{source(includes, blocks)}#endif\n"
