"""The HTML report of `slewkit identify`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ground.identify.finding import Comparison
from sim.report import html
from sim.report.figures import COLOURS
from sim.report.summary import Facts

LONGEST_BREAK = 0.03  # of the time that is drawn; longer gaps are closed up
MOST_POINTS = 1500


def _panel(axes: Axes, shown: Comparison) -> None:
    x, measured, modelled = shown.x, shown.measured, shown.modelled
    label = "Averaging time, s" if shown.logarithmic else "Time, s"
    if (known := np.isfinite(x)).sum() > MOST_POINTS:  # the busiest part, so that it can be read
        moves = np.nan_to_num(np.abs(np.diff(modelled[:, 0], prepend=0)))
        start = np.convolve(moves, np.ones(MOST_POINTS), "valid").argmax()
        x, measured, modelled = (
            each[start : start + MOST_POINTS] for each in (x, measured, modelled)
        )
        known, label = np.isfinite(x), "Time, s, in the busiest part"
    steps = np.diff(x[known], prepend=x[known][0])
    longest = LONGEST_BREAK * np.median(steps) * len(steps)
    if not shown.logarithmic and np.sum(steps[steps > longest]) > np.ptp(x[known]) / 2:
        x = x.copy()
        x[known], label = np.cumsum(np.minimum(steps, longest)), "Time, s, with long gaps closed up"
    for n, name in enumerate(shown.labels):
        colour = COLOURS[n % len(COLOURS)]
        axes.plot(
            x,
            measured[:, n],
            ".",
            color=colour,
            markersize=7 if shown.logarithmic else 2.5,
            rasterized=True,
        )
        axes.plot(x, modelled[:, n], color=colour, linewidth=0.9, label=name)
    if shown.logarithmic:
        axes.set(xscale="log", yscale="log")
    axes.set(title=shown.title, ylabel=shown.unit, xlabel=label)
    if shown.labels[1:]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def figure(comparisons: list[Comparison]) -> Figure:
    drawn = Figure(figsize=(11, 3 * max(len(comparisons), 1)), layout="constrained", dpi=150)
    for n, shown in enumerate(comparisons):
        _panel(drawn.add_subplot(len(comparisons), 1, n + 1), shown)
    return drawn


def page(verdict: str, good: bool, facts: Facts, comparisons: list[Comparison], twin: str) -> str:
    parts = [html.paragraph("Each ± is a 95% interval."), html.table(facts)]
    if comparisons:
        parts += [html.picture(figure(comparisons), "Measured against modelled")]
        parts += [html.paragraph("Dots are measured, and lines are modelled.")]
    parts += [html.heading("The twin"), html.listing(twin)] * bool(twin)
    return html.document("From telemetry to a twin", verdict, good, parts)
