"""The files that `slewkit export` writes."""

import struct
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fsw.devices.signals import Readings
from fsw.executive.telecommands import CODES, Telecommand
from fsw.generators import header
from hil.export import stretch
from hil.export.core import Core, build_for, core
from hil.export.interface import FOLDER, OWN_BYTES, Interface, commented, template
from hil.export.stretch import Stretch
from sim.scenario.load import Scenario


@dataclass(frozen=True)
class Library:
    files: dict[str, str]  # by path
    core: Core
    stretches: list[Stretch]

    @property
    def memory(self) -> int:
        """sizeof(SlewkitFlight), on a 32-bit chip."""
        return self.core.memory[32] + OWN_BYTES


def _words(interface: Interface, flown: Stretch) -> Iterator[str]:
    """A line a tick: `valid` with `extra_valid` above it, and then the bits of what they mark."""
    sizes = {name: spec.shape for name, spec in interface.fields(Readings).items()}
    for readings in flown.readings:
        valid = int(readings["valid"])
        names = [n for bit, names in interface.channels.items() if valid & bit for n in names]
        values = [value for name in names for value in readings[name][: sizes[name][0]]]
        for place in interface.spares.values():
            if readings[place.flags] & place.bit:
                valid |= place.bit << 8
                values += list(readings[place.field][place.entries])
        bits = struct.unpack(f"{len(values)}Q", np.array(values).tobytes())
        yield "    " + ", ".join([str(valid), *(f"{word:#x}u" for word in bits)]) + ","


def _telecommand(tick: int, command: Telecommand) -> str:
    values = ", ".join(map(header.number, command.values[: command.count])) or "0"
    head = f"{command.id}, {list(CODES).index(command.code)}, {command.index}, {command.count}"
    return f"    {{{tick}, {{{head}, {header.number(command.time)}, {{{values}}}}}}},"


def _recording(interface: Interface, stretches: list[Stretch]) -> str:
    blocks, rows = [], []
    for n, flown in enumerate(stretches):
        orders = [_telecommand(*each) for each in flown.telecommands]
        blocks += [
            "\n".join(
                [f"static const uint64_t READINGS_{n}[] = {{", *_words(interface, flown), "};"]
            ),
            "\n".join([f"static const Order ORDERS_{n}[] = {{", *orders, "    {-1, {0}}};"]),
        ]
        rows.append(
            f"    {{{len(flown.readings)}, READINGS_{n}, ORDERS_{n}, UINT64_C(0x{flown.digest})}},"
            f" /* {flown.name} */"
        )
    table = "\n".join(["static const Stretch STRETCHES[] = {", *rows, "};"])
    return header.header("slewkit_recording.h", [], [*blocks, table])


def library(scenario: Scenario, ticks: int | None = None, waiting: int | None = None) -> Library:
    config = scenario.flight.but(telemetry_every=1)
    own = {name: (FOLDER / name).read_text("utf-8") for name in ("library.c", "self_test.c")}
    made = core(config, build_for(scenario, waiting), own, prefixed=True)
    interface, stretches = Interface(config, made), stretch.record(scenario, ticks)
    inner = made.files | {
        "slewkit_fields.h": interface.private(),
        "slewkit_recording.h": _recording(interface, stretches),
    }
    sources = [f"src/{name}" for name in inner if name.endswith(".c") and name != "self_test.c"]
    name = commented(scenario.name)
    listed = textwrap.wrap(" ".join(sources), 92, break_on_hyphens=False)
    files = {
        "slewkit_flight.h": interface.public(scenario.name, scenario.description.rate),
        "check.c": (FOLDER / "check.c").read_text("utf-8"),
        "Makefile": template("Makefile", name=name, sources=" \\\n\t".join(listed)),
        "CMakeLists.txt": template("CMakeLists.txt", name=name, sources="\n    ".join(listed)),
    }
    return Library(files | {f"src/{path}": text for path, text in inner.items()}, made, stretches)
