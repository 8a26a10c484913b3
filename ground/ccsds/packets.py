"""The packets (CCSDS 133.0) of one vehicle. All numbers are big-endian, and in SI."""

import math
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fsw.executive.events import EVENTS
from fsw.executive.modes import MODES
from fsw.executive.telecommands import DEVICE_KEYS, Telemetry
from fsw.records.errors import InputError
from fsw.records.fields import MAX_UNITS, Spec
from fsw.records.record import specs
from sim.commanding.dictionary import VERBS, Dictionary
from sim.commanding.language import ADAPTATIONS, AIMS

APIDS = {"telemetry": 100, "event": 101, "answer": 102}
COMMAND_APID, FIRST_SETTER = 100, 256
PRIMARY = struct.Struct(">HHH")
TEXT_BYTES = 256
UNKNOWN = "other"  # stands for a word that is not in its list
# A ground system may fail on a number that its XTCE lacks, so `event_code` never gains a word.
# `event_name` has the same numbers, and the later events after them.
FIRST_EVENTS = 37
EVENT_CODES = (*list(EVENTS)[:FIRST_EVENTS], UNKNOWN)
EVENT_NAMES = (*EVENT_CODES, *list(EVENTS)[FIRST_EVENTS:])
SEVERITIES = ("info", "warning", "fault")


@dataclass(frozen=True)
class Item:
    """One number, or with no `spec`, UTF-8 text that zeros end and pad."""

    name: str
    spec: Spec | None
    doc: str = ""

    @property
    def code(self) -> str:
        if self.spec is None:
            return f"{TEXT_BYTES}s"
        return {"real": "d", "whole": "I", "flag": "B", "choice": "H"}[self.spec.kind]

    def packable(self, value: Any) -> Any:
        if self.spec is None:
            return str(value).encode()[: TEXT_BYTES - 1].decode(errors="ignore").encode()
        if words := self.spec.choices:
            other = UNKNOWN if UNKNOWN in words else words[-1]
            return words.index(value if value in words else other)
        if self.spec.kind == "real":
            return math.nan if value is None else value
        return int(value or 0) % 2**32


@dataclass(frozen=True)
class Command:
    name: str
    opcode: int
    words: str  # the console's command, with {} for each item after the time
    items: tuple[Item, ...]
    doc: str
    hazardous: bool


def _words(*choices: str) -> Spec:
    return Spec("", "choice", choices=choices)


def _spread(name: str, spec: Spec, size: int, labels: Sequence[str] = ()) -> Iterator[Item]:
    """A list's numbers are named by their labels, or else as a log's columns are."""
    ends: Sequence[str] = labels or [str(n + 1) for n in range(size)]
    ends = "wxyz"[-size:] if spec.shape in ((3,), (4,)) else ends
    yield from (Item(f"{name}_{end}" if spec.shape else name, spec, spec.doc) for end in ends)


def layout(items: Sequence[Item]) -> struct.Struct:
    return struct.Struct(">" + "".join(item.code for item in items))


