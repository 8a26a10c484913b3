"""All that a release promises to keep, as lines of text. A later one may only add lines."""

import ast
import dataclasses
import importlib
import inspect
import json
import re
from pathlib import Path
from types import SimpleNamespace

import typer

import sim
from fsw import Commands, Readings, Situation, Valid
from fsw.executive.events import EVENTS
from fsw.executive.registry import LAWS
from fsw.records import layout
from fsw.records.record import parts, specs, typed_keys
from ground.cli.main import app
from ground.console import api
from hil.firmware.image import Image
from hil.firmware.ports import PORTS
from hil.wire import frames, records
from sim.commanding.dictionary import VERBS
from sim.logs.log import columns
from sim.result import Final, Report, Requirement
from sim.scenario.document import bundled
from sim.scenario.json_schema import listed
from sim.scenario.schema import Description
from tests.support import ROOT

# As docs/python.md lists them.
PUBLIC = {
    "sim": "load run InputError Scenario Scenario.changed Result Result.to_json "
    "Result.to_dataframe",
    "fsw": "Flight Flight.step Readings Readings.read Commands Valid Model Model.torque Situation "
    "InputError RetrospectiveController RetrospectiveController.step "
    "RetrospectiveController.retune RetrospectiveController.coefficients markov_from_zeros",
    "ground.console.client": "launch Rejected Console Console.send Console.command Console.play "
    "Console.control Console.status Console.dictionary Console.events Console.watch "
    "Console.wait_for",
    "ground.console.pytest_plugin": "slewkit_console",
}
INTERNAL = {"Result.aimed", "Result.history", "Result.page"}
SITUATION = re.compile(
    r"time|applied_torque|scale|error\..*|"
    r"state\.(attitude|rate|field|sun|wheel_speeds|gimbal_angles|stored_momentum)"
)


def _arguments(name, thing):
    made_by_us = dataclasses.is_dataclass(thing) or thing in (Readings, Commands, Situation, Valid)
    function = thing.__init__ if inspect.isclass(thing) and not made_by_us else thing
    if inspect.isfunction(function):
        required = []
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            where = "by name" if each.kind == each.KEYWORD_ONLY else f"at {place}"
            yield f"python {name} takes {each.name} {where}"
            if each.default is each.empty:
                required.append(each.name)
        yield f"python {name} requires only ({', '.join(required)})"


def python():
    for module, names in PUBLIC.items():
        for name in names.split():
            thing = importlib.import_module(module)
            for step in name.split("."):
                thing = getattr(thing, step, None)
            if thing is not None:
                yield f"python {module}.{name}"
                yield from _arguments(f"{module}.{name}", thing)
    for kind in sim.Result, Final, Requirement, Report:
        names = (f"{kind.__name__}.{each.name}" for each in dataclasses.fields(kind))
        yield from (f"python {name}" for name in names if name not in INTERNAL)
    scenario = sim.load("pd-regulator")
    yield from (f"python Scenario.{name}" for name in ("name", "flight") if hasattr(scenario, name))
    paths = (leaf.path for leaf in layout.leaves(Situation))
    yield from (f"python now.{path}" for path in paths if SITUATION.fullmatch(path))


def basilisk():
    """From its source, as Basilisk has an environment to itself."""
    tree = ast.parse((ROOT / "hil/basilisk/module.py").read_text(encoding="utf-8"))
    (module,) = (x for x in tree.body if getattr(x, "name", "") == "FlightModule")
    for node in ast.walk(module):
        if isinstance(node, ast.FunctionDef) and node.name in ("__init__", "command", "close"):
            name, taken = f"basilisk FlightModule.{node.name}", [x.arg for x in node.args.args]
            yield from (f"{name} takes {each} at {place}" for place, each in enumerate(taken))
            yield f"{name} requires {len(taken) - len(node.args.defaults)}"
    kept = re.findall(r"self\.(?:(\w+Msg) = messaging\.(\w+)|(events)\b)", ast.unparse(module))
    yield from (f"basilisk FlightModule.{' '.join(filter(None, each))}" for each in kept)


