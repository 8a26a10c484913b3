"""Loads the class that `--controller` names, and reports its faults as the user's own."""

import contextlib
import importlib.machinery
import sys
import traceback
import types
from collections.abc import Iterator
from pathlib import Path

from fsw.control.law import Model, Situation
from fsw.records.errors import InputError, suggestion
from fsw.records.fields import Array
from sim.runner import OwnLaw


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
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


class OwnController(Model):
    def __init__(self, reference: str) -> None:
        file, _, name = reference.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(f"{reference!r} is not of the form FILE.py:Class.", "--controller")
        self.path = Path(file)
        if not self.path.is_file():
            raise InputError("no such file.", source=file)
        module = sys.modules["slewkit_controller"] = types.ModuleType("slewkit_controller")
        module.__file__ = str(self.path)
        sys.path.append(str(self.path.resolve().parent))  # last, so that it hides nothing of ours
        with _blaming(self.path):
            importlib.machinery.SourceFileLoader(module.__name__, str(self.path)).exec_module(
                module
            )
            classes = [key for key, value in vars(module).items() if isinstance(value, type)]
            if name not in classes:
                raise InputError(f"has no class {name}. {suggestion(name, classes)}")
            law = getattr(module, name)()
            self.law = law if isinstance(law, Model) else OwnLaw(law)
        self.kind = self.law.kind

    def command(self, now: Situation) -> Array:
        with _blaming(self.path):
            return self.law.command(now)
