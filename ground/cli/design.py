"""`slewkit design`."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from fsw.records.errors import InputError
from fsw.records.fields import Spec
from ground.cli import options
from ground.cli.flying import check_distinct, picture_format
from ground.cli.terminal import answer, complain
from sim.files.whole import writing
from sim.report.summary import Facts, aligned
from sim.scenario.document import as_toml
from sim.scenario.load import Scenario
from sim.verdict.words import degrees, per_second

app = typer.Typer(
    help="Delay margins, stability charts, gains and CMG reachability.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

AS_FLOWN = "as flown, with each command held for a tick and the delay as it is given"
Require: TypeAlias = Annotated[
    bool, typer.Option("--require", help="Exit 1 unless the verdict is good.")
]


def _positive(option: str, text: str | None, unit: str) -> float | None:
    try:
        return (
            None
            if text is None
            else float(Spec("", unit=unit, low=1e-9, high=1e9, positive=True).read(text))
        )
    except InputError as error:
        raise error.within(option) from None


@app.command()
def margin(
    name: options.ScenarioName,
    require: Require = False,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """The rightmost root, and the delay at which the loop loses stability."""
    from ground.design.margin import margin

    found = margin(options.load(name, settings))
    own = found.delay_key != "delay"
    lines = [
        (
            "Method",
            "a search by simulation, as this loop adapts or varies: "
            "it is stable if the scenario settles",
        )
    ]
    if found.rightmost_root:
        real, imaginary = found.rightmost_root
        lines = [
            (
                "Rightmost root",
                f"{real:.8g}{f' ± {imaginary:.8g}j' * bool(imaginary)} 1/s, "
                "linearised at the target",
            )
        ]
    digits = ".8g" if found.rightmost_root else ".2g"
    limit = (
        f"more than {found.searched_to:.2g} s, the longest that was tried"
        if found.searched_to
        else "no delay destabilises it"
        if found.delay_margin is None
        else f"{found.delay_margin:{digits}} s"
    )
    lines += [
        (
            "Delay margin",
            limit
            + (", in controller.tau" if own else ", around the whole loop")
            * bool(found.delay_margin),
        )
    ]
    lines += [("Delay now", f"{found.delay:g} s")]
    sampling = f"holding each command adds {found.sampling_delay:g} s to the loop"
    if found.delay_margin and not own and found.rightmost_root:
        spare = found.delay_margin - found.delay - found.sampling_delay
        sampling += (
            f", which leaves {spare:.4g} s to spare"
            if spare > 0
            else f", which is {-spare:.4g} s too much"
        )
    lines += [
        ("Sampling", sampling + ", and the search includes that" * (not found.rightmost_root))
    ]
    verdict = "STABLE" if found.stable_as_flown else "UNSTABLE"
    if found.stable and not found.stable_as_flown:
        verdict += f" {AS_FLOWN}"
    answer(as_json, dataclasses.asdict(found), f"{name}: {verdict}\n{aligned(lines)}")
    raise typer.Exit(int(require and not found.stable_as_flown))


@app.command()
def chart(
    name: options.ScenarioName,
    sweep: Annotated[
        list[str], typer.Option(metavar="KEY=FROM:TO:COUNT", help="Twice: across, then up.")
    ],
    plot: options.PlotPath = None,
    data: Annotated[
        Path | None, typer.Option(help="Write each point's root to a CSV file.")
    ] = None,
    contour: Annotated[
        list[float] | None, typer.Option(min=0, help="A decay rate to draw, in 1/s. Repeatable.")
    ] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Stability and decay rate over any two keys."""
    from ground.design.chart import chart
    from sim.scenario.sweep import Sweep

    if len(sweep) != 2:
        raise InputError("give it twice: one key across, and one up.", "--sweep")
    scenario, kind = options.load(name, settings), picture_format(plot) if plot else ""
    check_distinct(name, plot, data)
    with contextlib.ExitStack() as stack:
        files = {path: stack.enter_context(writing(path)) for path in (plot, data) if path}
        found = chart(scenario, *map(Sweep.parse, sweep))
        if data:
            files[data].write(found.to_csv().encode())
        if plot:
            from ground.design.pictures import stability
            from sim.report.figures import rendered

            files[plot].write(rendered(stability(found, contour), kind))
    row, column = divmod(int(found.roots.real.argmin()), len(found.x.numbers))
    lines = [("Stable", f"{found.stable.sum()} of {found.stable.size} points")]
    if found.stable.any():
        where = f"{found.x.key} = {found.x.numbers[column]:.4g}"
        where += f" and {found.y.key} = {found.y.numbers[row]:.4g}"
        lines += [("Fastest decay", f"{-found.roots.real.min():.4g} 1/s, at {where}")]
    lines += [("Wrote", ", ".join(map(str, files)) or "nothing: add --plot F.png or --data F.csv")]
    answer(as_json, found.to_json(), f"{name}\n{aligned(lines)}")


