"""The sources of flight for one scenario: those of `fsw` that it needs, and generated ones."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fsw import sources
from fsw.devices.actuators import KINDS
from fsw.executive import channels
from fsw.executive.config import FlightConfig
from fsw.executive.modes import CONDITIONS
from fsw.executive.parts import PARTS
from fsw.executive.registry import LAWS
from fsw.executive.telecommands import FEWEST_VALUES
from fsw.fdir.monitors import MONITORS
from fsw.generators import by_address, header
from fsw.orbit.elements import Elements
from fsw.records import layout
from fsw.records.record import Record
from fsw.sources import ROOT, Build
from hil.export import memory, selection
from hil.export.fitted import Fitted
from hil.export.identity import identity
from sim.scenario.load import Scenario

FEWEST_WAITING = 4  # time-tagged telecommands
FEWEST_EVENTS = 4
ALWAYS = ("by_address.c", "fsw/math/addition.c", "fsw/storage/fields.h")
DATA = ("flight_configuration", "flight_waypoints", "flight_config_layout")


@dataclass(frozen=True)
class Core:
    files: dict[str, str]  # by path
    build: Build
    fitted: Fitted
    memory: dict[int, int]  # bytes, by the bits of a pointer
    saved_bytes: int


def build_for(scenario: Scenario, waiting: int | None = None) -> Build:
    """There is room for every time-tagged command of the scenario's own sequence, by default."""
    config, whole = scenario.flight, Build()
    parts = frozenset(name for name, needs in PARTS.items() if needs(config))
    actuators = config.vehicle.actuators
    units = max(3, *map(actuators.count, KINDS))
    orders = [step.order for step in scenario.sequence if step.order]
    tagged = Counter(x.time for order in orders for x in order.telecommands if x.time)
    elements = layout.dtype(Elements).itemsize // 8 * ("ORBIT" in parts)
    # On one tick, commissioning may report each unit twice and flight a few things beside.
    busiest = 2 * units * ("COMMISSIONING" in parts) + FEWEST_EVENTS * (1 + ("ORBIT" in parts))
    # Every sensor may fail at once, and a time-tagged command reports its effect and its verdict.
    busiest += len(channels.reading_sensors(config)) * ("PROTECTION" in parts)
    busiest += 2 * (min(max(tagged.values(), default=1), whole.waiting) - 1)
    return Build(
        parts=parts,
        laws=tuple(law for n, law in enumerate(LAWS) if config.controller.loaded >> n & 1),
        primary=KINDS.index(actuators.primary),
        units=units,
        sensors=channels.sensor_count(config),
        cones=max(1, config.target.keep_out_count),
        values=max(FEWEST_VALUES, units, elements),
        waiting=waiting or int(np.clip(tagged.total(), FEWEST_WAITING, whole.waiting)),
        events=busiest,
    )


def kept(*folders: str) -> dict[str, str]:
    """The text of the C under these folders, but for Python's bindings."""
    paths = (path for folder in folders for path in sorted((ROOT / folder).rglob("*.[ch]")))
    return {
        path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
        for path in paths
        if path.stem != "binding"
    }


def _configuration_header(
    config: FlightConfig, sizes: dict[int, int], arrays: int, saved: int
) -> str:
    numbers = {
        "FLIGHT_IDENTITY": f"UINT32_C({identity(config):#010x})",
        "FLIGHT_BYTES": f"(sizeof(void *) > 4 ? {sizes[64]} : {sizes[32]})",
        "FLIGHT_ARRAY_BYTES": arrays,
        "FLIGHT_SAVED_BYTES": saved,
    }
    declared = (
        "extern const FlightConfig flight_configuration;\n"
        "extern const Waypoint *const flight_waypoints;"
    )
    blocks = [header.defines(numbers), declared]
    return header.header("fsw_configuration.h", ["fsw_records.h"], blocks)


def core(
    config: FlightConfig,
    build: Build,
    callers: Mapping[str, str],
    *,
    beside: Mapping[str, str] | None = None,
    records: Iterable[type[Record]] = (),
    prefixed: bool = False,
) -> Core:
    """For the `callers` of flight, which may also use the files `beside` it, and more `records`.

    If `prefixed`, every symbol for the linker begins with `slewkit_`.
    """
    available = kept("fsw") | by_address.generated() | dict(beside or {}) | dict(callers)
    macros = build.macros()
    texts = {path: selection.active(text, macros) for path, text in available.items()}
    laws = [f"{sources.stem(law)}.c" for law in build.laws]
    paths = selection.needed([*callers, *laws, *ALWAYS], texts)
    fitted = Fitted(config, build, "\n".join(texts[path] for path in paths))
    structs = list(fitted.structs(header.with_parts([*sources.RECORDS, *records])))
    symbols = [name for path in paths for name in selection.defined(texts[path])]
    renamed = [name for name in (*symbols, *DATA) if prefixed and not name.startswith("slewkit_")]
    generated = sources.headers(build, structs, dict.fromkeys(renamed))
    texts |= {name: selection.active(text, macros) for name, text in generated.items()}
    ordered = selection.needed(["fsw/executive/flight.h"], texts)
    counts = macros | {"CONDITION_COUNT": len(CONDITIONS), "MONITOR_COUNT": len(MONITORS)}
    headers = [texts[path] for path in ordered if path.endswith(".h")]
    arrays, saved = memory.array_bytes(config, build), memory.saved_bytes(config)
    sizes = {bits: memory.struct_bytes(headers, counts, bits) + arrays for bits in (32, 64)}
    generated["fsw_configuration.h"] = _configuration_header(config, sizes, arrays, saved)
    generated["fsw_configuration.c"] = fitted.source()
    return Core(
        {path: available[path] for path in sorted(paths)} | generated, build, fitted, sizes, saved
    )
