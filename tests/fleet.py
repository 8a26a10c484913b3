"""Random vehicles in orbit, healthy or with one fault, to try navigation and FDIR on.

python -m tests.fleet healthy --runs 1000 --workers 2
python -m tests.fleet faulty --first 500 --runs 20
python -m tests.fleet show 507 --faulty > sat.json

None derives from a bundled scenario. Each is sized by the rules below, and flight is configured
with data-sheet figures alone. Every bare number is SI.
"""

import argparse
import collections
import contextlib
import datetime
import json
import math
import multiprocessing
import re
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import sim
from fsw.math import rotation

DEG, RPM, MINUTE, HOUR = math.pi / 180, math.pi / 30, 60, 3600
MU, EARTH_RADIUS = 3.986004418e14, 6378137.0
DURATION, HOLD_FROM = 4 * HOUR, 3 * HOUR
ACQUIRED = 100 * MINUTE  # by when a vehicle has detumbled, found the Sun and begun to point
FINE, COARSE = 2 * DEG, 10 * DEG  # the pointing bounds, with a star tracker and without
X, Y, Z = np.eye(3)
OUT = Path(__file__).resolve().parent.parent / "out"


class GyroClass(NamedTuple):
    """Figures that are typical of a class's data sheets."""

    angle_random_walk: float  # deg/√h
    rate_random_walk: float  # deg/h/√h
    bias_instability: float  # deg/h
    bias_sigma: float  # deg/h, at switch-on
    scale_sigma: float
    resolution: float  # deg/s


GYROS = {
    "consumer": GyroClass(0.5, 10, 8, 1800, 1e-2, 250 / 2**15),
    "industrial": GyroClass(0.2, 3, 2.5, 500, 3e-3, 0.005),
    "tactical": GyroClass(0.15, 0.5, 0.5, 100, 5e-4, 5e-4),
    "fibre": GyroClass(0.012, 0.03, 0.05, 2, 1e-4, 1e-5),
}


class Draws:
    """One stream of a seed's random numbers. Each part of a vehicle has its own."""

    def __init__(self, seed, part):
        generator = np.random.default_rng([seed, *part.encode()])
        self.uniform, self.normal = generator.uniform, generator.normal

    def log_uniform(self, low, high):
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def chance(self, probability):
        return self.uniform() < probability

    def choice(self, options):
        return options[int(self.uniform(0, len(options)))]

    def unit_vector(self, size=3):
        vector = self.normal(size=size)
        return vector / np.linalg.norm(vector)

    def turn(self, largest):
        """A quaternion: about any axis, by up to this angle."""
        return _about(self.unit_vector(), self.uniform(0, largest))


def _about(axis, angle):
    return np.array([math.cos(angle / 2), *(math.sin(angle / 2) * axis)])


def _matrix(quaternion):
    return np.column_stack([rotation.rotate(quaternion, axis) for axis in (X, Y, Z)])


def _plain(value):
    """As JSON holds it, to six figures."""
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value


# The vehicle


class Orbit:
    def __init__(self, draw):
        self.altitude, self.inclination = draw.uniform(350e3, 900e3), draw.uniform(0, math.pi)
        radius, days = EARTH_RADIUS + self.altitude, draw.uniform(15 * 365, 29 * 365)
        epoch = datetime.datetime(2000, 1, 1, 12) + datetime.timedelta(days)
        self.table = {
            "altitude": self.altitude,
            "inclination": self.inclination,
            "raan": draw.uniform(0, 2 * math.pi),
            "mean_anomaly": draw.uniform(0, 2 * math.pi),
            "j2": True,
            "epoch": epoch.isoformat(timespec="seconds"),
        }
        # The rest is for sizing alone, so it is rough.
        self.rate = math.sqrt(MU / radius**3)
        self.field = 3e-5 * (EARTH_RADIUS / radius) ** 3  # at the equator; twice that at a pole
        density = 1e-11 * math.exp(-(self.altitude - 350e3) / 60e3)
        self.dynamic_pressure = density * MU / radius / 2
        # Near the equator the field hardly turns, so coils can do little about its direction.
        self.equatorial = math.sin(self.inclination) < 0.5
        longitude, tilt = (280.46 + 0.9856474 * days) * DEG, 23.44 * DEG
        self.sun = rotation.rotate(_about(X, tilt), rotation.rotate(_about(Z, longitude), X))

    def start_in_sunlight(self, draw):
        node = rotation.rotate(_about(Z, self.table["raan"]), X)
        ahead = rotation.rotate(_about(node, self.inclination), np.cross(Z, node))
        noon = math.atan2(self.sun @ ahead, self.sun @ node)
        self.table["mean_anomaly"] = (noon + draw.uniform(-80, 80) * DEG) % (2 * math.pi)


