"""The C of this package: the files that are kept, and those generated from the records."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from fsw.adaptive.learner import MAX_LAG, Dimensions, Learning
from fsw.control.law import Demand, Law, Situation
from fsw.devices.sensors import INSTANCES
from fsw.devices.signals import Commands, Readings, Valid
from fsw.executive.config import FlightConfig, slot
from fsw.executive.events import DEVICES, EVENTS, Event
from fsw.executive.modes import CONDITIONS, TRANSITIONS
from fsw.executive.parts import PARTS
from fsw.executive.registry import LAWS
from fsw.executive.telecommands import MAX_VALUES, Answer, Telecommand, Telemetry, settable
from fsw.fdir.monitors import MONITORS, RESPONSES, Monitor
from fsw.generators import by_address, header
from fsw.guidance.cone import MAX_CONES
from fsw.guidance.reference import Reference
from fsw.guidance.target import Waypoint
from fsw.records import layout
from fsw.records.fields import MAX_UNITS

ROOT = Path(__file__).resolve().parent.parent
# Contraction would fuse a multiply and an add on some targets and not on others.
FLAGS = ["-std=c99", "-ffp-contract=off", "-fno-math-errno", "-Wall", "-Wextra"]
FLAGS += ["-Werror"] * bool(os.environ.get("SLEWKIT_STRICT"))  # a newer compiler may warn of more
RECORDS = header.with_parts(
    [
        FlightConfig,
        Waypoint,
        Readings,
        Commands,
        Reference,
        Situation,
        Demand,
        Event,
        Learning,
        Dimensions,
        Telecommand,
        Answer,
        Telemetry,
    ]
)


def kept(folder: str) -> list[str]:
    """The .c files under a folder that are not Python's binding, relative to ROOT."""
    paths = sorted((ROOT / folder).rglob("*.c"))
    return [path.relative_to(ROOT).as_posix() for path in paths if path.name != "binding.c"]


def stem(law: type[Law]) -> str:
    """The path that a law's three files share."""
    return law.__module__.replace(".", "/")


def declarations(path: str) -> str:
    """A binding header as cffi reads it."""
    return re.sub(r"(?m)^#.*$", "", (ROOT / path).read_text(encoding="utf-8"))


HEADERS = ["fsw/binding.h", "fsw/executive/saved_state.h", "fsw/adaptive/learner.h"]
CALLED = (
    declarations("fsw/binding.h")
    + """
size_t flight_bytes(void *config), flight_law_bytes(void *config);
size_t flight_commissioning_bytes(void *config), flight_saved_bytes(void *flight);
void *flight_start(void *memory, size_t bytes, void *config, void *waypoints);
void flight_step(void *flight, int64_t tick, void *readings, void *commands);
bool flight_sense(void *flight, int64_t tick, void *readings);
void flight_command(void *flight, int64_t tick, void *command, void *answer);
bool flight_telemetry(void *flight, void *telemetry);
void flight_act(void *flight, void *commands);
void learner_step(void *, double *z, double *y, double *applied, double attention, double *u);
double fsw_atan2(double, double), fsw_exp(double), fsw_log(double), fsw_tanh(double);
typedef struct { double sin, cos; } Phasor;
Phasor fsw_sincos(double);
bool flight_save(void *flight, uint32_t identity, int64_t next, void *saved, size_t bytes);
int flight_restore(void *flight, uint32_t identity, int64_t *next, void *saved, size_t bytes);
enum { SAVED_RESTORED, SAVED_DAMAGED, SAVED_FOREIGN, ... };

/* The monitors, for their unit tests. */
typedef struct { ...; } StuckMonitor;
typedef struct { ...; } BiasMonitor;
typedef struct { ...; } SignMonitor;
typedef struct { ...; } WheelMonitor;
typedef struct { ...; } TorqueMonitor;
typedef struct { ...; } EnergyMonitor;
typedef struct { ...; } LawMonitor;
typedef struct { int gyro, field; ...; } ReversedAxes;
typedef struct { double slow, dead, reversed, stuck, misread, follows; ...; } WheelRatios;
typedef struct { double stalled, diverging; ...; } LawRatios;
double stuck_ratio(StuckMonitor *, void *vehicle, void *readings, int sensor);
double silence_ratio(double *, void *config, void *now, int sensor, double sigma, double elapsed);
double bias_ratio(BiasMonitor *, void *settings, void *gyro, void *bias, double variance,
                  double fastest, double elapsed);
ReversedAxes sign_monitor_step(SignMonitor *, void *config, void *readings, uint32_t sound,
                               void *now, double elapsed);
void wheel_monitor_step(WheelMonitor *, void *vehicle, void *now, void *torques, void *outside,
                        void *speeds, double elapsed);
WheelRatios wheel_monitor_ratios(WheelMonitor *, void *config, void *now, int wheel, bool tested,
                                 bool isolated);
double torque_ratio(TorqueMonitor *, void *vehicle, void *now, double elapsed);
double energy_ratio(EnergyMonitor *, void *vehicle, void *now);
LawRatios law_ratios(LawMonitor *, void *config, void *now, bool slow, double elapsed);
"""
)


