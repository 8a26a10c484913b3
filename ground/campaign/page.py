"""A campaign's report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ground.campaign.outcome import HEADINGS, Outcome
from ground.campaign.tally import PLOTTED, Tally
from ground.campaign.worker import sample_times
from sim.report import html
from sim.report.figures import COLOURS, LIMIT, grid


def _envelopes(outcome: Outcome) -> Figure:
    d = outcome.plan.scenario.description
    figure, panels = grid(len(outcome.tallies) + 1, "")
    times = sample_times(outcome.plan)
    rate_only = d.target.never_points
    tolerance = np.degrees(d.require.rate_tolerance if rate_only else d.require.tolerance)
    sides = zip(outcome.plan.sides, outcome.tallies, panels, COLOURS, strict=False)
    for side, tally, axes, colour in sides:
        for low, alpha, label in ((0, 0.12, "all"), (5, 0.2, "5–95%"), (25, 0.35, "25–75%")):
            band = tally.envelope(low), tally.envelope(100 - low)
            axes.fill_between(times, *band, color=colour, alpha=alpha, linewidth=0, label=label)
        axes.plot(times, tally.envelope(50), color=colour, label="median")
        axes.axhline(tolerance, **LIMIT)
        axes.set_title(f"Error: {side.name[:50]}", parse_math=False)
        axes.set(yscale="log", xlabel="time (s)", ylabel="deg/s" if rate_only else "deg")
        axes.set_xlim(0, times[-1])
        if axes is not panels[0]:
            axes.sharey(panels[0])
        settled = [*np.minimum(np.sort(tally.settling), 2 * d.duration)]
        steps = np.unique(np.linspace(0, tally.runs - 1, 500).astype(int))
        shares = 100 * (steps + 1) / tally.runs
        panels[-1].step([0, *np.take(settled, steps)], [0, *shares], where="post", color=colour)
    panels[0].autoscale(axis="y")
    panels[0].legend(
        ncols=4, loc="lower right", bbox_to_anchor=(1, 0.98), borderpad=0, handlelength=1
    )
    panels[-1].set(title="Runs settled", xlabel="time (s)", ylabel="%", ylim=(0, 101))
    longest = max(tally.settled_by(100) or d.duration for tally in outcome.tallies)
    panels[-1].set_xlim(0, 1.02 * longest)
    return figure


def _scatter(axes: Axes, tally: Tally, column: int, colour: str, ceiling: float) -> None:
    passed = np.array(tally.verdicts, bool)
    x = np.reshape(tally.measures, (len(passed), -1))[:, column]
    y = np.minimum(tally.settling[: len(passed)], ceiling)
    size = 16 if len(passed) < 200 else 4
    axes.scatter(x[passed], y[passed], size, colour, alpha=0.7, linewidths=0, rasterized=True)
    axes.scatter(
        x[~passed], y[~passed], 3 * size, colour, marker="x", linewidths=0.7, rasterized=True
    )


def _map(axes: Axes, outcome: Outcome) -> None:
    across, down = outcome.plan.sweeps
    times = np.reshape(outcome.tallies[0].settling, (-1, len(down.numbers), len(across.numbers)))
    median = np.ma.masked_invalid(np.percentile(times, 50, axis=0, method="inverted_cdf"))
    mesh = axes.pcolormesh(across.numbers, down.numbers, median, shading="nearest")
    axes.figure.colorbar(mesh, ax=axes, label="s")
    axes.set_title("Median settling time; blank if never")
    axes.set_xlabel(across.label, parse_math=False)
    axes.set_ylabel(down.label, parse_math=False)


def _against_keys(outcome: Outcome) -> Figure | None:
    plan = outcome.plan
    logarithmic = [False] * len(plan.sweeps) + [one.logarithmic for one in plan.dispersions]
    fixed = [False] * len(plan.sweeps) + [one.kind == "fixed" for one in plan.dispersions]
    if not (columns := [column for column, constant in enumerate(fixed) if not constant]):
        return None
    figure, panels = grid(len(columns) + (len(plan.sweeps) == 2), "")
    for axes, column in zip(panels, columns, strict=False):
        for tally, colour in reversed(list(zip(outcome.tallies, COLOURS, strict=False))):
            _scatter(axes, tally, column, colour, plan.scenario.description.duration)
        axes.set_xlabel(plan.labels[column], parse_math=False)
        axes.set(ylabel="settling time (s)", xscale="log" if logarithmic[column] else "linear")
        axes.set_ylim(bottom=0)
    if len(plan.sweeps) == 2:
        _map(panels[-1], outcome)
    return figure


def page(outcome: Outcome) -> str:
    plan = outcome.plan
    parts = [
        html.paragraph(plan.scenario.description.description),
        html.table(outcome.table(), HEADINGS),
        html.paragraph(f"At least {plan.keys.pass_rate:.1%} of the first row's runs must pass."),
        html.paragraph(outcome.caveat),
        *(html.paragraph(f"Warning: {warning}") for warning in outcome.warnings),
        html.heading("Error and settling"),
        html.picture(
            _envelopes(outcome), "Percentiles of the error, and the share of runs settled"
        ),
    ]
    if figure := _against_keys(outcome):
        some = f" The first {PLOTTED} runs are drawn." * (plan.count > PLOTTED)
        parts += [
            html.heading("Settling time against each key"),
            html.paragraph(
                "Colours are as above. A cross is a failed run, and stands at the scenario's "
                f"duration if it never settled.{some}"
            ),
            html.picture(figure, "Settling time against each varied key"),
        ]
    for side, tally in zip(plan.sides, outcome.tallies, strict=True):
        parts.append(html.heading(f"The worst runs: {side.name}"))
        for row in tally.worst:
            parts += [html.paragraph(outcome.describe(row)), html.listing(outcome.command(row))]
    return html.document(f"Campaign: {plan.order.name}", outcome.verdict, outcome.met, parts)