class Body:
    """A box, from a 1U CubeSat to 200 kg, and what disturbs it."""

    def __init__(self, draw, orbit):
        self.mass = draw.log_uniform(1.33, 200)
        density = 1330 * (self.mass / 1.33) ** -0.25  # larger vehicles are emptier
        shape = np.exp(draw.uniform(-0.55, 0.55, 3))
        sides = shape * (self.mass / density / shape.prod()) ** (1 / 3)
        # Any positive second moments of mass give an inertia that a body can have.
        spread, axes = self.mass * sides**2 / 12 * draw.uniform(0.8, 1.2, 3), draw.turn(15 * DEG)
        self.inertia = self._inertia(spread, axes)
        self.configured_inertia = self._inertia(
            spread * draw.uniform(0.95, 1.05, 3), rotation.multiply(axes, draw.turn(2 * DEG))
        )
        self.least, _, self.largest = np.linalg.eigvalsh(self.inertia)
        faces, centre = sides.prod() / sides, sides * draw.uniform(-0.04, 0.04, 3)
        dipole = self.mass * draw.log_uniform(1e-3, 7e-3)
        surface = {"face_areas": faces, "centre_of_pressure": centre}
        self.environment = {
            "gravity_gradient": True,
            "residual_dipole": dipole * draw.unit_vector(),
            "aerodynamic": surface,
            "solar_pressure": surface,
        }
        pressure = 2.2 * orbit.dynamic_pressure + 1.5 * 4.56e-6
        self.disturbance = (  # the sum of each source's peak
            1.5 * orbit.rate**2 * (self.largest - self.least)
            + pressure * np.linalg.norm(faces) * np.linalg.norm(centre)
            + dipole * 2 * orbit.field
        )

    @staticmethod
    def _inertia(spread, axes):
        matrix = _matrix(axes) @ np.diag(spread.sum() - spread) @ _matrix(axes).T
        return (matrix + matrix.T) / 2


def _wheels(draw, body, orbit, handover_rate):
    """The true table, and the keys that flight is configured with instead."""
    tilt = draw.uniform(25, 45) * DEG
    pyramid = [math.cos(tilt) * side + math.sin(tilt) * Z for side in (X, Y, -X, -Y)]
    axes = draw.choice([[X, Y, Z], [X, Y, Z], pyramid, [X, Y, Z, (X + Y + Z) / math.sqrt(3)]])
    # Each holds twice the body's momentum at handover and in a Sun search, and the disturbance's
    # for a quarter of an orbit, or for half the flight where the coils cannot dump it.
    stored_for = DURATION / 2 if orbit.equatorial else math.pi / 2 / orbit.rate
    momentum = 2 * body.largest * (handover_rate + 1.5 * DEG) + body.disturbance * stored_for
    momentum *= draw.uniform(1, 2)
    speed, torque = draw.uniform(4000, 8000) * RPM, momentum / draw.log_uniform(15, 80)
    command = draw.choice(["torque", "speed"])
    friction = {
        "coulomb_friction": torque * draw.log_uniform(0.002, 0.01),
        "viscous_friction": torque * draw.log_uniform(0.01, 0.05) / speed,
    }
    table = {
        "axes": axes,
        "inertia": momentum / speed,
        "max_torque": torque,
        "max_speed": speed,
        "command": command,
        "lag": draw.log_uniform(0.05, 0.4) if command == "speed" else draw.log_uniform(0.01, 0.1),
        "misalignment": draw.uniform(0.1, 1) * DEG,
        **friction,
    }
    return table, {key: value * draw.uniform(0.7, 1.4) for key, value in friction.items()}


