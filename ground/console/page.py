"""The console's page. All text goes in as labels, so none is ever read as markup."""

import contextlib
from pathlib import Path
from typing import Any

from nicegui import ui

from fsw.executive.telecommands import VERDICTS, Telemetry
from fsw.records.record import specs
from ground.console import access, display
from ground.console.command_line import CommandLine
from ground.console.desk import Desk
from ground.console.views import AttitudeView, Plot

REFRESH = 0.25  # s
PLOTTED = 900  # frames
ROWS = 60  # of events, and of history
SPEEDS = (0.25, 0.5, 1, 2, 5, 10, 30, 100)
TONES = {
    "running": "good",
    "playing": "good",
    "point": "good",
    "link down": "bad",
    "diverged": "bad",
    "fault": "bad",
    "info": "",
}


def clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes // 60:02}:{minutes % 60:02}:{tenths / 10:04.1f}"


def toned(label: ui.label, text: str, tone: str) -> None:
    label.text = text
    if tone not in label.classes or not tone:
        label.classes(add=tone, remove="good warn bad stale")


def panel(title: str, area: str) -> ui.column:
    with ui.column().classes(f"panel {area}") as column:
        if title:
            ui.label(title).classes("heading")
    return column


class Page:
    def __init__(self, desk: Desk, allowed: bool) -> None:
        self.desk, self.allowed, self.alarms = desk, allowed, desk.scenario.dictionary.alarms()
        self.seen = dict.fromkeys(("frame", "event", "fate"), 0)
        self.clearings = desk.clearings
        self.outdated: list[Plot] = []
        self.waiting: dict[int, ui.label] = {}  # time-tagged commands in the history, by id
        with ui.element().classes("console"):
            self._header()
            with panel("Attitude: the estimate, solid, and its target, in outline", "view"):
                self.view = AttitudeView(desk.scenario)
            with panel("", "plots"):
                self.plots = self._plots()
            with panel("Telemetry", "values"), ui.element().classes("table"):
                self.values = {
                    name: self._value(name) for name in display.channels(desk.scenario.dictionary)
                }
            with panel("Events", "events"):
                self.events = ui.column().classes("feed")
            with panel("Commands", "commands"):
                self.history = ui.column().classes("feed")
                CommandLine(desk, allowed and not desk.about["playback"])
        ui.timer(REFRESH, self.refresh)

    def _header(self) -> None:
        about = self.desk.about
        with ui.row().classes("bar"):
            ui.label("slewkit").classes("brand")
            ui.label(self.desk.scenario.name).classes("name")
            self.chips = {
                name: ui.label().classes(f"chip {name}") for name in ("state", "mode", "law")
            }
            self.link = ui.label().classes("link")
            if about["playback"]:
                self.seek = (
                    ui.slider(min=0, max=about["end"], step=0.1)
                    .classes("seek")
                    .props("dense aria-label=Time")
                )
                self.seek.on("change", lambda event: self._control(time=event.args))
                self.seek.set_enabled(self.allowed)
            self.time = ui.label().classes("time")
            self.pause = ui.button(
                on_click=lambda: self._control(paused=self.desk.status["state"] != "paused")
            )
            self.pause.props("flat dense round icon=pause aria-label=Pause")
            speeds = {speed: f"{speed:g}×" for speed in sorted({*SPEEDS, about["speed"]})}
            self.speed = ui.select(speeds, value=about["speed"]).props(
                "dense borderless options-dense aria-label=Speed"
            )
            self.speed.on("update:model-value", lambda: self._control(speed=self.speed.value))
            for control in self.pause, self.speed:
                control.set_enabled(self.allowed and about["simulated"])
        self.banner = ui.label().classes("banner")

    def _plots(self) -> list[Plot]:
        plots = [
            Plot("error_angle", "Attitude error", log=True),
            Plot("rate", "Body rate"),
            Plot("torque", "Commanded torque"),
        ]
        for channel, title in (
            ("wheel_speeds", "Wheel speed"),
            ("gimbal_angles", "Gimbal angle"),
            ("rate_error", "Rate error"),
        ):
            if len(plots) < 4 and self.desk.scenario.dictionary.channel_size(channel):
                plots.append(Plot(channel, title, log=channel == "rate_error"))
        return plots

    def _value(self, name: str) -> ui.label:
        label = display.TITLES.get(name, name.replace("_", " "))
        ui.label(label).classes("key").tooltip(specs(Telemetry)[name].doc)
        value = ui.label("–").classes(f"value channel-{name}")
        ui.label(display.unit_of(name)[0]).classes("unit")
        return value

    async def _control(self, **changes: Any) -> None:
        if self.allowed:
            await self.desk.control(changes)

    async def refresh(self) -> None:
        """It waits to hear from the browser, so a slow one is sent less and nothing piles up."""
        with contextlib.suppress(TimeoutError):
            await ui.run_javascript("1", timeout=10)
            self._show_status()
            self._show_frames()
            self._show_feeds()

    def _show_status(self) -> None:
        status, about = self.desk.status, self.desk.about
        toned(self.chips["state"], status["state"], TONES.get(status["state"], "warn"))
        self.time.text, self.banner.text = clock(status["time"]), status.get("outage", "")
        self.banner.set_visibility(bool(self.banner.text))
        self.pause.props(f"icon={'play_arrow' if status['state'] == 'paused' else 'pause'}")
        if status["speed"] in self.speed.options:
            self.speed.value = status["speed"]
        if about["playback"]:
            self.link.text = "recording"
            self.seek.value = status["time"]
        elif link := status.get("link"):
            counts = "{frames} frames · {retries} resent · {rejected} rejected · ".format(
                **link
            ) * bool(link["frames"])
            self.link.text = f"{about['places']} · {counts}{link['deadline_misses']} late ticks"
            if packets := about.get("ccsds"):
                self.link.text += " · packets: {sent} sent, {rejected} rejected".format(**packets)

    def _show_frames(self) -> None:
        feed = self.desk.feeds["frame"]
        if not feed.items:
            return
        frame, stale = feed.items[-1], self.desk.stale
        toned(
            self.chips["mode"],
            frame["mode"],
            "stale" if stale else TONES.get(frame["mode"], "warn"),
        )
        toned(
            self.chips["law"],
            "safe law" if frame["safe_law"] else frame["law"],
            "stale" if stale else "warn" * frame["safe_law"],
        )
        for name, label in self.values.items():
            text, alarming = display.row(name, frame, self.alarms)
            toned(label, text, "stale" if stale else "bad" * alarming)
        if feed.count != self.seen["frame"]:
            self.seen["frame"] = feed.count
            self.view.show(frame)
            self.outdated += [plot for plot in self.plots if plot not in self.outdated]
        if self.outdated:  # one at a time, as they cost far more to draw than all else
            self.outdated.pop(0).show(list(feed.items)[-PLOTTED:])

    def _show_feeds(self) -> None:
        if self.clearings != self.desk.clearings:
            self.clearings = self.desk.clearings
            self.events.clear()
            self.history.clear()
        for kind, column, row in (
            ("fate", self.history, self._fate),
            ("event", self.events, self._event),
        ):
            for item in self.desk.feeds[kind].after(self.seen[kind])[-ROWS:]:
                with column, ui.row().classes("line") as line:
                    ui.label(clock(item["time"])).classes("when")
                    row(item)
                line.move(target_index=0)
            self.seen[kind] = self.desk.feeds[kind].count
            while len(column.default_slot.children) > ROWS:
                column.remove(-1)

    def _event(self, event: dict[str, Any]) -> None:
        ui.label(event["severity"]).classes(f"tag {TONES.get(event['severity'], 'warn')}")
        ui.label(event["text"][:400]).classes("text")
        if event["code"] == "tagged" and (label := self.waiting.pop(event.get("id", 0), None)):
            done = event["severity"] == "info"
            toned(label, "done" if done else "failed", "good" if done else "bad")

    def _fate(self, fate: dict[str, Any]) -> None:
        scheduled = fate["verdict"] == "scheduled"
        word, tone = (
            ("waiting", "warn")
            if scheduled
            else ("accepted", "good")
            if fate["accepted"]
            else ("rejected", "bad")
        )
        label = ui.label(word).classes(f"tag {tone}")
        ui.label(fate["text"][:120]).classes("mono")
        if fate["message"] not in (VERDICTS["done"], VERDICTS["scheduled"]):
            ui.label(fate["message"][:300]).classes("text reason")
        if scheduled:
            self.waiting = {
                id: each for id, each in self.waiting.items() if not each.is_deleted
            } | {fate["id"]: label}
        elif fate["accepted"] and fate["text"].lower() in ("cancel", "reset"):
            while self.waiting:
                toned(self.waiting.popitem()[1], "dropped", "")


def register(desk: Desk, secret: str) -> None:
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")

    @ui.page("/", response_timeout=20, reconnect_timeout=20)
    def index(token: str = "") -> None:
        ui.add_css(style)
        Page(desk, access.is_token(token, secret))
