"""Flight with no simulator: a spherical body in a few lines, whose readings a test can spoil."""

import numpy as np

import sim
from fsw import Flight
from fsw.devices.signals import Commands, Readings, place_of
from fsw.executive.telecommands import Telemetry
from fsw.fdir.monitors import MONITORS
from fsw.math import rotation
from fsw.records import layout
from sim.commanding.language import parse
from sim.result import report
from tests.support import ORBIT, PYRAMID

PERIOD, INERTIA, NOISE = 0.25, 2.0, 1e-4
FIELD = np.array([2e-5, -2e-5, 2e-5])  # T, inertial
AT_REST = {
    "duration": 10,
    "rate": 1 / PERIOD,
    "spacecraft": {"inertia": [INERTIA] * 3},
    "sensors": {"gyro": {"noise": NOISE}, "star_tracker": {"noise": NOISE}},
    "protection": {"enabled": True},
}
# To add to that: a law that holds the attitude on four wheels, or B-dot.
ON_WHEELS = {
    "actuators.wheels": {"axes": PYRAMID, "inertia": 0.01, "max_torque": 0.05, "max_speed": 600},
    "controller": {"law": "mrp-pd", "K": 1, "P": 2},
}
ON_COILS = {
    "orbit": ORBIT,
    "target.rate": [0, 0, 0],
    "actuators.magnetorquers.max_dipole": 15,
    "sensors.magnetometer.noise": 2e-8,
    **{f"sensors.{key}.fitted": False for key in ("star_tracker", "sun", "gnss")},
    "controller.law": "b-dot",
}
UNITS = {"wheels": "wheel_torques", "thrusters": "thruster_torques", "magnetorquers": "dipoles"}


def turn(vector):
    """The quaternion of a rotation vector."""
    angle = np.linalg.norm(vector)
    return np.array([np.cos(angle / 2), *np.sinc(angle / 2 / np.pi) / 2 * np.asarray(vector)])


def not_a_number(readings):
    readings["attitude"] = np.nan


class Bench:
    """`axes` and `gains` are the actuators' true ones, by kind. A test may change them."""

    def __init__(self, keys=None, rate=(0, 0, 0)):
        self.scenario = sim.load(AT_REST, keys)
        self.flight = Flight(self.scenario.flight.but(telemetry_every=1))
        self.readings, self.commands, self.telemetry = map(
            layout.blank, (Readings, Commands, Telemetry)
        )
        vehicle = self.scenario.flight.vehicle
        self.axes = {x: units.axes for x in UNITS if (units := getattr(vehicle.actuators, x))}
        self.gains = {kind: np.ones(len(axes)) for kind, axes in self.axes.items()}
        self.attitude, self.rate = turn([0, 0, 0]), np.array(rate, float)
        self.speeds = np.zeros(vehicle.actuators.count("wheels"))
        read = ["star_tracker", "gyro", *["magnetometer"] * ("magnetorquers" in self.axes)]
        read += ["tachometers"] * ("wheels" in self.axes)
        self.places = [(x.key, place_of(x)) for x in vehicle.sensors.instances() if x.key in read]
        self.tick, self.sent, self.events = 0, 0, []

    @property
    def time(self):
        return self.tick * PERIOD

    def _read(self):
        """With a dither that keeps a sensor from being stuck, and is too small to move a ratio."""
        dither = np.full(3, (-1) ** self.tick * NOISE / 100)
        self.field = rotation.rotate(self.attitude * [1, -1, -1, -1], FIELD)
        values = {
            "star_tracker": rotation.multiply(self.attitude, np.array([1, *dither / 2])),
            "gyro": self.rate + dither,
            "magnetometer": self.field + dither * 1e-4,
            "tachometers": self.speeds,
        }
        self.readings["valid"] = self.readings["extra_valid"] = 0
        for key, place in self.places:
            self.readings[place.flags] |= place.bit
            self.readings[place.field][place.entries][: len(values[key])] = values[key]

    def _move(self):
        """The wheels' momentum is small, so its gyroscopic torque is left out."""
        torque = np.zeros(3)
        for kind, axes in self.axes.items():
            given = self.gains[kind] * self.commands[UNITS[kind]][: len(axes)]
            if kind == "wheels":
                self.speeds += (
                    PERIOD * given / self.scenario.flight.vehicle.actuators.wheels.inertia
                )
                torque -= given @ axes
            else:
                torque += (
                    given @ axes if kind == "thrusters" else np.cross(given @ axes, self.field)
                )
        change = PERIOD * torque / INERTIA
        self.attitude = rotation.multiply(self.attitude, turn(PERIOD * (self.rate + change / 2)))
        self.rate += change

    def run(self, seconds, spoil=None, until=None):
        """The events of that time, which ends early at one with the code `until`."""
        first = len(self.events)
        for _ in range(round(seconds / PERIOD)):
            self._read()
            if spoil:
                spoil(self.readings)
            self.flight.step_in_place(self.tick, self.readings, self.commands)
            self._move()
            self.tick += 1
            new = [report(event, 1 / PERIOD) for event in self.flight.events()]
            self.events += new
            if any(event.code == until for event in new):
                break
        self.flight.report(self.telemetry)
        return self.events[first:]

    def time_to(self, code, within, spoil=None):
        """Seconds from now to the tick that raises this event; None if none does."""
        start, events = self.time, self.run(within, spoil, until=code)
        return next((event.time - start for event in events if event.code == code), None)

    def send(self, text):
        """Flight's verdict on a typed command."""
        order = parse(text, self.scenario.dictionary, self.scenario.flight.controller.law)
        self.sent += 1
        return self.flight.command(self.tick, order.telecommands[-1].but(id=self.sent)).verdict

    def ratio(self, monitor):
        return self.telemetry["monitor_ratios"][list(MONITORS).index(monitor)]


def codes(events):
    return [event.code for event in events]


def alarms(events):
    return [event for event in events if event.severity != "info"]
