"""`slewkit identify`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from fsw.records.errors import InputError
from ground.cli import options
from ground.cli.flying import check_distinct, picture_format
from ground.cli.terminal import answer
from sim.files.whole import check_writable, writing
from sim.report.summary import aligned
from sim.scenario.overrides import parse_settings


def identify(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tables of telemetry, or folders of them."),
    ],
    out: Annotated[Path | None, typer.Option(help="Write the twin to this .toml scenario.")] = None,
    scenario: Annotated[
        str | None, typer.Option(help="What is known, as the rotors, the axes or the orbit.")
    ] = None,
    column: options.Columns = None,
    report: Annotated[
        Path | None, typer.Option(help="Write an HTML report; by default beside the twin.")
    ] = None,
    plot: options.PlotPath = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Fit a scenario to telemetry: the inertia, the wheels, the magnetometer and the gyro."""
    from ground.identify import study, telling
    from ground.identify.inertia import NO_MANOEUVRE
    from ground.identify.known import read_known
    from ground.identify.twin import Twin
    from sim.files.telemetry import files_in

    if out and out.suffix.lower() != ".toml":
        raise InputError("a twin's name must end in .toml.", source=str(out))
    report, kind = (
        report or (out and out.with_suffix(".html")),
        picture_format(plot) if plot else "",
    )
    for source in *files_in(files), *filter(None, [scenario]):
        check_distinct(str(source), out, report, plot)
    for path in filter(None, (out, report, plot)):
        check_writable(path)
    done = study.identify(files, read_known(scenario, parse_settings(settings or [])), column or [])
    findings = done.findings
    wanted = {"rate", "wheel_speeds"} <= done.series.keys()
    good = (
        findings["inertia_over_rotor"].known
        if wanted
        else any(x.known for x in findings.values.values())
    )
    good = good or (findings["hard_iron"].whole and findings["wheel_signs"].reason == NO_MANOEUVRE)
    twin = Twin(done) if out and good else None
    if twin and twin.guesses:
        findings.warnings.append(
            f"the twin guesses at {', '.join(twin.guesses)}. Give them in --scenario."
        )
    verdict = "FITTED" if good else "CANNOT BE DETERMINED"
    facts, contents = telling.facts(done), {out: twin.text().encode()} if twin and out else {}
    if report or plot:
        from ground.report import twin_page
        from sim.report import figures

        if report:
            text = contents[out].decode() if out in contents else ""
            contents[report] = twin_page.page(
                verdict, good, facts, findings.comparisons, text
            ).encode()
        if plot:
            contents[plot] = figures.rendered(twin_page.figure(findings.comparisons), kind)
    with contextlib.ExitStack() as stack:
        for path, data in contents.items():
            stack.enter_context(writing(path)).write(data)
    written = {"twin": out if twin else None, "report": report, "plot": plot}
    facts += [(name.capitalize(), str(path)) for name, path in written.items() if path]
    facts += [("Twin", "not written")] * bool(out and not twin)
    found = (
        {"passed": good}
        | telling.as_json(done)
        | {k: path and str(path) for k, path in written.items()}
    )
    answer(as_json, found, f"{verdict}{', with 95% intervals' * good}\n{aligned(facts)}")
    raise typer.Exit(0 if good else 1)
