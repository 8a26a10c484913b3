"""The file that holds RCAC's downloaded coefficients."""

from pathlib import Path
from typing import Any

from fsw.records.errors import InputError
from fsw.records.fields import Spec
from sim.scenario.document import read_document

VERSION = 1


def coefficients_file(values: list[float]) -> dict[str, Any]:
    return {"version": VERSION, "coefficients": values}


def read_coefficients(path: Path) -> list[float]:
    try:
        document = read_document(path)
        if document.get("version") != VERSION or not document.get("coefficients"):
            raise InputError(
                f"is not a version {VERSION} file of coefficients, as `send download --out` writes."
            )
        values: list[float] = Spec("").numbers(document["coefficients"]).ravel().tolist()
    except InputError as error:
        raise error.within(source=str(path)) from None
    return values
