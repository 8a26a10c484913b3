"""Packages that only an extra installs."""

import importlib
from typing import Any

from fsw.records.errors import InputError


def extra(name: str, module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this needs {module.partition('.')[0]}, from the {name} extra. Install it with: "
            f"pip install 'slewkit[{name}]'"
        ) from None
