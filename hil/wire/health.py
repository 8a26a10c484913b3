"""What an image that flies alone says of itself. Like every record, it grows only at its end."""

from fsw.records.fields import choice, flag, real, whole
from fsw.records.record import Record

CAUSES = {
    "power": "it was switched on, or its reset button was pressed",
    "watchdog": "its watchdog found it hung",
    "fault": "the processor met a fault",
}
STAGES = {
    "setting-up": "in device_set_up",
    "actuating": "in device_actuate",
    "sensing": "in device_sense",
    "flying": "in the flight code",
    "waiting": "between ticks",
}


class Health(Record):
    tick: int = whole("The next to be flown.")
    overruns: int = whole("Ticks that were left out since the reset, as the one before ran late.")
    longest: float = real("s", "The longest that a tick has taken, with its devices.", 0)
    restarts: int = whole("Resets by a fault or a watchdog, since it was switched on.")
    cause: str = choice("Of the last reset.", *CAUSES)
    stage: str = choice("What it was then doing.", *STAGES)
    address: float = real("", "Of the code that was then running; 0 if that is not known.", 0)
    restored: bool = flag("It has kept what it had learned.")
    last_id: int = whole("Of the last telecommand.")
    stray_interrupt: int = whole("One more than that of the last interrupt with no handler; or 0.")

    @property
    def reset(self) -> str:
        """In words."""
        text = f"The processor was reset, as {CAUSES[self.cause]}"
        if self.cause == "power":
            return f"{text}."
        place = f", at address {int(self.address):#x}" if self.address else ""
        outcome = "keeps what it had learned" if self.restored else "starts afresh"
        return (
            f"{text} {STAGES[self.stage]}{place}. That is reset {self.restarts}. "
            f"It zeroes the actuators, drops the ground's commands, and {outcome}."
        )
