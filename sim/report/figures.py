"""The plot of a flight: one panel for each thing that the vehicle has."""

import io
import math
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from fsw.executive.modes import MODES
from sim.report.summary import verdict
from sim.report.trace import Trace
from sim.result import Result

DEGREES, RPM = 180 / math.pi, 30 / math.pi
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"]
LIMIT: dict[str, Any] = {"color": "#888888", "linestyle": "--", "linewidth": 0.9}
LEGEND: dict[str, Any] = {
    "ncols": 8,
    "loc": "lower right",
    "bbox_to_anchor": (1, 0.98),
    "borderpad": 0,
    "handlelength": 1,
    "columnspacing": 1,
}
TEST_RATIO = "_test_ratio"  # ends the name of each sensor's column
RATIOS_SHOWN = 1e-3, 1e3  # those beyond are drawn at these
matplotlib.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "axes.titleweight": "bold",
        "axes.formatter.limits": (-3, 5),
        "font.size": 9,
        "grid.color": "#e8e8e8",
        "legend.frameon": False,
        "lines.linewidth": 1.2,
        "svg.hashsalt": "slewkit",
    }
)


@dataclass
class Panel:
    names: list[str]  # columns of the log
    title: str
    unit: str
    scale: float = 1
    limits: Any = ()  # drawn both ways, or as a tolerance on a log scale
    log: bool = False


def _panels(trace: Trace) -> list[Panel]:
    d = trace.scenario.description

    def limit(kind: str, name: str) -> Any:
        return getattr(getattr(d.actuators, kind), name, ())

    commanded = any(column.name.endswith("_torques") for column in trace.columns)
    panels = [
        Panel(
            ["error_angle"] * (not d.target.never_points),
            "Attitude error",
            "deg",
            DEGREES,
            [d.require.tolerance],
            True,
        ),
        Panel(["error_rate"], "Rate error", "deg/s", DEGREES, [d.require.rate_tolerance], True),
        Panel(["clearance"], "Clearance of the nearest keep-out cone", "deg", DEGREES, [0]),
        Panel(["rate"], "Body rate", "deg/s", DEGREES),
        Panel(["torque"] * (not commanded), "Control torque", "N·m"),
        Panel(["thruster_torques"], "Thruster torque", "N·m", 1, limit("thrusters", "max_torque")),
        Panel(["wheel_torques"], "Wheel torque", "N·m", 1, limit("wheels", "max_torque")),
        Panel(["wheel_speeds"], "Wheel speed", "rpm", RPM, limit("wheels", "max_speed")),
        Panel(["dipoles"], "Coil dipole", "A·m²", 1, limit("magnetorquers", "max_dipole")),
        Panel(["field"], "Magnetic field, body axes", "µT", 1e6),
        Panel(["gimbal_rates"], "Gimbal rate", "deg/s", DEGREES, limit("cmgs", "max_gimbal_rate")),
        Panel(["gimbal_angles"], "Gimbal angle", "deg", DEGREES),
        Panel(["singularity_distance"], "Distance to singularity", "√det(AAᵀ)"),
        Panel(["base_angle", "appendage_angle"], "Base and appendage", "deg", DEGREES),
        Panel(["modal_displacements"], "Flexible modes", "√kg·m"),
        Panel(["mode"], "Mode", ""),
        Panel(["estimate_error"], "Error of the attitude estimate", "deg", DEGREES),
        Panel([x.name for x in trace.columns if x.name.endswith(TEST_RATIO)], "", ""),
        Panel(["gyro_bias"], "Estimated gyro bias", "deg/h", 3600 * DEGREES),
        Panel(["field_bias"], "Estimated magnetometer bias", "µT", 1e6),
        Panel(["residual_dipole"], "Estimated dipole", "mA·m²", 1e3),
        Panel(["steady_torque"], "Estimated steady torque", "nN·m", 1e9),
        Panel(["orbit_error"], "Error of the orbit on board", "km", 1e-3),
    ]
    present = {column.name for column in trace.columns}
    return [panel for panel in panels if present & set(panel.names)]


