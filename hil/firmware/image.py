"""The sources of an image: one for the bench, or one that flies a scenario alone."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass

from fsw.devices.sensors import Sensors
from fsw.devices.signals import EXTRAS, Commands, Readings
from fsw.executive.events import Event
from fsw.executive.telecommands import Answer, Telecommand, Telemetry
from fsw.generators import header
from fsw.records.errors import InputError
from fsw.records.fields import Spec
from fsw.records.record import Record
from fsw.sources import FLAGS, ROOT, Build
from hil import sources
from hil.export import core, identity
from hil.export.fitted import resized
from hil.firmware import stm32
from hil.firmware.ports import Port
from hil.wire.health import Health
from hil.wire.revisions import revisions
from sim.devices.roles import SensorConfig, Stimulus
from sim.scenario.load import Scenario

DEFAULT_BAUD = 115200
DEVICES = "hil/boards/devices.c"
PLANT_LINK = "hil/firmware/alone/plant_link.c"
STACK = 16 * 1024  # bytes that are set aside
LONGEST_BEAT = 0.05  # s, as port.h has it
LEAST_TIMEOUT, MOST_TIMEOUT = 0.5, 16.0  # s without a completed tick; the STM32 counts twice that
FEWEST_EVENTS = 16  # that wait on board while the ground link is down


@dataclass(frozen=True)
class Image:
    """What to build. With no scenario, it serves any role on the bench."""

    port: Port
    baud: int = DEFAULT_BAUD
    devices: str | None = None  # the user's C
    scenario: Scenario | None = None
    waiting: int | None = None
    crystal: float | None = None  # Hz
    ground_line: stm32.Uart = stm32.GROUND_LINE
    plant_line: stm32.Uart = stm32.PLANT_LINE

    def recipe(self) -> tuple[list[str], list[str]]:
        """The flags to compile with, and those to link with."""
        port = self.port
        shared = [*port.processor.split(), port.family.library]
        speed = (
            ["-Os"] if self.scenario and "hard" not in port.processor else ["-O2", "-fpeel-loops"]
        )
        sections = ["-ffunction-sections", "-fdata-sections", "-fcallgraph-info=su"]
        scripts = [f"-Thil/firmware/{port.name}/memory.ld", "-Thil/firmware/sections.ld"]
        linking = ["-nostartfiles", f"-Wl,--gc-sections,--defsym=stack_size={STACK}", *scripts]
        return [*shared, *FLAGS, *speed, *sections, "-I.", "-Igenerated"], [
            *shared,
            *linking,
            "-lm",
        ]

    def plant_baud(self) -> int:
        """At which a request for readings and its answer take half a tick."""
        assert self.scenario
        d = self.scenario.description
        numbers = (
            19 + d.actuators.count("wheels") + d.actuators.count("cmgs") + _extra_numbers(d.sensors)
        )
        return math.ceil(2 * d.rate * 10 * (9 * numbers + 48))

    @property
    def handlers(self) -> list[str]:
        if self.port.name == "stm32f405":
            return [f"{name}_IRQHandler" for name in stm32.INTERRUPTS]
        return [f"Interrupt{n}_Handler" for n in range(64)]

    def _settings(self) -> str:
        stm, names = self.port.name == "stm32f405", self.handlers
        values: dict[str, object] = {
            "FIRMWARE_BAUD": f"{self.baud}u",
            "FIRMWARE_STACK": STACK,
            "PORT_SECOND_RAM": 64 * 1024 * stm,
            "PORT_INTERRUPTS": len(names),
            "PORT_HANDLERS(X)": " \\\n    ".join(f"X({name})" for name in names),
        }
        values |= stm32.settings(self.crystal, self.ground_line, self.plant_line) if stm else {}
        return header.header("firmware_settings.h", [], [header.defines(values)])

    def tree(self) -> dict[str, str]:
        """The text of every file that it is built from, by path."""
        port = self.port
        folders = [ROOT / "hil/firmware" / name for name in (port.name, *port.family.folders)]
        paths = [path for folder in folders for path in sorted(folder.iterdir())]
        shared = "port.h", "sections.ld", "set_up.c", "start.c"
        paths += [ROOT / "hil/firmware" / name for name in shared]
        files = {
            path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
            for path in paths
            if path.suffix in (".c", ".h", ".ld")
        }
        own = _alone(self, self.scenario) if self.scenario else _bench(self.devices)
        own["firmware_settings.h"] = self._settings()
        files |= {name if "/" in name else f"generated/{name}": text for name, text in own.items()}
        compiling, linking = self.recipe()
        tools = port.family.tools
        files["Makefile"] = (
            f"CFLAGS = {' '.join(compiling)}\nLDFLAGS = {' '.join(linking)}\nCC = {tools}gcc\n"
            f"OBJECTS = {' '.join(name[:-1] + 'o' for name in files if name.endswith('.c'))}\n\n"
            f"{port.name}.bin: {port.name}.elf\n\t{tools}objcopy -O binary $< $@\n\n"
            f"{port.name}.elf: $(OBJECTS)\n\t$(CC) -o $@ $^ $(LDFLAGS)\n\n"
            f"$(OBJECTS): Makefile {' '.join(name for name in files if name.endswith('.h'))}\n"
        )
        return files


def _extra_numbers(sensors: Sensors) -> int:
    """The most that further sensors add to a frame of readings."""
    return sum(width * (len(sensors.units(key)) - 1) for key, (_, width) in EXTRAS.items())


def _shared() -> dict[str, str]:
    """The C outside `fsw` that any image may use."""
    found = core.kept("sim/devices", "hil/wire")
    return found | {"hil/boards/devices.h": (ROOT / "hil/boards/devices.h").read_text("utf-8")}


def _bench(devices: str | None) -> dict[str, str]:
    names = ("hil/boards/board.c", "hil/boards/board.h", "hil/firmware/bench.c", DEVICES)
    files = {name: (ROOT / name).read_text(encoding="utf-8") for name in names}
    files[DEVICES] = devices or files[DEVICES]
    return core.kept("fsw") | _shared() | files | sources.generated()


def _wire(build: Build, constants: Mapping[str, object]) -> dict[str, str]:
    """As `hil.sources` has them, for lists as long as this vehicle's."""

    def table(record: type[Record]) -> str:
        members = resized(build, record)
        sizes = {name: math.prod(kind.shape) for name, kind in members if isinstance(kind, Spec)}
        return header.field_table(record, size=lambda leaf: sizes[leaf.path])

    tabled: list[type[Record]] = [Readings, Commands, Telecommand, Answer, Event, Telemetry, Health]
    numbers = header.defines(sources.wire_constants() | dict(constants))
    declared = [numbers, header.struct(Health), *map(header.table_names, tabled)]
    return {
        "sim_records.h": header.header("sim_records.h", ["fsw_records.h"], []),
        "hil_records.h": header.header("hil_records.h", ["sim_records.h"], declared),
        "hil_records.c": header.source(["hil_records.h"], map(table, tabled)),
    }


