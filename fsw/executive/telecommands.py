"""What the ground can ask of flight, what flight answers, and what it sends unasked."""

import re

from fsw.devices.sensors import INSTANCES, KEYS
from fsw.executive.modes import MODES
from fsw.executive.registry import NAMES
from fsw.fdir.monitors import MONITORS
from fsw.records import geometry
from fsw.records.fields import MAX_UNITS, Array, choice, each, flag, real, vector, whole
from fsw.records.layout import Leaf
from fsw.records.record import Record

MAX_VALUES = MAX_UNITS
FEWEST_VALUES = 9  # that a telecommand holds in any build

DEVICE_KEYS = (*KEYS, "wheel", "thruster", "coil")  # as `isolate` and `restore` number them

# What each code does with the telecommand's `index` and `values`.
CODES = {
    "noop": "Nothing.",
    "mode": "Enter mode `index`, and stay there; one past the last resumes automatic transitions.",
    "target": "Kind `index`: 0 hold or spin, 1 rate only, 2 nadir, 3 Sun, 4 site. "
    "`values` is a quaternion and a rate.",
    "law": "Switch to law `index`.",
    "get": "Answer field `index` of the flight configuration.",
    "set": "Set field `index` to `values`.",
    "adapt": "`index` 0 freezes adaptation, 1 resumes it, 2 starts the law afresh.",
    "download": "Answer RCAC's coefficients from `index` on, as they were when 0 was asked for.",
    "stage": "Put `values` aside as coefficients from `index` on. They must come in order.",
    "upload": "Fly with the staged coefficients, if all are there.",
    "telemetry": "Send telemetry every `index` ticks; never if 0.",
    "cancel": "Drop every time-tagged telecommand that is waiting.",
    "reset": "Start again from the configuration that was uploaded.",
    "orbit": "Take `values` as the orbit: the fields of the configuration's `elements`, in order.",
    "isolate": "Stop using a device. `index` is its kind: 0 star tracker, 1 gyro, 2 magnetometer, "
    "3 Sun sensor, 4 GNSS, 5 tachometers, 6 wheel, 7 thruster, 8 coil. "
    "`values` is its number, from 1.",
    "restore": "Use that device again, whoever isolated it.",
}
VERDICTS = {
    "done": "done",
    "scheduled": "accepted, and waiting for its time",
    "out-of-range": "a value is out of range",
    "wrong-count": "it has the wrong number of values",
    "unknown": "flight has no such parameter, mode or law",
    "fixed": "that parameter is fixed before flight",
    "not-loaded": "that law is not on board: give it a [[standby]] table",
    "not-equipped": "the vehicle lacks what that needs",
    "not-adaptive": "the law that is flying has no learned coefficients",
    "no-room": "flight has too little memory for it",
    "queue-full": "too many time-tagged telecommands are waiting",
    "too-late": "its time has passed",
    "out-of-order": "it is older than the last, or coefficients are missing",
}
# The rest were used on the ground to derive other values, or describe what is bolted down.
SETTABLE = re.compile(
    r"controller\.\w+\.(?!tuning|drive|decentralised|markov_source)\w+|target\.max_rate|"
    r"vehicle\.inertia|vehicle\.actuators\.\w+\.(max_\w+|robustness|null_gain)|"
    r"vehicle\.sensors\.\w+\.\w*(noise|walk)|navigation\.\w+|protection\.[\w.]+|"
    r"modes\.(?!start|automatic|sun_axis)\w+"
)


def settable(leaf: Leaf) -> bool:
    return not leaf.spec.derived and bool(SETTABLE.fullmatch(leaf.path))


def _values(doc: str) -> Array:
    values: Array = real("", doc, 0, shape=(MAX_VALUES,), partial=True)
    return values


# How many numbers these fields of Telemetry have for each sensor.
PER_SENSOR = {"innovations": 3, "innovation_variances": 1, "test_ratios": 1}


def _for_each(name: str, doc: str) -> Array:
    values: Array = real("", doc, 0, shape=(PER_SENSOR[name] * len(INSTANCES),), partial=True)
    return values


class Telecommand(Record):
    """One request from the ground."""

    id: int = whole("Counts up from 1. A repeat of the last is answered again, not obeyed again.")
    code: str = choice("What to do.", *CODES)
    index: int = whole("Which mode, law, field or coefficient.")
    count: int = whole("How many values there are.", high=MAX_VALUES)
    time: float = real("s", "When to do it; 0 for before the next tick.", 0)
    values: Array = _values("In SI units.")


