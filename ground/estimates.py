"""Runs the attitude filter on a user's tables of sensor readings."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fsw import Commands, Flight, Readings, Valid
from fsw._native import ffi, lib
from fsw.devices.actuators import Actuators
from fsw.executive.config import FlightConfig
from fsw.executive.telecommands import Telemetry
from fsw.math import rotation, rotations
from fsw.memory import pointer
from fsw.records import layout
from fsw.records.errors import InputError
from fsw.records.fields import Array, Spec
from fsw.records.record import defaults
from sim.files import attitudes, telemetry
from sim.files.series import Series
from sim.logs.log import Column
from sim.logs.writers import log_file
from sim.report import summary
from sim.result import Report, report
from sim.scenario.load import Scenario
from sim.verdict.causes import RESTARTS
from sim.verdict.words import degrees, seconds

# For each field of Readings: its valid bit, and its sensor.
CHANNELS = {
    "rate": (Valid.RATE, "gyro"),
    "attitude": (Valid.ATTITUDE, "star_tracker"),
    "field": (Valid.FIELD, "magnetometer"),
    "sun": (Valid.SUN, "sun"),
    "position": (Valid.ORBIT, "gnss"),
    "velocity": (Valid.ORBIT, "gnss"),
}
OUTPUTS = {"time": 1, "quaternion": 4, "rate": 3, "gyro_bias": 3, "estimate_sigma": 3, "known": 1}
TICKS = 10_000  # a second, so that each reading is flown at its own time
LONGEST = 1e9  # s
ADRIFT = math.radians(2) ** 2  # rad², past which the next attitude is taken as it reads
MOST_VARIANCE = 0.4**2  # rad² about each axis; the filter gives up at a radian in all
NEARBY = 8  # samples each way, whose changes of rate may also have happened in a gap


def _channels(found: telemetry.Telemetry) -> dict[str, Series]:
    channels = {name: found.series[name] for name in CHANNELS if name in found.series}
    if held := attitudes.attitude(found):
        channels["attitude"] = held
    if not {"position", "velocity"} <= channels.keys():
        channels = {name: x for name, x in channels.items() if CHANNELS[name][1] != "gnss"}
    if "rate" not in channels or not (
        "attitude" in channels or {"field", "sun"} <= channels.keys()
    ):
        raise InputError(
            "needs gyro_x, gyro_y and gyro_z, with quaternion_w to _z, or with magnetometer_x to "
            '_z and sun_x to _z. Name others as with --column "rate=GX,GY,GZ [deg/s]". '
            + "It found:\n  "
            + "\n  ".join(map(str, found.taken)),
            source=found.taken[0].file,
        )
    return channels


def _config(scenario: Scenario, channels: dict[str, Series]) -> FlightConfig:
    """The gyro alone carries the attitude, as what the actuators did is not known."""
    config = scenario.flight
    # A table has one sensor of each kind, which is taken for the first.
    sensors: dict[str, Any] = {each.member: None for each in config.vehicle.sensors.spares()}
    for name, series in channels.items():
        sensor = getattr(config.vehicle.sensors, CHANNELS[name][1])
        every = int(np.clip(series.step * TICKS, 1, 1e9))
        sensors[CHANNELS[name][1]] = sensor.but(fitted=True, every=every)
    gyro = sensors["gyro"]
    white = (gyro.noise**2 + gyro.resolution**2 / 12) * channels["rate"].step
    walk = math.sqrt(gyro.angle_random_walk**2 + white)
    sensors["gyro"] = gyro.but(every=1, noise=0.0, resolution=0.0, angle_random_walk=walk)
    vehicle = config.vehicle.but(
        period=1 / TICKS,
        actuators=defaults(Actuators),
        sensors=config.vehicle.sensors.but(**sensors),
        coil_pause=0,
        has_spares=False,
    )
    return config.but(vehicle=vehicle, protection=config.protection.but(enabled=False))


def _gap_variances(rate: Series, times: Array) -> Array:
    """The attitude variance [rad²] to add about each axis before each time, as the rate is unknown
    between its samples: it may have changed at any moment, or have changed and come back."""
    if len(rate) < 3:
        return np.zeros(len(times))
    steps, rises = np.diff(rate.times), np.diff(rate.values, axis=0)
    slopes = rises / steps[:, None]
    bends = np.linalg.norm(np.diff(slopes, axis=0), axis=1)
    bends = np.maximum(np.append(bends[0], bends), np.append(bends, bends[-1]))
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(np.linalg.norm(slopes, axis=1), NEARBY), 2 * NEARBY + 1
    )
    unseen = np.where(rate.gaps, around.max(axis=1) / 4, bends / 12) * steps**2
    turned = np.linalg.norm(rate.values[1:], axis=1) * steps
    summed = np.append(0, np.cumsum(unseen**2 + rate.gaps * (0.05 * turned) ** 2))
    outside = np.maximum(rate.times[0] - times, 0) + np.maximum(times - rate.times[-1], 0)
    variances: Array = np.diff(np.interp(times, rate.times, summed), prepend=0)
    variances[outside > 2 * rate.step] = MOST_VARIANCE
    return variances


def _filtered(
    config: FlightConfig, channels: dict[str, Series], ticks: Any, events: list[Report]
) -> Iterator[list[float]]:
    flight, times, sensors = Flight(config), ticks / TICKS, config.vehicle.sensors
    readings, commands, reported = (
        layout.blank(Readings),
        layout.blank(Commands),
        layout.blank(Telemetry),
    )
    valid, values = np.zeros(len(ticks), int), {}
    for name, series in channels.items():
        at = np.searchsorted(ticks, np.rint(series.times * TICKS))
        values[name] = np.zeros((len(ticks), series.values.shape[1]))
        values[name][at] = series.values
        valid[at] |= CHANNELS[name][0].value
    gyro = channels["rate"]
    values["rate"] = np.column_stack([np.interp(times, gyro.times, x) for x in gyro.values.T])
    valid |= Valid.RATE.value
    adrift, lost = 0.0, False
    for row, (tick, variance) in enumerate(
        zip(ticks.tolist(), _gap_variances(gyro, times).tolist(), strict=True)
    ):
        added, adrift, seat = min(variance, max(MOST_VARIANCE - adrift, 0)), adrift + variance, None
        if valid[row] & Valid.ATTITUDE and adrift > ADRIFT and row:
            mean = rotations.rotate(
                sensors.gyro.mounting, values["rate"][row - 1 : row + 1].mean(axis=0)
            )
            back = rotation.from_rotation_vector(
                (reported["gyro_bias"] - mean) * (times[row] - times[row - 1])
            )
            body = rotation.multiply(
                values["attitude"][row], rotation.conjugate(sensors.star_tracker.mounting)
            )
            seat, added = rotation.multiply(body, back), ADRIFT
        adrift *= not valid[row] & (Valid.ATTITUDE | Valid.SUN)
        running = lib.flight_bridge(
            flight.address, ffi.NULL if seat is None else pointer(seat), added
        )
        lost |= not running
        sure = reported["valid"] & Valid.ATTITUDE.value
        readings["valid"] = valid[row]
        for name, each in values.items():
            readings[name] = each[row]
        flight.step_in_place(tick, readings, commands)
        flight.report(reported)
        for event in flight.events():
            # A filter that was only unsure for a while has not been shown to be wrong.
            if event.code != "filter-restarted" or lost or sure:
                events.append(dataclasses.replace(report(event, TICKS), time=times[row]))
            lost &= not event.code.startswith("filter-")
        sigma = np.sqrt(np.abs(reported["attitude_covariance"].diagonal()))
        yield [
            times[row],
            *reported["attitude"],
            *reported["rate"],
            *reported["gyro_bias"],
            *sigma,
            reported["valid"] & 1,
        ]


def _columns() -> list[Column]:
    ends = np.cumsum(list(OUTPUTS.values())).tolist()
    return [
        Column(name, Spec("", shape=(size,) * (size > 1)), 0, slice(end - size, end))
        for (name, size), end in zip(OUTPUTS.items(), ends, strict=True)
    ]


def estimate(
    paths: Sequence[Path], scenario: Scenario, log: Path | None, columns: Sequence[str] = ()
) -> tuple[dict[str, Any], str]:
    """The outcome as JSON and as text. Dates in the files set the orbit's epoch."""
    found = telemetry.read_telemetry(paths, {*CHANNELS, *attitudes.FORMS}, columns)
    changes: dict[str, Any] = {
        "navigation.filter": "mekf",
        "modes": {"start": "idle"},
        "sequence": None,
        "duration": 1,
    }
    if scenario.description.orbit and found.start:
        changes["orbit.epoch"] = found.start.isoformat()
    scenario = scenario.changed(changes)
    channels, orbit, sensors = (
        _channels(found),
        scenario.description.orbit,
        scenario.flight.vehicle.sensors,
    )
    agree = attitudes.check_gyro(
        found,
        rotation.multiply(rotation.conjugate(sensors.star_tracker.mounting), sensors.gyro.mounting),
    )
    times = np.concatenate([series.times for series in channels.values()])
    if times.min() < 0 or times.max() > LONGEST:
        raise InputError(
            "must be seconds from the scenario's start, or dates.", "time", str(paths[0])
        )
    ticks = np.unique(np.rint(times * TICKS).astype(np.int64))
    if "attitude" not in channels and not orbit:
        raise InputError(
            "needs an orbit, to know where the Sun and the field should be.", source=scenario.name
        )
    if orbit and "position" not in channels:
        states = (Series(ticks / TICKS, each) for each in orbit.states(ticks / TICKS))
        channels["position"], channels["velocity"] = states
    events: list[Report] = []
    with log_file(log, _columns(), scenario) if log else contextlib.nullcontext() as sink:
        flown = _filtered(_config(scenario, channels), channels, ticks, events)
        rows: Any = np.fromiter(flown, np.dtype((float, sum(OUTPUTS.values()))), len(ticks))
        if sink:
            sink(rows)
    final = {column.name: rows[-1, column.where].squeeze().tolist() for column in _columns()}
    lines = [("Columns" * (n == 0), str(each)) for n, each in enumerate(found.taken)]
    lines += [("Warning", warning) for warning in found.warnings]
    lines += [(f"At {seconds(event.time)}", event.text) for event in events[: summary.EVENTS_SHOWN]]
    lines += [
        ("Attitude known", f"in {int(rows[:, -1].sum())} of {len(rows)} rows"),
        (
            "Last attitude",
            f"{np.round(final['quaternion'], 6).tolist()}, "
            f"to {degrees(max(final['estimate_sigma']))} (1σ)"
            if final["known"]
            else "not known",
        ),
        ("Gyro bias", f"{np.round(np.degrees(final['gyro_bias']) * 3600, 2).tolist()} deg/h"),
    ]
    restarts = sum(event.code == "filter-restarted" for event in events)
    reason = "the filter never knew the attitude" * (not rows[:, -1].any())
    if restarts >= RESTARTS:
        reason = f"the filter restarted {restarts} times. Check the readings' units and axes, "
        reason += "and that the attitude is inertial and does not jump with the target"
    elif agree is False and not reason:
        reason = "the gyro and the attitude contradict each other, as the warning says"
    lines += [("FAILED", reason)] * bool(reason)
    data = {
        "passed": not reason,
        "reason": reason,
        "rows": len(rows),
        "coverage": float(rows[:, -1].mean()),
        "final": final,
        "events": list(map(dataclasses.asdict, events[:1000])),
        "columns": list(map(dataclasses.asdict, found.taken)),
        "warnings": found.warnings,
    }
    title = f"{', '.join(map(str, paths))}: filtered as {scenario.name}\n"
    return data, title + summary.aligned(lines + [("Log", str(log))] * bool(log))
