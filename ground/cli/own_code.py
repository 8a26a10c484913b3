"""Loads a class of the user's, and reports its faults as their own."""

import contextlib
import importlib.machinery
import sys
import traceback
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fsw.control.law import Model, Situation
from fsw.records.errors import InputError, suggestion
from fsw.records.fields import Array
from sim.runner import OwnLaw


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """What their code prints goes to standard error, and what it raises names its line."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except InputError as error:
        raise error.within(source=str(path)) from None
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = f"line {frames[-1].lineno}" if frames else ""
        raise InputError(f"{type(error).__name__}: {error}", line, str(path)) from None


def instance(reference: str, option: str) -> tuple[Any, Path]:
    """Of the class that FILE.py:Class names, with that file."""
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f"{reference!r} is not of the form FILE.py:Class.", option)
    path = Path(file)
    if not path.is_file():
        raise InputError("no such file.", source=file)
    module = types.ModuleType(f"slewkit_{option.lstrip('-')}")
    sys.modules[module.__name__], module.__file__ = module, str(path)
    sys.path.append(str(path.resolve().parent))  # last, so that it hides nothing of ours
    with blaming(path):
        importlib.machinery.SourceFileLoader(module.__name__, str(path)).exec_module(module)
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        if name not in classes:
            raise InputError(f"has no class {name}. {suggestion(name, classes)}")
        return getattr(module, name)(), path


class OwnController(Model):
    def __init__(self, reference: str) -> None:
        law, self.path = instance(reference, "--controller")
        with blaming(self.path):
            self.law = law if isinstance(law, Model) else OwnLaw(law)
        self.kind = self.law.kind

    def command(self, now: Situation) -> Array:
        with blaming(self.path):
            return self.law.command(now)
