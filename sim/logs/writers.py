"""Streams a log to a CSV, NPZ or AEM file, with flat memory."""

import contextlib
import functools
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeAlias

import numpy as np

from fsw.records.errors import InputError
from fsw.records.fields import Array
from sim.environment.orbit import DEFAULT_EPOCH
from sim.files.aem import aem_writer
from sim.files.whole import naming, writing
from sim.logs.log import Column, Log
from sim.scenario.load import Scenario

Sink: TypeAlias = Callable[[Array], None]  # takes the next rows, which are its to read only now

VERSION = 1
PIECE = 1024  # rows


@contextlib.contextmanager
def _csv(file: BinaryIO, columns: list[Column], path: Path) -> Iterator[Sink]:
    headings = [heading for column in columns for heading in column.headings]
    file.write(",".join([*headings, "log_version\n"]).encode())
    line = "%r," * len(headings) + f"{VERSION}\n"

    def write(rows: Array) -> None:
        for start in range(0, len(rows), PIECE):
            piece = rows[start : start + PIECE]
            file.write((line * len(piece) % tuple(piece.ravel().tolist())).encode())

    yield write


def _copy_column(spool: IO[bytes], entry: IO[bytes], columns: list[Column], name: str) -> None:
    width = columns[-1].where.stop
    count = spool.seek(0, 2) // (8 * width)
    shape = (count, *Log(columns, np.zeros((0, width)))[name].shape[1:])
    np.lib.format.write_array_header_1_0(
        entry, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    spool.seek(0)
    while data := spool.read(8 * PIECE * width):
        entry.write(
            Log(columns, np.frombuffer(data).reshape(-1, width))[name].astype("<f8").tobytes()
        )


@contextlib.contextmanager
def _npz(file: BinaryIO, columns: list[Column], path: Path) -> Iterator[Sink]:
    """An archive holds one array after another, so the rows wait in a file until the end."""
    with tempfile.TemporaryFile(dir=path.parent) as spool:

        def write(rows: Array) -> None:
            spool.write(rows.tobytes())

        yield write
        with zipfile.ZipFile(file, "w") as archive:
            for column in columns:
                with archive.open(f"{column.name}.npy", "w", force_zip64=True) as entry:
                    _copy_column(spool, entry, columns, column.name)
            with archive.open("log_version.npy", "w") as entry:
                np.save(entry, VERSION)


@contextlib.contextmanager
def _aem(file: BinaryIO, columns: list[Column], path: Path, scenario: Scenario) -> Iterator[Sink]:
    orbit, comments = scenario.description.orbit, [f"slewkit log_version {VERSION}"]
    comments += ["The scenario has no orbit, so the dates are arbitrary."] * (not orbit)
    epoch = orbit.epoch if orbit else DEFAULT_EPOCH
    with aem_writer(file, Path(scenario.name).stem, epoch, comments) as write:
        yield lambda rows: write((log := Log(columns, rows)).time, log.quaternion)


@contextlib.contextmanager
def log_file(path: Path, columns: list[Column], scenario: Scenario) -> Iterator[Sink]:
    """The file appears, whole, when the block ends well."""
    writers: dict[str, Any] = {
        ".csv": _csv,
        ".npz": _npz,
        ".aem": functools.partial(_aem, scenario=scenario),
    }
    if (writer := writers.get(path.suffix.lower())) is None:
        raise InputError("a log's name must end in .csv, .npz or .aem.", source=str(path))
    with writing(path) as file, writer(file, columns, path) as write:

        def sink(rows: Array) -> None:
            with naming(path):
                write(rows)

        yield sink
