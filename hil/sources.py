"""The C of this package that is generated from the records and the protocol's constants."""

from fsw import sources as flight
from fsw.generators import header
from hil.wire import frames, records
from hil.wire.revisions import Revision, revisions
from sim import sources as below

TABLED = [
    *(config for role, config in records.CONFIGS.items() if role != "flight"),
    *dict.fromkeys(record for pair in records.STEPS.values() for record in pair),
    *records.FLIGHT_ONLY,
]
HEADERS = ["hil/binding.h"]
CALLED = (
    flight.declarations("hil/binding.h")
    + """
extern "Python" void python_sense(void *own, int32_t tick, void *readings);
extern "Python" void python_actuate(void *own, const void *actuators, void *commands);
"""
)


def board() -> list[str]:
    """The C that any board is built from, but for its devices and what is generated."""
    return [
        *flight.kept("fsw"),
        *flight.kept("sim/devices"),
        *flight.kept("hil/wire"),
        "hil/boards/board.c",
    ]


def compiled() -> list[str]:
    """What goes into this package's `_native` module."""
    return [*board(), "hil/boards/host.c", "hil/binding.c"]


def _revision(revision: Revision) -> str:
    """As board.h declares it."""
    layouts = ", ".join(f"{revision.layouts[role]:#x}u" for role in frames.ROLES)
    lists = "Readings", "Commands", "Answer", "Event", "Telemetry", "Event.code"
    return f"{{{{{layouts}}}, {', '.join(str(revision.sizes[name]) for name in lists)}}}"


def wire_constants() -> dict[str, object]:
    return {
        "WIRE_VERSION": frames.VERSION,
        "MAX_FRAME": frames.MAX_FRAME,
        "KIND_REPLY": frames.REPLY,
        "ROLES_ALONE": frames.ROLES_ALONE,
        "TAKES_PIECES": frames.TAKES_PIECES,
        **{f"KIND_{kind.name}": kind.value for kind in frames.Kind},
        **{f"REFUSAL_{refusal.name}": refusal.value for refusal in frames.Refusal},
    }


def generated() -> dict[str, str]:
    """The text of each generated file, by name, with those of the packages below."""
    constants = wire_constants() | {
        "MAX_STUFFED": frames.MAX_STUFFED,
        "WIRE_REVISIONS": ", ".join(map(_revision, revisions())),
    }
    declared = [
        header.defines(constants),
        header.enum("role", frames.ROLES),
        *map(header.table_names, TABLED),
    ]
    return below.generated() | {
        "hil_records.h": header.header("hil_records.h", ["sim_records.h"], declared),
        "hil_records.c": header.source(["hil_records.h"], map(header.field_table, TABLED)),
    }
