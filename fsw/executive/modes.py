"""Modes, and the transitions between them."""

from typing import Any, Self

from fsw.devices.vehicle import Vehicle
from fsw.records.errors import InputError
from fsw.records.fields import Array, choice, flag, real
from fsw.records.geometry import direction
from fsw.records.record import Record

MODES = ("idle", "detumble", "sun-safe", "point")

# From, to, and the condition that must have held for `dwell`. The first row that applies is taken.
TRANSITIONS = (
    ("point", "detumble", "tumbling"),
    ("sun-safe", "detumble", "tumbling"),
    ("point", "detumble", "crippled"),
    ("sun-safe", "detumble", "crippled"),
    ("point", "sun-safe", "lost"),
    ("detumble", "sun-safe", "calm"),
    ("sun-safe", "point", "ready"),
)
CONDITIONS = {
    "tumbling": "the rate is above `tumbling_rate`",
    "crippled": "the rate is unknown, or neither wheels nor coils are left for some axis",
    "lost": "the attitude is unknown, or the orbit is and the target needs it",
    "calm": "the rate is below `calm_rate`, and flight is not crippled",
    "ready": "flight is not lost; unless coils steer, `sun_axis` is within `sun_tolerance`",
}


class Modes(Record):
    """The mode at the start, and the thresholds of the transitions."""

    start: str = choice("The mode after power-on or a reset.", *MODES, default="point")
    automatic: bool = flag("Take the transitions unaided.")
    dwell: float = real("s", "How long a condition must hold.", 10, low=0)
    tumbling_rate: float = real("rad/s", "Detumble above this.", "5 deg/s", positive=True)
    calm_rate: float = real("rad/s", "Detumbled below this.", "1 deg/s", positive=True)
    sun_axis: Array = direction("The body axis to turn to the Sun.", (0, 0, -1))
    sun_tolerance: float = real("rad", "The Sun is found within this.", "10 deg", positive=True)
    safe_rate: float = real("rad/s", "The safe law's fastest turn.", "1.5 deg/s", positive=True)
    safe_bandwidth: Any = real(
        "1/s", "The safe law's; by default 1, or what suits.", None, positive=True
    )
    detumble_gain: Any = real(
        "N*m*s", "B-dot's gain; by default as for that law.", None, positive=True
    )
    dumping: bool = flag("Dump the wheels' momentum through the coils, or else the thrusters.")
    dump_above: float = real("", "Begin at this share of the wheels' capacity.", 0.2, low=0, high=1)
    dump_below: float = real("", "Stop at this share.", 0.05, low=0, high=1)
    dump_time: float = real("s", "The time constant of dumping.", 200, positive=True)
    wheel_bias: float = real(
        "rad/s", "Spare wheels spin against each other at about this; so does a lone one.", 0
    )

    def check(self) -> None:
        if self.calm_rate >= self.tumbling_rate:
            raise InputError(
                "must be below tumbling_rate, or the modes would chatter.", "calm_rate"
            )
        if self.dump_below >= self.dump_above:
            raise InputError("must be below dump_above.", "dump_below")

    def resolved(self, vehicle: Vehicle) -> Self:
        actuators = vehicle.actuators
        if self.dumping and not (actuators.primary == "wheels" and vehicle.capacity):
            raise InputError("needs wheels with a max_speed.", "dumping")
        if self.dumping and not (actuators.magnetorquers or actuators.thrusters):
            raise InputError("needs magnetorquers or thrusters.", "dumping")
        if not vehicle.orbit_rate and (self.automatic or self.start == "sun-safe"):
            raise InputError(
                "Sun-safe mode needs an orbit.", "automatic" if self.automatic else "start"
            )
        fastest = 3 * vehicle.orbit_rate if actuators.primary == "magnetorquers" else 1.0
        return self.but(
            safe_bandwidth=self.safe_bandwidth
            or min(fastest, 0.2 / (vehicle.period + vehicle.delay)),
            detumble_gain=self.detumble_gain or vehicle.detumble_gain,
        )
