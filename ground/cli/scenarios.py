"""`slewkit list` and `slewkit init`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from fsw.records.errors import InputError, suggestion
from ground.cli.options import Json
from ground.cli.terminal import answer, say
from sim.files.whole import write_text
from sim.scenario.document import bundled, read_document


def list_scenarios(as_json: Json = False) -> None:
    """List the bundled scenarios."""
    found = {name: read_document(path)["description"] for name, path in bundled().items()}
    width = max(map(len, found))
    lines = [f"{name:{width}}  {description}" for name, description in found.items()]
    answer(as_json, {"scenarios": found}, "\n".join(lines))


def init(
    name: Annotated[str, typer.Argument(help="A bundled scenario.")],
    file: Annotated[Path | None, typer.Argument(help="The copy; NAME.toml by default.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    as_json: Json = False,
) -> None:
    """Copy a bundled scenario, comments and all, to edit."""
    if name not in bundled():
        raise InputError(f"is not a bundled scenario. {suggestion(name, bundled())}", source=name)
    path = file / f"{name}.toml" if file and file.is_dir() else file or Path(f"{name}.toml")
    if path.exists() and not force:
        raise InputError("already exists. Name another file, or add --force.", source=str(path))
    write_text(path, bundled()[name].read_text(encoding="utf-8"))
    answer(as_json, {"file": str(path)}, f"Wrote {path}. Fly it with: slewkit run {path}")


def schema(
    file: Annotated[Path | None, typer.Argument(help="Write it here, not to the terminal.")] = None,
    as_json: Json = False,
) -> None:
    """Print the JSON Schema of a scenario, for an editor to complete keys from."""
    from sim.scenario.json_schema import json_schema

    text = json.dumps(json_schema(), indent=1, ensure_ascii=False)
    if file:
        write_text(file, text + "\n")
        answer(
            as_json, {"file": str(file)}, f"Wrote {file}. Begin a scenario with: #:schema {file}"
        )
    else:
        say(text)