class Packets:
    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary, seconds = dictionary, Spec("", unit="s", low=0)
        self.channels = {k: x for k, x in specs(Telemetry).items() if dictionary.channel_size(k)}
        spread = (
            _spread(k, x, dictionary.channel_size(k), dictionary.labels(k))
            for k, x in self.channels.items()
        )
        self.reports: dict[str, list[Item]] = {
            "telemetry": [item for items in spread for item in items],
            "event": [
                Item("event_time", seconds, "When."),
                Item("event_code", _words(*EVENT_CODES), "What; `event_name` has the newer ones."),
                Item("event_severity", _words(*SEVERITIES), "How much it matters."),
                Item("event_text", None, "In words."),
                Item("event_name", _words(*EVENT_NAMES), "What; the ground's own are `other`."),
            ],
            "answer": [
                Item("answer_count", Spec("", "whole"), "The command packet's sequence count."),
                Item("answer_accepted", Spec("", "flag"), "Whether it was done, or is scheduled."),
                Item("answer_text", None, "The console's answer."),
            ],
        }
        self.time = Item("at", seconds, "When flight is to do it; 0 for now.")
        self.commands = {each.opcode: each for each in self._commands()}
        self._counts = dict.fromkeys(APIDS, 0)

    def _commands(self) -> Iterator[Command]:
        """Opcodes are permanent: a new command goes at the end, and a parameter's is its number."""
        rate, known = Spec("", unit="rad/s", shape=(3,)), self.dictionary.parameters
        quaternion = _spread("attitude", Spec("", shape=(4,), low=-1, high=1), 4)
        device = [
            Item("device", _words(*DEVICE_KEYS)),
            Item("number", Spec("", "whole", low=1, high=MAX_UNITS), "Counted from 1."),
        ]
        plain: list[tuple[str, str, Sequence[Item]]] = [
            *((verb, verb, ()) for verb in ("noop", "cancel", "reset")),
            ("mode", "mode {}", [Item("mode", _words(*MODES, "auto"))]),
            ("law", "law {}", [Item("law", specs(Telemetry)["law"])]),
            ("adapt", "adapt {}", [Item("action", _words(*ADAPTATIONS))]),
            ("telemetry", "telemetry {}", [Item("rate", Spec("", unit="Hz", low=0))]),
            (
                "target_attitude",
                "target quaternion {} {} {} {} spin {} {} {}",
                [*quaternion, *_spread("spin", rate, 3)],
            ),
            ("target_rate", "target rate {} {} {}", list(_spread("rate", rate, 3))),
            ("target_pointing", "target {}", [Item("towards", _words(*AIMS[2:]))]),
            ("text", "{}", [Item("text", None, "Any command, as the console takes it.")]),
            *((verb, f"{verb} {{}} {{}}", device) for verb in ("isolate", "restore")),
        ]
        for opcode, (name, words, items) in enumerate(plain):
            verb = VERBS.get(words.split()[0])
            doc = verb.help.partition(" Numbers")[0] if verb else items[0].doc
            yield Command(name, opcode, words, tuple(items), doc, bool(not verb or verb.hazards))
        for each in (each for each in known.values() if each.settable):
            items = list(_spread("value", each.spec, each.size))
            name, words = (
                f"set_{re.sub(r'[][.-]+', '_', each.name)}",
                f"set {each.name}{' {}' * len(items)}",
            )
            doc = each.spec.doc + f" It must be {each.limits}." * bool(each.allowed)
            yield Command(name, FIRST_SETTER + each.index, words, tuple(items), doc, False)

    def packed(self, kind: str, values: Sequence[Any]) -> bytes:
        """An event is its time, code, severity and text."""
        items = self.reports[kind]
        values = [*values, values[1]] if kind == "event" else values
        body = layout(items).pack(*map(Item.packable, items, values))
        count, self._counts[kind] = self._counts[kind], (self._counts[kind] + 1) % 2**14
        return PRIMARY.pack(APIDS[kind], 0xC000 | count, len(body) - 1) + body

    def telemetry(self, frame: Mapping[str, Any]) -> bytes:
        """From a frame, as the console has it."""
        values: list[Any] = []
        for name, spec in self.channels.items():
            size, value = self.dictionary.channel_size(name), frame.get(name)
            values += [*(value or ()), *size * [None]][:size] if spec.shape else [value]
        return self.packed("telemetry", values)

    def command(self, packet: bytes) -> str:
        """What it would be typed as. Raises InputError for a packet that is none of ours."""
        if len(packet) < PRIMARY.size + 2:
            raise InputError(f"the packet has only {len(packet)} bytes.")
        identity, sequence, length = PRIMARY.unpack_from(packet)
        if identity != 0x1000 | COMMAND_APID or sequence >> 14 != 3:
            raise InputError(
                f"the packet is not a whole telecommand for APID {COMMAND_APID}, with no "
                "secondary header."
            )
        if PRIMARY.size + length + 1 != len(packet):
            raise InputError(
                f"the packet has {len(packet)} bytes, and says {PRIMARY.size + length + 1}."
            )
        if not (command := self.commands.get(opcode := int.from_bytes(packet[6:8]))):
            raise InputError(f"opcode {opcode} is not in this vehicle's dictionary.")
        form = layout(items := (self.time, *command.items))
        if len(packet) != 8 + form.size:
            raise InputError(
                f"has {len(packet)} bytes, but must have {8 + form.size}.", command.name
            )
        try:
            time, *words = map(_typed, items, form.unpack(packet[8:]))
        except InputError as error:
            raise error.within(command.name) from None
        return f"at {time} " * (float(time) > 0) + command.words.format(*words)


def _typed(item: Item, value: Any) -> str:
    spec = item.spec
    try:
        if spec is None:
            return str(value.partition(b"\0")[0].decode(errors="replace"))
        if not spec.choices:
            spec.numbers(value)
            return repr(value)
        if value >= len(spec.choices):
            raise InputError(f"must be below {len(spec.choices)}, but is {value}.")
        return str(spec.choices[value])
    except InputError as error:
        raise error.within(item.name) from None
