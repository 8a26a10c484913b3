"""`slewkit hil`, `verify`, `replay` and `convert`."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from fsw.records.errors import InputError
from ground.cli import options
from ground.cli.flying import Outputs, check_distinct, flight_computer
from ground.cli.terminal import answer, complain, progress
from sim.report import summary
from sim.scenario.overrides import parse_settings


def hil(
    name: options.ScenarioName,
    flight: options.FlightPlace = None,
    sensors: options.SensorPlace = None,
    actuators: options.ActuatorPlace = None,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Keep to the wall clock, not to lockstep.")
    ] = False,
    no_plant: options.NoPlant = False,
    record: Annotated[Path | None, typer.Option(help="Record the run to an .mcap file.")] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    log: options.LogPath = None,
    report: options.ReportPath = None,
    plot: options.PlotPath = None,
    model: options.UseModel = False,
    controller: options.ControllerClass = None,
) -> None:
    """Fly a scenario over links, against boards or on a microcontroller.

    With no place named, the sensors are on emulated:serial and the actuators on emulated:udp.
    """
    from ground.report import links
    from hil.harness.bench import bench
    from hil.harness.harness import places
    from hil.harness.timing import Timing

    scenario = options.load(name, settings)
    check_distinct(name, log, report, plot, record)
    at = places({"flight": flight, "sensors": sensors, "actuators": actuators})
    timing = Timing(1 / scenario.description.rate, 1 if realtime else None, strict=realtime)
    local = flight_computer(scenario, model, controller)
    with contextlib.ExitStack() as stack:
        outputs = Outputs(stack, scenario, log, report, plot)
        trace = links.TimingTrace(scenario)
        timing.listen = trace.note if realtime and outputs.files else None
        with bench(
            scenario, at, timing, local=local, plant=not no_plant, record=record, warn=complain
        ) as harness:
            # In real time, fetching coefficients over a link would cost deadlines.
            result = outputs.fly(
                harness.loop, harness, not realtime or at["flight"].kind == "local"
            )
            result.link = harness.statistics()
        if realtime:
            links.weigh_latency(scenario, result, controller is None)
        facts = summary.facts(scenario, result, controller or "NumPy model" * model) + links.facts(
            result.link, realtime
        )
        outputs.draw(result, facts, trace.finished() if realtime else None)
    outputs.finish(result, facts + [("Recording", str(record))] * bool(record), as_json)


def verify(
    name: options.ScenarioName,
    ticks: Annotated[
        int, typer.Option(min=1, help="Fly at most this many, as QEMU is slow.")
    ] = 300,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Fly the model, host C, emulated boards and each emulated processor, and compare them."""
    from hil.harness.verify import BENCHES, Trial

    scenario = options.load(name, settings)
    if scenario.description.ticks > ticks:
        scenario = scenario.changed({"duration": ticks / scenario.description.rate})
    trial, rows = Trial(scenario), []
    with progress("Verifying", len(BENCHES) + 2) as update:
        for row in trial.rows():
            rows.append(row)
            update(len(rows))
    agreed, flown = all(row.agrees for row in rows), trial.host.ticks
    verdict = "THEY DIFFER" if not agreed else "NOT JUDGED" if trial.lack else "ALL AGREE"
    passed, caveat = agreed and not trial.lack, trial.lack or trial.caveat
    lines = [f"{name}: {verdict} over {flown} ticks{f', but {caveat}' * bool(caveat)}"]
    lines += [f"  {'Flown as':27}{'Digest':18}{'Against host C':24}Instructions a step"]
    for row in rows:
        against = (
            "bit for bit"
            if row.identical
            else f"{'within' if row.agrees else 'DIFFERS by'} {row.difference:.1e}"
        )
        against = against if row.coverage else "not judged"
        cost = (
            "{median:,.0f} (most {max:,.0f})".format(**row.instructions) if row.instructions else ""
        )
        lines += [f"  {row.name:27}{row.digest:18}{against:24}{cost}".rstrip()]
    found = {"passed": passed, "ticks": flown, "law_ticks": trial.law_ticks, "reason": caveat}
    answer(as_json, found | {"rows": list(map(dataclasses.asdict, rows))}, "\n".join(lines))
    raise typer.Exit(0 if passed else 1)


def replay(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="An .mcap recording, or tables of sensor readings."),
    ],
    scenario: Annotated[
        str | None, typer.Option(help="For tables: the vehicle that the readings are from.")
    ] = None,
    log: Annotated[
        Path | None, typer.Option(help="For tables: write the estimates to a .csv, .npz or .aem.")
    ] = None,
    column: options.Columns = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    model: options.UseModel = False,
    controller: options.ControllerClass = None,
) -> None:
    """Feed recorded readings to the flight code again, and compare its commands."""
    from hil.recordings.recording import Recording
    from hil.recordings.replay import replay
    from sim.files.telemetry import SUFFIXES, files_in

    file = files[0]
    if file.suffix.lower() in SUFFIXES or file.is_dir():
        from ground.estimates import estimate

        if scenario is None:
            raise InputError(
                "needs --scenario, for the vehicle's sensors and orbit.", source=str(file)
            )
        for each in files_in(files):
            check_distinct(str(each), log)
        estimated, words = estimate(files, options.load(scenario, settings), log, column or [])
        answer(as_json, estimated, words)
        raise typer.Exit(0 if estimated["passed"] else 1)
    if scenario or log or column or files[1:]:
        raise InputError(
            "--scenario, --log, --column and more files are for tables: a recording holds its own "
            "scenario."
        )
    recording = Recording(file)
    flown = recording.scenario(parse_settings(settings or []))
    found = replay(recording, lambda: flight_computer(flown, model, controller))
    if not found.ticks:
        raise InputError(
            "holds no ticks of readings; one made with --attach never does.", source=str(file)
        )
    text = f"{file}: {found.ticks} ticks and {found.telecommands} telecommands of {flown.name}, "
    text += (
        f"of which {found.mismatches} ticks DIFFER, from tick {found.first_mismatch}, "
        f"by up to {found.largest_difference:.3g}."
        if found.mismatches
        else f"NOT JUDGED: {found.lack}."
        if found.lack
        else "reproduced bit for bit."
    )
    if found.mismatches and recording.older and not (settings or controller):
        text += (
            " Another release of slewkit recorded it, and its law or its filter has since changed."
        )
    if 0 < found.compared < found.ticks:
        text += f" Only {found.compared} of the ticks have recorded commands to compare."
    text += "" if found.complete else " The recording was cut short."
    judged = {"coverage": found.compared / found.ticks, "reason": found.lack}
    answer(as_json, {"passed": found.passed, **dataclasses.asdict(found), **judged}, text)
    raise typer.Exit(0 if found.passed else 1)


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A recording, of any version.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="An .mcap, .csv, .npz or .aem file.")],
    as_json: options.Json = False,
) -> None:
    """Turn a recording into one of the current version, or into a log."""
    from hil.recordings import conversion
    from hil.recordings.recording import Recording

    check_distinct(str(source), out)
    count = conversion.convert(recording := Recording(source), out)
    what = "messages" if out.suffix.lower() == ".mcap" else "rows"
    text = f"Wrote {count} {what} to {out}." + " The recording was cut short." * (
        not recording.complete
    )
    answer(as_json, {what: count, "complete": recording.complete}, text)
