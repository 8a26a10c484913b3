"""What flight reports, beside its commands."""

from dataclasses import dataclass

from fsw.records.fields import choice, real, whole
from fsw.records.record import Record


@dataclass(frozen=True)
class Meaning:
    severity: str  # info, warning or fault
    text: str  # {} stands for the event's value
    words: tuple[str, ...] = ()  # if given, the value is a place in this list


EVENTS = {
    "blind": Meaning("fault", "The law lacks a reading that it needs, and commands nothing."),
    "sighted": Meaning("info", "The law has its readings again."),
    "law-restarted": Meaning("fault", "The law's demand was not finite, so it starts afresh."),
    "singular": Meaning("fault", "The law's attitude coordinates are at a singularity."),
    "authority": Meaning("info", "RCAC measured an authority of {:.3g} rad/s²."),
}


class Event(Record):
    """One thing that happened on board."""

    tick: int = whole("When.")
    code: str = choice("What.", *EVENTS)
    value: float = real("", "A detail, whose meaning depends on the code.", 0)

    @property
    def severity(self) -> str:
        return EVENTS[self.code].severity

    @property
    def text(self) -> str:
        meaning = EVENTS[self.code]
        named = 0 <= self.value < len(meaning.words)
        return meaning.text.format(meaning.words[int(self.value)] if named else self.value)