def _certified(
    scenario: Scenario, delay: float | None, decay_time: float, as_json: bool
) -> tuple[dict[str, Any], Facts]:
    from ground.design import certificate

    longest = delay or certificate.bounds(scenario)[0]
    proof = certificate.certify(scenario, longest, decay_time)
    if proof is None:
        largest = certificate.largest_feasible_delay(scenario, decay_time)
        text = (
            f"{scenario.name}: infeasible: no gains can be proved to decay in {decay_time:g} s "
            f"under a delay of {longest:g} s. "
            f"The largest feasible delay is {largest:.3g} s, a tick included. Shorten the delay, "
            "or raise --decay-time."
        )
        answer(
            as_json,
            {"feasible": False, "controller": None, "largest_feasible_delay": largest},
            text,
        )
        if as_json:
            complain(text)
        raise typer.Exit(1)
    coordinates = vars(scenario.flight.controller.active)["coordinates"]
    table = {"law": "delayed-feedback", "coordinates": coordinates, "K1": proof.K1, "K2": proof.K2}
    return {"feasible": True, "controller": table, "certificate": dataclasses.asdict(proof)}, [
        (
            "Proved for",
            f"any delay up to {proof.delay:.4g} s, at a rate up to {proof.delay_rate:.3g}",
        ),
        ("Decays", f"by e in at most {proof.decay_time:g} s"),
        (
            "Region",
            f"out to {degrees(proof.largest_angle)} from rest, "
            f"and {per_second(proof.largest_rate)} from the target",
        ),
        (
            "Checked",
            f"the largest eigenvalue of the inequalities is {proof.largest_eigenvalue:.2g}",
        ),
    ]


@app.command()
def gains(
    name: options.ScenarioName,
    damping: Annotated[
        str | None, typer.Option(metavar="RATIO", help="For PD; 1 is critical.")
    ] = None,
    decay_time: Annotated[
        str | None, typer.Option(metavar="TIME", help="In which errors fall by e.")
    ] = None,
    delay: Annotated[
        str | None, typer.Option(metavar="TIME", help="Design for this delay, not the scenario's.")
    ] = None,
    fastest: Annotated[
        bool, typer.Option("--fastest", help="The fastest decay under the delay.")
    ] = False,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """A [controller] table: PD by damping and decay time, fastest under a delay, or certified.

    With no option, delayed-feedback is certified, any other delayed loop gets the fastest gains,
    and a loop with no delay gets critically damped PD.
    """
    from ground.design import gains as rules
    from ground.design.margin import margin

    scenario = options.load(name, settings)
    law = scenario.flight.controller.active
    ratio, time, lag = (
        _positive("--damping", damping, ""),
        _positive("--decay-time", decay_time, "s"),
        _positive("--delay", delay, "s"),
    )
    if (ratio or time) and fastest:
        raise InputError("cannot be given together with --damping or --decay-time.", "--fastest")
    present = vars(law)["tau"] if law.name == "inverse-dynamics" else scenario.flight.vehicle.delay
    lines: Facts = []
    if law.name == "delayed-feedback" and not (fastest or ratio):
        found, lines = _certified(scenario, lag, time or rules.DECAY_TIME, as_json)
    elif fastest or ((lag or present) and not (ratio or time)):
        found = {"controller": rules.fastest(scenario, lag or present)}
    else:
        found = {"controller": rules.by_damping(scenario, ratio or 1, time)}
    changes = {"controller": found["controller"]} | (
        {"delay": {"sensor": lag}} if lag and law.name != "inverse-dynamics" else {}
    )
    checked = margin(scenario.changed(changes))
    found |= {
        "stable": checked.stable,
        "stable_as_flown": checked.stable_as_flown,
        "rightmost_root": checked.rightmost_root,
        "delay_margin": checked.delay_margin,
    }
    if checked.rightmost_root:
        lines += [
            (
                "Rightmost root",
                "{:.4g} ± {:.4g}j 1/s".format(*checked.rightmost_root)
                + ": UNSTABLE" * (not checked.stable),
            )
        ]
    lines += [
        (
            "Delay margin",
            "none needed" if checked.delay_margin is None else f"{checked.delay_margin:.4g} s",
        )
    ]
    if checked.stable and not checked.stable_as_flown:
        lines += [("UNSTABLE", f"{AS_FLOWN}. Raise the rate, or ask for a slower decay")]
    table = [f"{key} = {as_toml(value)}" for key, value in found["controller"].items()]
    answer(
        as_json,
        found,
        "\n".join(
            ["[controller]", *table, *(f"#{line[1:]}" for line in aligned(lines).split("\n"))]
        ),
    )
    raise typer.Exit(int(not checked.stable_as_flown))


@app.command()
def reach(
    name: options.ScenarioName,
    plot: options.PlotPath = None,
    require: Require = False,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Whether the CMGs can hold the momentum that the target leaves them."""
    from ground.design.reach import reach

    scenario = options.load(name, settings)
    found, cmgs = reach(scenario), scenario.description.actuators.cmgs
    if plot and cmgs:
        from ground.design.pictures import momentum_envelope
        from sim.report.figures import rendered

        with writing(plot) as file:
            file.write(rendered(momentum_envelope(name, cmgs, found), picture_format(plot)))
    lines = [
        (
            "Must hold",
            "[{:.4g}, {:.4g}, {:.4g}] N·m·s, in the body's axes".format(
                *(round(x, 9) + 0 for x in found.momentum)
            ),
        ),
        ("At angles", ", ".join(map(degrees, found.gimbal_angles)))
        if found.reachable
        else ("Short by", f"{found.shortfall:.4g} N·m·s"),
        (
            "Envelope",
            f"{found.envelope_inner_radius:.4g} to {found.envelope_outer_radius:.4g} N·m·s from "
            "its centre",
        ),
        (
            "Other attitudes",
            "all are reachable" if found.every_attitude_reachable else "some are not reachable",
        ),
    ]
    verdict = "REACHABLE" if found.reachable else "NOT REACHABLE"
    if found.reachable and found.unproven:
        verdict = f"NOT PROVED: it is reachable without {found.unproven}, which only a run counts"
    answer(
        as_json,
        dataclasses.asdict(found),
        f"{name}: {verdict}\n" + aligned(lines + [("Plot", str(plot))] * bool(plot)),
    )
    raise typer.Exit(int(require and (not found.reachable or bool(found.unproven))))
