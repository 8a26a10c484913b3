"""The page's pictures: the vehicle in 3-D, and the live plots."""

import math
from typing import Any

import numpy as np
from nicegui import ui

from fsw.math.rotation import to_matrix
from ground.console import display
from sim.scenario.load import Scenario

AXES = ("#f2777a", "#7ec98f", "#6cb6ff")
SERIES = (*AXES, "#e3b341", "#c297ff", "#56d4dd")
FRAME_RATE = 10  # Hz. A browser with no graphics card draws these on the cores that flight needs.
POINTS = 240  # in each line


def _sides(inertia: Any) -> Any:
    """A box with these moments of inertia, about one unit long."""
    moments = np.diag(inertia)
    sides = np.sqrt(np.maximum(moments.sum() - 2 * moments, 0.02 * moments.max()))
    return 1.1 * sides / sides.max()


class AttitudeView:
    """The vehicle as flight believes it, solid, inside the outline of its target."""

    def __init__(self, scenario: Scenario) -> None:
        sides = _sides(scenario.description.spacecraft.inertia)
        with ui.scene(
            grid=False,
            fps=FRAME_RATE,
            background_color="#0d1117",
            camera=ui.scene.perspective_camera(fov=32),
        ).classes("w-full grow h-0") as scene:
            scene.move_camera(3.4, 2.6, 2.0, duration=0)
            for axis in np.eye(3):
                scene.line(list(-1.4 * axis), list(1.4 * axis)).material("#30363d")
            with scene.group() as self.target:
                width, height, depth = 1.06 * sides
                scene.box(width, height, depth, wireframe=True).material("#e3b341")
                for axis, name in zip(np.eye(3), "xyz", strict=True):
                    scene.line([0, 0, 0], list(1.2 * axis)).material("#e3b341")
                    scene.text(name, "color: #e3b341; font-size: 12px").move(*(1.28 * axis))
            with scene.group() as self.body:
                scene.box(*sides).material("#7d8896")
                for axis, colour, turn in zip(
                    np.eye(3), AXES, [(0, 0, -1), (0, 0, 0), (1, 0, 0)], strict=True
                ):
                    for shape, place in (
                        (scene.cylinder(0.014, 0.014, 1), 0.5),
                        (scene.cylinder(0, 0.045, 0.13), 1.05),
                    ):
                        shape.material(colour).rotate(*(math.pi / 2 * np.array(turn))).move(
                            *(place * axis)
                        )

    def show(self, frame: dict[str, Any]) -> None:
        for group, name in (self.body, "attitude"), (self.target, "target"):
            if None not in frame[name]:
                group.rotate_R(to_matrix(np.array(frame[name])).round(5).tolist())


class Plot:
    def __init__(self, channel: str, title: str, log: bool = False) -> None:
        self.channel, self.log = channel, log
        lines = {
            "splitLine": {"lineStyle": {"color": "#21262d"}},
            "axisLine": {"show": False},
            "axisTick": {"show": False},
        }
        label = {"color": "#8b949e", "fontSize": 10, "hideOverlap": True}
        short = {
            ":formatter": "v => Math.abs(v) >= 1e5 || (v && Math.abs(v) < 1e-3) ? "
            "v.toExponential(0) : +v.toPrecision(4)"
        }
        self.chart = ui.echart(
            {
                "animation": False,
                "color": SERIES,
                "title": {
                    "text": f"{title} ({display.unit_of(channel)[0]})",
                    "left": 4,
                    "top": 0,
                    "textStyle": {"color": "#c9d1d9", "fontSize": 12},
                },
                "legend": {
                    "show": not log,
                    "top": 0,
                    "right": 8,
                    "itemWidth": 12,
                    "itemHeight": 2,
                    "icon": "rect",
                    "textStyle": label,
                },
                "grid": {"left": 52, "right": 14, "top": 28, "bottom": 20},
                "xAxis": {
                    "type": "value",
                    "min": "dataMin",
                    "max": "dataMax",
                    "axisLabel": label | {"showMinLabel": False, "showMaxLabel": False},
                    **lines,
                },
                "yAxis": {
                    "type": "log" if log else "value",
                    "splitNumber": 4,
                    "axisLabel": label | short,
                    **lines,
                },
                "series": [],
            }
        ).classes("w-full h-full min-h-0")

    def show(self, frames: list[dict[str, Any]]) -> None:
        stride = 1 + len(frames) // POINTS
        kept = [frame for frame in frames if frame["number"] % stride == 0 or frame is frames[-1]]
        lines = list(
            zip(
                *(display.numbers(self.channel, frame[self.channel]) for frame in kept), strict=True
            )
        )
        names = "xyz" if self.channel in ("rate", "torque") else range(1, len(lines) + 1)
        self.chart.options["series"] = [
            {
                "type": "line",
                "name": str(name),
                "showSymbol": False,
                "lineStyle": {"width": 1.4},
                "data": [
                    [frame["time"], float(f"{max(y, 1e-6) if self.log else y:.4g}")]
                    for frame, y in zip(kept, line, strict=True)
                    if y == y
                ],
            }
            for name, line in zip(names, lines, strict=False)
        ]
        self.chart.update()
