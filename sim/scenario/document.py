"""A scenario before it is checked: a tree of tables, from a file or a bundled name."""

import json
import math
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fsw.records.errors import InputError, suggestion
from sim.files.text import read_text

Document: TypeAlias = dict[str, Any]

BUNDLED = Path(__file__).resolve().parent.parent / "scenarios"
MAX_DEPTH = 32
LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")
TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep, which is the limit."
# What is often behind a line that is not TOML.
HINTS = [
    (r"[“”‘’„]", "Use straight quotes, not curly ones."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*-?\d+,\d", "Use a decimal point, not a comma."),
    (r"=\s*\[.*;", "Separate a list by commas, with decimal points."),
    (
        r"=\s*(\[.*\]|-?[\d.]+)\s*[^\W\d]|=.*°",
        'A quantity with a unit goes in quotes, as "40 deg".',
    ),
    (r"=\s*[^\W\d]", "A word goes in quotes."),
    (r"^[^=\[#]+$", "A title or a remark needs a # before it."),
]


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}


def locate(scenario: str | Path) -> Path:
    """The user's file if there is one of that name, or else the bundled scenario."""
    path, name = Path(scenario), str(scenario).lower()
    try:
        if path.exists() and not (path.is_dir() and name in bundled()):
            return path
    except (OSError, ValueError):
        pass
    if name in bundled():
        return bundled()[name]
    hint = "" if path.suffix or len(path.parts) > 1 else f" {suggestion(name[:60], bundled())}"
    raise InputError(f"no such file or bundled scenario.{hint}", source=str(scenario)[:200])


def _once(pairs: list[tuple[str, Any]]) -> Document:
    table: Document = {}
    for key, value in pairs:
        if key in table:
            raise InputError("is given twice.", key)
        table[key] = value
    return table


def parse(text: str) -> Document:
    """TOML, or JSON if it starts as JSON does."""
    if LONG_KEY.search(text):
        raise InputError(TOO_DEEP)
    try:
        is_json = text.lstrip().startswith("{")
        document = json.loads(text, object_pairs_hook=_once) if is_json else tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1][:200] if number else ""
        hint = next((hint for pattern, hint in HINTS if re.search(pattern, line)), "")
        kind = "JSON" if is_json else "TOML"
        raise InputError(f"is not valid {kind}: {str(error)[:200]}. {hint}".strip()) from None
    plain: Document = copied(document)
    return plain


def copied(value: Any, depth: int = 0) -> Any:
    """A deep copy made of what JSON can hold, bar NaN and the infinities."""
    if depth > MAX_DEPTH:
        raise InputError(TOO_DEEP)
    if type(value) in (float, int, str):  # nearly all are
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): copied(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [copied(item, depth + 1) for item in value]
    return value if value is None or isinstance(value, str | int | float) else str(value)


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key, ensure_ascii=False)


def as_toml(value: Any) -> str:
    """One value as a scenario, or `--set`, would give it."""
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(key)} = {as_toml(x)}" for key, x in value.items() if x is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return json.dumps(value, ensure_ascii=False)


def read_document(path: Path) -> Document:
    return parse(read_text(path))
