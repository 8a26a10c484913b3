"""Flight's configuration: the scenario as believed, with everything that is derived from it."""

import math
from typing import Any, TypeVar

import numpy as np

from fsw.adaptive.rcac import Rcac
from fsw.control.law import Law
from fsw.devices.actuators import KINDS, Actuators
from fsw.devices.sensors import REDUNDANT, Gyro, Magnetometer, Sensors
from fsw.devices.signals import Valid
from fsw.devices.vehicle import Vehicle
from fsw.executive.config import FlightConfig, controller
from fsw.math.rotation import from_matrix
from fsw.navigation.estimate import Almanac
from fsw.orbit.elements import Elements
from fsw.records.errors import InputError
from fsw.records.fields import folded
from fsw.records.record import Record, defaults
from sim.environment import field, frames, onboard, tables
from sim.environment.orbit import EXCLUDES, Orbit
from sim.plant.impulse import impulse_response
from sim.scenario.document import Document
from sim.scenario.overrides import merged, value_at
from sim.scenario.schema import Description, Spacecraft

R = TypeVar("R", bound=Record)
TELEMETRY_RATE = 10  # Hz, unless the log needs it on every tick
ONBOARD_DEGREE = 8
# s. Flight takes bias instability for the random walk whose Allan deviation reaches that floor at
# three times this, which is about as long as the filter remembers a bias.
FLICKER_TIME = 30
SLOW_FLICKER_TIME = 300  # s, the same with no star tracker, when it must remember far longer
CURES = {
    "gyro": ' With navigation.filter = "mekf" it can.',
    "star_tracker": " It can in orbit, with the filter, Sun sensors and a magnetometer.",
}
# The keys of a scenario that can change flight's configuration.
BRIEFED = Description.model_fields.keys() - {"seed", "initial", "disturbance", "require", "link"}
# What only the plant may know.
HIDDEN = {"misalignment", "speeds", "angles", "bias", "scale", "bend"}


def _without_truth(record: R) -> R:
    changes: dict[str, Any] = {
        name: _without_truth(value) if isinstance(value, Record) else 0 * value
        for name, value in record
        if isinstance(value, Record) or name in HIDDEN
    }
    if isinstance(record, Magnetometer):
        changes["soft_iron"] = np.eye(3)
    if isinstance(record, Gyro) and record.bias_instability:
        walk = math.hypot(record.rate_random_walk, record.bias_instability / FLICKER_TIME**0.5)
        slow = math.hypot(record.rate_random_walk, record.bias_instability / SLOW_FLICKER_TIME**0.5)
        changes |= {"rate_random_walk": walk, "slow_random_walk": slow, "bias_instability": 0.0}
    return record.but(**changes)


def _believed(kind: type[R], key: str, description: Description, document: Document) -> R:
    truth: R = getattr(description, key)
    changes = getattr(description.believed, key)
    try:
        configured = (
            kind.read(merged(value_at(document, key) or {}, changes)) if changes != {} else truth
        )
    except InputError as error:
        raise error.within(f"believed.{key}") from None
    return _without_truth(configured)


def _vehicle(description: Description, document: Document) -> Vehicle:
    spacecraft = _believed(Spacecraft, "spacecraft", description, document)
    actuators = _believed(Actuators, "actuators", description, document)
    for kind in KINDS:
        if (configured := actuators.count(kind)) != (true := description.actuators.count(kind)):
            raise InputError(
                f"has {configured} units, but the vehicle has {true}.", f"believed.actuators.{kind}"
            )
    if actuators.wheels and actuators.wheels.command != getattr(
        description.actuators.wheels, "command", ""
    ):
        raise InputError(
            "cannot differ from what the wheels take.", "believed.actuators.wheels.command"
        )
    sensors = _believed(Sensors, "sensors", description, document)
    for key in REDUNDANT:
        if (configured := len(sensors.units(key))) != (true := len(description.sensors.units(key))):
            cause = f"has {configured} units, but the vehicle has {true}."
            raise InputError(cause, f"believed.sensors.{key}")
    vehicle = defaults(Vehicle).but(
        period=1 / description.rate,
        inertia=spacecraft.inertia,
        linkage=spacecraft.linkage,
        actuators=actuators,
        sensors=sensors.sampled(description.rate),
        delay=description.delay.sensor.mean + description.delay.actuator.mean,
        reading_age=description.delay.sensor.mean,
        reading_jitter=(description.delay.sensor.max - description.delay.sensor.min) / 2,
    )
    if orbit := description.orbit:
        vehicle = vehicle.but(
            orbit_rate=orbit.mean_motion, gravity_gradient=description.environment.gravity_gradient
        )
        if actuators.magnetorquers:
            strength, projection = tables.field_averages(orbit, description.duration)
            vehicle = vehicle.but(mean_field=strength, mean_projection=projection)
    return vehicle.rated().with_coil_rests()


