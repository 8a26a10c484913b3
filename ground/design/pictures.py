"""The pictures of the design tools."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fsw.devices.actuators import Cmgs
from ground.design.chart import Chart
from ground.design.reach import Reach, envelope
from sim.report.figures import COLOURS

GOOD, BAD = "#13795b", "#b3261e"


def stability(chart: Chart, contours: list[float] | None) -> Figure:
    figure = Figure(figsize=(7.5, 5.8), layout="constrained")
    axes = figure.subplots()
    x, y, decay = chart.x.numbers, chart.y.numbers, -chart.roots.real
    axes.set_facecolor("#f3e3e1")
    axes.grid(False)
    if chart.stable.any():
        levels = MaxNLocator(8).tick_values(0, decay.max())
        levels = sorted({0, *contours, max(decay.max(), *contours)}) if contours else levels
        filled = axes.contourf(x, y, decay, levels=levels, cmap="Blues")
        axes.clabel(
            axes.contour(x, y, decay, levels=levels[1:], colors="#33506b", linewidths=0.5),
            fontsize=7,
        )
        figure.colorbar(filled, label="decay rate (1/s)")
        if not chart.stable.all():
            axes.contour(x, y, decay, levels=[0], colors="black", linewidths=1.4)
    across, up = chart.own_point
    if across is not None and up is not None:
        axes.plot(
            across,
            up,
            "*",
            color=COLOURS[1],
            markersize=14,
            markeredgecolor="white",
            label="this scenario",
        )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    axes.set(xlim=(min(x), max(x)), ylim=(min(y), max(y)))
    axes.set_xlabel(chart.x.label, parse_math=False)
    axes.set_ylabel(chart.y.label, parse_math=False)
    axes.set_title(f"{chart.scenario.name}: stable where blue", parse_math=False)
    return figure


def momentum_envelope(name: str, cmgs: Cmgs, found: Reach) -> Figure:
    """The envelope in space, and its outline seen along each axis."""
    figure = Figure(figsize=(9, 8), layout="constrained")
    figure.suptitle(f"{name}: the momentum envelope, in N·m·s", parse_math=False, x=0.01, ha="left")
    colour, label = (
        (GOOD, "target: reachable") if found.reachable else (BAD, "target: not reachable")
    )
    turn, tilt = np.meshgrid(
        np.linspace(0, 2 * np.pi, 73) + 1e-3, np.linspace(1e-3, np.pi - 1e-3, 37)
    )
    toward = np.stack(
        [np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)], axis=-1
    )
    space: Any = figure.add_subplot(2, 2, 1, projection="3d")
    space.plot_surface(
        *np.moveaxis(envelope(cmgs, toward), -1, 0), color=COLOURS[5], alpha=0.35, linewidth=0
    )
    space.scatter(*found.momentum, color=colour, s=60, marker="*")
    space.set(xlabel="x", ylabel="y", zlabel="z", aspect="equal")
    circle, size = (
        np.exp(1j * np.linspace(0, 2 * np.pi, 721) + 1e-3j),
        np.linalg.norm(found.momentum),
    )
    for place, (i, j) in enumerate([(0, 1), (0, 2), (1, 2)], 2):
        axes = figure.add_subplot(2, 2, place)
        outline = envelope(
            cmgs, np.outer(circle.real, np.eye(3)[i]) + np.outer(circle.imag, np.eye(3)[j])
        )
        axes.fill(
            outline[:, i],
            outline[:, j],
            color=COLOURS[5],
            alpha=0.35,
            label="outline of the envelope",
        )
        axes.plot(
            size * circle.real, size * circle.imag, "--", color="#888888", label="other attitudes"
        )
        axes.plot(
            found.momentum[i], found.momentum[j], "*", color=colour, markersize=13, label=label
        )
        axes.set(xlabel="xyz"[i], ylabel="xyz"[j], aspect="equal")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
