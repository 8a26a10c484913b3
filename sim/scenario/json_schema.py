"""The JSON Schema of a scenario, from its records. It knows each key's usual spelling only."""

import typing
from typing import Any

from fsw.devices.actuators import Actuators
from fsw.devices.sensors import Sensors
from fsw.executive.registry import LAWS
from fsw.fdir.monitors import MONITORS
from fsw.fdir.protection import MonitorRow, Monitors
from fsw.records.fields import Spec
from fsw.records.geometry import ATTITUDE_FORMS, INERTIA_KEYS, PRODUCTS
from fsw.records.record import Record, parts, repeated, specs, typed_keys
from sim.devices.delay import Lag
from sim.environment.orbit import Orbit
from sim.scenario.schema import Believed, Description, Spacecraft

Schema = dict[str, Any]
QUANTITY = {"type": "string", "pattern": r"^\s*[-+−±\[.\di]"}
NUMBERS = {"$ref": "#/definitions/numbers"}
BELIEVED: dict[str, type[Record]] = {
    "orbit": Orbit,
    "spacecraft": Spacecraft,
    "actuators": Actuators,
    "sensors": Sensors,
}


def _value(spec: Spec) -> Schema:
    if spec.form == "attitude":
        return {"$ref": "#/definitions/attitude"}
    if spec.form == "inertia":
        entries = dict.fromkeys(INERTIA_KEYS, NUMBERS) | {"products": {"enum": list(PRODUCTS)}}
        return {"anyOf": [NUMBERS, _table(entries)]}
    if spec.choices:
        return {"enum": list(spec.choices)}
    if spec.kind == "flag":
        return {"type": "boolean"}
    if spec.kind == "whole":
        return {"type": "integer", "minimum": spec.low, "maximum": spec.high}
    if spec.shape or spec.reader:
        return NUMBERS
    low = {"exclusiveMinimum": 0} if spec.positive else {"minimum": spec.low}
    return {"anyOf": [{"type": "number", **low}, QUANTITY]}


def _table(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _law() -> Schema:
    """Each law's keys are offered once `law` names it."""
    branches = []
    for law in LAWS:
        keys = _record(law)
        keys["properties"]["law"] = {}
        branches.append(
            {"if": {"properties": {"law": {"const": law.name}}, "required": ["law"]}, "then": keys}
        )
    names = {"enum": [law.name for law in LAWS], "description": "The control law."}
    return {"type": "object", "properties": {"law": names}, "allOf": branches}


def listed(record: type[Record], name: str) -> type[Record] | None:
    """The record that a field holds a list of."""
    annotation = record.model_fields[name].annotation
    item = typing.get_args(annotation)[0] if typing.get_origin(annotation) is list else None
    return item if isinstance(item, type) and issubclass(item, Record) else None


def _key(record: type[Record], name: str) -> Schema:
    law, field = {"$ref": "#/definitions/law"}, record.model_fields[name]
    if spec := specs(record).get(name):
        unit = f" In {spec.unit} unless a unit is given." if spec.unit else ""
        return {"description": spec.doc + unit, "allOf": [_value(spec)]}
    about = {"description": field.description} if field.description else {}
    if record is Description and name in ("controller", "standby"):
        return law if name == "controller" else about | {"type": "array", "items": law}
    if record is Monitors:
        return {"description": MONITORS[name].symptom, "allOf": [{"$ref": "#/definitions/monitor"}]}
    if record is Believed:
        return about | _record(BELIEVED[name])
    if names := repeated(record).get(name):
        one = _record(parts(record)[name])  # its keys apply to a table, and `items` to a list
        several = {"items": one, "minItems": 1, "maxItems": len(names)}
        return one | several | {"type": ["object", "array"]}
    if part := parts(record).get(name):
        return {"anyOf": [_record(part), NUMBERS]} if part is Lag else _record(part) | about
    if item := listed(record, name):
        if name == "table":  # which may name files
            return about | {"items": {"anyOf": [_record(item), {"type": "string"}]}}
        return about | {"type": ["array", "string"], "items": _record(item)}
    return about


def _record(record: type[Record]) -> Schema:
    """Nothing is required, as a `base` or the truth behind `believed` may give it."""
    about = {"description": (record.__doc__ or "").split("\n")[0]}
    return about | _table({name: _key(record, name) for name in typed_keys(record).values()})


def json_schema() -> Schema:
    whole = _record(Description)
    whole["properties"] |= {
        "$schema": {"type": "string"},
        "base": {"type": "string", "description": "A scenario whose keys this one changes."},
    }
    forms = {
        name: {"description": s.doc, "allOf": [_value(s)]} for name, s in ATTITUDE_FORMS.items()
    }
    definitions = {
        "numbers": {"anyOf": [{"type": "number"}, QUANTITY, {"type": "array", "items": NUMBERS}]},
        "attitude": _table(forms),
        "law": _law(),
        "monitor": _record(MonitorRow),
    }
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "slewkit scenario"}
    return head | whole | {"definitions": definitions}
