"""`slewkit campaign`."""

import contextlib
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from ground.cli import options
from ground.cli.terminal import answer, complain, progress
from sim.files.whole import write_text
from sim.scenario.overrides import parse_settings


def campaign(
    scenario: options.ScenarioName,
    runs: Annotated[
        int | None, typer.Option(min=1, help="How many; with a sweep, how many at each point.")
    ] = None,
    sweep: Annotated[
        list[str] | None, typer.Option(metavar="KEY=FROM:TO:COUNT", help="Once or twice.")
    ] = None,
    versus: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Fly each draw again with these keys. Repeatable."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fly on this Dask cluster.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the results and the report here, and resume them."),
    ] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Fly a scenario many times, under dispersions or over sweeps."""
    from ground.campaign.outcome import Outcome, fly_plan
    from ground.campaign.plan import Order, Plan
    from ground.campaign.pools import cores
    from ground.campaign.store import Store

    loaded, changes = options.load(scenario, settings), parse_settings(settings or [])
    order = Order(scenario, loaded.document, changes, sweep or [], parse_settings(versus or []))
    plan = Plan(order, runs, loaded)
    plan.check()
    with contextlib.ExitStack() as stack:
        folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        store, total = Store(folder, plan), plan.flights
        for warning in plan.warnings() + store.warnings:
            complain(f"warning: {warning}")
        if store.count:
            complain(f"Resuming: {min(store.count, total)} of {total} are already flown.")
        with progress("Flying", total) as update:
            fly_plan(plan, store, workers or cores(), scheduler, update)
        outcome = Outcome(plan, store)
        if out:
            from ground.campaign.page import page

            outcome.write_csv()
            write_text(out / "report.html", page(outcome))
        note = f"Report: {out / 'report.html'}" if out else "Add --out DIR for a report."
        answer(as_json, as_json and outcome.to_json(), f"{outcome.text()}\n\n{note}")
    raise typer.Exit(0 if outcome.met else 1)