def compiled() -> list[str]:
    """What goes into this package's `_native` module."""
    return [*kept("fsw"), "fsw/binding.c"]


@dataclass(frozen=True)
class Build:
    """What a build of flight holds. By default that is everything, for any vehicle."""

    parts: frozenset[str] = frozenset(PARTS)
    laws: tuple[type[Law], ...] = LAWS
    primary: int = -1  # the kind of actuator that gives the torque, if that is known
    units: int = MAX_UNITS
    sensors: int = len(INSTANCES)
    cones: int = MAX_CONES
    values: int = MAX_VALUES  # in a telecommand
    waiting: int = 16  # time-tagged telecommands
    events: int = 32  # that have not been read

    def macros(self) -> dict[str, int]:
        return {
            **{f"FSW_{part}": int(part in self.parts) for part in PARTS},
            "FSW_PRIMARY": self.primary,
            "MAX_UNITS": self.units,
            "MAX_SENSORS": self.sensors,
            "MAX_DEVICES": max(self.sensors, self.units),
            "MAX_CONES": self.cones,
            "MAX_VALUES": self.values,
            "MAX_WAITING": self.waiting,
            "EVENT_RING": self.events,
        }


def _default_row(monitor: Monitor) -> str:
    """As responses.c declares it."""
    numbers = {name: number for number, name in enumerate(RESPONSES)}
    allowed = sum(1 << numbers[name] for name in monitor.responses)
    event = list(EVENTS).index(monitor.event.split(",")[0])
    return f"{{{monitor.persistence}, {allowed}, {numbers[monitor.response]}, {event}}}"


def _constants() -> list[str]:
    numbers = {
        "MAX_LAG": MAX_LAG,
        "LAW_COUNT": len(LAWS),
        "CONDITION_COUNT": len(CONDITIONS),
        "MONITOR_COUNT": len(MONITORS),
        "PARAMETER_COUNT": len(layout.leaves(FlightConfig)),
        **{f"VALID_{bit.name}": bit.value for bit in Valid},
    }
    rows = ", ".join("{{MODE_{}, MODE_{}, CONDITION_{}}}".format(*row) for row in TRANSITIONS)
    return [
        header.defines(numbers),
        header.enum("condition", CONDITIONS),
        header.enum("device", DEVICES),
        header.enum("monitor", MONITORS),
        f"#define FSW_MONITORS {', '.join(map(_default_row, MONITORS.values()))}",
        f"#define FSW_TRANSITIONS {header.snake(rows.lower()).upper()}",
    ]


def headers(build: Build, structs: Iterable[str], renamed: Iterable[str] = ()) -> dict[str, str]:
    """The headers that differ from build to build. `renamed` symbols get the library's prefix."""

    def listed(laws: Iterable[type[Law]]) -> str:
        return " ".join(f"X({LAWS.index(law)}, {slot(law)}, {law.needs.value})" for law in laws)

    macros = [header.defines(build.macros()), header.defines({n: f"slewkit_{n}" for n in renamed})]
    laws = {
        "FSW_LAWS(X)": listed(build.laws),
        "FSW_LEARNING_LAWS(X)": listed(law for law in build.laws if law.learns),
    }
    return {
        "fsw_build.h": header.header("fsw_build.h", [], macros),
        "fsw_records.h": header.header(
            "fsw_records.h",
            ["fsw/math/rotation.h", "fsw/storage/fields.h"],
            [*_constants(), *structs, header.table_names(FlightConfig)],
        ),
        "fsw_laws.h": header.header(
            "fsw_laws.h",
            [f"{stem(law)}.h" for law in build.laws],
            [header.defines(laws)],
        ),
    }


def generated() -> dict[str, str]:
    """The text of each generated file, by name."""
    table = header.source(["fsw_records.h"], [header.field_table(FlightConfig, settable)])
    whole = headers(Build(), map(header.struct, RECORDS))
    return whole | by_address.generated() | {"fsw_records.c": table}
