"""Names, units, limits and help for all that can be commanded or monitored, from the records."""

import math
from dataclasses import dataclass, replace
from typing import Any

from fsw.devices.sensors import INSTANCES
from fsw.executive import channels
from fsw.executive.config import FlightConfig, slot
from fsw.executive.events import EVENTS
from fsw.executive.registry import LAWS
from fsw.executive.telecommands import DEVICE_KEYS, MAX_VALUES, VERDICTS, Telemetry, settable
from fsw.fdir.monitors import MONITORS
from fsw.records import layout
from fsw.records.errors import InputError, suggestion
from fsw.records.fields import Spec, folded
from fsw.records.record import specs

VERSION = 1


@dataclass(frozen=True)
class Verb:
    usage: str
    help: str
    hazards: tuple[str, ...] = ()  # arguments with which a console asks first; "" for any


VERBS = {
    "mode": Verb(
        "mode idle|detumble|sun-safe|point|auto", "Enter a mode, or let flight choose.", ("idle",)
    ),
    "target": Verb(
        "target euler Y P R|quaternion W X Y Z|mrp X Y Z|axis X Y Z angle A [spin X Y Z]; "
        "target rate X Y Z; target nadir|sun|site",
        "Set the target. Numbers may end in a unit, as in `target euler 30 0 0 deg`.",
    ),
    "orbit": Verb(
        'orbit LINE1 LINE2; orbit altitude = "500 km", inclination = …, epoch = …',
        "Replace the orbit on board, by a TLE or by the keys of `[orbit]`.",
        ("",),
    ),
    "law": Verb("law NAME", "Switch to a law that is on board, with no step in torque.", ("",)),
    "get": Verb("get PARAMETER", "Read a parameter."),
    "set": Verb("set PARAMETER VALUE", "Change a parameter. `controller.K` is the flying law's K."),
    "adapt": Verb(
        "adapt freeze|resume|reset", "Stop, resume or forget what the law learns.", ("reset",)
    ),
    "download": Verb("download", "Read RCAC's coefficients."),
    "upload": Verb("upload NUMBERS", "Replace RCAC's coefficients.", ("",)),
    "isolate": Verb(
        "isolate DEVICE N",
        f"Stop using a device until it is restored. DEVICE is one of {', '.join(DEVICE_KEYS)}. "
        "N counts from 1, and for a sensor is 1 unless given.",
        ("",),
    ),
    "restore": Verb("restore DEVICE N", "Use a device again, whoever isolated it."),
    "telemetry": Verb("telemetry RATE|off", "Set how often telemetry comes."),
    "cancel": Verb("cancel", "Drop the time-tagged commands that are waiting."),
    "reset": Verb("reset", "Restart the flight code from its uploaded configuration.", ("",)),
    "noop": Verb("noop", "Do nothing, to check the link."),
    "at": Verb("at TIME COMMAND", "Have flight hold the command until this time."),
}
MONITOR_TABLE = "protection.monitors."
PREFIXES = {f"controller.{slot(law)}.": f"{law.name}." for law in LAWS}
PREFIXES |= {
    f"{holder}sensors.{each.member}.": f"sensors.{each.key}[{each.unit - 1}]."
    for holder in ("vehicle.", "")
    for each in INSTANCES
    if each.unit > 1
}
PREFIXES |= {"vehicle.inertia": "spacecraft.inertia", "vehicle.": ""}


@dataclass(frozen=True)
class Parameter:
    name: str
    index: int  # of its field in the flight configuration
    spec: Spec
    size: int  # how many numbers it has on this vehicle
    settable: bool
    allowed: tuple[str, ...] = ()  # the choices that flight takes, if that is not all of them

    @property
    def limits(self) -> str:
        return limits(replace(self.spec, choices=self.allowed or self.spec.choices))


def _renamed(path: str) -> str:
    old = next((old for old in PREFIXES if path.startswith(old)), "")
    return PREFIXES.get(old, "") + path.removeprefix(old)


def scenario_key(path: str) -> str:
    """The key that gives a field of any role's configuration."""
    for law in LAWS:
        if path.startswith(prefix := f"controller.{slot(law)}."):
            return f"controller.{path.removeprefix(prefix)} of {law.name}"
    return _renamed(path).replace("].fitted", "]")


