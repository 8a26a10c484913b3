"""Changes to a scenario by key path, as `--set` and `sim.load` take them."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from itertools import zip_longest
from typing import Any

from fsw.devices.sensors import MAX_REDUNDANCY, REDUNDANT
from fsw.executive.registry import law_named
from fsw.records.errors import InputError, shown
from fsw.records.fields import Spec, folded
from fsw.records.record import Record, repeated, typed_keys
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


def _as_listed(document: Any, steps: list[str]) -> list[str]:
    """A path within a sensor, in the document's own form: a table stands for a list of one, and a
    path with no index means the first unit."""
    at = next((n + 1 for n, step in enumerate(steps[:-1]) if folded(step) in REDUNDANT), 0)
    if at and isinstance(_walk(document, steps[:at]), list):
        return steps if steps[at].isdecimal() else [*steps[:at], "0", *steps[at:]]
    return steps[:at] + steps[at + 1 :] if at and steps[at] == "0" else steps


def value_at(document: Any, path: str) -> Any:
    """None if the document does not give it."""
    return _walk(document, _as_listed(document, key_steps(path)))


def _walk(document: Any, steps: list[str]) -> Any:
    for step in steps:
        if isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            document = document[int(step)]
        elif isinstance(document, Mapping):
            document = document.get(key_in(document, step))
        else:
            return None
    return document


def _make_room(document: Document, path: str, steps: list[str]) -> None:
    """Lengthens a sensor's list for a path to a later unit. Only a whole table adds a true unit,
    so that a wrong index is an error. `believed` gets an empty table for each unit before."""
    believed = folded(steps[0]) == "believed"
    at = 2 + believed
    if len(steps) <= at or folded(steps[at - 1]) not in REDUNDANT or not steps[at].isdecimal():
        return
    units, index = _walk(document, steps[:at]), int(steps[at][:9])
    units = units if isinstance(units, list) else [{} if units is None else units]
    if index < len(units):
        return
    name = ".".join(steps[:at])
    if index >= MAX_REDUNDANCY:
        raise InputError(f"{name} has at most {MAX_REDUNDANCY} units, indexed from 0.", path)
    if not (believed or (index == len(units) and len(steps) == at + 1)):
        raise InputError(
            f"{name} lists only {len(units)}, indexed from 0. "
            f"To add a unit, set {name}[{len(units)}] to a table.",
            path,
        )
    _set(document, name, units + [{} for _ in range(len(units), index + 1)])


def _set(document: Document, path: str, value: Any) -> None:
    _make_room(document, path, key_steps(path))
    *parents, last = steps = _as_listed(document, key_steps(path))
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
        lay = _merged_units if folded(name) in REDUNDANT else merged
        result[key] = (
            value if folded(name) in ("mounting", "attitude") else lay(result.get(key), value)
        )
    return result


def _merged_units(base: Any, changes: Any) -> Any:
    """Sensors of one kind, unit by unit."""
    forms = type(base), type(changes)
    if list not in forms or not set(forms) <= {list, dict} or changes == []:
        return merged(base, changes)
    lists = (each if isinstance(each, list) else [each] for each in (base, changes))
    unchanged: Document = {}
    return [merged(*pair) for pair in zip_longest(*lists, fillvalue=unchanged)]


def nominal(description: Record, key: str) -> tuple[Any, Spec | None]:
    """A key's value in SI, defaults included, and its declaration. None where there is none."""
    node: Any = description
    spec = None
    steps = key_steps(key)
    while steps:
        step = steps.pop(0)
        if isinstance(node, Record):
            kind: Any = type(node)
            name = typed_keys(kind).get(folded(step), "")
            if name in repeated(kind) and steps and steps[0].isdecimal():
                name = dict(enumerate(repeated(kind)[name])).get(int(steps.pop(0)), "")
            node, spec = getattr(node, name, None), node.spec(name)
        elif isinstance(node, list) and step.isdecimal() and int(step) < len(node):
            node = node[int(step)]
        else:
            return None, None
    return node, spec