def _coils(draw, body, orbit, tip_off):
    """They take out the tip-off in half an hour at half effect, and outpull the disturbance."""
    torque = max(2 * body.largest * tip_off / (30 * MINUTE), 3 * body.disturbance)
    return {
        "max_dipole": torque / orbit.field * draw.uniform(1, 2),
        "misalignment": draw.uniform(0, 2) * DEG,
    }


def _gyro(draw, grade):
    quality = draw.log_uniform(0.7, 1.4)
    return {
        "angle_random_walk": quality * grade.angle_random_walk * DEG / HOUR**0.5,
        "rate_random_walk": quality * grade.rate_random_walk * DEG / HOUR**1.5,
        "bias_instability": quality * grade.bias_instability * DEG / HOUR,
        "bias": draw.normal(0, grade.bias_sigma * DEG / HOUR, 3),
        "scale": draw.normal(0, grade.scale_sigma, 3),
        "resolution": grade.resolution * DEG,
        "range": 250 * DEG,
    }


def _sample_rate(draw, options, tick_rate):
    return f"{min(tick_rate, draw.choice(options))} Hz"


def _trackers(draw, count, rate):
    """As they are, and as configured. They look along -z, or 35° to either side of it."""
    model = {
        "rate": _sample_rate(draw, [1, 2, 5], rate),
        "noise": draw.log_uniform(3, 30) * DEG / 3600 * np.array([1, 1, draw.uniform(4, 8)]),
        "sun_exclusion": draw.uniform(25, 45) * DEG,
        "max_rate": draw.uniform(1.2, 3) * DEG,
    }
    mountings = [_about(X, angle * DEG) for angle in ([], [180], [145, 215])[count]]
    configured = [model | {"mounting": {"quaternion": each}} for each in mountings]
    mountings[1:] = [rotation.multiply(each, draw.turn(0.1 * DEG)) for each in mountings[1:]]
    return [model | {"mounting": {"quaternion": each}} for each in mountings], configured


def _magnetometers(draw, count, rate, coils):
    model = {"rate": _sample_rate(draw, [1, 2, 10], rate), "noise": draw.log_uniform(15e-9, 300e-9)}
    if rate >= 5 and draw.chance(0.5):  # a slower loop has no time to rest its coils for a sample
        model |= {
            "rate": f"{rate} Hz",
            "coil_coupling": draw.uniform(2e-6, 20e-6) / coils["max_dipole"],
        }
    return [
        model
        | {
            "soft_iron": np.eye(3) + draw.uniform(-0.02, 0.02, (3, 3)),
            "bias": draw.log_uniform(0.2e-6, 5e-6) * draw.unit_vector(),
        }
        for _ in range(count)
    ]


def _sun_sensors(draw, rate):
    return {
        "rate": _sample_rate(draw, [1, 2, 10], rate),
        "noise": draw.log_uniform(0.05, 1) * DEG,
        "axes": [Z, X, -X, Y, -Y, -Z][: draw.choice([5, 6])],
        "field_of_view": draw.uniform(110, 140) * DEG,
        "mounting": {"quaternion": draw.turn(5 * DEG)},
    }


def _gnss(draw):
    noise = draw.log_uniform(2, 20)
    fitted = {"rate": 1, "noise": noise, "velocity_noise": noise / 100}
    return fitted if draw.chance(0.6) else {"fitted": False}


