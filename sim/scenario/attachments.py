"""Files that a scenario names. They are read into it, so that it then stands alone."""

import re
from pathlib import Path
from typing import Any

from fsw.records.errors import InputError
from sim.environment.orbit import Orbit
from sim.files.text import MEGABYTE, read_text
from sim.scenario import target_table
from sim.scenario.document import Document, copied
from sim.scenario.overrides import key_in, value_at

CATALOGUE_BYTES = 128 * MEGABYTE


def _replace(document: Document, section: str, key: str, value: Any) -> None:
    table = value_at(document, section)
    table[key_in(table, key)] = value


def attach(document: Document, folder: Path, notes: list[str]) -> None:
    """Replaces each file name, relative to `folder`, by what the file holds. Adds to `notes` what
    it took a table's columns for."""
    if (table := value_at(document, "target.table")) is not None:
        _replace(document, "target", "table", target_table.from_files(table, folder, notes))
    for orbit in "orbit", "believed.orbit":
        for form in "tle", "omm":
            name = value_at(document, f"{orbit}.{form}")
            if isinstance(name, str) and "\n" not in name and not re.match(r"\s*(1 |[\[{<])", name):
                _replace(document, orbit, form, read_text(folder / name, CATALOGUE_BYTES))
    if isinstance(name := value_at(document, "sequence"), str):
        text = name if "\n" in name else read_text(folder / name)
        document[key_in(document, "sequence")] = text.split("\n")


def with_rows(document: Document, notes: list[str]) -> Document:
    """An AEM's rows depend on the orbit, so it stays as text in the document that is kept."""
    if not isinstance(text := value_at(document, "target.table"), str):
        return document
    try:
        orbit = None if (keys := value_at(document, "orbit")) is None else Orbit.read(keys)
    except InputError as error:
        raise error.within("orbit") from None
    whole: Document = copied(document)
    _replace(whole, "target", "table", target_table.from_aem(text, orbit, notes))
    return whole
