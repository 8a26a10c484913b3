"""Loads a scenario and checks all of it."""

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fsw.executive.config import FlightConfig
from fsw.records.errors import InputError, shown
from fsw.records.fields import folded
from sim.commanding.dictionary import Dictionary
from sim.commanding.sequence import Step, read_sequence
from sim.scenario.attachments import attach, with_rows
from sim.scenario.briefing import BRIEFED, brief
from sim.scenario.document import Document, copied, locate, read_document
from sim.scenario.overrides import key_in, key_steps, merged, overridden, value_at
from sim.scenario.schema import VERSION, Description
from sim.scenario.slips import slips

MAX_BASES = 8


@dataclass(frozen=True)
class Scenario:
    """A checked scenario."""

    name: str
    document: Document  # as typed, with overrides applied and named files read in
    description: Description  # the truth, in SI
    flight: FlightConfig
    notes: tuple[str, ...] = ()  # on how the files that it names were read

    @functools.cached_property
    def warnings(self) -> list[str]:
        vehicle, orbit = self.flight.vehicle, self.description.orbit
        return [
            *slips(self.document, self.description, vehicle),
            *self.description.idle_faults(),
            *["sequence: it holds no command."]
            * bool(self.description.sequence and not self.sequence),
            *(orbit.warnings(self.description.duration) if orbit else ()),
            *self.flight.controller.active.warnings(vehicle),
        ]

    @functools.cached_property
    def dictionary(self) -> Dictionary:
        return Dictionary(self.flight)

    @functools.cached_property
    def sequence(self) -> list[Step]:
        lines = self.description.sequence
        try:
            return (
                read_sequence(lines, self.dictionary, self.flight.controller.law) if lines else []
            )
        except InputError as error:
            raise InputError(f"{error.key}: {error.cause}", "sequence") from None

    def unscripted(self) -> "Scenario":
        """Without its sequence and its resets, which no board that flies alone is sent."""
        d = self.description
        faults = [fault for fault in d.faults if fault.kind != "reset"]
        flight = self.flight.but(telemetry_every=1)
        return Scenario(self.name, self.document, d.but(sequence=[], faults=faults), flight)

    def changed(self, overrides: Mapping[str, Any]) -> "Scenario":
        return load(self, overrides)


def _check_version(document: Document) -> None:
    version = value_at(document, "version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"is {version}, but this slewkit reads up to {VERSION}. Upgrade it.", "version"
        )


def read_keys(path: Path, notes: list[str], depth: int = 0) -> Document:
    """A file's keys, laid over those of its `base` if it names one."""
    document = read_document(path)
    attach(document, path.parent, notes)
    base = document.pop(key_in(document, "base"), None)
    if base is None:
        return document
    if not isinstance(base, str) or depth == MAX_BASES:
        raise InputError(f"must name a scenario, at most {MAX_BASES} bases deep.", "base")
    beside = path.parent / base
    try:
        below = read_keys(beside if os.path.isfile(beside) else locate(base), notes, depth + 1)
    except InputError as error:
        raise error if depth else InputError(f"{shown(base)}: {error.cause}", "base") from None
    law = value_at(document, "controller.law")
    whole: Document = merged(overridden(below, {"controller.law": law} if law else {}), document)
    return whole


def _untouched(scenario: object, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Of a scenario that is loaded already, the keys that need not be read again."""
    if not isinstance(scenario, Scenario):
        return {}
    touched = {folded(key_steps(path)[0]) for path in overrides}
    touched |= {"target"} if "orbit" in touched else set()  # an AEM's rows depend on it
    return {key: value for key, value in vars(scenario.description).items() if key not in touched}


def load(
    scenario: str | Path | Mapping[str, Any] | Scenario,
    overrides: Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
) -> Scenario:
    """From a TOML or JSON file, a bundled name, a dict or a Scenario. Raises InputError.

    `overrides` maps key paths to values, as in {"controller.K": 5}.
    """
    name = name or (
        scenario.name
        if isinstance(scenario, Scenario)
        else "scenario"
        if isinstance(scenario, Mapping)
        else str(scenario)
    )
    notes: list[str] = []
    try:
        if isinstance(scenario, Scenario | Mapping):
            document = scenario.document if isinstance(scenario, Scenario) else copied(scenario)
        else:
            document = read_keys(locate(scenario), notes)
        document = overridden(document, overrides or {})
        document.pop(key_in(document, "$schema"), None)
        attach(document, Path(), notes)
        _check_version(document)
        known = _untouched(scenario, overrides or {})
        description = Description.read(with_rows(document, notes), known)
        if description.orbit:
            description.orbit.check_span(description.duration)
        if isinstance(scenario, Scenario) and known.keys() >= BRIEFED:
            flight = scenario.flight
        else:
            flight = brief(description, document)
        loaded = Scenario(name, document, description, flight, tuple(notes))
        _ = loaded.sequence  # checked whole, now
        return loaded
    except InputError as error:
        raise error.within(source=name) from None
