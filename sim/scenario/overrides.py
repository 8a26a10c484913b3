"""Changes to a scenario by key path, as `--set` and `sim.load` take them."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from typing import Any

from fsw.executive.registry import law_named
from fsw.records.errors import InputError, shown
from fsw.records.fields import Spec, folded
from fsw.records.record import Record, typed_keys
from sim.scenario.document import MAX_DEPTH, Document, copied, parse

# Ways of saying one thing. To set a key of one group removes the other groups from its table.
RIVALS = [
    [{"quaternion"}, {"mrp"}, {"euler"}, {"matrix"}, {"axis", "angle"}],
    [{"attitude", "rate", "schedule"}, {"table"}, {"pointing"}],
]


def parse_value(text: str) -> Any:
    """A TOML or JSON value; anything else is a string, so `40 deg` needs no quotes."""
    for wrapped in (f"value = {text}", f'{{"value": {text}}}'):
        with contextlib.suppress(InputError):
            if set(document := parse(wrapped)) == {"value"}:
                return document["value"]
    return text.strip()


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{shown(setting)} is not of the form key.path=value.", "--set")
        overrides.pop(key.strip(), None)  # so that the last one given is the last applied
        overrides[key.strip()] = parse_value(text)
    return overrides


def key_in(table: Mapping[str, Any], name: str) -> str:
    """The table's own spelling of a key, or the given one if it is not there."""
    wanted = folded(name)
    for key in table:
        if folded(key) == wanted:
            return key
    return name


def key_steps(path: str) -> list[str]:
    steps = (re.sub(r"\[(\d+)\]", r".\1", path) if "[" in path else path).split(".")
    if not all(steps) or len(steps) > MAX_DEPTH:
        raise InputError("is not a key path like controller.K.", path[:60])
    return steps


def value_at(document: Any, path: str) -> Any:
    """None if the document does not give it."""
    for step in key_steps(path):
        if isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            document = document[int(step)]
        elif isinstance(document, Mapping):
            document = document.get(key_in(document, step))
        else:
            return None
    return document


def _set(document: Document, path: str, value: Any) -> None:
    *parents, last = steps = key_steps(path)
    node: Any = document
    for depth, step in enumerate(steps):
        key: Any
        if isinstance(node, list) and step.isdecimal() and int(step[:9]) < len(node):
            key = int(step)
        elif isinstance(node, dict) and not step.isdecimal():
            key = key_in(node, step)
        else:
            holder = ".".join(steps[:depth])
            raise InputError(f"{holder} is {shown(node)}, which has no such part.", path)
        if depth == len(parents):
            node[key] = value
        else:
            if isinstance(node, dict) and node.get(key) is None:
                node[key] = {}
            node = node[key]
    if isinstance(node, dict) and parents and value is not None:
        groups = RIVALS[1] if [folded(p) for p in parents] == ["target"] else RIVALS[0]
        if any(folded(last) in group for group in groups):
            rivals = set().union(*(group for group in groups if folded(last) not in group))
            for key in [key for key in node if folded(key) in rivals]:
                del node[key]


def _switch_law(document: Document, law: Any) -> None:
    """Drops the keys of the file's law that the new one does not have."""
    table = value_at(document, "controller")
    with contextlib.suppress(InputError):  # an unknown law is reported when the scenario is read
        known = typed_keys(law_named(law))
        for key in (
            [key for key in table if folded(key) not in known] if isinstance(table, dict) else []
        ):
            del table[key]


def overridden(document: Document, overrides: Mapping[str, Any]) -> Document:
    """A copy with each key path set. A value of None removes the key."""
    changed: Document = copied(document)
    if (law := overrides.get(key_in(overrides, "controller.law"))) is not None:
        _switch_law(changed, law)
    for path, value in overrides.items():
        _set(changed, path, copied(value))
    return changed


def merged(base: Any, changes: Any) -> Any:
    """`base` with the tables of `changes` laid over it, key by key."""
    if not isinstance(base, Mapping) or not isinstance(changes, Mapping):
        return changes
    result = dict(base)
    for name, value in changes.items():
        key = key_in(result, name)
        whole = folded(name) in ("mounting", "attitude")
        result[key] = value if whole else merged(result.get(key), value)
    return result


def nominal(description: Record, key: str) -> tuple[Any, Spec | None]:
    """A key's value in SI, defaults included, and its declaration. None where there is none."""
    node: Any = description
    spec = None
    for step in key_steps(key):
        if isinstance(node, Record):
            kind: Any = type(node)
            name = typed_keys(kind).get(folded(step), "")
            node, spec = getattr(node, name, None), node.spec(name)
        elif isinstance(node, list) and step.isdecimal() and int(step) < len(node):
            node = node[int(step)]
        else:
            return None, None
    return node, spec
