"""The exported library's header, and the macros by which its C fits that to flight's records."""

import dataclasses
import re
import string
import textwrap
from collections.abc import Iterable
from pathlib import Path

from fsw.devices.sensors import INSTANCES, Instance
from fsw.devices.signals import (
    CHANNELS,
    UNITS_OF,
    Commands,
    Measurements,
    Place,
    Readings,
    Valid,
    place_of,
)
from fsw.executive import channels
from fsw.executive.config import FlightConfig
from fsw.executive.events import EVENTS, Event
from fsw.executive.modes import MODES
from fsw.executive.registry import NAMES
from fsw.executive.telecommands import (
    CODES,
    DEVICE_KEYS,
    VERDICTS,
    Answer,
    Telecommand,
    Telemetry,
    settable,
)
from fsw.fdir.monitors import MONITORS, RESPONSES
from fsw.generators import header
from fsw.records import layout
from fsw.records.fields import Spec
from fsw.records.record import Record, specs
from hil.export.core import Core
from hil.export.fitted import resized

FOLDER = Path(__file__).with_name("shipped")
OWN_BYTES = 16  # that library.c keeps before flight's memory
# The readings that take an orbit, and the sensor that gives each.
IN_ORBIT = {"field": "magnetometer", "sun": "sun", "position": "gnss", "velocity": "gnss"}
# The part without which a field of Readings, Commands or Telemetry is always zero.
ONLY_WITH = {
    Readings: dict.fromkeys(specs(Readings).keys() - specs(Measurements).keys(), "SPARES"),
    Commands: dict.fromkeys(("wheel_speeds", "follow_speeds"), "WHEEL_SPEEDS"),
    Telemetry: {
        **dict.fromkeys(("automatic", "position"), "ORBIT"),
        **dict.fromkeys(("gyro_bias", "attitude_covariance", "field_bias"), "FILTER"),
        **dict.fromkeys(("dipole", "disturbance"), "FILTER"),
        **dict.fromkeys(("authority_doubt", "lag", "lag_doubt", "probing"), "COMMISSIONING"),
        **dict.fromkeys(("safe_law", "failed_wheels"), "COMMISSIONING"),
        "authority": "SELF_TUNING",
        "failed_sensors": "PROTECTION",
        "clearance": "CONES",
        "coils_steer": "SHARING",
    },
}


def template(name: str, /, **values: object) -> str:
    """Its placeholders begin with @, since make and CMake have a use for $."""

    class Filled(string.Template):
        delimiter = "@"

    return Filled((FOLDER / f"{name}.in").read_text(encoding="utf-8")).safe_substitute(values)


def commented(text: str) -> str:
    """A user's text, so that it stays within a comment on one line."""
    return re.sub(r"[^\w .,+=()-]", "_", text, flags=re.ASCII)


def _enum(names: Iterable[str]) -> str:
    return textwrap.fill(f"enum {{ {', '.join(names)} }};", 100, subsequent_indent=" " * 7).replace(
        "=", " = "
    )


def _choices(prefix: str, words: Iterable[str]) -> str:
    return _enum(header.constants(f"slewkit_{prefix}", words))


