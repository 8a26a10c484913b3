"""`slewkit export`."""

import contextlib
import shlex
from pathlib import Path
from typing import Annotated

import typer

from fsw.records.errors import InputError
from ground.cli import options
from ground.cli.terminal import answer, complain
from sim.files.whole import writing
from sim.report.summary import aligned


def export(
    name: options.ScenarioName,
    out: Annotated[
        Path | None, typer.Option(help="The folder. An earlier export in it is replaced.")
    ] = None,
    fmu: Annotated[
        Path | None, typer.Option(help="Write it as an .fmu, for FMI 2.0 co-simulation.")
    ] = None,
    ticks: Annotated[
        int | None,
        typer.Option(min=1, max=100_000, help="Of flight, for the self-test to replay."),
    ] = None,
    waiting: options.Waiting = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Write a scenario's flight code as a plain C99 library, with a self-test, or as an FMU."""
    from hil.export.fmu import fmu as wrapped
    from hil.export.library import library
    from sim.files.folder import write_folder

    if not (out or fmu):
        raise InputError("give --out DIR, --fmu FILE.fmu, or both.")
    if fmu and fmu.suffix.lower() != ".fmu":
        raise InputError("an FMU's name must end in .fmu.", source=str(fmu))
    scenario = options.load(name, settings)
    made = library(scenario, ticks, waiting)
    with writing(fmu) if fmu else contextlib.nullcontext() as file:
        if file:
            file.write(wrapped(scenario, made))
        if out:
            write_folder(out, made.files)
    law, core = scenario.flight.controller.law, made.core
    stretches = [
        {"name": s.name, "ticks": len(s.readings), "law_ticks": s.law_ticks, "digest": s.digest}
        for s in made.stretches
    ]
    warnings = list(options.not_aboard(scenario))
    if not any(each.law_ticks for each in made.stretches):
        warnings += [f"{law} commands nothing in the self-test, which so proves little of it."]
        warnings[-1] += " Raise --ticks." * (law != "none")
    for warning in warnings:
        complain(f"warning: {warning}")
    parts = sorted(part.lower().replace("_", " ") for part in core.build.parts)
    lines = [
        ("Laws", ", ".join(each.name for each in core.build.laws)),
        ("Parts", ", ".join(parts)),
        ("Memory", f"{made.memory:,} bytes on a 32-bit chip, beside the stack"),
        ("Saved state", f"{core.saved_bytes:,} bytes"),
        *(
            ("Self-test", "{ticks} ticks {name}, {law_ticks} of them under the law".format(**each))
            for each in stretches
        ),
    ]
    if out:
        check = f"make -C {shlex.quote(str(out))} check"
        lines += [("Next", f"read {out / 'slewkit_flight.h'}, and run: {check}")]
    found = {
        "files": list(made.files) * bool(out),
        "fmu": fmu and str(fmu),
        "parts": parts,
        "memory": made.memory,
        "saved_bytes": core.saved_bytes,
        "self_test": stretches,
        "warnings": warnings,
    }
    written = [f"{len(made.files)} files in {out}"] * bool(out) + [str(fmu)] * bool(fmu)
    answer(as_json, found, f"{scenario.name}: {', and '.join(written)}\n{aligned(lines)}")
