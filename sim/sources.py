"""The C of this package that is generated from its records."""

from fsw import sources as below
from fsw.generators import header
from sim.devices.faults import Injection
from sim.devices.roles import ActuatorConfig
from sim.environment.tables import TABLE_STEP
from sim.environment.torques import Surroundings
from sim.loop.state import Sample, Shared
from sim.plant.body import QUICKEST_LOOP
from sim.plant.flexible import MAX_MODES

RECORDS = header.with_parts([Shared, Sample, Injection, Surroundings, ActuatorConfig])
HEADERS = ["sim/binding.h", "sim/plant/plant.h"]
CALLED = (
    below.declarations("sim/binding.h")
    + """
bool linkage_advance(void *linkage, void *truth, double torque, double duration, double fastest);
"""
)


def compiled() -> list[str]:
    """What goes into this package's `_native` module."""
    return [*below.compiled(), *below.kept("sim")]


def generated() -> dict[str, str]:
    """The text of each generated file, by name, with those of flight."""
    structs = [header.struct(record) for record in RECORDS if record not in below.RECORDS]
    constants = {"TABLE_STEP": TABLE_STEP, "MAX_MODES": MAX_MODES, "QUICKEST_LOOP": QUICKEST_LOOP}
    text = header.header("sim_records.h", ["fsw_records.h"], [header.defines(constants), *structs])
    return below.generated() | {"sim_records.h": text}
