"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

import sim
from ground.cli.terminal import complain
from sim.scenario.overrides import parse_settings

ScenarioName: TypeAlias = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML or JSON file, or a bundled scenario's name."),
]
Settings: TypeAlias = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key. Repeatable.")
]
Json: TypeAlias = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and nothing else.")
]
LogPath: TypeAlias = Annotated[
    Path | None,
    typer.Option(help="Write a row a tick to a .csv or .npz file, or the attitude to an .aem."),
]
ReportPath: TypeAlias = Annotated[
    Path | None, typer.Option(help="Write a self-contained HTML report.")
]
PlotPath: TypeAlias = Annotated[Path | None, typer.Option(help="Write a .png, .svg or .pdf plot.")]
UseModel: TypeAlias = Annotated[
    bool, typer.Option("--model", help="Fly the law's NumPy model, not its C.")
]
ControllerClass: TypeAlias = Annotated[
    str | None, typer.Option(metavar="FILE.py:CLASS", help="Fly your own class's torque(now).")
]
PLACES = "local, serial:DEVICE[?baud=N], udp://HOST:PORT, emulated:serial|udp or qemu:PORT"
FlightPlace: TypeAlias = Annotated[
    str | None, typer.Option(metavar="PLACE", help=f"Where flight runs: {PLACES}.")
]
SensorPlace: TypeAlias = Annotated[
    str | None, typer.Option(metavar="PLACE", help="Where the sensors are.")
]
ActuatorPlace: TypeAlias = Annotated[
    str | None, typer.Option(metavar="PLACE", help="Where the actuators are.")
]
NoPlant: TypeAlias = Annotated[
    bool,
    typer.Option("--no-plant", help="Real hardware moves, as on an air bearing: simulate nothing."),
]
Columns: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADINGS [UNIT]",
        help='What a table does not say, as in "rate=GX,GY,GZ [deg/s]" or "time=[ms]". Repeatable.',
    ),
]
Waiting: TypeAlias = Annotated[
    int | None,
    typer.Option(min=1, max=64, help="Room for this many time-tagged telecommands; by default 4."),
]


def not_aboard(scenario: sim.Scenario) -> list[str]:
    """Warnings for what of the scenario is no part of flight that runs by itself."""
    sequence = "the scenario's sequence is not on board. To play it, use: slewkit send --sequence"
    resets = "the scenario's reset faults are left out: they are the harness's to send."
    has_resets = any(fault.kind == "reset" for fault in scenario.description.faults)
    return [sequence] * bool(scenario.sequence) + [resets] * has_resets


def load(name: str, settings: list[str] | None) -> sim.Scenario:
    scenario = sim.load(name, parse_settings(settings or []))
    for note in scenario.notes:
        complain(note)
    for warning in scenario.warnings:
        complain(f"warning: {warning}")
    return scenario