def _tachometers(draw):
    step = draw.choice([0, draw.log_uniform(0.5, 10), draw.uniform(10, 50), draw.uniform(10, 50)])
    noise = draw.choice([0, draw.uniform(0.05, 1), draw.uniform(1, 2)]) * (step or 2)
    return {"resolution": step * RPM, "noise": noise * RPM}


def _sighted_attitude(draw, orbit, trackers):
    """Any in which a Sun sensor has the Sun in view, and no tracker does."""
    while True:
        attitude = draw.unit_vector(4)
        sun = _matrix(attitude).T @ orbit.sun
        if sun @ Z > -0.4 and all(
            rotation.rotate(each["mounting"]["quaternion"], Z) @ sun
            < math.cos(each["sun_exclusion"] + 10 * DEG)
            for each in trackers
        ):
            return {"quaternion": attitude}


def _target(draw, orbit, trackers):
    """+z goes to the nadir or the Sun. An inertial attitude keeps the Sun out of the trackers."""
    kind, slew = draw.choice(["nadir", "sun", "inertial"]), draw.uniform(0.3, 1) * DEG
    if kind != "inertial":
        return {"pointing": kind, "max_rate": slew}
    return {"attitude": _sighted_attitude(draw, orbit, trackers), "max_rate": slew}


def _controller(draw, body, latency):
    """Self-tuning RCAC, or PD with a slow integral and a bandwidth that suits the latency."""
    if draw.chance(0.5):
        return {"law": "rcac"}
    frequency = min(0.5, 0.2 / latency) * draw.uniform(0.7, 1)
    moments = np.diag(body.configured_inertia)
    damping = 2 * draw.uniform(0.7, 0.9) * frequency * moments
    return {
        "law": "mrp-pd",
        "K": 4 * frequency**2 * moments,  # an MRP is a quarter of the angle
        "P": damping,
        "Ki": 0.15 * frequency / damping,
    }


def _one_or_list(units):
    return units if len(units) > 1 else units[0] if units else {"fitted": False}


def vehicle(seed):
    """The whole scenario of a healthy vehicle."""

    def part(name):
        return Draws(seed, name)

    draw, orbit = part("vehicle"), Orbit(part("orbit"))
    body = Body(part("body"), orbit)
    rate, grade = draw.choice([1, 2, 4, 5, 8, 10]), draw.choice(list(GYROS))
    delay = {
        key: draw.choice([0, 1, *draw.uniform(0, 1, 2)]) / rate for key in ("sensor", "actuator")
    }
    tumbling, tip_off = draw.chance(0.6), draw.uniform(2, 5) * DEG
    # Where B-dot cannot finish the job, the wheels are sized to take the whole tip-off.
    handover_rate = 1.2 * tip_off if tumbling and orbit.equatorial else 1 * DEG
    wheels, configured_wheels = _wheels(part("wheels"), body, orbit, handover_rate)
    coils = _coils(part("coils"), body, orbit, tip_off)
    trackers, configured_trackers = _trackers(part("trackers"), draw.choice([0, 0, 1, 1, 2]), rate)
    gyros = [_gyro(part(f"gyro {n}"), GYROS[grade]) for n in range(1 + draw.chance(0.25))]
    magnetometers = _magnetometers(part("magnetometers"), 1 + draw.chance(0.25), rate, coils)
    modes = {"automatic": draw.chance(0.5) or tumbling, "dumping": True, "sun_axis": Z}
    if tumbling:
        attitude = {"quaternion": draw.unit_vector(4)}
        modes |= {"start": "detumble", "calm_rate": handover_rate, "tumbling_rate": 8 * DEG}
    else:  # its sensors can see, or flight would rightly warn at once; and it is due to dump
        orbit.start_in_sunlight(draw)
        attitude = _sighted_attitude(draw, orbit, trackers)
        momentum = draw.uniform(0.25, 0.4) * wheels["max_speed"] * draw.unit_vector()
        wheels["speeds"] = np.linalg.pinv(wheels["axes"]).T @ momentum
    if len(wheels["axes"]) == 4 and draw.chance(0.5):
        modes["wheel_bias"] = 0.15 * wheels["max_speed"]
    configured_sensors = {"sun": {"mounting": {"quaternion": [1, 0, 0, 0]}}}
    if len(trackers) > 1:
        configured_sensors["star_tracker"] = configured_trackers
    latency = 0.5 / rate + sum(delay.values()) + wheels["lag"]
    scenario = {
        "duration": DURATION,
        "rate": rate,
        "seed": seed,
        "spacecraft": {"inertia": body.inertia},
        "orbit": orbit.table,
        "environment": body.environment,
        "initial": {
            "attitude": attitude,
            "rate": (tip_off if tumbling else 0.05 * DEG) * draw.unit_vector(),
        },
        "target": _target(part("target"), orbit, trackers),
        "actuators": {"wheels": wheels, "magnetorquers": coils},
        "sensors": {
            "gyro": _one_or_list(gyros),
            "star_tracker": _one_or_list(trackers),
            "magnetometer": _one_or_list(magnetometers),
            "sun": _sun_sensors(part("sun"), rate),
            "gnss": _gnss(part("gnss")),
            "tachometers": _tachometers(part("tachometers")),
        },
        "delay": delay,
        "believed": {
            "spacecraft": {"inertia": body.configured_inertia},
            "actuators": {"wheels": configured_wheels},
            "sensors": configured_sensors,
        },
        "navigation": {
            "filter": "mekf",
            "bias_sigma": GYROS[grade].bias_sigma * DEG / HOUR,
            "scale_sigma": GYROS[grade].scale_sigma,
        },
        "modes": modes,
        "protection": {"enabled": True},
        "controller": _controller(part("controller"), body, latency),
        "require": {"hold_from": HOLD_FROM, "blind_error": FINE if trackers else COARSE},
    }
    return _plain({"description": _traits(scenario, body.mass, grade), **scenario})