class Answer(Record):
    """Flight's reply to a telecommand."""

    id: int = whole("The telecommand's.")
    verdict: str = choice("What came of it.", *VERDICTS)
    count: int = whole("How many values there are.", high=MAX_VALUES)
    total: int = whole("For a download, how many coefficients there are in all.")
    values: Array = _values("What was asked for.")

    @property
    def accepted(self) -> bool:
        return self.verdict in ("done", "scheduled")


class Telemetry(Record):
    """Flight's own view, as of the end of a tick."""

    time: float = real("s", "The tick's time.", 0)
    mode: str = choice("The mode.", *MODES)
    law: str = choice("The law that points.", *NAMES)
    automatic: bool = flag("Modes change unaided.")
    safe_law: bool = flag("The safe law has taken over pointing.")
    adapting: bool = flag("The law may learn.")
    dumping: bool = flag("Momentum is being dumped.")
    valid: int = whole("A bit for each reading that is usable.")
    failed_sensors: int = whole("A bit for each sensor that is set aside.")
    failed_wheels: int = whole("How many wheels are left out.")
    waiting: int = whole("Time-tagged telecommands that are waiting.")
    attitude: Array = geometry.attitude("The estimated attitude.")
    target: Array = geometry.attitude("The attitude that guidance asks for.")
    error_angle: float = real("rad", "The angle between those two.", 0)
    rate: Array = vector("rad/s", "The estimated body rate.")
    rate_error: float = real("rad/s", "The size of the rate error.", 0)
    torque: Array = vector("N*m", "The torque that was commanded.")
    scale: float = real("", "What the demand was cut by; 1 unless saturated.", 1)
    authority: float = real("rad/s^2", "What RCAC has measured about the hardest axis.", 0)
    wheel_speeds: Array = each("rad/s", "Wheel speeds.", 0)
    gimbal_angles: Array = each("rad", "Gimbal angles.", 0)
    gyro_bias: Array = vector("rad/s", "The filter's estimate of the gyro's bias.")
    attitude_covariance: Array = geometry.gain(
        "rad^2", "The filter's covariance of the attitude.", 0
    )
    interim: bool = flag(
        "`error_angle` is not the angle to the target: flight is on a ramp or a detour, in a mode "
        "on the way, has no attitude to hold, or does not know where it or the target is."
    )
    authority_doubt: float = real("", "1σ of what commissioning has measured, as a share of it.", 0)
    lag: float = real("s", "The loop's lag, as commissioning has measured it.", 0)
    lag_doubt: float = real("s", "1σ of that.", 0)
    probing: bool = flag("Commissioning is sending its pulses, in place of the law.")
    field_bias: Array = vector(
        "T", "The filter's estimate of the magnetometer's bias, in body axes."
    )
    dipole: Array = vector("A*m^2", "Its estimate of the vehicle's own dipole.")
    disturbance: Array = vector("N*m", "Its estimate of the steady torque, beside the dipole's.")
    position: Array = vector("m", "The inertial position that flight goes by.")
    modelled_rate: bool = flag("The rate comes from the dynamics or the tracker, not from a gyro.")
    clearance: float = real("rad", "From the nearest keep-out cone's edge; negative inside it.", 0)
    coils_steer: bool = flag("No wheel holds some axis, so the coils steer it.")
    isolated_sensors: int = whole("A bit for each sensor that is isolated, by flight's numbers.")
    isolated_wheels: float = real("", "A bit for each wheel that is isolated.", 0)
    isolated_thrusters: float = real("", "A bit for each thruster pair that is.", 0)
    isolated_coils: float = real("", "A bit for each coil that is.", 0)
    fused: int = whole("A bit for each sensor whose last sample the estimate took.")
    innovations: Array = _for_each("innovations", "Each sensor's last, three numbers in its unit.")
    innovation_variances: Array = _for_each("innovation_variances", "Of each of those three.")
    test_ratios: Array = _for_each("test_ratios", "Each innovation's size, with 1 at the gate.")
    monitor_ratios: Array = real(
        "",
        "Each monitor's test ratio, for its worst device.",
        0,
        shape=(len(MONITORS),),
        partial=True,
    )
