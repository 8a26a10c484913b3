"""Writes a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from fsw.records.errors import InputError


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"cannot be written: {error.strerror or error}.", source=str(path))


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Reports a failure to write as being this file's."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from None


@contextlib.contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block ends well.

    It is opened at once, so that a path that cannot be written is reported before any work.
    """
    with naming(path):
        real = path.resolve()
        special = real.exists() and not real.is_file()  # never replace a device or a pipe
        if real.is_file() and not os.access(real, os.W_OK):
            raise PermissionError(13, "Permission denied")
        draft = (
            real if special else real.with_name(f".{real.name[:100]}.{secrets.token_hex(4)}.part")
        )
        file = draft.open("wb")
    try:
        with naming(path):
            yield file
            file.flush()
            if not special:
                os.fsync(file.fileno())
                file.close()
                if real.exists():
                    shutil.copymode(real, draft)
                draft.replace(real)
    finally:
        with contextlib.suppress(OSError):
            file.close()
        if not special:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with writing(path) as file:
        file.write(text.encode())


class _Abandoned(Exception):
    pass


def check_writable(path: Path) -> None:
    """Raises InputError if `writing` would, and changes nothing."""
    with contextlib.suppress(_Abandoned), writing(path):
        raise _Abandoned