def fitted(scenario, sensor):
    """How many of this kind."""
    table = scenario["sensors"][sensor]
    return len(table) if isinstance(table, list) else int(table.get("fitted", True))


def _traits(scenario, mass, grade):
    orbit, wheels = scenario["orbit"], scenario["actuators"]["wheels"]
    tachometers = scenario["sensors"]["tachometers"]
    counts = {"gyro": f"{grade} gyro", "star_tracker": "ST", "magnetometer": "mag", "gnss": "GNSS"}
    return ", ".join(
        [
            f"{mass:.3g} kg {scenario['rate']} Hz",
            f"{orbit['altitude'] / 1e3:.0f} km {orbit['inclination'] / DEG:.0f}°",
            f"{len(wheels['axes'])} by {wheels['command']}",
            f"tach {tachometers['resolution'] / RPM:.2g}±{tachometers['noise'] / RPM:.2g}",
            *(
                name + f"×{count}" * (count > 1)
                for key, name in counts.items()
                if (count := fitted(scenario, key))
            ),
            f"{scenario['controller']['law']} {scenario['target'].get('pointing', 'inertial')}"
            + " from tumble" * ("start" in scenario["modes"]),
        ]
    )


# Its fault

SENSOR_NAMES = {
    "star_tracker": "star tracker",
    "gyro": "gyro",
    "magnetometer": "magnetometer",
    "sun": "sun sensor",
    "gnss": "gnss receiver",
    "tachometers": "wheel tachometer",
}


