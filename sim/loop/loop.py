"""The C loop, from Python."""

import math
from typing import Any

import numpy as np

from fsw.devices.actuators import KINDS, Actuators
from fsw.executive.telecommands import Telecommand
from fsw.memory import block, overlay, pointer
from fsw.records import layout
from fsw.records.fields import Array
from sim._native import lib
from sim.devices.roles import SensorConfig
from sim.environment import tables
from sim.loop.state import Sample, Setup, Shared
from sim.loop.timeline import Timeline, injections
from sim.plant.body import Body
from sim.plant.flexible import Flexure
from sim.scenario.load import Scenario

FASTEST = 100.0  # rad/s past which a run has diverged, unless it began anywhere near
SAMPLES = 200  # at most, over a run


def misaligned(actuators: Actuators, seed: int) -> Actuators:
    """With each axis tilted by its misalignment, in a direction drawn from the seed."""
    tilted = {}
    for stream, kind in enumerate(KINDS):
        units = getattr(actuators, kind)
        angles = getattr(units, "misalignment", np.zeros(0))[:, None]
        if angles.any():
            draws = np.random.default_rng([seed, stream]).normal(size=units.axes.shape)
            across = np.cross(units.axes, draws)
            across /= np.linalg.norm(across, axis=1, keepdims=True)
            tilted[kind] = units.but(axes=np.cos(angles) * units.axes + np.sin(angles) * across)
    return actuators.but(**tilted)


def sensor_config(scenario: Scenario) -> SensorConfig:
    d = scenario.description
    return SensorConfig.model_construct(
        period=1 / d.rate,
        seed=d.seed,
        wheel_count=d.actuators.count("wheels"),
        gimbal_count=d.actuators.count("cmgs"),
        sensors=d.sensors.sampled(d.rate),
    )


def _setup(scenario: Scenario, plant: bool) -> Setup:
    d, require = scenario.description, scenario.description.require
    body = Body.model_construct(
        inertia=d.spacecraft.inertia,
        linkage=d.spacecraft.linkage,
        flexure=Flexure.of(d.spacecraft.flexible),
        actuators=misaligned(d.actuators, d.seed),
        initial=d.initial,
        disturbance=d.disturbance,
        environment=d.environment,
        orbit_rate=d.orbit.fastest_rate if d.orbit else 0,
        wheel_gains=np.ones(d.actuators.count("wheels")),
        coil_gains=np.ones(d.actuators.count("magnetorquers")),
    )
    holds = {require.hold_error, require.blind_error, require.hold_effort} != {None}
    return Setup.model_construct(
        rate=d.rate,
        duration=d.duration,
        ticks=d.ticks,
        tolerance=require.tolerance,
        rate_tolerance=require.rate_tolerance,
        fastest=max(FASTEST, 10 * float(np.linalg.norm(d.initial.rate))),
        hold_from=d.hold_from if holds else math.inf,
        law_from=d.hold_from,
        keep_out_from=require.keep_out_from,
        plantless=not plant,
        logs_estimates=d.logs_estimates,
        body=body,
        sensing=sensor_config(scenario),
        delay=d.delay if plant else None,
        target=d.target,
        almanac=scenario.flight.almanac,
    )


class Loop:
    """One run's plant, devices and score. Its structs are views of C's own."""

    def __init__(self, scenario: Scenario, plant: bool = True) -> None:
        self.scenario, self.ticks = scenario, scenario.description.ticks
        setup = layout.pack(_setup(scenario, plant))
        self._waypoints = scenario.description.target.waypoints()
        self._memory = block(lib.loop_bytes(pointer(setup)))
        self.address = pointer(self._memory)
        lib.loop_prepare(self.address, pointer(setup), pointer(self._waypoints))
        self.shared = overlay(Shared, self.address)
        self.truth, self.score = self.shared["truth"], self.shared["score"]
        self._tick, self._diverged = self.score["tick"], self.score["diverged"]
        self._spacing = -(-self.ticks // SAMPLES) | 1  # odd, so as not to keep step with a cycle
        self._samples = np.zeros(SAMPLES, layout.dtype(Sample))
        lib.loop_set_samples(self.address, pointer(self._samples), self._spacing)
        self._table, self._table_ends = np.zeros(0), self.ticks
        self._timeline = Timeline(scenario.description, self.shared)
        self._injections = injections(scenario.description)
        lib.loop_set_injections(self.address, pointer(self._injections), len(self._injections))
        if scenario.description.orbit:
            self._load_table()
        lib.loop_start(self.address)

    @property
    def tick(self) -> int:
        """The next to be flown."""
        return int(self._tick)

    @property
    def diverged(self) -> bool:
        return bool(self._diverged)

    @property
    def done(self) -> bool:
        return self.tick >= self.ticks or self.diverged

    @property
    def law_share(self) -> float | None:
        """Of the hold, that the chosen law flew. None if the hold has no tick."""
        flown, window = int(self.score["law_ticks"]), int(self.score["law_window"])
        return flown / (window + self.ticks - self.tick) if window else None

    @property
    def samples(self) -> layout.Struct:
        """An array of Sample, over the ticks flown so far."""
        return self._samples[: -(-self.tick // self._spacing)]

    def prepare(self) -> int:
        """Makes ready for the next tick. Returns the tick before which it must be called again."""
        if self.tick >= self._table_ends:
            self._load_table()
        if self.tick >= self._timeline.next_change:
            self._timeline.apply(self.tick)
            lib.loop_refit(self.address)
        return int(min(self._table_ends, self._timeline.next_change, self.ticks))

    def retarget(self, command: Telecommand | None, time: float) -> None:
        """Scores the run against a commanded target from now on, or against its first again."""
        if command:
            lib.loop_retarget(self.address, command.index, pointer(command.values), time)
        else:
            self.shared["setup"]["target"] = layout.pack(self.scenario.description.target)
        lib.loop_refit(self.address)

    def _load_table(self) -> None:
        d = self.scenario.description
        assert d.orbit
        index = int(self.tick / d.rate // tables.BLOCK_TIME)
        self._table_ends = max(self.tick + 1, math.ceil((index + 1) * tables.BLOCK_TIME * d.rate))
        first, rows = tables.block(d.orbit, index, min(self._table_ends / d.rate, d.duration))
        air = d.environment.aerodynamic
        self._table = np.ascontiguousarray(rows)
        if air and air.density is not None:
            self._table = np.column_stack([rows[:, :-1], np.full(len(rows), air.density)])
        lib.loop_set_table(self.address, pointer(self._table), first, len(rows))

    def log_into(self, rows: Array, offsets: Any, stride: int) -> None:
        """The caller keeps both arrays alive while the loop flies."""
        lib.loop_set_log(self.address, pointer(rows), pointer(offsets), len(offsets), stride)

    @property
    def digest(self) -> str:
        return f"{lib.loop_digest(self.address):016x}"
