"""The keys of a scenario."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pydantic

from fsw.control.inverse_dynamics import check_history
from fsw.control.law import Law
from fsw.devices.actuators import Actuators
from fsw.devices.linkage import Linkage
from fsw.devices.sensors import Instance, Sensors
from fsw.executive.modes import Modes
from fsw.executive.registry import read_law
from fsw.fdir.protection import Protection
from fsw.guidance.target import Target
from fsw.navigation.filter import Navigation
from fsw.records import geometry
from fsw.records.errors import InputError
from fsw.records.fields import Array, flag, real, whole
from fsw.records.record import Record, section, typed_keys
from sim.devices.delay import Delay
from sim.devices.faults import Fault
from sim.environment.orbit import Orbit
from sim.environment.torques import Disturbance, Environment
from sim.plant.body import Initial
from sim.plant.flexible import MAX_MODES, Mode, bending_inertia, check_room
from sim.scenario.campaign import Campaign

VERSION = 1
MAX_FAULTS = 1000
MAX_TICKS = 2_000_000_000


class Spacecraft(Record):
    """A body, rigid or with flexible modes, or a linkage."""

    inertia: Any = geometry.inertia("The whole vehicle, rotors locked and gimbals at zero.", None)
    linkage: Linkage | None = None
    flexible: list[Mode] = pydantic.Field(
        [], description="Flexible and slosh modes.", max_length=MAX_MODES
    )

    def check(self) -> None:
        if self.linkage and self.flexible:
            raise InputError("cannot be given together with a linkage.", "flexible")
        if self.linkage and self.inertia is not None:
            raise InputError("cannot be given together with a linkage.", "inertia")
        if self.linkage:
            self.inertia = self.linkage.mass_matrix().sum() * np.eye(3)
        if self.inertia is None:
            raise InputError("is required, and has no default.", "inertia")


class Believed(Record):
    """Flight's configuration, where that differs from the truth. Each takes its namesake's keys."""

    spacecraft: Any = pydantic.Field({}, description="Keys of `spacecraft`.")
    actuators: Any = pydantic.Field({}, description="Keys of `actuators`.")
    sensors: Any = pydantic.Field({}, description="Keys of `sensors`.")
    orbit: Any = pydantic.Field({}, description="Keys of `orbit`: the one that flight starts from.")


def _chance(what: str) -> Any:
    return real("", f"The chance that a frame is {what}.", 0, low=0, high=1)


class Link(Record):
    """Faults put on each link, in each direction, in `hil` and `console`."""

    drop: float = _chance("lost")
    corrupt: float = _chance("damaged")
    duplicate: float = _chance("delivered twice")
    reorder: float = _chance("held back behind the next")
    latency: float = real("s", "Added to every frame.", 0, low=0, high=1)
    jitter: float = real("s", "Up to this much more, drawn uniformly.", 0, low=0, high=1)


def _bound(unit: str, doc: str) -> Any:
    return real(unit, doc, None, low=0)


class Require(Record):
    """Upper bounds. They set the verdict and the exit status."""

    tolerance: float = real(
        "rad", "The error angle that counts as settled.", "1 deg", positive=True
    )
    rate_tolerance: float = real(
        "rad/s", "The same for a rate target.", "0.05 deg/s", positive=True
    )
    settling_time: float | None = _bound("s", "When the error last comes within the tolerance.")
    final_error: float | None = _bound("rad", "The error angle at the end.")
    max_rate: float | None = _bound("rad/s", "The body rate, on every tick.")
    wheel_load: float | None = _bound("", "Wheel speed as a share of its limit, on every tick.")
    hold_from: float | None = _bound("s", "When the hold begins; by default three quarters in.")
    hold_error: float | None = _bound("rad", "The error in the hold, while a star tracker sees.")
    blind_error: float | None = _bound(
        "rad",
        "The error in all of the hold, even while all are blind; by default 10 × `hold_error`.",
    )
    hold_effort: float | None = _bound("", "Each unit's RMS command in the hold, over its limit.")
    keep_out: bool = flag("No axis may be inside its cone of `target.keep_out`, on any tick.")
    keep_out_from: float = real(
        "s", "When that begins, for a vehicle that tumbles first.", 0, low=0
    )
    allow_safe_law: bool = flag("A run may pass after the safe law has replaced the chosen one.")


class Description(Record):
    """A scenario as its file gives it."""

    version: int = whole("The version of this format.", VERSION, low=1)
    description: str = pydantic.Field("", description="One line on what the scenario is for.")
    duration: float = real("s", "How long to fly.", positive=True, high=1e10)
    rate: float = real("Hz", "Flight ticks a second.", low=1e-4, high=1e6)
    seed: int = whole("The seed of every random draw.", high=2**53)
    spacecraft: Spacecraft
    initial: Initial = section(Initial)
    target: Target = section(Target)
    controller: Law = pydantic.Field({"law": "none"}, validate_default=True)
    standby: list[Law] = pydantic.Field(
        [], description="More `controller` tables: the laws that a telecommand may switch to."
    )
    actuators: Actuators = section(Actuators)
    sensors: Sensors = section(Sensors)
    believed: Believed = section(Believed)
    delay: Delay = section(Delay)
    disturbance: Disturbance = section(Disturbance)
    orbit: Orbit | None = None
    environment: Environment = section(Environment)
    navigation: Navigation = section(Navigation)
    modes: Modes = section(Modes)
    protection: Protection = section(Protection)
    faults: list[Fault] = pydantic.Field([], description="Faults to inject.", max_length=MAX_FAULTS)
    sequence: list[str] = pydantic.Field(
        [], description="Commands and waits to play: a file's name, or a list of lines."
    )
    link: Link = section(Link)
    require: Require = section(Require)
    campaign: Campaign = section(Campaign)

    @pydantic.field_validator("controller", mode="plain")
    @classmethod
    def _law(cls, table: Any) -> Law:
        return read_law(table)

    @pydantic.field_validator("standby", mode="plain")
    @classmethod
    def _laws(cls, tables: Any) -> list[Law]:
        return [read_law(table) for table in (tables if isinstance(tables, list) else [tables])]

    @pydantic.field_validator("*", mode="wrap")
    @classmethod
    def _once(cls, typed: Any, read: Callable[[Any], Any], info: pydantic.ValidationInfo) -> Any:
        """The context of `read` holds the keys that have been read before, as they were then."""
        known = info.context or {}
        return known[info.field_name] if info.field_name in known else read(typed)

    @property
    def ticks(self) -> int:
        return max(1, math.ceil(self.duration * self.rate * (1 - 1e-12)))

    @property
    def hold_from(self) -> float:
        return 0.75 * self.duration if self.require.hold_from is None else self.require.hold_from

    def _reads(self, sensor: Instance) -> bool:
        has_wheels = sensor.key != "tachometers" or self.actuators.wheels
        has_orbit = sensor.key not in ("magnetometer", "sun", "gnss") or self.orbit
        return bool(getattr(self.sensors, sensor.member).fitted and has_wheels and has_orbit)

    def axes_of(self, sensor: str) -> int:
        """How many a fault may choose among."""
        return self.actuators.count("wheels") if sensor == "tachometers" else 3

    @property
    def perfect_sensors(self) -> list[str]:
        """Those that give readings here, and that the file does not mention."""
        mentioned = self.sensors.model_fields_set
        keys = typed_keys(Sensors).values()
        return [key for key in keys if key not in mentioned and self._reads(Instance(key))]

    def idle_faults(self) -> Iterator[str]:
        """A warning for each that cannot act, so that a pass says nothing of it."""
        rows = [name for name, row in self.protection.monitors if row]
        if rows and not self.protection.enabled:
            yield f"protection.monitors.{rows[0]}: may never act, as protection.enabled is false."
        for index, fault in enumerate(self.faults):
            if fault.ticks(self.rate)[0] >= self.ticks:
                yield f"faults[{index}].time: the run ends first, so this fault is never flown."
            elif fault.instance and not self._reads(fault.instance):
                name = self.sensors.path(fault.instance).removeprefix("sensors.")
                yield f"faults[{index}].sensor: {name} gives no readings to spoil here."

    @property
    def has_modes(self) -> bool:
        return self.modes.automatic or self.modes.start != "point"

    @property
    def propagates(self) -> bool:
        """Whether flight may have to go by its own orbit, or starts with a wrong one."""
        lost = not self.sensors.gnss.fitted or any(f.sensor == "gnss" for f in self.faults)
        return bool(self.orbit) and (lost or self.believed.orbit != {})

    @property
    def logs_estimates(self) -> bool:
        """Whether what flight believes is logged, beside the truth."""
        return self.has_modes or self.propagates or self.logs_innovations

    @property
    def logs_innovations(self) -> bool:
        return self.navigation.filter != "none" or self.protection.enabled

    def check(self) -> None:
        for index, fault in enumerate(self.faults):
            self._check_devices(fault, f"faults[{index}]")
            if fault.inertia is not None:
                self._check_rotors(fault.inertia, f"faults[{index}].inertia")
        if self.ticks > MAX_TICKS:
            cause = f"is {self.ticks:.3g} ticks at this rate; the limit is {MAX_TICKS:.0e}."
            raise InputError(cause, "duration")
        for name, lag in self.delay:
            check_history(lag.max, 1 / self.rate, f"delay.{name}")
        if self.orbit is None:
            needing = {
                "actuators.magnetorquers": self.actuators.magnetorquers,
                "target.pointing": self.target.pointing != "none",
                "environment": self.environment.acts,
                "target.keep_out": any(not cone.direction.any() for cone in self.target.keep_out),
                "believed.orbit": self.believed.orbit != {},
            }
            for key in (key for key, given in needing.items() if given):
                raise InputError('needs an orbit. Add [orbit] with altitude = "450 km".', key)
        if self.spacecraft.linkage:
            self._check_planar()
        self._check_rotors(self.spacecraft.inertia, "spacecraft.inertia")

    def _check_devices(self, fault: Fault, name: str) -> None:
        counts = {
            "wheel": (self.actuators.count("wheels"), "the vehicle has {} wheels."),
            "coil": (self.actuators.count("magnetorquers"), "the vehicle has {} coils."),
        }
        if key := fault.sensor:
            axes = "the vehicle has {} wheels." if key == "tachometers" else f"{key} has {{}} axes."
            counts["unit"] = len(self.sensors.units(key)), f"sensors.{key} lists only {{}}."
            counts["axis"] = self.axes_of(key), axes
        for part, (count, cause) in counts.items():
            if (getattr(fault, part) or 0) > count:
                raise InputError(cause.format(count), f"{name}.{part}")

    def _check_rotors(self, inertia: Array, name: str) -> None:
        cause = f"is more than {name}, which includes the rotors, leaves room for. Check the units."
        if wheels := self.actuators.wheels:
            inertia = inertia - wheels.spin_inertia()
        if (least := np.linalg.eigvalsh(inertia)[0]) <= 1e-9 * np.abs(inertia).max() and wheels:
            raise InputError(cause, "actuators.wheels.inertia")
        if modes := self.spacecraft.flexible:
            check_room(modes, inertia, name)
            least = np.linalg.eigvalsh(inertia - bending_inertia(modes))[0]
        cmgs = self.actuators.cmgs
        if cmgs and least <= np.abs(cmgs.spin_inertia - cmgs.transverse_inertia).sum():
            raise InputError(cause, "actuators.cmgs.spin_inertia")

    def _check_planar(self) -> None:
        aims: list[Any] = [self.target, *self.target.schedule, *self.target.table]
        across = {
            "initial": [self.initial.attitude[1:], self.initial.rate],
            "target": [
                part[-3:] for aim in aims for part in (aim.attitude, aim.rate) if part is not None
            ],
        }
        for key, vectors in across.items():
            if np.abs(np.array(vectors)[:, :2]).max() > 1e-9:
                raise InputError("a linkage turns only about z.", key)
        actuators = self.actuators
        if actuators.wheels or actuators.cmgs or actuators.magnetorquers or self.orbit:
            raise InputError(
                "is driven by thrusters or ideal torque, with no orbit.", "spacecraft.linkage"
            )
