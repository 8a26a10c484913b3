"""What flight's events add up to. Its size does not grow with their number."""

import collections
from typing import NamedTuple

from fsw.executive.events import DEVICES, Event
from fsw.executive.modes import MODES
from fsw.executive.telecommands import DEVICE_KEYS
from fsw.records.fields import MAX_UNITS

# Events whose value is the number of such a device. In the others it is a place in DEVICE_KEYS.
DEAD = {"wheel-dead": "wheel", "thruster-dead": "thruster", "coil-dead": "coil"}
SENSOR_FAULTS = ("stuck", "silent", "invalid", "outvoted", "drift")
ISOLATIONS = {"isolated", *DEAD, *(f"sensor-{fault}" for fault in SENSOR_FAULTS)}
RESTORATIONS = {"restored", "sensor-recovered"}


class Device(NamedTuple):
    key: str  # of DEVICE_KEYS
    number: int  # counted from 1


def device_of(event: Event) -> Device | None:
    """That an isolation or a restoration is about. Older firmware gives a sensor no number."""
    if event.code in DEAD:
        key, number = DEAD[event.code], event.value
    elif event.value in range(len(DEVICE_KEYS)):
        key, number = DEVICE_KEYS[int(event.value)], event.number or 1
    else:
        return None
    return Device(key, int(number)) if number in range(1, MAX_UNITS + 1) else None


class State(NamedTuple):
    mode: str
    blind: bool = False
    safe_law: bool = False


class History:
    def __init__(self, first_mode: str) -> None:
        self.state = self._first = State(first_mode)
        self.counts: collections.Counter[str] = collections.Counter()
        self.first: dict[str, Event] = {}
        self.alarms = 0
        self.isolated: dict[Device, Event] = {}  # those that now are, each with what isolated it
        self.restored: dict[Device, tuple[Event, Event]] = {}  # each one's last spell, now over
        self.tripped: Event | None = None  # the monitor whose response first was the safe law
        self._last: Event | None = None
        self.rewired: set[str] = set()  # the devices that flight found miswired
        self.entered = 0  # the tick on which the present mode began
        self.first_pointed = 0 if first_mode == "point" else None
        self.fallbacks: collections.Counter[str] = collections.Counter()  # from pointing, by mode
        self._spent: collections.Counter[State] = collections.Counter()
        self._since = 0

    def note(self, event: Event) -> None:
        self.counts[event.code] += 1
        self.first.setdefault(event.code, event)
        self.alarms += event.severity != "info"
        self._spent[self.state] += event.tick - self._since
        self._since, before, self._last = event.tick, self._last, event
        if event.code in ("blind", "sighted"):
            self.state = self.state._replace(blind=event.code == "blind")
        elif event.code in ("safe-law", "law"):
            self.state = self.state._replace(safe_law=event.code == "safe-law")
            first = event is self.first.get("safe-law")
            if first and before and before.code == "monitor" and before.tick == event.tick:
                self.tripped = before
        elif event.code in ISOLATIONS and (device := device_of(event)):
            self.isolated[device] = event
        elif event.code in RESTORATIONS and (device := device_of(event)):
            if began := self.isolated.pop(device, None):
                self.restored[device] = began, event
        elif event.code == "miswired" and event.value in range(len(DEVICES)):
            self.rewired.add(list(DEVICES)[int(event.value)])
        elif event.code == "reset":
            self.rewired = set()
            self.state, self.entered, self.isolated = self._first, event.tick, {}
        elif event.code == "mode" and event.value in range(len(MODES)):
            self._enter(MODES[int(event.value)], event)

    @property
    def dead_wheels(self) -> set[int]:
        """Those that flight now leaves out, for whatever reason."""
        return {number for key, number in self.isolated if key == "wheel"}

    def _enter(self, mode: str, event: Event) -> None:
        if self.state.mode == "point" != mode and not event.id:
            self.fallbacks[mode] += 1
        if mode == "point" and self.first_pointed is None:
            self.first_pointed = event.tick
        self.state, self.entered = self.state._replace(mode=mode), event.tick

    def ticks(self, end: int, **state: object) -> int:
        """How many, of those before `end`, were flown in such a state."""
        spent = [*self._spent.items(), (self.state, end - self._since)]
        return sum(count for each, count in spent if state.items() <= each._asdict().items())

    def law_ticks(self, end: int) -> int:
        """Those on which the scenario's own law was asked for its command."""
        return self.ticks(end, mode="point", blind=False, safe_law=False)