def survivable(scenario, temporary):
    """What can fail without ending the mission, each with the earliest time at which it can."""
    gyros, trackers, magnetometers = (
        fitted(scenario, key) for key in ("gyro", "star_tracker", "magnetometer")
    )
    wheels, early = scenario["actuators"]["wheels"], 5 * MINUTE
    # Detumbling and the Sun search need sensors that pointing can do without.
    acquired = ACQUIRED if scenario["modes"]["automatic"] else early
    rules = {
        # Another gyro gives the rate, or else a tracker does once the body is slow enough for it.
        "gyro": (gyros > 1 or trackers, early if gyros > 1 else acquired),
        # Another tracker gives the attitude, or else the Sun and the field do, coarsely.
        "star_tracker": (trackers, early),
        # Another one gives the field, or else the model does, turned by a tracker's attitude.
        "magnetometer": (magnetometers > 1 or trackers, early if magnetometers > 1 else acquired),
        # A tracker gives the attitude, and so the Sun's direction.
        "sun": (trackers, acquired),
        # The elements on board give the orbit.
        "gnss": (fitted(scenario, "gnss"), early),
        # A set-point gives a wheel's speed. Summed torque commands do too, but only for a while.
        "tachometers": (wheels["command"] == "speed" or temporary, acquired),
        # Any three of four wheels span every axis.
        "dead wheel": (len(wheels["axes"]) == 4, early),
        # It still gives all its torque, once its commands are reversed.
        "reversed wheel": (True, early),
        # Two coils reach every axis in turn, where the field turns along the orbit.
        "dead coil": (math.sin(scenario["orbit"]["inclination"]) >= 0.5, 0),
    }
    return {name: earliest for name, (survives, earliest) in rules.items() if survives}


def _offset(draw, scenario, sensor):
    """Several times the largest error of a healthy one."""
    least = {
        "gyro": max(5 * scenario["navigation"]["bias_sigma"], 0.3 * DEG),
        "star_tracker": 5 * DEG,
        "magnetometer": 15e-6,
        "sun": 20 * DEG,
        "gnss": 100e3,
        "tachometers": 600 * RPM,
    }[sensor]
    return least * draw.uniform(1, 2.5) * draw.choice([-1, 1])


def _sensor_fault(draw, scenario, sensor):
    kind = draw.choice(["stuck", "stuck axis", "dropout", "nan", "offset"])
    table, axes = {"kind": kind.split()[0], "sensor": sensor}, [1, 2, 3]
    if sensor == "tachometers":
        axes = range(1, len(scenario["actuators"]["wheels"]["axes"]) + 1)
    if (count := fitted(scenario, sensor)) > 1:
        table["unit"] = draw.choice(range(1, count + 1))
    if kind == "offset":
        table["size"] = _offset(draw, scenario, sensor)
        target = scenario["target"]
        if sensor == "sun" and target.get("pointing") != "nadir":
            # A turn about the Sun's own direction would change no reading.
            held, sun = target.get("attitude"), Orbit(Draws(scenario["seed"], "orbit")).sun
            along = _matrix(np.array(held["quaternion"])).T @ sun if held else Z
            axes.remove(1 + int(np.abs(along).argmax()))
    return table | ({"axis": draw.choice(axes)} if kind in ("stuck axis", "offset") else {})


def fault(seed):
    """The scenario of the same vehicle, with one fault that it has the redundancy to survive."""
    scenario, draw = vehicle(seed), Draws(seed, "fault")
    temporary = draw.chance(0.25)
    options = survivable(scenario, temporary)
    # A sensor has five ways to fail, so it is drawn more often than an actuator's one.
    what = draw.choice([name for name in options for _ in range(1 + (name in SENSOR_NAMES))])
    time = draw.uniform(options[what], HOLD_FROM - 5 * MINUTE)
    if what in SENSOR_NAMES:
        table = _sensor_fault(draw, scenario, what)
    elif what == "dead coil":  # every vehicle begins by detumbling or by dumping
        table, time = {"kind": "dead", "coil": draw.choice([1, 2, 3])}, draw.uniform(0, MINUTE)
    else:
        numbers = range(1, len(scenario["actuators"]["wheels"]["axes"]) + 1)
        table = {"kind": what.split()[0], "wheel": draw.choice(numbers)}
    if temporary:  # it outlasts an eclipse or a blinding, which would hide it
        hidden = what in ("sun", "star_tracker")
        table["duration"] = (draw.uniform(40, 50) if hidden else draw.uniform(2, 20)) * MINUTE
    if what == "star_tracker" and fitted(scenario, what) == 1:
        scenario["require"]["blind_error"] = COARSE
    return scenario | {"faults": [_plain({"time": time, **table})]}


