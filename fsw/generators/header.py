"""Records as C: the text of their structs, and of the tables that describe their fields."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from fsw.records import layout
from fsw.records.fields import Spec
from fsw.records.record import Record, parts, specs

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


def member(name: str, kind: Spec | type[Record], plain: bool = False) -> str:
    """Its line in a struct. `plain` has arrays of doubles in place of vectors and matrices."""
    if not isinstance(kind, Spec):
        return f"    {kind.__name__} {name};"
    shape = kind.shape
    if kind.kind != "real":
        declaration = f"int32_t {name}"
    elif shape in SMALL_TYPES and not (plain or kind.partial):
        declaration = f"{SMALL_TYPES[shape]} {name}"
    elif shape[1:] == (3,) and not plain:
        declaration = f"vec3 {name}[{shape[0]}]"
    else:
        declaration = f"double {name}" + (f"[{math.prod(shape)}]" if shape else "")
    unit = f"[{kind.unit}] " if kind.unit else ""
    return f"    {declaration}; /* {unit}{kind.doc} */"


def constants(prefix: str, words: Iterable[str]) -> list[str]:
    return [f"{prefix}_{snake(word)}".upper() for word in words]


def enum(prefix: str, words: Iterable[str]) -> str:
    return "enum { " + ", ".join(constants(prefix, words)) + " };"


def defines(values: Mapping[str, object]) -> str:
    return "\n".join(f"#define {name} {value}" for name, value in values.items())


def typedef(record: type[Record], body: Sequence[str]) -> str:
    """The struct with these lines, after the record's choices."""
    name = record.__name__
    chosen = {field: spec.choices for field, spec in specs(record).items() if spec.choices}
    enums = [enum(f"{snake(name)}_{field}", words) for field, words in chosen.items()]
    return "\n".join(
        [*enums, "typedef struct {", *(body or ["    int32_t nothing;"]), f"}} {name};"]
    )


def struct(record: type[Record]) -> str:
    """As NumPy lays it out."""
    name, size = record.__name__, layout.dtype(record).itemsize
    check = f"typedef char {name}_matches_python[sizeof({name}) == {size} ? 1 : -1];"
    return f"{typedef(record, [member(*each) for each in layout.members(record)])}\n{check}"


def number(value: float) -> str:
    return repr(float(value)).replace("inf", "HUGE_VAL")


def table_names(record: type[Record]) -> str:
    """The declaration of what `field_table` defines."""
    return f"extern const Layout {snake(record.__name__)}_layout;"


def field_table(
    record: type[Record],
    settable: Callable[[layout.Leaf], bool] | None = None,
    size: Callable[[layout.Leaf], int] = lambda leaf: leaf.size,
) -> str:
    """The definition of `<record>_layout`, for code that walks any record (see fields.h).

    It leaves out each field whose `size` is zero.
    """
    name, rows = snake(record.__name__), []
    limits: dict[str, int] = {}
    for index, leaf in enumerate(layout.leaves(record)):
        spec = leaf.spec
        flags = {
            "WHOLE": spec.kind != "real",
            "POSITIVE": spec.positive,
            "PARTIAL": spec.partial,
            "SETTABLE": settable and settable(leaf),
            "RESTORING": spec.restoring,
            "INERTIA": spec.form == "inertia",
        }
        if size(leaf):
            bits = " | ".join(f"FIELD_{word}" for word, on in flags.items() if on) or "0"
            pair = limits.setdefault(f"{{{number(spec.low)}, {number(spec.high)}}}", len(limits))
            offset = f"offsetof({record.__name__}, {leaf.path})"
            rows.append(f"    {{{index}, {offset}, {size(leaf)}, {bits}, {name}_limits[{pair}]}},")
    whole = f"{{{name}_fields, {len(rows)}, sizeof({record.__name__})}}"
    return "\n".join(
        [
            f"static const double {name}_limits[][2] = {{{', '.join(limits)}}};",
            f"static const Field {name}_fields[] = {{",
            *rows,
            f"}};\nconst Layout {name}_layout = {whole};",
        ]
    )


def source(includes: Iterable[str], blocks: Iterable[str]) -> str:
    lines = [NOTICE, *(f'#include "{path}"' for path in includes)]
    return "\n".join([*lines, "", "\n\n".join(blocks), ""])


def header(name: str, includes: Iterable[str], blocks: Iterable[str]) -> str:
    guard = name.upper().replace(".", "_")
    return f"#ifndef {guard}\n#define {guard}\n{source(includes, blocks)}#endif\n"