def limits(spec: Spec) -> str:
    """A field's limits, in words."""
    if spec.choices:
        return "one of " + ", ".join(spec.choices)
    low = "above 0" if spec.positive else f"at least {spec.low:g}" if spec.low > -1e30 else ""
    high = f"at most {spec.high:g}" if spec.high < min(1e30, 2**31 - 1) else ""
    extra = "not negative" * spec.restoring + "a rigid body's" * (spec.form == "inertia")
    return " and ".join(filter(None, [low, high, extra])) or "finite"


def describe(spec: Spec) -> dict[str, Any]:
    bounds = {
        name: float(bound)
        for name, bound in (("low", spec.low), ("high", spec.high))
        if abs(bound) < 1e30
    }
    return {"kind": spec.kind, "unit": spec.unit, "help": spec.doc, **bounds} | (
        {"choices": list(spec.choices)} if spec.choices else {}
    )


def _of_monitor(index: int, leaf: layout.Leaf) -> Parameter:
    """Every row is on board, as flight fills in those that the scenario leaves out."""
    *_, name, key = leaf.path.split(".")
    allowed = MONITORS[name].responses if key == "response" else ()
    return Parameter(leaf.path, index, leaf.spec, 1, settable(leaf), allowed)


class Dictionary:
    """For one vehicle: only its own laws and actuators have parameters."""

    def __init__(self, config: FlightConfig) -> None:
        self.config = config
        self.parameters: dict[str, Parameter] = {}
        for index, leaf in enumerate(layout.leaves(FlightConfig)):
            holder: Any = config
            *parents, field = leaf.path.split(".")
            for parent in parents:
                holder = getattr(holder, parent, None)
            if leaf.path.startswith(MONITOR_TABLE):
                self.parameters[leaf.path] = _of_monitor(index, leaf)
            elif holder is not None and not leaf.spec.derived and leaf.size <= MAX_VALUES:
                name = _renamed(leaf.path)
                size = len(getattr(holder, field)) if leaf.spec.partial else leaf.size
                self.parameters[name] = Parameter(name, index, leaf.spec, size, settable(leaf))
        self.sizes = channels.sizes(config)
        self.laws = [law.name for n, law in enumerate(LAWS) if config.controller.loaded >> n & 1]

    def parameter(self, name: str, law: str) -> Parameter:
        """`law` is the one that `controller.` stands for."""
        names = {folded(known): known for known in self.parameters}
        wanted = folded(name).removeprefix("believed.").replace("controller.", folded(law) + ".", 1)
        wanted = wanted.replace("[0].", ".")  # a sensor's first unit
        if wanted not in names:
            known = [known.replace(f"{law}.", "controller.", 1) for known in self.parameters]
            near = suggestion(name[:60], known)
            hint = near if near.startswith("Did") else "`slewkit dictionary` lists them."
            raise InputError(f"is not a parameter. {hint}", name[:60])
        return self.parameters[names[wanted]]

    def channel_size(self, name: str) -> int:
        return self.sizes.get(name, math.prod(specs(Telemetry)[name].shape))

    def labels(self, name: str) -> list[str]:
        """The sensor or the monitor of each of a channel's numbers, if it has such."""
        return channels.labels(name)[: self.channel_size(name)]

    def alarms(self) -> dict[str, float]:
        """The size past which a channel is out of limits."""
        config, wheels = self.config, self.config.vehicle.actuators.wheels
        found = {
            "error_angle": config.protection.max_error,
            "rate": config.modes.tumbling_rate if config.modes.automatic else math.inf,
            "rate_error": config.protection.max_rate_error,
            "wheel_speeds": 0.9 * float(wheels.max_speed.min()) if wheels else math.inf,
            "failed_sensors": 0,
            "failed_wheels": 0,
            **dict.fromkeys(("isolated_sensors", *channels.ISOLATED), 0),
        }
        return {name: bound for name, bound in found.items() if bound < math.inf}

    def to_json(self) -> dict[str, Any]:
        alarms = self.alarms()
        return {
            "version": VERSION,
            "commands": {name: vars(verb) for name, verb in VERBS.items()},
            "verdicts": VERDICTS,
            "laws": self.laws,
            "parameters": {
                name: describe(each.spec)
                | {"size": each.size, "settable": each.settable}
                | ({"allowed": list(each.allowed)} if each.allowed else {})
                for name, each in self.parameters.items()
            },
            "telemetry": {
                name: describe(spec)
                | {"size": self.channel_size(name), "alarm": alarms.get(name)}
                | ({"labels": labels} if (labels := self.labels(name)) else {})
                for name, spec in specs(Telemetry).items()
                if self.channel_size(name)
            },
            "events": {
                code: {"severity": each.severity, "text": each.text}
                for code, each in EVENTS.items()
            },
        }
