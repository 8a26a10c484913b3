"""Flight, in process or on a board, between Basilisk's messages."""

import contextlib
import warnings
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from Basilisk.architecture import messaging, sysModel

import sim
from fsw.devices.signals import Commands, Readings, Valid, place_of
from fsw.executive.flight import Flight
from fsw.math import rotation
from fsw.records import layout
from fsw.records.errors import InputError
from fsw.records.fields import Array
from hil.remote.flight import RemoteFlight
from hil.remote.places import parse_place
from hil.remote.remote import Remote
from hil.wire.records import Binding
from sim.commanding.language import parse
from sim.commanding.uplink import Outcome, Uplink
from sim.environment import frames
from sim.result import Report, report

ROUNDING = 1e-3  # of a tick, by which a task's whole nanoseconds may miss one
SAME_SUN = 0.999  # the cosine of 2.6°, beyond a navigation error or a day's motion
SUN_EVERY = 600  # ticks between comparisons, as the ephemeris is slow


class FlightModule(sysModel.SysModel):  # type: ignore[misc]
    """Add it to a task that runs at the scenario's rate, or a multiple of it, after navigation.

    Of the scenario it takes only flight's configuration. Readings are taken in the body's axes, and
    as new whenever their message has been written again.
    """

    def __init__(
        self, scenario: str | Path | Mapping[str, Any] | sim.Scenario, place: str = "local"
    ) -> None:
        super().__init__()
        self.ModelTag = "slewkit"
        self.scenario, self.place = sim.load(scenario), parse_place(place)
        self.actuators = self.scenario.flight.vehicle.actuators
        if self.actuators.cmgs or getattr(self.actuators.wheels, "command", "") == "speed":
            cause = (
                "Basilisk's side is given torques and dipoles, not gimbal rates or wheel speeds."
            )
            raise InputError(cause, "actuators", self.scenario.name)
        self.attNavInMsg = messaging.NavAttMsgReader()
        self.rwSpeedsInMsg = messaging.RWSpeedMsgReader()
        self.transNavInMsg = messaging.NavTransMsgReader()
        self.tamInMsg = messaging.TAMSensorBodyMsgReader()
        self.cmdTorqueOutMsg = messaging.CmdTorqueBodyMsg()
        self.rwMotorTorqueOutMsg = messaging.ArrayMotorTorqueMsg()
        self.mtbCmdOutMsg = messaging.MTBCmdMsg()
        self.events: list[Report] = []
        self._readings = layout.blank(Readings)
        self._commands = Binding(Commands, layout.blank(Commands), self.actuators)
        self._stack, self._flying = contextlib.ExitStack(), False
        weakref.finalize(self, self._stack.close)

    def close(self) -> None:
        """Ends the run on a board, and stops one that is emulated."""
        self._flying = False
        self._stack.close()

    def Reset(self, nanos: int) -> None:
        needed = {
            "attNavInMsg": True,
            "rwSpeedsInMsg": self.actuators.wheels,
            "tamInMsg": self.actuators.magnetorquers,
        }
        for name, needs in needed.items():
            if needs and not getattr(self, name).isLinked():
                raise InputError("must be subscribed to a message, for this vehicle.", name)
        self.close()
        self._last, self._next, self._written = nanos, 0, dict[str, int]()
        self._flight: Flight | RemoteFlight
        if self.place.kind == "local":
            self._flight = Flight(self.scenario.flight)
        else:
            self._flight = RemoteFlight(
                remote := Remote(self._stack, "flight", self.place, self.scenario)
            )
            remote.connect()
            self._stack.callback(remote.stop, 1.0)
        self._uplink = Uplink(self._flight, self.scenario.flight.controller.law, lambda *_: None)
        self.events.clear()
        self._commands.put([])
        self._write(nanos)
        self._flying, self._sun_due = True, 0
        linked = self.transNavInMsg.isLinked() and self.scenario.flight.vehicle.sensors.gnss.fitted
        if self.scenario.description.orbit and not linked:
            self._warn(
                "own-orbit",
                "flight follows the scenario's [orbit], which may not be Basilisk's. To give it "
                "that, subscribe transNavInMsg, and leave sensors.gnss fitted.",
            )

    def _warn(self, code: str, text: str) -> None:
        if all(event.code != code for event in self.events):
            self.events.append(Report(self._time, "warning", code, text))
            warnings.warn(text, stacklevel=1)

    @property
    def _time(self) -> float:
        return self._next / self.scenario.description.rate

    def _check_flying(self) -> None:
        if not self._flying:
            raise InputError("is not flying: it is closed, or not yet initialised.", "FlightModule")

    def _check_sun(self, body: Array, seen: Any) -> None:
        """Flight points by its own ephemeris, once it knows its attitude."""
        if (orbit := self.scenario.description.orbit) and self._next >= self._sun_due:
            self._sun_due = self._next + SUN_EVERY
            theirs = rotation.to_matrix(body) @ seen
            ours = frames.sun(orbit.epoch, np.array([self._time]))[0]
            if (cosine := ours @ theirs / np.linalg.norm(ours) / np.linalg.norm(theirs)) < SAME_SUN:
                self._warn(
                    "own-sun",
                    f"Basilisk's Sun is {np.degrees(np.arccos(cosine)):.0f}° from the one that "
                    "flight points by. Set orbit.epoch to Basilisk's date.",
                )

    def command(self, text: str) -> Outcome:
        """One of the console's, before the next tick. Raises InputError if it is refused."""
        self._check_flying()
        outcome = self._uplink.carry_out(
            self._next, parse(text, self.scenario.dictionary, self._uplink.law)
        )
        if not outcome.accepted:
            raise InputError(outcome.message, text[:60])
        return outcome

    def _new(self, name: str) -> Any:
        reader = getattr(self, name)
        if (
            not (reader.isLinked() and reader.isWritten())
            or self._written.get(name) == reader.timeWritten()
        ):
            return None
        self._written[name] = reader.timeWritten()
        return reader()

    def _read(self) -> None:
        """Flight expects each reading in its sensor's own axes."""
        readings, sensors, valid = self._readings, self.scenario.flight.vehicle.sensors, Valid(0)
        readings["valid"] = readings["extra_valid"] = 0

        def give(key: str, value: Any) -> None:
            """Every unit of the kind reads the one message."""
            for each in (each for each in sensors.instances() if each.key == key):
                place, mounting = place_of(each), getattr(sensors, each.member).mounting
                readings[place.field][place.entries] = (
                    rotation.multiply(value, mounting)
                    if key == "star_tracker"
                    else np.array(value) @ rotation.to_matrix(mounting)
                )
                readings[place.flags] |= place.bit

        if nav := self._new("attNavInMsg"):
            body = rotation.from_mrp(np.array(nav.sigma_BN))
            give("star_tracker", body)
            give("gyro", nav.omega_BN_B)
            if any(nav.vehSunPntBdy):
                give("sun", nav.vehSunPntBdy)
                self._check_sun(body, nav.vehSunPntBdy)
        if speeds := self._new("rwSpeedsInMsg"):
            count = self.actuators.count("wheels")
            readings["wheel_speeds"][:count] = speeds.wheelSpeeds[:count]
            valid |= Valid.WHEELS * sensors.tachometers.fitted
        if orbit := self._new("transNavInMsg"):
            readings["position"], readings["velocity"] = orbit.r_BN_N, orbit.v_BN_N
            valid |= Valid.ORBIT * sensors.gnss.fitted
        if field := self._new("tamInMsg"):
            give("magnetometer", field.tam_B)
        readings["valid"] |= int(valid)

    def _write(self, nanos: int) -> None:
        given, thrusters = self._commands.named(), self.actuators.thrusters
        torque = (given["thruster_torques"] @ thrusters.axes).tolist() if thrusters else [0.0] * 3
        for message, payload in (
            (self.cmdTorqueOutMsg, messaging.CmdTorqueBodyMsgPayload(torqueRequestBody=torque)),
            (
                self.rwMotorTorqueOutMsg,
                messaging.ArrayMotorTorqueMsgPayload(motorTorque=given["wheel_torques"] or [0.0]),
            ),
            (
                self.mtbCmdOutMsg,
                messaging.MTBCmdMsgPayload(mtbDipoleCmds=given["dipoles"] or [0.0]),
            ),
        ):
            message.write(payload, nanos, self.moduleID)

    def UpdateState(self, nanos: int) -> None:
        self._check_flying()
        rate = self.scenario.description.rate
        ticks = (nanos - self._last) * 1e-9 * rate if self._next else 1
        if ticks < 1 - ROUNDING:
            return
        if ticks > 1 + ROUNDING:
            cause = f"is {rate:g} Hz, so the module's task must run at that, or at a multiple."
            raise InputError(cause, "rate", self.scenario.name)
        self._last = nanos
        self._read()
        self._flight.step_in_place(self._next, self._readings, self._commands.struct)
        self._next += 1
        self.events += [report(event, rate) for event in self._uplink.events()]
        self._write(nanos)
