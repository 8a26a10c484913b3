"""The base of every record."""

import functools
import types
import typing
from collections.abc import Mapping
from typing import Any, Self, TypeVar

import pydantic

from fsw.records.errors import InputError, shown, suggestion
from fsw.records.fields import Spec, folded

R = TypeVar("R", bound="Record")


class Record(pydantic.BaseModel):
    """Named fields, each with a unit, limits and a line of meaning."""

    model_config = pydantic.ConfigDict(arbitrary_types_allowed=True, defer_build=True)

    @classmethod
    def read(cls, table: Any, context: Any = None) -> Self:
        """The record that a table of typed values describes, or an InputError."""
        try:
            return cls.model_validate(table, context=context)
        except pydantic.ValidationError as failure:
            first = failure.errors()[0]
        error = first.get("ctx", {}).get("error")
        if first["type"] == "missing":
            error = InputError("is required, and has no default.")
        elif not isinstance(error, InputError):
            error = InputError(f"{first['msg'].lower()}, not {shown(first['input'])}.")
        steps = (f"[{step}]" if isinstance(step, int) else step for step in first["loc"])
        raise error.within(".".join(steps))

    def but(self, **changes: Any) -> Self:
        """A copy with derived values put in. They are not checked."""
        return self.model_copy(update=changes)

    def spec(self, name: str) -> Spec | None:
        """A numeric field's declaration. A record overrides this where a unit depends on a key."""
        return specs(type(self)).get(name)

    def check(self) -> None:
        """Raises InputError where the fields disagree with each other."""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, cls):
            return table
        if not isinstance(table, Mapping):
            raise InputError(f"must be a table of keys, not {shown(table)}.")
        known = typed_keys(cls)
        named: dict[str, Any] = {}
        for key, value in table.items():
            name = known.get(folded(str(key)))
            if name is None:
                hint = suggestion(str(key)[:60], known.values())
                raise InputError(f"unknown key. {hint}", str(key)[:60])
            if name in named:
                raise InputError("is given twice, in different spellings.", name)
            named[name] = value
        for key, names in repeated(cls).items():
            if isinstance(named.get(key), list | tuple):
                named |= _entries(parts(cls)[key], names, named[key])
        return {name: value for name, value in named.items() if value is not None}

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _in_si(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        spec = specs(cls).get(info.field_name or "")
        return value if spec is None or value is None else spec.read(value)

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check()
        return self


@functools.cache
def specs(record: type[Record]) -> dict[str, Spec]:
    """The fields that hold numbers."""
    extras = {name: field.json_schema_extra for name, field in record.model_fields.items()}
    return {name: extra for name, extra in extras.items() if isinstance(extra, Spec)}


@functools.cache
def parts(record: type[Record]) -> dict[str, type[Record]]:
    """The fields that hold one other record, or None in its place."""
    found = {}
    for name, field in record.model_fields.items():
        optional = typing.get_origin(field.annotation) in (types.UnionType, typing.Union)
        kind = typing.get_args(field.annotation)[0] if optional else field.annotation
        if isinstance(kind, type) and issubclass(kind, Record):
            found[name] = kind
    return found


@functools.cache
def repeated(record: type[Record]) -> dict[str, tuple[str, ...]]:
    """The keys that take a table or a list of tables, each with the fields that the list fills."""
    found: dict[str, tuple[str, ...]] = {}
    for name, field in record.model_fields.items():
        if isinstance(extra := field.json_schema_extra, dict):
            key = str(extra["entry_of"])
            found[key] = (*found.get(key, (key,)), name)
    return found


def _entries(record: type[Record], names: tuple[str, ...], tables: Any) -> dict[str, Record]:
    if not 1 <= len(tables) <= len(names):
        cause = f"must be a table, or a list of 1 to {len(names)} tables, but has {len(tables)}."
        raise InputError(cause, names[0])
    found = {}
    for index, table in enumerate(tables):
        try:
            found[names[index]] = record.read(table)
        except InputError as error:
            raise error.within(f"{names[0]}[{index}]") from None
    return found


@functools.cache
def typed_keys(record: type[Record]) -> dict[str, str]:
    """The keys that a user may give, by their folded spelling."""
    derived = {name for name, spec in specs(record).items() if spec.derived}
    derived |= {name for names in repeated(record).values() for name in names[1:]}
    return {folded(name): name for name in record.model_fields if name not in derived}


def section(record: type[Record], doc: str = "") -> Any:
    """A field that holds another record, with that record's defaults unless given."""
    return pydantic.Field(default_factory=lambda: defaults(record), description=doc)


def entry_of(key: str) -> Any:
    """A field that holds the next entry when the section `key` is given as a list, or else None."""
    return pydantic.Field(None, json_schema_extra={"entry_of": key})


_DEFAULTS: dict[type[Record], Any] = {}


def defaults(record: type[R]) -> R:
    """The record with no key given. It is shared, so change it only through `but`."""
    if record not in _DEFAULTS:
        _DEFAULTS[record] = record.read({})
    shared: R = _DEFAULTS[record]
    return shared
