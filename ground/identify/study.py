"""Runs each fit that the telemetry has the quantities for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fsw.math import rotation, rotations
from fsw.records.errors import InputError
from fsw.records.fields import Array
from ground.identify import allan, cleaning, inertia, iron, motors, prediction
from ground.identify.balance import Motion
from ground.identify.finding import Finding, Findings, found
from ground.identify.known import Known
from ground.identify.prediction import Prediction
from sim.environment import field as magnetic
from sim.environment.orbit import Orbit
from sim.files import attitudes
from sim.files.series import Series
from sim.files.telemetry import Telemetry, read_telemetry

WANTED = ("rate", "wheel_speeds", "wheel_commands", "field", *attitudes.FORMS)
FASTEST_BARE = 3.0  # rad/s, past which a gyro with no unit is not in rad/s
RECOIL_UNCERTAINTY = (
    0.007  # of a rotor's inertia, as the body's own acceleration is only allowed for
)
HELD_TO_TARGET = math.radians(10)  # an attitude that stays so small may be the error from a target
STEADY_FIELD = math.radians(3)  # that its direction may move by, on a bench that is still


@dataclass
class Study:
    telemetry: Telemetry
    known: Known
    findings: Findings = field(default_factory=Findings)
    series: dict[str, Series] = field(default_factory=dict)  # without spikes; `rate` in body axes
    axes: Array | None = None  # as Known gives them
    orbit: Orbit | None = None  # whose epoch is the telemetry's start
    attitude: Series | None = None  # of the body, unless the gyro contradicts it
    predictions: dict[str, Prediction] = field(default_factory=dict)  # by "fit" and "scenario"
    gyro_noise: float = 0.0  # rad/s a sample, at most


def _between(attitude: Series, times: Array) -> Array:
    """NaN in a gap."""
    q = attitude.values.copy()
    q[1:] *= np.cumprod(np.where(np.sum(q[1:] * q[:-1], axis=1) < 0, -1, 1))[:, None]
    q = attitude.but(attitude.times, q).at(times)
    unit: Array = q / np.linalg.norm(q, axis=1, keepdims=True)
    return np.where(attitude.covers(times)[:, None], unit, np.nan)


def _check_bare_rate(study: Study, best: inertia.Solution | None) -> None:
    """With no attitude to go by, the gyroscopic torque may still tell the unit."""
    rate, wheels = study.series["rate"], study.series.get("wheel_speeds")
    other = None
    if wheels and best and study.axes is not None:
        other = inertia.solve(rate.but(rate.times, np.radians(rate.values)), wheels, study.axes)
    fast = np.quantile(np.abs(rate.values), 0.99) > FASTEST_BARE
    if (best and other and other.relative_residual < 0.6 * best.relative_residual) or (
        fast and not (best and other and best.relative_residual < 0.6 * other.relative_residual)
    ):
        raise InputError(
            "the gyro has no unit, and its numbers fit deg/s, not rad/s. State the unit in its "
            'headings, as `gyro_x [deg/s]`, or with --column "rate=[deg/s]".',
            source=rate.source,
        )


def _inertia(study: Study) -> inertia.Solution | None:
    rate, wheels, findings = (
        study.series.get("rate"),
        study.series.get("wheel_speeds"),
        study.findings,
    )
    if rate is None or wheels is None:
        findings.lack("it takes body rates and wheel speeds", *inertia.NAMES)
        return None
    if study.axes is None or len(study.axes) > inertia.MOST_WHEELS:
        many = f"more than {inertia.MOST_WHEELS} wheels are too many"
        lacking = f"the {len(wheels.labels)} wheels' axes are not known. Give them in --scenario"
        findings.lack(lacking if study.axes is None else many, *inertia.NAMES)
        return None
    if (
        wheels.covers(rate.times).sum()
        < 2 * inertia.FEWEST_WINDOWS
        > rate.covers(wheels.times).sum()
    ):
        findings.lack("too few rates and wheel speeds are of the same times", *inertia.NAMES)
        return None
    best = inertia.solve(rate, wheels, study.axes)
    inertia.report(best, study.axes, findings)
    models = {}
    if best and findings["inertia_over_rotor"].whole:
        models["fit"] = best.motion, best.inertia, study.axes * best.signs[:, None]
    if study.known.rotor and study.known.gives("spacecraft.inertia"):
        configured = study.known.description.spacecraft.inertia / study.known.rotor
        models["scenario"] = best.motion if best else Motion(rate, wheels), configured, study.axes
    for name, model in models.items():
        title = f"Body rate, and as the {name} predicts it from the wheel speeds"
        if each := prediction.predict(*model, title):
            study.predictions[name] = each
            findings.comparisons.append(each.comparison)
    return best


def _motors(study: Study) -> None:
    commands, wheels, findings = (
        study.series.get("wheel_commands"),
        study.series.get("wheel_speeds"),
        study.findings,
    )
    if commands is None or wheels is None:
        findings.lack("it takes wheel commands and wheel speeds", *motors.NAMES)
    else:
        period = 1 / study.known.description.rate if study.known.gives("rate") else None
        motors.fit(commands, wheels, commands.step if study.telemetry.own_log else period, findings)
    gain, moments = (
        findings.values.pop("gain", Finding()),
        np.diag(findings["inertia_over_rotor"].value * np.ones((3, 3))),
    )
    recoil = np.mean(1 / moments[np.isfinite(moments)]) if np.isfinite(moments).any() else 0
    rotor = 1 / (gain.value * (1 - recoil))  # the speed is relative to a body that turns back
    reason = "it takes wheel commands in N·m"
    findings.values["rotor_inertia"] = found(
        rotor, rotor * math.hypot(gain.half_width / gain.value, RECOIL_UNCERTAINTY), True, reason
    )
    configured = study.known.rotor
    if (
        configured
        and abs(rotor - configured) > 0.1 * configured + findings["rotor_inertia"].half_width
    ):
        findings.warnings.append(
            f"the scenario's rotors are {configured:.4g} kg·m², but their torques show {rotor:.4g}."
        )


def _iron(study: Study) -> None:
    read, orbit, attitude = study.series.get("field"), study.orbit, study.attitude
    if read is None:
        study.findings.lack("it takes a magnetometer's readings", *iron.NAMES)
        return

    def model(times: Array) -> Array:
        assert orbit
        orbit.check_span(float(times[-1]))
        return magnetic.field(orbit.epoch, times, orbit.states(times)[0])

    def to_sensor(times: Array, field: Array) -> Array:
        assert attitude
        mounting = study.known.description.sensors.magnetometer.mounting
        return rotations.rotate(
            rotations.conjugate(rotations.multiply(_between(attitude, times), mounting)), field
        )

    iron.fit(read, model if orbit else None, to_sensor if attitude else None, study.findings)


def _turning(study: Study, still: Series) -> Array | None:
    """The true mean rate, in the gyro's axes. On a bench, that is zero."""

    def during(series: Series) -> Series:
        return series.where((series.times >= still.times[0]) & (series.times <= still.times[-1]))

    attitude = study.attitude
    in_flight = bool(study.orbit) or "wheel_speeds" in study.series
    if attitude and len(seen := during(attitude)) > 10:
        if in_flight and np.median(np.abs(seen.values[:, 0])) > math.cos(HELD_TO_TARGET / 2):
            return None
        turns = rotations.turn_between(seen.values[:-1], seen.values[1:])
        steps = np.diff(seen.times)[:, None]
        size = np.linalg.norm(turns / steps - np.median(turns / steps, axis=0), axis=1)
        smooth = size <= 10 * np.median(size) + 1e-9  # and no jump to a new target
        mounting = study.known.description.sensors.gyro.mounting
        return rotations.rotate(
            rotation.conjugate(mounting), turns[smooth].sum(axis=0) / steps[smooth].sum()
        )
    if (read := study.series.get("field")) and len(seen := during(read)) > 10:
        means = cleaning.binned(seen, len(seen) // 10 * seen.step).values
        if len(means) and np.linalg.norm(np.ptp(means, axis=0)) > STEADY_FIELD * 5e-5:
            return None
    return None if in_flight else np.zeros(3)


def _gyro(study: Study, read: Series | None) -> None:
    if read is None:
        study.findings.lack("it takes a gyro's readings", *allan.NAMES)
        return
    still = allan.stillest(read)
    allan.fit(still, _turning(study, still) if still else None, study.findings)


def identify(paths: Sequence[Path], known: Known, columns: Sequence[str] = ()) -> Study:
    telemetry, d = read_telemetry(paths, WANTED, columns), known.description
    if not telemetry.series.keys() & {"rate", "wheel_speeds", "field"}:
        raise InputError(
            "no column is known for a body rate, a wheel speed or a magnetic field. Name them, as "
            'with --column "rate=GX,GY,GZ [deg/s]". It found:\n  '
            + "\n  ".join(map(str, telemetry.taken))
        )
    study, tracker = Study(telemetry, known), rotation.conjugate(d.sensors.star_tracker.mounting)
    agrees = attitudes.check_gyro(telemetry, rotation.multiply(tracker, d.sensors.gyro.mounting))
    if (held := attitudes.attitude(telemetry)) and agrees is not False and len(held) > 1:
        study.attitude = held.but(held.times, rotations.multiply(held.values, tracker))
    if d.orbit:
        study.orbit = Orbit.read(d.orbit.keys_at(telemetry.start)) if telemetry.start else d.orbit
    spiky = ("rate", "wheel_speeds")
    study.series = {
        k: cleaning.despiked(cleaning.refreshed(x)) if k in spiky else x
        for k, x in telemetry.series.items()
    }
    if read := study.series.get("rate"):
        study.series["rate"] = read.but(
            read.times, rotations.rotate(d.sensors.gyro.mounting, read.values)
        )
    if wheels := study.series.get("wheel_speeds"):
        study.axes = known.axes(wheels)
    best = _inertia(study)
    if read and best and study.findings["inertia_over_rotor"].whole:
        left = (
            best.fit.scale
            / np.diag(best.inertia)
            * (best.motion.rate.step / read.step / 1.5) ** 0.5
        )
        study.gyro_noise = float(np.minimum(cleaning.noise(read), left).mean())
    if read and not read.stated:
        _check_bare_rate(study, best)
    _motors(study)
    _iron(study)
    _gyro(study, read)
    study.findings.warnings[:0] = telemetry.warnings + [
        f"{x.source}: {name} has no unit, and is taken as {x.unit}. If it is not, "
        f'give --column "{name}=[UNIT]".'
        for name, x in study.series.items()
        if name in spiky and not x.stated
    ]
    return study
