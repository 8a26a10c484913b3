"""Whether the chosen law is flying on a board, from its events and telemetry alone."""

from fsw.executive.config import FlightConfig
from fsw.executive.events import Event
from fsw.executive.modes import MODES
from fsw.records import layout
from sim.verdict.history import History


class LawStatus:
    """Events give each change on its own tick. Telemetry adds what no event announces."""

    def __init__(self, config: FlightConfig) -> None:
        self._history = History(config.modes.start)
        # No event marks the start of probing, but self-tuning RCAC always begins with it.
        self._probes_first = getattr(config.controller.active, "plant", "") == "governed"
        self._probing = self._probes_first

    def note(self, event: Event) -> None:
        self._history.note(event)
        if event.code in ("authority", "law", "reset"):
            self._probing = self._probes_first and event.code == "reset"

    def note_telemetry(self, telemetry: layout.Struct) -> None:
        history, mode = self._history, int(telemetry["mode"])
        history.state = history.state._replace(
            mode=MODES[mode] if mode in range(len(MODES)) else "",
            safe_law=bool(telemetry["safe_law"]),
        )
        self._probing = bool(telemetry["probing"])

    @property
    def flying(self) -> bool:
        state = self._history.state
        return state.mode == "point" and not (state.blind or state.safe_law or self._probing)
