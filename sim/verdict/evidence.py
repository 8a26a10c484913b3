"""All that is known of a finished run, for explaining it."""

import functools
import math

import numpy as np

from fsw.devices.sensors import KEYS, Instance
from fsw.devices.signals import Valid
from fsw.guidance.target import EARTH_RADIUS
from fsw.records import layout
from fsw.records.fields import Array
from sim.devices.faults import Fault
from sim.loop.loop import Loop
from sim.verdict.history import Device, History
from sim.verdict.requirements import Requirement
from sim.verdict.words import degrees, listing, per_second, seconds

FAR = math.radians(5)  # from the target, unless the scenario's own bounds allow more
FAR_ORBIT = 50e3  # m, which is a degree of the field's direction
FAR_RATE = 10  # times the rate tolerance
MOST = 0.5  # of a stretch of the run
READINGS = {
    Valid.ATTITUDE: "the attitude",
    Valid.RATE: "the rate",
    Valid.FIELD: "the magnetic field",
    Valid.SUN: "the Sun's direction",
    Valid.ORBIT: "the orbit",
}
POINTING = ("settling_time", "final_error", "hold_error", "blind_error")


class Evidence:
    """`own_law` is false where a Python law flew in place of the C one."""

    def __init__(
        self, loop: Loop, history: History, requirements: list[Requirement], own_law: bool
    ) -> None:
        self.loop, self.history, self.own_law = loop, history, own_law
        self.d, self.flight = loop.scenario.description, loop.scenario.flight
        self.unmet = [each for each in requirements if not each.met]
        self.aimed, self.end = bool(loop.score["aimed"]), float(loop.truth["time"])
        self.samples = loop.samples
        self.shown = degrees if self.aimed else per_second

    @property
    def exceeded(self) -> list[Requirement]:
        """Those that failed on their value, and not for want of one."""
        return [
            each
            for each in self.unmet
            if each.name not in ("sequence", "safe_law")
            and (not each.reason if each.value is None else each.value > each.bound)
        ]

    @functools.cached_property
    def far(self) -> bool:
        """Whether it ends far from a target that it was meant to reach."""
        d, require = self.d, self.d.require
        steers = self.flight.controller.active.needs & Valid.ATTITUDE or not self.own_law
        unknown = int(self.loop.score["unknown"]) & Valid.ATTITUDE
        if unknown or not (d.target.model_fields_set or steers):
            return False
        if not self.aimed:
            return bool(self.loop.truth["error_rate"] > FAR_RATE * require.rate_tolerance)
        allowed = FAR, require.tolerance, require.final_error, require.hold_error
        return bool(self.loop.truth["error_angle"] > max(filter(None, allowed)))

    @functools.cached_property
    def off_target(self) -> bool:
        missed = any(each.name in POINTING for each in self.exceeded)
        return missed or self.loop.diverged or self.far

    @property
    def errors(self) -> Array:
        errors: Array = self.samples["error_angle" if self.aimed else "error_rate"]
        return errors

    @property
    def tolerance(self) -> float:
        """The tightest that the error is held to."""
        require = self.d.require
        if not self.aimed:
            return require.rate_tolerance
        return min(filter(None, (require.tolerance, require.final_error, require.hold_error)))

    def since(self, time: float) -> layout.Struct:
        """The samples from then on, or else the last."""
        first = np.searchsorted(self.samples["time"], time)
        return self.samples[min(int(first), len(self.samples) - 1) :]

    def uses(self, sensor: str) -> bool:
        """Whether pointing depends on it."""
        d, filtered = self.d, self.d.navigation.filter != "none"
        return {
            "magnetometer": filtered or bool(d.actuators.magnetorquers),
            "sun": filtered or d.has_modes,
            "gnss": filtered or d.target.pointing != "none" or bool(d.sequence),
        }.get(sensor, True)

    @property
    def faults(self) -> list[Fault]:
        """Those that can have had a part in the failure."""
        score = self.loop.score
        late = score["settled"] and [each.name for each in self.exceeded] == ["settling_time"]
        until = float(score["settled_at"]) if late else self.end
        return [f for f in self.d.faults if f.time < until and self.uses(f.sensor or "")]

    def spans_without(self, dead: set[int]) -> bool:
        """Whether torque can be given about every axis without these wheels, counted from 1."""
        wheels = self.d.actuators.wheels
        if not wheels or self.d.actuators.primary != "wheels":
            return True
        left = np.delete(wheels.axes, [number - 1 for number in dead], axis=0)
        return len(left) >= 3 and bool(np.linalg.matrix_rank(left, tol=1e-3) == 3)

    @property
    def has_coils(self) -> bool:
        """Whether they can steer the axes that wheels do not."""
        coils = self.d.actuators.magnetorquers
        return bool(coils and coils.spans())

    @property
    def coils_steer(self) -> bool:
        alone = self.d.actuators.primary == "magnetorquers"
        return alone or bool(self.history.counts["shared"])

    @property
    def misplaced(self) -> float:
        """[m] by which the orbit on board was off in the hold, if that is enough to matter."""
        error = float(self.since(self.d.hold_from)["orbit_error"].max())
        return error * (
            error > min(FAR_ORBIT, EARTH_RADIUS * self.tolerance / 4) and self.uses("gnss")
        )

    @functools.cached_property
    def intrusion(self) -> str:
        """A clause on the deepest entry into a keep-out cone; empty if there was none."""
        score, pointed = self.loop.score, self.history.first_pointed
        time, depth = float(score["intruded_at"]), float(score["intrusion"])
        if not depth > 0:
            return ""
        early = pointed is None or time < pointed / self.d.rate
        return (
            f"target.keep_out[{score['intruded']}] was entered, by {degrees(depth)} "
            f"at {seconds(time)}"
            + ", before flight was pointing: see require.keep_out_from" * early
            + ", where the run begins" * (time == 0 and not early)
        )

    def why_unread(self, bit: Valid) -> str:
        """Why a sensor gave nothing, as a clause that starts with ", as"; empty if not known."""
        key, sensors = KEYS[bit.bit_length() - 1], self.d.sensors
        if not (fitted := [each for each in sensors.instances() if each.key == key]):
            return f", as {sensors.path(Instance(key))}.fitted is false"
        causes = [self._why_silent(each) for each in fitted]
        return f", as {listing(list(dict.fromkeys(causes)))}" * all(causes)

    def _why_silent(self, instance: Instance) -> str:
        name, sensor = self.d.sensors.path(instance), getattr(self.d.sensors, instance.member)
        faults = [f for f in self.d.faults if f.instance == instance and f.kind != "spike"]
        if fault := next((f for f in faults if f.time <= self.end <= f.time + f.duration), None):
            article = "an" if fault.kind == "offset" else "a"
            return f"{name} has {article} {fault.kind} fault from {seconds(fault.time)}"
        if (event := self.history.isolated.get(Device(*instance))) and event.id:
            return f"a command isolated {name} at {seconds(event.tick / self.d.rate)}"
        if instance.key != "star_tracker":
            return ""
        if np.mean(self.since(self.d.hold_from)["rate"] > sensor.max_rate) > MOST:
            return f"the body turned faster than {name}.max_rate, {per_second(sensor.max_rate)}"
        dazzled = sensor.sun_exclusion and self.d.orbit and not faults
        return f"the Sun was within {name}.sun_exclusion" if dazzled else ""
