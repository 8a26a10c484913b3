"""What flight reports, beside its commands."""

from dataclasses import dataclass

from fsw.control.registry import NAMES
from fsw.executive.modes import MODES
from fsw.executive.telecommands import VERDICTS
from fsw.records.fields import choice, real, whole
from fsw.records.record import Record

SENSORS = (
    "star tracker",
    "gyro",
    "magnetometer",
    "Sun sensor",
    "GNSS receiver",
    "wheel tachometer",
)


@dataclass(frozen=True)
class Meaning:
    severity: str  # info, warning or fault
    text: str  # {} stands for the event's value, and {id} for its telecommand
    words: tuple[str, ...] = ()  # if given, the value is a place in this list


EVENTS = {
    "blind": Meaning("warning", "The law lacks a reading that it needs, and commands nothing."),
    "sighted": Meaning("info", "The law has the readings that it needs."),
    "law-restarted": Meaning("fault", "The law's demand was not finite, so it starts afresh."),
    "singular": Meaning("fault", "The law's attitude coordinates are at a singularity."),
    "authority": Meaning("info", "RCAC measured an authority of {:.3g} rad/s²."),
    "mode": Meaning("info", "The mode is now {}.", MODES),
    "law": Meaning("info", "The law is now {}.", NAMES),
    "target": Meaning("info", "Telecommand {id} set a new target."),
    "tagged": Meaning(
        "info", "Time-tagged telecommand {id} fell due: {}.", tuple(VERDICTS.values())
    ),
    "filter-started": Meaning("info", "The attitude filter has started."),
    "filter-restarted": Meaning(
        "warning", "The attitude filter lost the attitude, and has started again."
    ),
    "dumping": Meaning("info", "Momentum dumping has {}.", ("stopped", "started")),
    "sensor-stuck": Meaning("fault", "The {} is stuck, and is set aside.", SENSORS),
    "sensor-silent": Meaning("fault", "The {} has dropped out.", SENSORS),
    "sensor-invalid": Meaning("fault", "The {} reads what cannot be, and is set aside.", SENSORS),
    "sensor-spike": Meaning("warning", "The {} jumped, and the sample is ignored.", SENSORS),
    "sensor-recovered": Meaning("info", "The {} is sound again.", SENSORS),
    "wheel-dead": Meaning("fault", "Wheel {:.0f} ignores its commands, and is left out."),
    "wheel-reversed": Meaning(
        "fault", "Wheel {:.0f} turns backwards, so its commands are reversed."
    ),
    "safe-law": Meaning(
        "fault", "The safe law takes over, as {}.", ("the law is diverging", "the gyro has failed")
    ),
    "reset": Meaning("fault", "The processor was reset."),
}


class Event(Record):
    """One thing that happened on board."""

    tick: int = whole("When.")
    code: str = choice("What.", *EVENTS)
    value: float = real("", "A detail, whose meaning depends on the code.", 0)
    id: int = whole("The telecommand that was being carried out, or 0.")

    @property
    def severity(self) -> str:
        failed = self.code == "tagged" and self.value != 0
        return "warning" if failed else EVENTS[self.code].severity

    @property
    def text(self) -> str:
        meaning = EVENTS[self.code]
        named = 0 <= self.value < len(meaning.words)
        return meaning.text.format(
            meaning.words[int(self.value)] if named else self.value, id=self.id
        )
