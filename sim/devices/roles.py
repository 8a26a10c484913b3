"""What the sensor and actuator roles are given, at the start and on each tick."""

from fsw.devices.actuators import Actuators
from fsw.devices.sensors import Sensors
from fsw.devices.signals import Readings
from fsw.records.fields import MAX_UNITS, Array, real, vector, whole
from fsw.records.record import Record, section


class Stimulus(Record):
    """The truth that sensors are exposed to on one tick."""

    ideal: Readings = section(Readings, "What perfect sensors along the body's axes would read.")
    dipole: Array = vector("A*m^2", "The coils' dipole, which disturbs a magnetometer.")


class SensorConfig(Record):
    """The sensor role's configuration."""

    period: float = real("s", "The length of a tick.", positive=True)
    seed: float = real("", "The seed of the noise: a whole number.", low=0)
    wheel_count: int = whole("How many wheels there are.", high=MAX_UNITS)
    gimbal_count: int = whole("How many gimbals there are.", high=MAX_UNITS)
    sensors: Sensors


class ActuatorConfig(Record):
    """The actuator role's configuration."""

    timeout: float = real("s", "A board zeroes its outputs after this long with no command.")
    actuators: Actuators
