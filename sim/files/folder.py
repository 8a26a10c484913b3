"""Writes a folder of generated files, over an earlier one, and never over a person's work."""

import contextlib
import hashlib
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path

from fsw.records.errors import InputError
from sim.files.whole import naming

MANIFEST = ".slewkit-files.json"  # the checksum of each file, as it was written
VERSION = 1


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _earlier(folder: Path) -> list[Path]:
    """The files of the last manifest that have not been edited since."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        listed = json.loads((folder / MANIFEST).read_bytes())["files"]
        present = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*")}
        return [
            present[name]
            for name, checksum in listed.items()
            if name in present and _checksum(present[name].read_bytes()) == checksum
        ]
    return []


def write_folder(folder: Path, texts: Mapping[str, str]) -> None:
    """What the last call wrote is replaced or removed. Other files are left alone."""
    files = {name: text.encode() for name, text in texts.items()}
    with naming(folder):
        earlier = _earlier(folder)
        for name in list(files):
            if (path := folder / name).exists() and path.read_bytes() == files[name]:
                del files[name]  # so that make does not build it again
            elif path.exists() and path not in earlier:
                cause = "is not as slewkit wrote it. Move it away, or give another folder."
                raise InputError(cause, source=str(path))
        checksums = {name: _checksum(text.encode()) for name, text in texts.items()}
        files[MANIFEST] = json.dumps({"version": VERSION, "files": checksums}, indent=1).encode()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
            drafts = {name: Path(scratch, str(n)) for n, name in enumerate(files)}
            for name, draft in drafts.items():  # all of them, before any takes its place
                draft.write_bytes(files[name])
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for name, draft in drafts.items():
                draft.replace(folder / name)
        for path in earlier:
            if path.relative_to(folder).as_posix() not in texts:
                path.unlink()