# The campaign

DEVICE = re.compile(rf"\b({'|'.join(SENSOR_NAMES.values())}|(?:wheel|coil)(?= \d))s?\b(?: (\d)\b)?")
RECOVERIES = ("sensor-recovered", "restored")


def devices(text):
    """Those that an event's text names, each as its name and number."""
    return {
        (name, int(number) if number and name != "wheel tachometer" else 1)
        for name, number in DEVICE.findall(text.lower())
    }


def failed_device(table):
    if "sensor" in table:
        return SENSOR_NAMES[table["sensor"]], table.get("unit", 1)
    return ("wheel", table["wheel"]) if "wheel" in table else ("coil", table["coil"])


def _fly(scenario):
    """The events, and the worst true error of the last hour in degrees: 180 if it diverged."""
    result = sim.run(sim.load(scenario), log=False)
    error = next(each.value for each in result.requirements if each.name == "blind_error")
    return result.events, 180.0 if error is None or result.diverged_at else error / DEG


def _alarms(events):
    """A law that waits for the filter's first attitude says so, which is no fault."""
    return [x for x in events if x.severity != "info" and (x.code, x.time) != ("blind", 0)]


def _flown(scenario):
    events, error = _fly(scenario)
    alarms = _alarms(events)
    row = {
        "seed": scenario["seed"],
        "traits": scenario["description"],
        "error": error,
        "points": error <= scenario["require"]["blind_error"] / DEG,
        "alarms": len(alarms),
        "events": [[each.time, each.code, each.text] for each in alarms[:8]],
    }
    return row, events, alarms


def healthy_row(seed):
    scenario = vehicle(seed)
    row, _, alarms = _flown(scenario)
    return row | {
        "kind": "with a tracker" if fitted(scenario, "star_tracker") else "with no tracker",
        "quiet": not alarms,
        "codes": sorted({each.code for each in alarms}),
    }


def diagnosis(table, events):
    """What flight's events say of this fault. `recovered` is None if none is due."""
    device, start = failed_device(table), table["time"]
    alarms = _alarms(events)
    named = [x.time for x in alarms if x.time >= start and device in devices(x.text)]
    back = [x.time for x in events if x.code in RECOVERIES and device in devices(x.text)]
    lasts = "duration" not in table
    return {
        "named": bool(named),
        "latency": named[0] - start if named else None,
        "blamed_healthy": any(devices(each.text) - {device} for each in alarms),
        "recovered": None
        if lasts or table["kind"] == "reversed"
        else any(time >= start + table["duration"] for time in back),
    }


def faulty_row(seed):
    scenario = fault(seed)
    table = scenario["faults"][0]
    row, events, _ = _flown(scenario)
    one_axis = table["kind"] == "stuck" and "axis" in table
    row |= {"kind": f"{failed_device(table)[0]} {table['kind']}{' axis' * one_axis}"}
    if table.get("sensor") in ("gyro", "star_tracker") and "unit" in table:
        row["healthy_error"] = _fly(vehicle(seed))[1]
    return row | {"fault": table} | diagnosis(table, events)


def _missed(row):
    """A line on a vehicle that missed, or nothing."""
    misses = {
        "false fault": row.get("quiet") is False,
        "not named": row.get("named") is False,
        "blamed a healthy device": row.get("blamed_healthy"),
        "not recovered": row.get("recovered") is False,
        "off target": not row["points"],
    }
    if not any(misses.values()):
        return ""
    parts = [f"{row['seed']}: {', '.join(name for name in misses if misses[name])}"]
    if table := row.get("fault"):
        lasting = f" for {table['duration']:.0f} s" if "duration" in table else ""
        number = failed_device(table)[1]
        parts += [f"{row['kind']} (unit {number}) at {table['time']:.0f} s{lasting}"]
    events = (
        " ".join([f"{time:.0f} s {code}", *(f"({a} {b})" for a, b in sorted(devices(text)))])
        for time, code, text in row["events"][:3]
    )
    return " | ".join(
        filter(None, [*parts, f"{row['error']:.3g}°", row["traits"], ", ".join(events)])
    )


