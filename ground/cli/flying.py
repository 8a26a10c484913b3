"""`slewkit run`, and the outputs that `hil` shares with it."""

import contextlib
from pathlib import Path
from typing import BinaryIO

import typer

from fsw.records.errors import InputError
from ground.cli import options
from ground.cli.own_code import OwnController
from ground.cli.terminal import answer, complain, progress
from sim.files.whole import naming, writing
from sim.logs.log import columns
from sim.logs.writers import log_file
from sim.loop.loop import Loop
from sim.report import summary
from sim.report.trace import Trace
from sim.result import Result
from sim.runner import InProcess, Pilot, fly
from sim.scenario.load import Scenario


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError("a plot's name must end in .png, .svg or .pdf.", source=str(path))
    return kind


def check_distinct(source: str, *outputs: Path | None) -> None:
    """No output may land on the input, or on another output."""
    taken = {Path(source).resolve()}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(
                "is named twice: each input and output needs its own file.", source=str(path)
            )
        taken.add(path.resolve())


class Outputs:
    """The files that a flight was asked for. All are opened before it starts."""

    def __init__(
        self,
        stack: contextlib.ExitStack,
        scenario: Scenario,
        log: Path | None,
        report: Path | None,
        plot: Path | None,
    ) -> None:
        check_distinct(scenario.name, log, report, plot)
        self.scenario, self.paths = scenario, {"log": log, "report": report, "plot": plot}
        self.format = picture_format(plot) if plot else ""
        self.files: dict[Path, BinaryIO] = {
            path: stack.enter_context(writing(path)) for path in (report, plot) if path
        }
        self.sinks = (
            [stack.enter_context(log_file(log, columns(scenario), scenario))] if log else []
        )
        self.trace = Trace(scenario)

    def fly(self, loop: Loop, pilot: Pilot, coefficients: bool = True) -> Result:
        sinks = self.sinks + [self.trace.add] * bool(self.files)
        with progress("Flying", loop.ticks) as update:
            return fly(
                loop,
                pilot,
                sinks=sinks,
                coefficients=coefficients and bool(self.files),
                progress=update,
            )

    def draw(
        self, result: Result, facts: list[tuple[str, str]], timing: Trace | None = None
    ) -> None:
        if not self.files:
            return
        from sim.report import figures, flight_page

        if plot := self.paths["plot"]:
            with naming(plot):
                self.files[plot].write(
                    figures.rendered(figures.flight(self.trace, result, timing), self.format)
                )
        if report := self.paths["report"]:
            with naming(report):
                self.files[report].write(
                    flight_page.page(self.trace, result, facts, timing).encode()
                )

    def finish(self, result: Result, facts: list[tuple[str, str]], as_json: bool) -> None:
        """Prints the outcome, and exits with its status."""
        for warning in result.warnings[len(self.scenario.warnings) :]:
            complain(f"warning: {warning}")
        written = [(name.capitalize(), str(path)) for name, path in self.paths.items() if path]
        answer(as_json, result.to_json(), summary.text(self.scenario, result, facts + written))
        if result.diverged_at is not None:
            complain(
                f"{self.scenario.name}: diverged at t = {result.diverged_at:g} s, and stopped."
            )
        raise typer.Exit(0 if result.passed else 1)


def flight_computer(scenario: Scenario, model: bool, controller: str | None) -> InProcess:
    if model and controller:
        raise InputError("give --model or --controller, not both.")
    return InProcess(scenario, model, OwnController(controller) if controller else None)


def run(
    name: options.ScenarioName,
    settings: options.Settings = None,
    as_json: options.Json = False,
    log: options.LogPath = None,
    report: options.ReportPath = None,
    plot: options.PlotPath = None,
    model: options.UseModel = False,
    controller: options.ControllerClass = None,
) -> None:
    """Fly a scenario in simulation."""
    scenario = options.load(name, settings)
    pilot = flight_computer(scenario, model, controller)
    with contextlib.ExitStack() as stack:
        outputs = Outputs(stack, scenario, log, report, plot)
        result = outputs.fly(Loop(scenario), pilot)
        facts = summary.facts(scenario, result, controller or "NumPy model" * model)
        outputs.draw(result, facts)
    outputs.finish(result, facts, as_json)
