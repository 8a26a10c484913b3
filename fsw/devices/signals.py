"""What passes between flight and its devices on every tick."""

import enum
from typing import Any, NamedTuple

from fsw.devices.sensors import KEYS, MAX_REDUNDANCY, Instance
from fsw.records import geometry
from fsw.records.fields import Array, each, flag, real, vector, whole
from fsw.records.record import Record, specs


class Valid(enum.IntFlag):
    """The bits of `Readings.valid`."""

    ATTITUDE = 1
    RATE = 2
    FIELD = 4
    SUN = 8
    ORBIT = 16
    WHEELS = 32
    GIMBALS = 64
    STALE = 128  # this tick's reading was late: any other bits are for an earlier tick's


# The fields of Readings that each bit stands for.
CHANNELS = {
    Valid.ATTITUDE: ("attitude",),
    Valid.RATE: ("rate",),
    Valid.FIELD: ("field",),
    Valid.SUN: ("sun",),
    Valid.ORBIT: ("position", "velocity"),
    Valid.WHEELS: ("wheel_speeds",),
    Valid.GIMBALS: ("gimbal_angles",),
}


class Measurements(Record):
    """One value of each quantity that sensors measure."""

    valid: int = whole("A bit for each measurement that is new and usable.", high=255)
    attitude: Array = geometry.attitude("Attitude, as a quaternion [w, x, y, z].")
    rate: Array = vector("rad/s", "Angular rate.")
    field: Array = vector("T", "Magnetic field.")
    sun: Array = vector("", "Unit vector to the Sun.")
    position: Array = vector("m", "Inertial position.")
    velocity: Array = vector("m/s", "Inertial velocity.")
    wheel_speeds: Array = each("rad/s", "Wheel speeds relative to the body.", 0)
    gimbal_angles: Array = each("rad", "Gimbal angles.", 0)


def _extras(unit: str, doc: str, width: int) -> Any:
    size = width * (MAX_REDUNDANCY - 1)
    return real(unit, f"{doc} 2 to 4, one after another.", (0,) * size, shape=(size,))


class Readings(Measurements):
    """One tick's measurements, each in its sensor's own axes."""

    extra_valid: int = whole(
        "For units 2 to 4: bit 3 (unit - 2), + 0 for a tracker, 1 a gyro, 2 a magnetometer.",
        high=511,
    )
    extra_attitudes: Array = _extras("", "The quaternions of star trackers", 4)
    extra_rates: Array = _extras("rad/s", "The rates of gyros", 3)
    extra_fields: Array = _extras("T", "The fields of magnetometers", 3)


# For each kind of which there may be several: the field of units 2 to 4, and each one's numbers.
EXTRAS = {
    "star_tracker": ("extra_attitudes", 4),
    "gyro": ("extra_rates", 3),
    "magnetometer": ("extra_fields", 3),
}


class Place(NamedTuple):
    """Where one sensor's reading is in Readings."""

    flags: str  # the field that says whether it is new,
    bit: int  # and its mask there
    field: str
    first: int  # its first entry in that field,
    width: int  # and how many it has

    @property
    def entries(self) -> slice:
        return slice(self.first, self.first + self.width)


def place_of(sensor: Instance) -> Place:
    if sensor.unit == 1:
        bit = Valid(1 << sensor.number)
        field = CHANNELS[bit][0]
        return Place("valid", bit.value, field, 0, specs(Readings)[field].shape[0])
    field, width = EXTRAS[sensor.key]
    mask = 1 << sensor.number - len(KEYS)
    return Place("extra_valid", mask, field, width * (sensor.unit - 2), width)


class Commands(Record):
    """One tick's demand on each actuator, or what each delivered."""

    thruster_torques: Array = each("N*m", "Torque on the body about each thruster axis.", 0)
    wheel_torques: Array = each("N*m", "Motor torque on each rotor.", 0)
    dipoles: Array = each("A*m^2", "Each coil's dipole.", 0)
    gimbal_rates: Array = each("rad/s", "Each gimbal's rate.", 0)
    wheel_speeds: Array = each("rad/s", "For wheels that take a speed: each one's set-point.", 0)
    follow_speeds: bool = flag("The wheels follow `wheel_speeds`, in place of `wheel_torques`.")


# The kind of actuator that each list of Readings and Commands has one entry for.
UNITS_OF = {
    "thruster_torques": "thrusters",
    "wheel_torques": "wheels",
    "wheel_speeds": "wheels",
    "dipoles": "magnetorquers",
    "gimbal_rates": "cmgs",
    "gimbal_angles": "cmgs",
}