class Interface:
    def __init__(self, config: FlightConfig, core: Core) -> None:
        self.config, self.core = config, core

    def _has(self, record: type[Record], name: str) -> bool:
        part = ONLY_WITH.get(record, {}).get(name)
        if record is Readings and name in IN_ORBIT:
            fitted: bool = getattr(self.config.vehicle.sensors, IN_ORBIT[name]).fitted
            return fitted and "ORBIT" in self.core.build.parts
        return part is None or part in self.core.build.parts

    def fields(self, record: type[Record]) -> dict[str, Spec]:
        """Those that this vehicle has, with each list as long as its units are many."""
        found, sizes = {}, channels.sizes(self.config) if record is Telemetry else {}
        for name, spec in resized(self.core.build, record):
            assert isinstance(spec, Spec)
            if name in UNITS_OF:
                count = self.config.vehicle.actuators.count(UNITS_OF[name])
                spec = dataclasses.replace(spec, shape=(count,))
            if spec.shape != (0,) and sizes.get(name, 1) and self._has(record, name):
                found[name] = spec
        return found

    @property
    def channels(self) -> dict[Valid, tuple[str, ...]]:
        have = self.fields(Readings)
        return {bit: names for bit, names in CHANNELS.items() if names[0] in have}

    @property
    def spares(self) -> dict[Instance, Place]:
        """The further sensors whose readings it takes."""
        spares, have = self.config.vehicle.sensors.spares(), self.fields(Readings)
        return {
            each: place_of(each) for each in spares if place_of(Instance(each.key)).field in have
        }

    def _valid_bits(self) -> str:
        bits = {f"SLEWKIT_VALID_{bit.name}": bit.value for bit in Valid}
        for (key, unit), place in self.spares.items():
            bits[f"SLEWKIT_EXTRA_VALID_{place_of(Instance(key)).field.upper()}_{unit}"] = place.bit
        return header.defines(bits)

    def _struct(self, record: type[Record]) -> str:
        lines = [header.member(*each, plain=True) for each in self.fields(record).items()]
        return "\n".join(["typedef struct {", *lines, f"}} Slewkit{record.__name__};"])

    def _parameters(self) -> str:
        numbers = {leaf.path: n for n, leaf in enumerate(layout.leaves(FlightConfig))}
        return _enum(
            f"SLEWKIT_{re.sub(r'[][.-]+', '_', name).upper()}={numbers[leaf.path]}"
            for name, leaf in self.core.fitted.parameters().items()
            if settable(leaf)
        )

    def _monitors(self) -> str:
        if "COMMISSIONING" not in self.core.build.parts:
            return ""
        return "\n".join(
            [
                "/* The places in `monitor_ratios`, and the values of a monitor's `response`. */",
                _choices("monitor", MONITORS),
                _choices("response", RESPONSES),
                "",
            ]
        )

    def public(self, name: str, rate: float) -> str:
        build, memory = self.core.build, self.core.memory
        records = (Readings, Commands, Telecommand, Answer, Telemetry, Event)
        codes = (f"SLEWKIT_DO_{code.upper()}, /* {text} */" for code, text in CODES.items())
        laws = {law.name: NAMES.index(law.name) for law in build.laws}
        return template(
            "slewkit_flight.h",
            name=commented(name),
            rate=header.number(rate),
            narrow=memory[32] + OWN_BYTES,
            wide=memory[64] + OWN_BYTES,
            saved=self.core.saved_bytes,
            waiting=build.waiting,
            ring=build.events,
            valid=self._valid_bits(),
            codes="\n".join(["enum {", *(f"    {line}" for line in codes), "};"]),
            verdicts=_choices("verdict", VERDICTS),
            modes=_choices("mode", [*MODES, "automatic"]),
            laws=_enum(f"{header.constants('slewkit_law', [k])[0]}={n}" for k, n in laws.items()),
            events=_choices("event", EVENTS),
            devices=_choices("device", DEVICE_KEYS),
            sensors=_choices("sensor", (x.member for x in INSTANCES[: build.sensors])),
            monitors=self._monitors(),
            parameters=self._parameters(),
            **{record.__name__: self._struct(record) for record in records},
        )

    def private(self) -> str:
        """X-macros over what the public structs hold."""
        taken = (f"X({int(bit)}, {n})" for bit, names in self.channels.items() for n in names)
        macros = {"SLEWKIT_CHANNELS(X)": " ".join(taken)}
        macros["SLEWKIT_SPARES(X)"] = " ".join(
            f"X({x.bit}, {x.field}, {x.first}, {x.width})" for x in self.spares.values()
        )
        for record in Commands, Telemetry:
            listed = (f"X({name})" for name in self.fields(record))
            macros[f"SLEWKIT_{record.__name__.upper()}(X)"] = " ".join(listed)
        have = self.fields(Commands)
        digested = ("thruster_torques", "wheel_torques", "wheel_speeds", "dipoles", "gimbal_rates")
        macros["SLEWKIT_DIGESTED(X, commands)"] = " ".join(
            f"X({name}, {'(commands).follow_speeds' if name == 'wheel_speeds' else 1})"
            for name in digested
            if name in have
        )
        return header.header("slewkit_fields.h", [], [header.defines(macros)])
