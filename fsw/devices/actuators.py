"""Actuators, as their data sheets describe them."""

import functools
import math
from typing import Any

import numpy as np
import pydantic

from fsw.records import geometry
from fsw.records.errors import InputError
from fsw.records.fields import MAX_UNITS, Array, Spec, choice, each, flag, real, whole
from fsw.records.record import Record, specs

KINDS = ("wheels", "cmgs", "thrusters", "magnetorquers")  # the first one fitted is the primary
MOMENTUM = Spec("", unit="N*m*s", shape=(MAX_UNITS,), partial=True, positive=True)


def _limits(unit: str, doc: str) -> Any:
    return each(unit, doc, math.inf, positive=True, high=math.inf)


def _misalignment() -> Any:
    doc = "Tilts each true axis by this angle, in a direction drawn from the seed."
    return each("rad", doc, 0, low=0, high=math.pi)


@functools.lru_cache(maxsize=64)  # it is asked many times of the same axes
def _rank(axes: bytes) -> int:
    return int(np.linalg.matrix_rank(np.frombuffer(axes).reshape(-1, 3), tol=1e-3))


class Units(Record):
    """Several units of one kind, each along its own axis."""

    count: int = whole("How many units there are.", high=MAX_UNITS, derived=True)
    axes: Array = geometry.axes("The direction of each unit in the body frame.")

    def check(self) -> None:
        self.count = len(self.axes)
        for name, spec in specs(type(self)).items():
            if spec.partial and len(getattr(self, name)) != self.count:
                setattr(self, name, self._for_each(name))

    def _for_each(self, name: str) -> Array:
        values: Array = getattr(self, name)
        if len(values) != len(self.axes) and (len(values) != 1 or values.ndim > 1):
            cause = f"has {len(values)} values for {len(self.axes)} axes."
            raise InputError(f"{cause} Give one for all, or one for each.", name)
        return np.resize(values, len(self.axes))

    def spans(self) -> bool:
        return _rank(self.axes.tobytes()) == 3

    def reach(self, limits: Array) -> Array:
        """The semi-axes of an ellipsoid of demands that no unit's limit cuts into."""
        if not self.spans():  # coils give the rest
            return np.full(3, limits.min())
        mix = np.linalg.pinv(self.axes.T)
        load = np.abs(mix) / limits[:, None]
        if not np.all(load.max(axis=0) > 0):
            return np.full(3, math.inf)
        along = 1 / load.max(axis=0)
        reach: Array = along / np.linalg.norm(load * along, axis=1).max()
        return reach


class Thrusters(Units):
    """Each unit is a pair that gives torque about its axis, either way."""

    max_torque: Array = _limits("N*m", "The largest torque about each axis.")
    on_off: bool = flag("Each tick a unit gives all its torque or none.")
    misalignment: Array = _misalignment()

    def check(self) -> None:
        super().check()
        if self.on_off and not np.all(np.isfinite(self.max_torque)):
            raise InputError("is needed for on-off thrusters: it is what they give.", "max_torque")


class Wheels(Units):
    """Balanced reaction wheels."""

    inertia: Any = each(
        "kg*m^2",
        "Each rotor's inertia about its axis; or give `max_momentum` with `max_speed`.",
        None,
        positive=True,
    )
    speeds: Array = each("rad/s", "Speeds at the start, relative to the body.", 0)
    max_torque: Array = _limits("N*m", "The largest motor torque.")
    max_speed: Array = _limits("rad/s", "The motor gives no torque that would pass this speed.")
    max_momentum: Any = pydantic.Field(
        None, description="In N·m·s. It gives `inertia`, or else also limits the speed."
    )
    viscous_friction: Array = each("N*m*s", "Bearing torque for each unit of speed.", 0, low=0)
    coulomb_friction: Array = each("N*m", "Dry bearing torque, also at rest.", 0, low=0)
    lag: Array = each("s", "The motor's time constant, or its speed loop's.", 0, low=0, high=1e3)
    dead_band: Array = each("N*m", "The motor gives no torque that is smaller than this.", 0, low=0)
    command: str = choice("What the wheels are sent.", "torque", "speed")
    misalignment: Array = _misalignment()

    def check(self) -> None:
        if self.max_momentum is not None:
            self._take_momentum()
        if self.inertia is None:
            raise InputError("is required, or else max_momentum with max_speed.", "inertia")
        super().check()
        if np.any(np.abs(self.speeds) > self.max_speed):
            raise InputError("a wheel starts above its max_speed.", "speeds")
        if np.any(self.dead_band >= self.max_torque):
            raise InputError("must be below max_torque, or the wheel never turns.", "dead_band")

    def _take_momentum(self) -> None:
        try:
            self.max_momentum = MOMENTUM.read(self.max_momentum)
        except InputError as error:
            raise error.within("max_momentum") from None
        speed = self._for_each("max_speed")
        momentum = self._for_each("max_momentum")
        if self.inertia is not None:
            self.max_speed = np.minimum(speed, momentum / self._for_each("inertia"))
        elif np.isfinite(speed).all():
            self.inertia = momentum / speed

    def spin_inertia(self) -> Array:
        """The part of the vehicle's inertia that turns freely with the rotors."""
        inertia: Array = self.axes.T * self.inertia @ self.axes
        return inertia


class Magnetorquers(Units):
    """Coils, each with its dipole along its axis."""

    max_dipole: Array = _limits("A*m^2", "The largest dipole.")
    misalignment: Array = _misalignment()