def _summary(rows, columns):
    print(f"\n{'':28}{'runs':>6}", *(f"{name:>14}" for name in columns), "  median error")
    for kind in [*sorted({row["kind"] for row in rows}), "all"]:
        own = [row for row in rows if kind in (row["kind"], "all")]
        judged = ([row[name] for row in own if row[name] is not None] for name in columns)
        counts = (f"{sum(each)}/{len(each)}".rjust(14) for each in judged)
        median = np.median([row["error"] for row in own])
        print(f"{kind:28}{len(own):6}", *counts, f"{median:13.3g}°")
    codes = collections.Counter(code for row in rows for code in row.get("codes", ()))
    if codes:
        print("Vehicles with each false event:", dict(codes.most_common()))
    if ratios := [row["error"] / row["healthy_error"] for row in rows if "healthy_error" in row]:
        print(
            f"With one of two gyros or trackers lost, in {len(ratios)} runs, the error is a median "
            f"of {np.median(ratios):.2f} times the healthy vehicle's, at worst {max(ratios):.2f}."
        )


# For each campaign: how a seed is flown, the least share of each outcome, and what else is counted.
CAMPAIGNS = {
    "healthy": (healthy_row, {"quiet": 0.998, "points": 0.98}, ()),
    "faulty": (faulty_row, {"named": 0.98, "points": 0.95}, ("blamed_healthy", "recovered")),
}


def campaign(name, seeds, workers, folder=OUT):
    """Whether every bound was met."""
    fly, bounds, counted = CAMPAIGNS[name]
    folder.mkdir(exist_ok=True)
    path, rows = folder / f"fleet-{name}-{seeds[0]}-{seeds[-1]}.jsonl", []
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(path.open("w", encoding="utf-8"))
        each = stack.enter_context(multiprocessing.Pool(workers)).imap if workers > 1 else map
        for row in each(fly, seeds):
            rows.append(row)
            print(json.dumps(row), file=file, flush=True)
            if line := _missed(row):
                print(line, flush=True)
    _summary(rows, [*bounds, *counted])
    shares = {key: sum(row[key] for row in rows) / len(rows) for key in bounds}
    for key, share in shares.items():
        verdict = "met" if share >= bounds[key] else "NOT MET"
        print(f"{key}: {share:.1%}, at least {bounds[key]:.1%}: {verdict}")
    print(f"Each vehicle's line is in {path}")
    return all(shares[key] >= bounds[key] for key in bounds)


def main():
    parser = argparse.ArgumentParser("python -m tests.fleet", description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    for name in CAMPAIGNS:
        flying = commands.add_parser(name, help=f"fly {name} vehicles")
        flying.add_argument("--first", type=int, default=0, help="the first seed")
        flying.add_argument("--runs", type=int, default=1000)
        flying.add_argument("--workers", type=int, default=1)
    show = commands.add_parser("show", help="print one scenario, as JSON for `slewkit run`")
    show.add_argument("seed", type=int)
    show.add_argument("--faulty", action="store_true")
    given = parser.parse_args()
    if given.command == "show":
        print(json.dumps((fault if given.faulty else vehicle)(given.seed), indent=1))
        return 0
    if given.first < 0 or min(given.runs, given.workers) < 1:
        parser.error("--first must be at least 0, and --runs and --workers at least 1")
    seeds = range(given.first, given.first + given.runs)
    return int(not campaign(given.command, seeds, given.workers))


if __name__ == "__main__":
    sys.exit(main())
