"""The scenario that flies as the telemetry did: what was known, under what was found."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import sim
from fsw.devices.sensors import REDUNDANT
from fsw.records.errors import InputError
from fsw.records.fields import Array, folded
from ground.identify import cleaning
from ground.identify.known import WHEELS
from ground.identify.study import Study
from sim.scenario.document import Document, as_toml, parse, toml_key
from sim.scenario.overrides import overridden
from sim.scenario.schema import VERSION

USUAL_ROTOR = 2e-5  # kg·m², a CubeSat's
USUAL_INERTIA = [0.04, 0.04, 0.01]  # kg·m², a 3U's
SHORTEST, LONGEST = 300, 3600  # s that it flies for


def _rounded(value: Any) -> Any:
    if isinstance(value, np.ndarray | list):
        return [_rounded(each) for each in value]
    return float(f"{value:.6g}") + 0.0 if isinstance(value, float) else value


def _possible(inertia: Array) -> Array:
    """The nearest that a rigid body can have, with a little to spare for rounding."""
    moments, axes = np.linalg.eigh(inertia)
    moments = np.maximum(moments, 0.01 * moments[2])
    moments += max(moments[2] - moments[1] - moments[0], 0) * np.array([1, 0, 0])
    return np.asarray(axes * moments @ axes.T)


class Twin:
    def __init__(self, study: Study) -> None:
        self.study, self.findings, self.known = study, study.findings, study.known
        self.changes: dict[str, Any] = {"version": VERSION}
        self.remarks: dict[str, str] = {}
        self.guesses: list[str] = []  # keys that neither the data nor the user gave
        rotor = self.findings["rotor_inertia"]
        self.rotor = self.known.rotor or (float(rotor.value) if rotor.known else USUAL_ROTOR)
        self._run()
        self._body()
        self._wheels()
        self._sensors()

    def _put(self, key: str, value: Any, remark: str = "") -> None:
        self.changes[key], self.remarks[folded(key)] = _rounded(value), remark

    def _offer(self, key: str, value: Any, remark: str = "") -> None:
        if not self.known.gives(key):
            self._put(key, value, remark)

    def _guess(self, key: str, value: Any, why: str) -> None:
        if not self.known.gives(key):
            self._put(key, value, f"NOT DETERMINED: {why}")
            self.guesses.append(key)

    def _take(self, key: str, name: str, scale: float = 1) -> None:
        if (finding := self.findings[name]).whole:
            self._put(key, finding.value * scale, f"± {np.max(finding.half_width) * scale:.2g}")

    def _run(self) -> None:
        series = self.study.series
        span = max(float(np.ptp(each.times)) for each in series.values())
        self._offer("description", "A twin, fitted to telemetry")
        self._offer("duration", int(np.clip(span, SHORTEST, LONGEST)))
        self._offer("rate", 10, "flight ticks a second: give your own")
        if rate := series.get("rate"):
            bias = np.nan_to_num(self.findings["gyro_bias"].value) * ("wheel_speeds" not in series)
            self._put("initial.rate", rate.values[0] - bias, "as the telemetry begins")
        if attitude := self.study.attitude:
            self.changes["initial.attitude"] = {"quaternion": _rounded(attitude.values[0])}
        if (orbit := self.known.description.orbit) and (start := self.study.telemetry.start):
            self.changes["orbit"] = orbit.keys_at(start)

    def _body(self) -> None:
        finding = self.findings["inertia_over_rotor"]
        if not finding.known:
            self._guess("spacecraft.inertia", USUAL_INERTIA, "a 3U CubeSat's")
            return
        inertia = finding.value * self.rotor
        remark = f"± {np.nanmax(finding.half_width) * self.rotor:.2g}"
        if not finding.whole:
            given = self.known.gives("spacecraft.inertia")
            other = (
                self.known.description.spacecraft.inertia
                if given
                else np.nanmean(np.diag(inertia)) * np.eye(3)
            )
            inertia = np.where(np.isnan(inertia), other, inertia)
            remark = f"NOT DETERMINED in part, where it is {'as was given' if given else 'a guess'}"
            self.guesses += ["spacecraft.inertia"] * (not given)
        self._put("spacecraft.inertia", _possible(inertia), remark)

    def _wheels(self) -> None:
        speeds, axes = self.study.series.get("wheel_speeds"), self.study.axes
        if speeds is None or axes is None:
            return
        signs = self.findings["wheel_signs"]
        directions = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        directions = directions * np.nan_to_num(signs.value * np.ones(len(axes)), nan=1)[:, None]
        remark = "so that the speeds count as the telemetry's do"
        self._put(
            f"{WHEELS}.axes", directions, remark if signs.whole else "NOT DETERMINED: some signs"
        )
        if not self.known.rotor:
            self._take(f"{WHEELS}.inertia", "rotor_inertia")
        if not (self.known.rotor or self.findings["rotor_inertia"].known):
            why = "the body's inertia and the torques are scaled to it, so the motion is the same"
            self._guess(f"{WHEELS}.inertia", self.rotor, why)
        wheels = self.known.description.actuators.wheels
        most = (
            wheels.max_speed
            if wheels and wheels.count == len(axes) and self.known.rotor
            else math.inf
        )
        self._put(
            f"{WHEELS}.speeds",
            np.clip(speeds.values[0], -0.999 * most, 0.999 * most),
            "as the telemetry begins",
        )
        self._lag()
        self._take(f"{WHEELS}.max_torque", "limit", self.rotor)
        means = cleaning.binned(speeds, 1.0)
        if not self.findings["limit"].known and len(means) > 2 and np.ptp(means.values):
            seen = np.quantile(
                np.abs(np.diff(means.values, axis=0).T / np.diff(means.times)), 0.999
            )
            self._guess(
                f"{WHEELS}.max_torque", float(seen) * self.rotor or 1e-3, "the most that was seen"
            )
        if getattr(self.study.series.get("wheel_commands"), "unit", "") == "rad/s":
            self._put(f"{WHEELS}.command", "speed")
        if np.linalg.matrix_rank(axes, tol=1e-3) == 3 and not self.known.gives("controller"):
            self._put("controller.law", "rcac", "put your own controller here")

    def _lag(self) -> None:
        lag, dead = self.findings["lag"], self.findings["dead_time"]
        self._take(f"{WHEELS}.lag", "lag")
        if dead.known and dead.value > dead.half_width:
            self._put(
                f"{WHEELS}.lag", max(lag.value - dead.value, 0.0), "the lag, less its dead time"
            )
            self._take("delay.actuator", "dead_time")
        elif lag.known and self.known.gives("delay.actuator"):
            self.changes["delay.actuator"] = None  # as the lag includes it

    def _sensors(self) -> None:
        series, findings = self.study.series, self.findings
        for name in "angle_random_walk", "bias_instability", "rate_random_walk":
            self._take(f"sensors.gyro.{name}", name)
        self._take("sensors.gyro.bias", "gyro_bias")
        if findings["angle_random_walk"].known:
            self.changes["sensors.gyro.noise"] = None  # which the walk now stands for
        elif (sigma := self.study.gyro_noise) and not self.known.gives(
            "sensors.gyro.angle_random_walk"
        ):
            self._offer("sensors.gyro.noise", sigma, "at most")
        self._take("sensors.magnetometer.bias", "hard_iron")
        self._take("sensors.magnetometer.soft_iron", "soft_iron")
        if findings["hard_iron"].whole and "field" in series:
            self._offer(
                "sensors.magnetometer.noise",
                float(cleaning.noise(series["field"]).mean()),
                "at most",
            )

    def _lines(self, table: Mapping[str, Any], path: str, unit: int | None = None) -> Iterator[str]:
        """`unit` is the table's index in a list of sensors. What was found is of the first."""

        def is_section(key: str, value: Any) -> bool:
            if folded(key) in REDUNDANT and isinstance(value, list):
                return True
            inline = (
                folded(key) in ("attitude", "mounting", "inertia", "omm")
                or folded(path) == "campaign"
            )
            return isinstance(value, Mapping) and bool(value) and not inline

        plain = {k: x for k, x in table.items() if x is not None and not is_section(k, x)}
        yield from ["", f"[{path}]"] * bool(path and plain) if unit is None else ["", f"[[{path}]]"]
        for key, value in plain.items():
            remark = not unit and self.remarks.get(folded(f"{path}.{key}".lstrip(".")))
            yield f"{toml_key(key)} = {as_toml(value)}" + f"  # {remark}" * bool(remark)
        for key, value in table.items():
            if is_section(key, value):
                for index, each in enumerate(value) if isinstance(value, list) else [(None, value)]:
                    yield from self._lines(each, f"{path}.{toml_key(key)}".lstrip("."), index)

    def text(self) -> str:
        """Raises InputError if what was known cannot fly the vehicle that was found."""
        document: Document = overridden(self.known.document, self.changes)
        document.pop("$schema", None)
        head = "# Written by `slewkit identify`. Each ± is a 95% interval, in SI."
        text = "\n".join([head, *self._lines(document, ""), ""])
        try:
            sim.load(parse(text), name="the twin")
        except InputError as error:
            cause = f"{error.cause} Change that in --scenario, or leave it out."
            raise InputError(cause, error.key, error.source) from None
        return text
