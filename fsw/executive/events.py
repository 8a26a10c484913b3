"""What flight reports, beside its commands."""

from dataclasses import dataclass

import numpy as np

from fsw.executive.modes import MODES
from fsw.executive.registry import NAMES
from fsw.executive.telecommands import VERDICTS
from fsw.fdir.monitors import MONITORS
from fsw.records import fields
from fsw.records.fields import Array, choice, real, whole
from fsw.records.record import Record

SENSORS = (
    "star tracker",
    "gyro",
    "magnetometer",
    "Sun sensor",
    "GNSS receiver",
    "wheel tachometer",
)
NUMBERED = tuple(f"{name}{{unit}}" for name in SENSORS)  # a second one is "gyro 2"
# Any device, in the order of DEVICE_KEYS; and then none.
ANY = (
    *(f"The {name}" for name in NUMBERED),
    *(f"{name} {{number}}" for name in ("Wheel", "Thruster pair", "Coil")),
    "The vehicle",
)
# What can be miswired, and what flight then does.
DEVICES = {
    "wheel": "Wheel {number} acts along {vector}, and from now on is flown so.",
    "thruster": "Thruster pair {number} acts along {vector}, and from now on is flown so.",
    "coil": "Coil {number} acts along {vector}, and from now on is flown so.",
    "motor": "The motor of wheel {number} is wired against its tachometer.",
    "gyro": "The gyro's {axis} axis is reversed, so its readings are turned round.",
    "sound-gyro": "The gyro's {axis} axis was sound after all, and is turned back.",
    "magnetometer": "The magnetometer's {axis} axis is reversed, so its readings are turned round.",
    "sound-magnetometer": "The magnetometer's {axis} axis was sound after all, and is turned back.",
    "sound-units": "The actuators were judged through that sensor, so their told axes stand again.",
    "coils": "B-dot is speeding the tumble up, so some coil is miswired. All are now reversed.",
    "all-coils": "B-dot goes on speeding the tumble up, so it is stopped until a `mode` command.",
}


@dataclass(frozen=True)
class Meaning:
    severity: str  # info, warning or fault
    text: str  # {} stands for the event's value, and {id} and the like for its other fields
    words: tuple[str, ...] = ()  # if given, the value is a place in this list


