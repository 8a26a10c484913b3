"""The page's command line, with completion, help, and a question before a hazardous command."""

import json
import os

from nicegui import ui

from fsw.records.errors import InputError
from ground.console import display
from ground.console.coefficients import coefficients_file
from ground.console.desk import Desk


class CommandLine:
    def __init__(self, desk: Desk, allowed: bool) -> None:
        self.desk, self.allowed = desk, allowed
        self.typed: list[str] = []
        self._recalled = 0
        self.offers = ui.row().classes("offers")
        self.input = (
            ui.input(on_change=self._guide)
            .props(
                "dense outlined autofocus autocomplete=off spellcheck=false prefix=› "
                "aria-label=Command"
            )
            .classes("command w-full")
        )
        self.hint = ui.label().classes("hint")
        self.input.on("keydown.enter", self._send)
        self.input.on("keydown.tab.prevent", self._complete)
        self.input.on("keydown.up.prevent", lambda: self._recall(1))
        self.input.on("keydown.down.prevent", lambda: self._recall(-1))
        with ui.dialog() as self.dialog, ui.card().classes("confirm"):
            ui.label("This command is hazardous. Send it?").classes("text-base")
            self.question = ui.label().classes("mono")
            with ui.row().classes("self-end"):
                ui.button("Cancel", on_click=lambda: self.dialog.submit(False)).props(
                    "flat no-caps autofocus"
                )
                ui.button(
                    "Send", on_click=lambda: self.dialog.submit(True), color="negative"
                ).props("no-caps")
        self._guide()

    def _offers(self) -> list[str]:
        return display.offers(
            self.input.value or "",
            display.completions(self.desk.scenario.dictionary, self.desk.law),
        )

    def _guide(self) -> None:
        self.offers.clear()
        if not self.allowed:
            self.input.disable()
            self.hint.text = (
                "A recording cannot be commanded."
                if self.desk.about["playback"]
                else "Read only: open the URL that the console printed, with its token, to command."
            )
            return
        self.hint.text = display.hint(
            self.input.value or "", self.desk.scenario.dictionary, self.desk.law
        )
        with self.offers:
            for offer in self._offers():
                words = offer.split()
                ui.label(words[-1]).classes("offer").on(
                    "click", lambda offer=offer: self._fill(offer)
                )

    def _fill(self, text: str) -> None:
        self.input.value = text
        self.input.run_method("focus")

    def _complete(self) -> None:
        if offers := self._offers():
            shared = os.path.commonprefix(offers)  # noqa: RUF071 (they are words, not paths)
            self._fill(shared if len(shared) > len(self.input.value or "") else offers[0])

    def _recall(self, steps: int) -> None:
        self._recalled = min(max(self._recalled + steps, 0), len(self.typed))
        self.input.value = self.typed[-self._recalled] if self._recalled else ""

    async def _confirmed(self, text: str) -> bool:
        try:
            hazardous = self.desk.read(text).hazardous
        except InputError:  # the desk puts the reason in the history
            hazardous = False
        self.question.text = text[:200]
        return not hazardous or bool(await self.dialog)

    async def _send(self) -> None:
        text = (self.input.value or "").strip()
        if not (self.allowed and text and await self._confirmed(text)):
            return
        self.typed, self._recalled, self.input.value = [*self.typed[-100:], text], 0, ""
        outcome = await self.desk.command(text)
        if outcome.accepted and text.lower() == "download":
            ui.download.content(json.dumps(coefficients_file(outcome.value)), "coefficients.json")
