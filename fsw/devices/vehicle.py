"""The vehicle, as flight is configured. Any of it may be wrong."""

import math

import numpy as np

from fsw.devices.actuators import Actuators
from fsw.devices.linkage import Linkage
from fsw.devices.sensors import Sensors
from fsw.records import geometry
from fsw.records.fields import Array, flag, real, vector, whole
from fsw.records.record import Record, section

NOMINAL_GIMBAL_RATE = 1.0  # rad/s, for gimbals without a limit


class Vehicle(Record):
    """The vehicle, as flight is configured."""

    period: float = real("s", "The length of a tick.", 1, positive=True, derived=True)
    inertia: Array = geometry.inertia("The whole vehicle, with rotors locked.", (1, 1, 1))
    actuators: Actuators = section(Actuators)
    sensors: Sensors = section(Sensors)
    linkage: Linkage | None = None
    delay: float = real("s", "The mean delay around the loop.", 0, low=0, derived=True)
    orbit_rate: float = real("rad/s", "Mean motion; zero with no orbit.", 0, derived=True)
    mean_field: float = real("T", "The field's mean strength over the orbit.", 0, derived=True)
    mean_projection: Array = geometry.gain(
        "", "The orbit's mean of I − b bᵀ/|b|², in inertial axes.", 0, derived=True
    )
    gravity_gradient: bool = flag("Whether that torque acts.", derived=True, advisory=True)
    limited: bool = flag("Whether the primary actuators have limits.", derived=True)
    reach: Array = vector("N*m", "Torque always at hand about each axis.", derived=True)
    capacity: float = real("N*m*s", "Momentum it can store; zero if unbounded.", 0, derived=True)
    coil_pause: int = whole("Ticks that coils rest before each field sample.", derived=True)
    reading_age: float = real(
        "s", "The mean age of a reading when flight gets it.", 0, low=0, derived=True, advisory=True
    )
    reading_jitter: float = real(
        "s", "Half the range over which that age varies.", 0, low=0, derived=True, advisory=True
    )
    has_spares: bool = flag(
        "It has more than one of some kind of sensor.", derived=True, advisory=True
    )

    @property
    def detumble_gain(self) -> float:
        """[N m s] for B-dot: it takes out a tumble in about a sixteenth of an orbit."""
        return 4 * self.orbit_rate * float(np.trace(self.inertia)) / 3

    def with_coil_rests(self) -> "Vehicle":
        """Where the coils disturb a magnetometer, with a cycle in which they rest for it.

        They rest before each sample of the first. The others are read when theirs coincide.
        """
        first, *others = self.sensors.units("magnetometer")
        disturbed = first.coil_coupling or any(x.fitted and x.coil_coupling for x in others)
        if not (disturbed and self.actuators.magnetorquers):
            return self
        pause = 1 + math.ceil(2 * self.delay / self.period)
        cycle = first.every * math.ceil(5 * pause / first.every)
        sensors = self.sensors.timed(
            lambda each, sensor: (
                min(math.lcm(cycle, sensor.every), 2 * 10**9 // cycle * cycle)
                if each.key == "magnetometer"
                else sensor.every
            )
        )
        return self.but(coil_pause=pause, sensors=sensors)

    def rated(self) -> "Vehicle":
        """With the primary actuators' reach and capacity worked out from their data sheets."""
        actuators, capacity = self.actuators, np.inf
        if actuators.primary == "wheels" and (wheels := actuators.wheels):
            reach = wheels.reach(wheels.max_torque)
            capacity = wheels.reach(wheels.inertia * wheels.max_speed).min()
        elif actuators.primary == "cmgs" and (cmgs := actuators.cmgs):
            momentum = cmgs.spin_inertia * cmgs.speed
            rate = np.where(
                cmgs.max_gimbal_rate < np.inf, cmgs.max_gimbal_rate, NOMINAL_GIMBAL_RATE
            )
            reach = np.full(3, (momentum * rate).min())
            capacity = momentum.sum() / 3  # about where a pyramid's first singularity lies
        elif actuators.primary == "magnetorquers" and (coils := actuators.magnetorquers):
            reach = np.full(3, coils.max_dipole.min() * self.mean_field)
        else:
            assert actuators.thrusters
            reach = actuators.thrusters.reach(actuators.thrusters.max_torque)
        limited = bool(np.all(np.isfinite(reach)))
        return self.but(
            limited=limited,
            has_spares=self.sensors.has_spares,
            reach=reach if limited else np.ones(3),
            capacity=float(capacity) if capacity < np.inf else 0.0,
        )