def _array(layout: str, skew: float | None) -> tuple[Array, Array]:
    """A standard array's gimbal axes, and its spin axes at zero angle."""
    if layout == "orthogonal":
        return np.eye(3), np.array([[0.0, 1, 0], [0, 0, -1], [1, 0, 0]])
    if layout == "pyramid":
        skew = math.atan(math.sqrt(2)) if skew is None else skew
        sides = np.array([[1.0, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0]])
        return math.sin(skew) * sides + [0, 0, math.cos(skew)], np.cross([0.0, 0, 1], sides)
    skew = math.pi / 4 if skew is None else skew
    side = np.array([[1.0], [1], [-1], [-1]])
    gimbals = side * [math.sin(skew), 0, 0] + [0, 0, math.cos(skew)]
    ridge = side * [0.0, 1, 0]  # each pair opens by 90° about the ridge, against the other pair
    return gimbals, (ridge + np.cross(gimbals, ridge) * [[1], [-1], [1], [-1]]) / math.sqrt(2)


class Cmgs(Units):
    """Single-gimbal, fixed-speed control moment gyros, driven by gimbal rate."""

    axes: Any = geometry.axes("Gimbal axes, for a custom array.", None)
    spin_axes: Any = geometry.axes("Spin axes at zero angle, for a custom array.", None)
    layout: str = choice("A standard array.", "custom", "orthogonal", "pyramid", "rooftop")
    skew: float | None = real(
        "rad",
        "Tilt of the gimbal axes from z: 54.74° for a pyramid, 45° for a rooftop.",
        None,
        positive=True,
        high=math.pi / 2,
    )
    spin_inertia: Array = each("kg*m^2", "Rotor inertia about the spin axis.", positive=True)
    transverse_inertia: Array = each("kg*m^2", "Rotor inertia across the spin axis.", 0, low=0)
    speed: Array = each("rad/s", "Rotor speed relative to its gimbal.", positive=True)
    angles: Array = each("rad", "Gimbal angles at the start.", 0, low=-1e6, high=1e6)
    max_gimbal_rate: Array = _limits("rad/s", "The largest gimbal rate.")
    robustness: float = real(
        "", "How much torque error steering accepts at a singularity.", 0.05, low=1e-9, high=10
    )
    null_gain: float = real("1/s", "Speed of null motion away from singularity.", 0.5, low=0)

    def check(self) -> None:
        given = [self.axes is not None, self.spin_axes is not None]
        if self.layout == "custom" and not all(given):
            raise InputError("give a layout (orthogonal, pyramid, rooftop), or axes and spin_axes.")
        if self.layout != "custom":
            if any(given):
                raise InputError("cannot be given together with axes or spin_axes.", "layout")
            self.axes, self.spin_axes = _array(self.layout, self.skew)
        super().check()
        lean = np.sum(self.axes * self.spin_axes, axis=1, keepdims=True)
        if np.abs(lean).max() > geometry.TYPING_ERROR:
            raise InputError("each must be perpendicular to its gimbal axis.", "spin_axes")
        self.spin_axes = (self.spin_axes - lean * self.axes) / np.sqrt(1 - lean**2)

    def spans(self) -> bool:
        return self.count >= 3 and _rank(self.axes.tobytes()) >= 2

    def momenta(self, angles: Array) -> Array:
        """Each rotor's momentum in the body frame, a row each."""
        cos, sin = np.cos(angles)[..., None], np.sin(angles)[..., None]
        spin = cos * self.spin_axes + sin * np.cross(self.axes, self.spin_axes)
        momenta: Array = spin * (self.spin_inertia * self.speed)[:, None]
        return momenta

    def jacobian(self, angles: Array) -> Array:
        """∂h/∂θ, 3 × count."""
        return np.cross(self.axes, self.momenta(angles)).T


class Actuators(Record):
    """All the actuators. With none, the vehicle has ideal, unlimited torque."""

    primary: str | None = choice(
        "The kind that gives the law's torque; by default the first of these that is fitted.",
        *KINDS,
        default=None,
    )
    thrusters: Thrusters | None = None
    wheels: Wheels | None = None
    magnetorquers: Magnetorquers | None = None
    cmgs: Cmgs | None = None

    def check(self) -> None:
        fitted = [kind for kind in KINDS if getattr(self, kind)]
        if self.primary and self.primary not in fitted:
            raise InputError(f"the vehicle has no {self.primary}.", "primary")
        if not fitted:
            self.thrusters = Thrusters.read({})
        self.primary = self.primary or (fitted or ["thrusters"])[0]
        if self.primary == "magnetorquers" and self.shared:
            self.primary = "wheels"

    @property
    def shared(self) -> bool:
        """Whether its wheels span too few axes, and it has coils to make up the rest."""
        wheels, coils = self.wheels, self.magnetorquers
        return bool(wheels and coils and coils.spans() and not wheels.spans())

    @property
    def ideal(self) -> bool:
        """Whether it has only three unlimited thrusters along the body's axes, as by default."""
        thrusters = self.thrusters
        if thrusters is None or sum(map(self.count, KINDS)) != 3 or any(thrusters.misalignment):
            return False
        along_the_axes = thrusters.axes.tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
        return along_the_axes and bool(min(thrusters.max_torque) == math.inf)

    def count(self, kind: str) -> int:
        units: Units | None = getattr(self, kind)
        return units.count if units else 0
