"""The error that bad input raises, wherever it is found."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user supplied cannot be used. It says where, what, and what to do."""

    def __init__(self, cause: str, key: str = "", source: str = "") -> None:
        super().__init__(cause, key, source)
        self.cause, self.key, self.source = cause, key, source

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.key, self.cause) if part)

    def within(self, key: str = "", source: str = "") -> "InputError":
        """The same error, placed under an enclosing key or file."""
        path = ".".join(part for part in (key, self.key) if part).replace(".[", "[")
        return InputError(self.cause, path, self.source or source)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or lists them all."""
    names = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), names, n=1)
    if near:
        return f"Did you mean {names[near[0]]!r}?"
    return f"Choose from: {', '.join(names.values())}." if names else "None is expected here."


def shown(value: object) -> str:
    """A value as a message quotes it, cut short."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
