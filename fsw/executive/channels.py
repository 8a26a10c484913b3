"""How much of Telemetry one vehicle has, and what each number of its lists belongs to."""

from fsw.devices.sensors import INSTANCES, KEYS, Instance
from fsw.devices.signals import UNITS_OF
from fsw.executive.config import FlightConfig
from fsw.executive.parts import PARTS
from fsw.executive.telecommands import PER_SENSOR
from fsw.fdir.monitors import MONITORS

# A build with any of these parts keeps an innovation record for each sensor.
KEEP_RECORDS = frozenset({"FILTER", "PROTECTION", "SPARES"})
# The kind of actuator that each of these masks has a bit for.
ISOLATED = {
    "isolated_wheels": "wheels",
    "isolated_thrusters": "thrusters",
    "isolated_coils": "magnetorquers",
}
RATIOS = ("test_ratios", "monitor_ratios")


def sensor_count(config: FlightConfig) -> int:
    """The length of flight's list: the first of each kind, and on to the last that is fitted."""
    return max([len(KEYS), *(each.number + 1 for each in config.vehicle.sensors.spares())])


def reading_sensors(config: FlightConfig) -> list[Instance]:
    """Those that are fitted, and have something to read."""
    able = dict.fromkeys(("magnetometer", "sun", "gnss"), PARTS["ORBIT"](config))
    able["tachometers"] = PARTS["WHEELS"](config)
    return [each for each in config.vehicle.sensors.instances() if able.get(each.key, True)]


def sizes(config: FlightConfig) -> dict[str, int]:
    """How many numbers each channel has, where that depends on the vehicle. It may be none."""
    count = config.vehicle.actuators.count
    recorded = any(PARTS[part](config) for part in KEEP_RECORDS)
    return {
        **{name: count(UNITS_OF[name]) for name in ("wheel_speeds", "gimbal_angles")},
        **{name: min(1, count(kind)) for name, kind in ISOLATED.items()},
        **{name: width * sensor_count(config) * recorded for name, width in PER_SENSOR.items()},
        "fused": int(recorded),
        "monitor_ratios": len(MONITORS) * PARTS["COMMISSIONING"](config),
    }


def labels(name: str) -> list[str]:
    """For a list with entries for each sensor or monitor, the name of each. Otherwise empty."""
    if name not in PER_SENSOR:
        return list(MONITORS) if name == "monitor_ratios" else []
    ends = ("_x", "_y", "_z") if PER_SENSOR[name] > 1 else ("",)
    return [each.member + end for each in INSTANCES for end in ends]
