"""Fitting a day of telemetry."""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import show, timed
from tests.ground import passes
from tests.support import slewkit_json

HEAD = "time," + ",".join(
    f"{name}_{axis} [{unit}]"
    for name, unit in (("gyro", "deg/s"), ("wheel_speed", "rpm"), ("wheel_cmd", "rpm/s"))
    for axis in "xyz"
)


def identify():
    """The whole command, on a day at 10 Hz that is all manoeuvres, over `numpy.loadtxt`."""
    random = np.random.default_rng(0)
    vehicle = passes.vehicle(random)
    _, rates, speeds, commands = (each[::2] for each in passes.flown(vehicle, random, 8640))
    hours = np.hstack([np.degrees(rates), speeds / passes.RPM, commands / passes.RPM])
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for repeats in 1, 10:
            rows = np.tile(hours, (repeats, 1))
            rows += random.normal(size=rows.shape) * np.repeat([0.02, 1, 0], 3)
            path, times = Path(folder) / "day.csv", np.arange(len(rows)) / 10
            np.savetxt(path, np.column_stack([times, rows]), "%.7g", ",", header=HEAD, comments="")
            found, twin = [], Path(folder) / "twin.toml"
            seconds += [timed(lambda: found.append(slewkit_json("identify", path, "--out", twin)))]  # noqa: B023
            assert np.allclose(
                found[0]["principal_moments"], np.linalg.eigvalsh(vehicle.inertia), 0.01
            )
        loading = min(timed(lambda: np.loadtxt(path, delimiter=",", skiprows=1)) for _ in range(3))
    detail = f"{seconds[1]:.1f} s, {loading:.2f} s"
    show("a day, over NumPy's loading of it", seconds[1] / loading, most=30, detail=detail)
    show("ten times the rows", seconds[1] / seconds[0], most=12)
