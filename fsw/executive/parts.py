"""The parts that a build of flight can go without. In C, each is a macro such as FSW_FILTER."""

from collections.abc import Callable

from fsw.adaptive.rcac import Rcac
from fsw.executive.config import FlightConfig


def _rcac(config: FlightConfig) -> Rcac | None:
    law: Rcac | None = getattr(config.controller, "rcac", None)
    return law


def _self_tuning(config: FlightConfig) -> bool:
    return (law := _rcac(config)) is not None and law.plant == "governed"


def _commissioning(config: FlightConfig) -> bool:
    return config.protection.enabled or _self_tuning(config)


def _fitted(kind: str) -> Callable[[FlightConfig], bool]:
    return lambda config: config.vehicle.actuators.count(kind) > 0


def _rough_motors(config: FlightConfig) -> bool:
    wheels = config.vehicle.actuators.wheels
    return wheels is not None and bool(wheels.lag.any() or wheels.dead_band.any())


def _sharing(config: FlightConfig) -> bool:
    """Whether coils steer some axis, or may come to when wheels are found dead."""
    actuators = config.vehicle.actuators
    if actuators.primary == "wheels":
        return bool(actuators.magnetorquers) and (actuators.shared or _commissioning(config))
    return actuators.primary == "magnetorquers"


# Whether a configuration needs each.
PARTS: dict[str, Callable[[FlightConfig], bool]] = {
    "THRUSTERS": _fitted("thrusters"),
    "WHEELS": _fitted("wheels"),
    "WHEEL_SPEEDS": lambda c: getattr(c.vehicle.actuators.wheels, "command", "") == "speed",
    "ROUGH_MOTORS": _rough_motors,
    "COILS": _fitted("magnetorquers"),
    "CMGS": _fitted("cmgs"),
    "SHARING": _sharing,
    "ORBIT": lambda config: config.almanac.degree > 0,
    "FILTER": lambda config: config.navigation.filter == "mekf",
    "TRACKER_AXES": lambda config: any(
        tracker.noise_shares.any() for tracker in config.vehicle.sensors.units("star_tracker")
    ),
    "SPARES": lambda config: config.vehicle.sensors.has_spares,
    "WAYPOINTS": lambda config: config.target.waypoint_count > 0,
    "TABLE": lambda config: config.target.smooth,
    "CONES": lambda config: config.target.keep_out_count > 0,
    "PROTECTION": lambda config: config.protection.enabled,
    "COMMISSIONING": _commissioning,
    "COIL_CHECK": lambda config: _commissioning(config) and _fitted("magnetorquers")(config),
    "RCAC": lambda config: _rcac(config) is not None,
    "SELF_TUNING": _self_tuning,
    "FIXED_TUNING": lambda config: _rcac(config) is not None and not _self_tuning(config),
}