def _check_equipped(law: Law, vehicle: Vehicle, description: Description) -> None:
    primary: Any = vehicle.actuators.primary
    if law.name not in ("none", "b-dot") and primary != "magnetorquers" and not vehicle.linkage:
        for key, actuators in (
            ("actuators", description.actuators),
            ("believed.actuators", vehicle.actuators),
        ):
            if not (
                getattr(actuators, primary).spans() or (primary == "wheels" and actuators.shared)
            ):
                raise InputError(
                    "cannot span three axes, so some torque can never be given. Add a unit, or "
                    "tilt one out of the others' plane"
                    + ", or add three coils" * (primary == "wheels")
                    + ".",
                    f"{key}.{primary}.axes",
                )
    sensors = description.sensors
    sighted = bool(description.orbit) and sensors.sun.fitted and sensors.magnetometer.fitted
    vectors = sighted and description.navigation.filter == "mekf"
    fitted = {
        Valid.RATE: ("gyro", sensors.gyro.fitted or description.navigation.filter == "mekf"),
        Valid.FIELD: ("magnetometer", sensors.magnetometer.fitted),
        Valid.ATTITUDE: (
            "star_tracker",
            sensors.star_tracker.fitted or description.target.never_points or vectors,
        ),
    }
    for bit, (name, present) in fitted.items():
        if law.needs & bit and not present:
            raise InputError(
                f"is false, but {law.name} cannot fly without it." + CURES.get(name, ""),
                f"sensors.{name}.fitted",
            )


def _resolved(law: Law, key: str, vehicle: Vehicle, description: Description) -> Law:
    _check_equipped(law, vehicle, description)
    if isinstance(law, Rcac) and law.markov_source == "impulse" and vehicle.linkage:
        law = law.but(markov=impulse_response(vehicle.linkage, vehicle.period))
    try:
        return law.resolved(vehicle, description.target)
    except InputError as error:
        raise error.within(key) from None


def _almanac(orbit: Orbit | None) -> Almanac:
    if orbit is None:
        return defaults(Almanac)
    return defaults(Almanac).but(
        day=frames.days(orbit.epoch),
        earth=from_matrix(frames.to_earth_fixed(orbit.epoch, np.zeros(1))[0].T),
        degree=ONBOARD_DEGREE,
        gauss=field.gauss_coefficients(orbit.epoch, ONBOARD_DEGREE),
    )


def _elements(description: Description, document: Document) -> Elements:
    """`believed.orbit` changes keys of the true one, or else gives another in a different form."""
    orbit, changes = description.orbit, description.believed.orbit
    if orbit is None:
        return defaults(Elements)
    try:
        if changes != {}:
            keys = {folded(str(key)) for key in changes} if isinstance(changes, dict) else set()
            ousted = set().union(*(EXCLUDES.get(key, ()) for key in keys))
            ousted |= {"satellite"} if keys & {"tle", "omm"} else set()
            given = value_at(document, "orbit").items()
            kept = {key: value for key, value in given if folded(key) not in ousted}
            orbit = Orbit.read(merged(kept | {"epoch": orbit.epoch}, changes))
            orbit.check_span(description.duration)
        return onboard.elements(orbit, description.duration)
    except InputError as error:
        raise error.within(
            "believed" if error.key.startswith("orbit") else "believed.orbit"
        ) from None


def brief(description: Description, document: Document) -> FlightConfig:
    """Raises InputError if the laws cannot fly this vehicle."""
    vehicle = _vehicle(description, document)
    laws = [_resolved(description.controller, "controller", vehicle, description)]
    for index, law in enumerate(description.standby):
        if law.name in [other.name for other in laws[1:]]:
            raise InputError(f"{law.name} is already standing by.", f"standby[{index}].law")
        laws.append(_resolved(law, f"standby[{index}]", vehicle, description))
    try:
        modes = description.modes.resolved(vehicle)
    except InputError as error:
        raise error.within("modes") from None
    polled = max(1, round(description.rate / TELEMETRY_RATE)) if description.sequence else 0
    return FlightConfig.model_construct(
        navigation=description.navigation,
        modes=modes,
        protection=description.protection,
        telemetry_every=1 if description.logs_estimates else polled,
        vehicle=vehicle,
        controller=controller(laws),
        target=description.target,
        almanac=_almanac(description.orbit),
        elements=_elements(description, document),
    )