EVENTS = {
    "blind": Meaning("warning", "The law lacks a reading that it needs, and commands nothing."),
    "sighted": Meaning("info", "The law has the readings that it needs."),
    "law-restarted": Meaning("fault", "The law's demand was not finite, so it starts afresh."),
    "singular": Meaning("fault", "The law's attitude coordinates are at a singularity."),
    "authority": Meaning("info", "RCAC flies with an authority of {:.3g} rad/s²."),
    "mode": Meaning("info", "The mode is now {}.", MODES),
    "law": Meaning("info", "The law is now {}.", NAMES),
    "target": Meaning("info", "Telecommand {id} set a new target."),
    "tagged": Meaning(
        "info", "Time-tagged telecommand {id} fell due: {}.", tuple(VERDICTS.values())
    ),
    "filter-started": Meaning("info", "The attitude filter has started."),
    "filter-restarted": Meaning(
        "warning", "The attitude filter lost the attitude, and has started again."
    ),
    "dumping": Meaning("info", "Momentum dumping has {}.", ("stopped", "started")),
    "sensor-stuck": Meaning("fault", "The {} is stuck, and is set aside.", NUMBERED),
    "sensor-silent": Meaning("fault", "The {} has dropped out.", NUMBERED),
    "sensor-invalid": Meaning("fault", "The {} reads what cannot be, and is set aside.", NUMBERED),
    "sensor-spike": Meaning("warning", "The {} jumped, and the sample is ignored.", NUMBERED),
    "sensor-recovered": Meaning("info", "The {} is sound again.", NUMBERED),
    "wheel-dead": Meaning("fault", "Wheel {:.0f} ignores its commands, and is left out."),
    "wheel-reversed": Meaning(
        "fault", "Wheel {:.0f} turns backwards, so its commands are reversed."
    ),
    "safe-law": Meaning(
        "fault",
        "The safe law takes over, as {}.",
        (
            "the law is diverging",
            "the gyro has failed",
            "RCAC could not measure the vehicle",
            "that is a monitor's response",
            "the law makes no progress",
        ),
    ),
    "reset": Meaning("fault", "The processor was reset."),
    "miswired": Meaning("fault", "{}", tuple(DEVICES.values())),
    "lag": Meaning("info", "Commissioning measured a lag of {:.3g} ± {doubt:.2g} s."),
    "effect": Meaning("info", "Unit {number} gives {vector} ± {doubt:.2g} rad/s² for {:.3g} N·m."),
    "uncommissioned": Meaning(
        "fault",
        "Commissioning gave up, as {}.",
        (
            "the gyro showed no clear answer about some axis",
            "the body turns or nutates too fast for its pulses",
            "no lag that it tried fits the answers",
            "the coils seem miswired, but their axes could not be measured",
        ),
    ),
    "thruster-dead": Meaning("fault", "Thruster pair {:.0f} does nothing, and is left out."),
    "calming": Meaning("info", "Commissioning first brakes a tumble of {:.2g} rad/s."),
    "ringing": Meaning("info", "RCAC hears a mode at {:.3g} Hz, and keeps it out of its commands."),
    "probing-coils": Meaning(
        "info", "The coils do not seem to act as configured, so each is being tried."
    ),
    "orbit": Meaning(
        "info", "Telecommand {id} gave new elements, which move the orbit by {:.0f} km."
    ),
    "orbit-replaced": Meaning(
        "warning", "The orbit on board was {:.0f} km from the GNSS fix, and starts again from it."
    ),
    "kept-out": Meaning(
        "warning", "The target lies in keep-out cone {:.0f}, so flight holds to its edge."
    ),
    "no-route": Meaning(
        "warning",
        "The keep-out cones leave no way to the target, so flight goes as near as it can.",
    ),
    "assumed": Meaning(
        "info",
        "With {}, RCAC flies on the configured inertia and lag.",
        ("no gyro to measure by", "the wheels' nutation too fast to measure through"),
    ),
    "shared": Meaning(
        "info",
        "{}.",
        (
            "No wheel is left, so the coils steer",
            "The wheels span one axis, so the coils steer the other two",
            "The wheels span two axes, so the coils steer the third",
        ),
    ),
    "held-back": Meaning(
        "warning", "The law is up to {:.2g}° off, which is too far to go nearer a keep-out cone."
    ),
    "in-cone": Meaning("fault", "The vehicle is inside keep-out cone {:.0f}."),
    "sensor-outvoted": Meaning(
        "fault", "The {} disagrees with the other sources, and is set aside.", NUMBERED
    ),
    "sensor-drift": Meaning("fault", "The {} has changed its bias, and is set aside.", NUMBERED),
    "coil-dead": Meaning("fault", "Coil {:.0f} does nothing, and is left out."),
    "isolated": Meaning("warning", "{} is isolated.", ANY),
    "restored": Meaning("info", "{} is in use again.", ANY),
    "testing": Meaning("info", "{} is being sent a test signal.", ANY),
    "commissioning": Meaning(
        "info", "The body does not turn as it is commanded to, so commissioning measures it."
    ),
    "monitor": Meaning("warning", "{} tripped {monitor}, at a test ratio of {ratio:.3g}.", ANY),
}


class Event(Record):
    """One thing that happened on board."""

    tick: int = whole("When.")
    code: str = choice("What.", *EVENTS)
    value: float = real("", "A detail, whose meaning depends on the code.", 0)
    id: int = whole("The telecommand that was being carried out, or 0.")
    number: int = whole("The unit or the axis that it is about, counted from 1; or 0.")
    vector: Array = fields.vector("", "A direction or an effect; or a monitor's number and ratio.")
    doubt: float = real("", "1σ of what was measured.", 0)

    @property
    def severity(self) -> str:
        failed = self.code == "tagged" and self.value != 0
        return "warning" if failed else EVENTS[self.code].severity

    @property
    def text(self) -> str:
        meaning = EVENTS[self.code]
        named = 0 <= self.value < len(meaning.words)
        shown = np.where(abs(self.vector) > self.doubt / 10, self.vector, 0)
        details = {
            "id": self.id,
            "number": self.number,
            "axis": "xyz"[(self.number - 1) % 3],
            "vector": "[{:.3g}, {:.3g}, {:.3g}]".format(*shown),
            "doubt": self.doubt,
            "unit": f" {self.number}" * (self.number > 1),
            "monitor": dict(enumerate(MONITORS)).get(self.vector[0], "a monitor"),
            "ratio": self.vector[1],
        }
        value = meaning.words[int(self.value)].format(**details) if named else self.value
        return meaning.text.format(value, **details)