def drivers():
    """What C drivers are offered. Their files in tests/data use the records' members."""
    for port in PORTS.values():
        yield from (f"c {port.name} interrupt {n} {x}" for n, x in enumerate(Image(port).handlers))
    for path, names in (
        ("boards/devices.h", "device_"),
        ("firmware/stm32f405/chip.h", "chip_|PIN"),
        ("firmware/port.h", "port_clock|port_enable_interrupt"),
    ):
        text = re.sub(r"(?s)/\*.*?\*/", "", (ROOT / "hil" / path).read_text(encoding="utf-8"))
        found = re.findall(
            rf"(?m)^\w+ (?:{names})[^;]*;|^#define (?:{names}).*|PIN_\w+ = \d+", text
        )
        yield from (f"c {Path(path).name} {' '.join(each.split())}" for each in found)


def commands(command=None, name="slewkit"):
    command = command or typer.main.get_command(app)
    yield f"command {name}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"command {name} takes argument {place}" for place in range(len(arguments)))
    yield f"command {name} requires {sum(each.required for each in command.params)}"
    for each in command.params:
        if each not in arguments:
            form = "" if each.is_flag else " VALUE..." if each.multiple else " VALUE"
            yield from (f"command {name} {flag}{form}" for flag in each.opts + each.secondary_opts)
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def routes():
    for route in api.routes(SimpleNamespace(), "").routes:
        paths = dict.fromkeys(route.path.format(name=name) for name in api.FEEDS)
        for line in (f"route {method} {path}" for method in route.methods for path in paths):
            yield line
            yield from (f"{line}?{each.name}" for each in route.dependant.query_params)


def keys(record=Description, path=""):
    for name in typed_keys(record).values():
        spec, part = specs(record).get(name), parts(record).get(name) or listed(record, name)
        yield f"key {path}{name} {spec.unit if spec else ''}".strip()
        yield from (f"key {path}{name} = {word}" for word in (spec.choices if spec else ()))
        if name == "controller" and not path:
            for law in LAWS:
                yield from keys(law, f"controller[{law.name}].")
        elif part and name != "standby":
            yield from keys(part, f"{path}{name}.")


def words():
    yield from (f"scenario {name}" for name in bundled())
    yield from (f"verb {verb}" for verb in VERBS)
    for name in "cubesat-day", "thesis-cmgs", "thesis-linkage", "b-dot", "rcac-thrusters":
        scenario = sim.load(name)
        yield from (f"log column {column.name}" for column in columns(scenario))
        for each in scenario.dictionary.parameters.values():
            yield f"parameter {each.name} is {each.index}"
            yield from [f"parameter {each.name} can be set"] * each.settable


def wire():
    steps = [record for pair in records.STEPS.values() for record in pair]
    for record in dict.fromkeys([*steps, *records.CONFIGS.values(), *records.FLIGHT_ONLY]):
        for number, leaf in enumerate(layout.leaves(record)):
            name, spec = f"wire {record.__name__}", leaf.spec
            yield f"{name} {number} {leaf.path} {spec.kind} {leaf.size} {spec.unit}".strip()
            yield from (f"{name}.{leaf.path} {n} {word}" for n, word in enumerate(spec.choices))
    for code, meaning in EVENTS.items():
        words = (word.replace("{unit}", "") for word in meaning.words)  # as for a first sensor
        yield from (f"wire event {code} {n} {word}" for n, word in enumerate(words))
    for kind in Valid, frames.Kind, frames.Refusal:
        yield from (f"wire {kind.__name__} {each.value} {each.name}" for each in kind)
    yield from (f"wire role {n} {role}" for n, role in enumerate(frames.ROLES))


def surface():
    lines = [*python(), *basilisk(), *drivers(), *commands(), *routes(), *keys(), *words(), *wire()]
    return list(dict.fromkeys(lines))


def fields(value, path=""):
    """Each field of a JSON answer with its type, at any depth."""
    if isinstance(value, dict):
        return set().union(*(fields(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return set().union(*(fields(item, f"{path}[]") for item in value))
    kind = "number" if type(value) in (int, float) else type(value).__name__
    return {f"{path} {json.dumps(None) if value is None else kind}"}