def _alone(image: Image, scenario: Scenario) -> dict[str, str]:
    config, period = scenario.flight.but(telemetry_every=1), scenario.flight.vehicle.period
    if 3 * period > MOST_TIMEOUT:
        cause = f"must be at least {3 / MOST_TIMEOUT:g} Hz, for a watchdog to outlast three ticks."
        raise InputError(cause, "rate", scenario.name)
    build = core.build_for(scenario, image.waiting)
    build = dataclasses.replace(build, events=max(build.events, FEWEST_EVENTS))
    callers = core.kept("hil/firmware/alone")
    callers[DEVICES] = image.devices or callers[PLANT_LINK]
    del callers[PLANT_LINK]
    made = core.core(config, build, callers, beside=_shared(), records=[Stimulus, SensorConfig])
    numbers = 5 * build.units + 19 + _extra_numbers(scenario.description.sensors)
    longest = 9 * max(build.values, numbers)  # a telecommand, readings or commands
    lists = (kind for _, kind in resized(build, Telemetry) if isinstance(kind, Spec))
    listed = sum(spec.shape[0] for spec in lists if spec.partial)
    constants = {
        "MAX_FRAME": longest + 64,
        "MAX_REPLY": 9 * (listed + 101) + 64,  # health, two events and telemetry
        "WIRE_LAYOUT": f"{revisions()[-1].layouts['flight']:#x}u",
        "FLIGHT_SHAPE": f"{identity.shape(config):#x}u",
        "ALONE_BEATS": math.ceil(period / LONGEST_BEAT),
        "ALONE_TICK_TIMEOUT": max(LEAST_TIMEOUT, 3 * period),
    }
    return made.files | _wire(build, constants)
