"""Random vehicles, flown by an integrator that owes nothing to slewkit, and their telemetry as a
dashboard exports it: in a file for each quantity, rounded, with gaps, repeats and spikes."""

from dataclasses import dataclass

import numpy as np

from tests.support import random_inertia

RPM, FINE = np.pi / 30, 0.05  # rad/s; s


@dataclass
class Vehicle:
    inertia: np.ndarray  # in rotors
    signs: np.ndarray
    constant: float  # s
    dead: float  # s, a whole number of FINE
    limit: float  # rad/s²
    axes: np.ndarray

    @property
    def lag(self):
        return self.constant + self.dead


def vehicle(random, axes=None):
    axes = np.eye(3) if axes is None else np.array(axes)
    constant, dead = random.uniform(0.1, 1.2), FINE * random.integers(2, 16)
    constant, dead = [(constant, 0), (1e-6, dead), (constant / 2, dead)][random.integers(3)]
    inertia = random_inertia(random, random.uniform(300, 1500))
    signs = random.choice([-1.0, 1.0], len(axes))
    return Vehicle(inertia, signs, constant, dead, random.uniform(50, 200) * RPM, axes)


def flown(v, random, seconds=600, vigour=1.0, period=1.0, only=1.0, torque=1.0):
    """Times, rates, speeds and commands at each FINE step. Commands stand for a few `period`s, and
    keep the speeds in bounds. The outside torque, of up to 1.5 rpm/s, turns with the orbit."""
    count, axes = round(seconds / FINE), v.axes * v.signs[:, None]
    rate, speeds = random.normal(0, 0.005, 3) * bool(vigour), random.normal(0, 200 * RPM, len(axes))
    speeds, rate = speeds * only, rate * np.all(only)
    H, undo = v.inertia @ rate + speeds @ axes, np.linalg.inv(v.inertia)
    push, phases = torque * random.uniform(0, 1.5 * RPM, 3), random.uniform(0, 7, 3)
    rows, commands = np.empty((count, 3 + len(axes))), np.zeros((count, len(axes)))
    given, until, kept = np.zeros(len(axes)), 0, np.exp(-FINE / v.constant)
    for n in range(count):
        rate = undo @ (H - speeds @ axes)
        rows[n] = *rate, *speeds
        if n >= until:
            until = n + round(period / FINE) * random.integers(2, 9)
            wanted = random.normal(0, 0.6 * v.limit, len(axes)) - speeds / 12
            commands[n:until] = vigour * only * wanted
        late = n - round(v.dead / FINE)
        wanted = np.clip(commands[late], -v.limit, v.limit) * (late >= 0)
        gained = wanted * FINE + (given - wanted) * v.constant * (1 - kept)
        given = wanted + (given - wanted) * kept
        outside = push * np.sin(phases + n * FINE / 450)
        middle = H + FINE / 2 * (_cross(H, rate) + outside)
        H = H + FINE * (_cross(middle, undo @ (middle - (speeds + gained / 2) @ axes)) + outside)
        speeds = speeds + gained
    return np.arange(count) * FINE, rows[:, :3], rows[:, 3:], commands


def _cross(a, b):
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def export(folder, flight, random, step=1.0, late=0.0, gyro=0.02):
    """`late` is how long before its stamp each wheel speed was sampled. `gyro` is in deg/s."""
    times, rates, speeds, commands = flight
    rows = np.arange(round(2 / FINE), len(times), round(step / FINE))
    for start in random.uniform(0, times[-1], round(times[-1] / 120)):
        rows = rows[~((times[rows] > start) & (times[rows] < start + random.uniform(3, 16)))]
    read = speeds[rows - round(late / FINE)] / RPM + random.normal(
        0, 1, (len(rows), speeds.shape[1])
    )
    spikes = random.random(read.shape) < 0.01
    read += spikes * random.choice([-1, 1], read.shape) * random.uniform(100, 3000, read.shape)
    files = {
        "Rotation rates": (
            np.degrees(rates[rows])
            + random.normal(0, gyro, (len(rows), 3))
            + random.normal(0, 0.02, 3),
            "{:.3g} °/s",
        ),
        "RW speeds": (read, "{:.0f} rpm"),
        "RW cmds": (commands[rows] / RPM, "{:.3g} RPM/s"),
    }
    stamps = np.datetime64("2026-03-04T09:30:00") + np.round(times[rows] * 1e3).astype(
        "timedelta64[ms]"
    )
    stamps = np.char.replace(np.datetime_as_string(stamps, "s" if step >= 1 else "ms"), "T", " ")
    folder.mkdir(exist_ok=True)
    for name, (values, form) in files.items():
        labels = "XYZ" if values.shape[1] == 3 else "123456"[: values.shape[1]]
        lines = [",".join(f'"{x}"' for x in ("Time", *labels))]
        for stamp, row in zip(stamps, values, strict=True):
            lines += [",".join([stamp, *map(form.format, row)])] * random.choice(
                [0, 1, 2], p=[0.01, 0.95, 0.04]
            )
        path = folder / f"{name}-data-as-joinbyfield-2026-03-05 10_12_44.csv"
        path.write_text("\n".join(lines), encoding="utf-8-sig")
    return folder