def _draw(axes: Axes, trace: Trace, panel: Panel, time_unit: float) -> None:
    low, mean, high = trace.bands()
    time = mean["time"] / time_unit
    for name in panel.names:
        column = mean.columns[name]
        bands = (panel.scale * band.rows[:, column.where].T for band in (low, mean, high))
        for heading, least, middle, most in zip(column.headings, *bands, strict=True):
            label = heading.removeprefix(f"{name}_") if column.spec.shape else heading.split("_")[0]
            shown = np.maximum(middle, 1e-12) if panel.log else middle
            (line,) = axes.plot(time, shown, label=label)
            if trace.size > 1:
                floor = np.maximum(least, 1e-12) if panel.log else least
                axes.fill_between(
                    time,
                    floor,
                    most,
                    color=line.get_color(),
                    alpha=0.25,
                    linewidth=0,
                    rasterized=True,
                )
    if 1 < len(axes.lines) <= 8:
        axes.legend(**LEGEND)
    for bound in {float(bound) for bound in panel.limits if bound < math.inf}:
        for side in (1,) if panel.log else (1, -1):
            axes.axhline(side * bound * panel.scale, **LIMIT)
    axes.set(title=panel.title, ylabel=panel.unit, yscale="log" if panel.log else "linear")
    if panel.names == ["mode"]:
        axes.set_yticks(range(len(MODES)), MODES)
    if panel.names == ["estimate_error"]:  # the first moments would dwarf the rest
        axes.set_yscale("symlog", linthresh=0.01)


def _draw_test_ratios(axes: Axes, trace: Trace, names: list[str], time_unit: float) -> None:
    """Each bucket's largest, as one sample past the gate is what a reader looks for."""
    _, mean, high = trace.bands()
    for name in (name for name in names if high[name].any()):
        label = name.removesuffix(TEST_RATIO).replace("star_", "").replace("_", " ")
        ratios = np.where(high[name] > 0, np.clip(high[name], *RATIOS_SHOWN), np.nan)
        axes.plot(mean["time"] / time_unit, ratios, label=label, linewidth=0.7, alpha=0.85)
    if count := len(axes.lines):
        axes.legend(**LEGEND | {"ncols": min(count, 4), "fontsize": 8})
    axes.axhline(1, **LIMIT)
    axes.set(title="Test ratios", ylabel="1 at the gate", yscale="log")


def grid(count: int, title: str, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels in two columns. The title may hold a user's text."""
    rows = math.ceil(count / 2)
    figure = Figure(figsize=(11, 2.4 * rows + 0.5), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False, x=0.01, ha="left", fontsize=12)
    panels = list(figure.subplots(rows, 2, squeeze=False, **options).flat)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def flight(
    trace: Trace, result: Result, timing: Trace | None = None, titled: bool = True
) -> Figure:
    drawn = [(trace, panel) for panel in _panels(trace)]
    if timing:
        period = [1 / trace.scenario.description.rate]
        drawn += [
            (timing, Panel(["latency"], "Loop latency, and the deadline", "ms", 1e3, period, True))
        ]
        drawn += [(timing, Panel(["jitter"], "Jitter: how late each tick began", "ms", 1e3))]
        drawn += [(timing, Panel(["deadline_misses"], "Missed deadlines so far", "count"))]
    unit, name = (3600, "h") if result.final.time >= 7200 else (1, "s")
    title = f"{trace.scenario.name}: {verdict(result).lower()}" * titled
    figure, panels = grid(len(drawn) + bool(result.coefficients), title)
    for axes, (source, panel) in zip(panels, drawn, strict=False):
        if panel.names[0].endswith(TEST_RATIO):
            _draw_test_ratios(axes, source, panel.names, unit)
        else:
            _draw(axes, source, panel, unit)
    if result.coefficients:
        times, values = result.coefficients
        panels[-1].plot(times / unit, values[:, :300], linewidth=0.7)
        panels[-1].set(title=f"RCAC's {values.shape[1]} coefficients")
    if result.settling_time:
        panels[0].axvline(result.settling_time / unit, **LIMIT)
    for axes in panels:
        axes.set_xlim(0, result.final.time / unit)
    for axes in panels[-2:]:
        axes.set_xlabel(f"time ({name})")
    return figure


def rendered(figure: Figure, kind: str) -> bytes:
    picture = io.BytesIO()
    stamps: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    figure.savefig(picture, format=kind, dpi=130, metadata=stamps)
    return picture.getvalue()
