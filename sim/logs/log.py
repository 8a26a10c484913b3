"""A run's log: its columns, and the rows as arrays."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fsw.devices.sensors import Instance
from fsw.devices.signals import UNITS_OF
from fsw.executive.channels import reading_sensors
from fsw.records import layout
from fsw.records.fields import Array, Spec
from fsw.records.record import specs
from sim.loop.state import Knowledge, Shared
from sim.scenario.load import Scenario

DELIVERED = ("thruster_torques", "wheel_torques", "dipoles", "gimbal_rates")
# The unit of each kind of sensor's innovation, and of its variance.
INNOVATION_UNITS = {
    "star_tracker": ("rad", "rad^2"),
    "gyro": ("rad/s", "rad^2/s^2"),
    "magnetometer": ("T", "T^2"),
    "sun": ("", ""),
    "gnss": ("m", "m^2"),
    "tachometers": ("rad/s", "rad^2/s^2"),
}


@dataclass(frozen=True)
class Column:
    """One quantity of the log, which may spread over several numbers of a row."""

    name: str
    spec: Spec
    offset: int  # in the loop's shared memory
    where: slice  # in a row

    @property
    def size(self) -> int:
        return int(self.where.stop - self.where.start)

    @property
    def headings(self) -> list[str]:
        if not self.spec.shape:
            return [self.name]
        ends = map(str, range(1, self.size + 1)) if self.spec.partial else "wxyz"[-self.size :]
        return [f"{self.name}_{end}" for end in ends]


def _paths(scenario: Scenario) -> list[str]:
    d = scenario.description
    rate_target = d.target.rate_only or any(aim.attitude is None for aim in d.target.schedule)
    truth = ["time", "quaternion", "rate", "error_angle", "torque"] + ["error_rate"] * rate_target
    truth += ["wheel_speeds", "gimbal_angles"] + ["singularity_distance"] * bool(d.actuators.cmgs)
    truth += ["position", "field", "sunlight"] * bool(d.orbit)
    truth += ["base_angle", "base_rate", "appendage_angle"] * bool(d.spacecraft.linkage)
    truth += ["clearance"] * bool(d.target.keep_out)
    truth += ["modal_displacements"] * bool(d.spacecraft.flexible)
    delivered = [] if d.actuators.ideal else list(DELIVERED)
    estimates = d.navigation.estimates(d.sensors, d.actuators, in_orbit=bool(d.orbit))
    shown = {
        "mode": d.has_modes,
        "gyro_bias": estimates.gyro_bias,
        "field_bias": estimates.field_bias,
        "residual_dipole": estimates.disturbances,
        "steady_torque": estimates.disturbances,
        "orbit_error": d.propagates,
    }
    believed = [name for name in specs(Knowledge) if shown.get(name, estimates.attitude)]
    groups = {"truth": truth, "delivered": delivered, "knowledge": believed}
    return [f"{group}.{name}" for group, names in groups.items() for name in names]


def _innovation_record(sensor: Instance) -> dict[str, tuple[str, Spec]]:
    """By the end of each column's name: the list that it is an entry of, and what it is."""
    unit, squared = INNOVATION_UNITS[sensor.key]
    return {
        "innovation": (
            "telemetry.innovations",
            Spec("Its last sample less the prediction.", unit=unit, shape=(3,)),
        ),
        "innovation_variance": (
            "telemetry.innovation_variances",
            Spec("The variance that was expected of each component.", unit=squared),
        ),
        "test_ratio": ("telemetry.test_ratios", Spec("The innovation's size, with 1 at the gate.")),
        "fused": ("fused", Spec("1 if the estimate took that sample, and otherwise 0.")),
    }


@functools.lru_cache(maxsize=64)
def _laid_out(
    paths: tuple[str, ...], counts: tuple[tuple[str, int], ...], sensors: tuple[Instance, ...]
) -> tuple[Column, ...]:
    leaves = {leaf.path: leaf for leaf in layout.leaves(Shared)}
    sizes, found, start = dict(counts), [], 0
    for path in paths:
        leaf, name = leaves[path], path.rpartition(".")[2]
        if size := sizes.get(name, leaf.size):
            found.append(Column(name, leaf.spec, leaf.offset, slice(start, start + size)))
            start += size
    for sensor in sensors:
        for name, (path, spec) in _innovation_record(sensor).items():
            size = math.prod(spec.shape)
            offset = leaves[path].offset + 8 * size * sensor.number
            found.append(
                Column(f"{sensor.member}_{name}", spec, offset, slice(start, start + size))
            )
            start += size
    return tuple(found)


def columns(scenario: Scenario) -> list[Column]:
    """The quantities that this vehicle has."""
    d = scenario.description
    sizes = {name: d.actuators.count(kind) for name, kind in UNITS_OF.items()}
    sizes["modal_displacements"] = len(d.spacecraft.flexible)
    sensors = tuple(reading_sensors(scenario.flight)) if d.logs_innovations else ()
    return list(_laid_out(tuple(_paths(scenario)), tuple(sizes.items()), sensors))


def offsets(of: list[Column]) -> NDArray[np.int32]:
    each = [column.offset + 8 * i for column in of for i in range(column.size)]
    return np.array(each, np.int32)


class Log(Mapping[str, Array]):
    """Arrays with a row a tick, by name: `log["rate"]`, or `log.rate`."""

    def __init__(self, of: list[Column], rows: Array) -> None:
        self.columns, self.rows = {column.name: column for column in of}, rows

    def __getitem__(self, name: str) -> Array:
        column = self.columns[name]
        return self.rows[:, column.where if column.spec.shape else column.where.start]

    def __getattr__(self, name: str) -> Array:
        if name not in vars(self).get("columns", ()):
            raise AttributeError(f"the log has no {name}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)
