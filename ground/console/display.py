"""How the page words values, and what it offers for a half-typed command."""

import math
from typing import Any

from fsw.devices.sensors import INSTANCES, KEYS
from fsw.executive.channels import ISOLATED, RATIOS, labels, reading_sensors
from fsw.executive.events import SENSORS
from fsw.executive.modes import MODES
from fsw.executive.telecommands import Telemetry
from fsw.records.errors import InputError
from fsw.records.fields import MAX_UNITS
from fsw.records.record import specs
from sim.commanding.dictionary import VERBS, Dictionary
from sim.commanding.language import ADAPTATIONS

DEGREES = 180 / math.pi
# What operators read, where that is not the SI unit.
SHOWN = {
    "error_angle": ("deg", DEGREES),
    "rate": ("deg/s", DEGREES),
    "rate_error": ("deg/s", DEGREES),
    "wheel_speeds": ("rpm", 30 / math.pi),
    "gimbal_angles": ("deg", DEGREES),
    "gyro_bias": ("deg/h", 3600 * DEGREES),
    "field_bias": ("µT", 1e6),
    "position": ("km", 1e-3),
    "clearance": ("deg", DEGREES),
    "attitude_covariance": ("deg, 1σ", DEGREES),
}
IN_THE_HEADER = ("time", "mode", "law", "target", "interim")
# One row names all that is isolated, and one the largest of each list of ratios.
NOT_IN_THE_TABLE = ("failed_sensors", *ISOLATED, "fused", "innovations", "innovation_variances")
TITLES = {
    "attitude_covariance": "attitude sigma",
    "isolated_sensors": "isolated",
    "test_ratios": "worst sensor",
    "monitor_ratios": "worst monitor",
}
READINGS = ("attitude", "rate", "field", "Sun", "orbit", "wheels", "gimbals")
MOST_OFFERS = 8


def unit_of(name: str) -> tuple[str, float]:
    return SHOWN.get(name, (specs(Telemetry)[name].unit.replace("*", "·").replace("^2", "²"), 1))


def channels(dictionary: Dictionary) -> list[str]:
    """Those that mean something on this vehicle."""
    config = dictionary.config
    vehicle, in_orbit = config.vehicle, config.almanac.degree > 0
    estimates = config.navigation.estimates(vehicle.sensors, vehicle.actuators, in_orbit)
    present = {
        "attitude_covariance": estimates.attitude,
        "gyro_bias": estimates.gyro_bias,
        "field_bias": estimates.field_bias,
        "dipole": estimates.disturbances,
        "disturbance": estimates.disturbances,
        "position": in_orbit,
        "modelled_rate": estimates.attitude or config.protection.enabled,
        "coils_steer": vehicle.actuators.magnetorquers,
        "clearance": config.target.keep_out,
    }
    absent = {name for name, shown in present.items() if not shown}
    if not (config.protection.enabled or "rcac" in dictionary.laws):
        absent |= {"safe_law", "failed_wheels", "authority_doubt", "lag", "lag_doubt", "probing"}
    absent |= set() if config.modes.dumping else {"dumping"}
    absent |= set() if "rcac" in dictionary.laws else {"authority"}
    names = [
        name
        for name in specs(Telemetry)
        if dictionary.channel_size(name)
        and name not in (*IN_THE_HEADER, *NOT_IN_THE_TABLE, *absent)
    ]
    return sorted(
        names, key=lambda name: (specs(Telemetry)[name].kind != "real", name != "error_angle")
    )


def numbers(name: str, value: Any) -> list[float]:
    values = [math.nan if x is None else x for x in (value if isinstance(value, list) else [value])]
    if name == "attitude_covariance":
        values = [abs(x) ** 0.5 for x in values[::4]]
    return [x * unit_of(name)[1] for x in values]


def worded(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name == "valid":
        return ", ".join(x for bit, x in enumerate(READINGS[:-1]) if value >> bit & 1) or "none"
    if name in RATIOS:
        ratio, label = max(zip((x or 0 for x in value), labels(name), strict=False))
        return f"{ratio:.2f}  {label.replace('_', ' ')}" if ratio else "0"
    return "  ".join(
        f"{x:.4f}" if name == "attitude" else f"{x + 0:.4g}" for x in numbers(name, value)
    )


def out_of_limits(name: str, value: Any, alarms: dict[str, float]) -> bool:
    values = value if isinstance(value, list) else [value]
    if None in values or (name == "safe_law" and value) or (name == "scale" and value < 1):
        return True
    if name in RATIOS:
        return bool(max(values) >= 1)
    if name == "clearance":
        return bool(value < 0)
    size = max(map(abs, values)) if name == "wheel_speeds" else math.hypot(*values)
    return size > alarms.get(name, math.inf)


def isolated(frame: dict[str, Any]) -> list[str]:
    """The devices, by name. Older firmware and recordings have only `failed_sensors`."""

    def bits(name: str) -> list[int]:
        return [bit for bit in range(MAX_UNITS) if int(frame.get(name) or 0) >> bit & 1]

    numbers = {*bits("isolated_sensors"), *bits("failed_sensors")}
    sensors = (each for each in INSTANCES if each.number in numbers)
    return [
        *(SENSORS[KEYS.index(key)] + f" {unit}" * (unit > 1) for key, unit in sensors),
        *(f"{_device(name)} {bit + 1}" for name in ISOLATED for bit in bits(name)),
    ]


def _device(channel: str) -> str:
    return channel.removeprefix("isolated_").removesuffix("s")


def row(name: str, frame: dict[str, Any], alarms: dict[str, float]) -> tuple[str, bool]:
    """The text of a channel's row in the table, and whether it is out of limits."""
    if name == "isolated_sensors":
        return ", ".join(devices := isolated(frame)) or "none", bool(devices)
    if name not in frame:  # the recording is older than the channel
        return "–", False
    return worded(name, frame[name]), out_of_limits(name, frame[name], alarms)


def completions(dictionary: Dictionary, law: str) -> list[str]:
    """Every command, as far as its first value."""
    names = {
        name.replace(f"{law}.", "controller.", 1): each
        for name, each in dictionary.parameters.items()
    }
    aims = ["euler ", "quaternion ", "mrp ", "axis ", "rate "] + ["nadir", "sun"] * bool(
        dictionary.config.almanac.degree
    )
    count = dictionary.config.vehicle.actuators.count
    devices = [f"{key} {unit}" for key, unit in reading_sensors(dictionary.config)]
    devices += [f"{_device(x)} {n + 1}" for x, kind in ISOLATED.items() for n in range(count(kind))]
    arguments = {
        "mode": [*MODES, "auto"],
        "target": aims,
        "law": dictionary.laws,
        "get": sorted(names, key=lambda name: not name.startswith("controller.")),
        "set": sorted(
            (f"{name} " for name in names if names[name].settable),
            key=lambda name: not name.startswith("controller."),
        ),
        "adapt": ADAPTATIONS,
        "isolate": devices,
        "restore": devices,
    }
    return [
        f"{verb} {argument}" if argument or " " in VERBS[verb].usage else verb
        for verb in VERBS
        for argument in arguments.get(verb, [""])
    ]


def offers(typed: str, known: list[str]) -> list[str]:
    """What could come next: one verb each until a verb is chosen."""
    typed = typed.lstrip().lower()
    if " " not in typed:
        return [verb + " " * (" " in VERBS[verb].usage) for verb in VERBS if verb.startswith(typed)]
    verb, _, rest = typed.partition(" ")
    return [
        each
        for each in known
        if each.startswith(f"{verb} ") and rest in each.lower() and each.lower() != typed
    ][:MOST_OFFERS]


def hint(typed: str, dictionary: Dictionary, law: str) -> str:
    verb, name, *_ = [*typed.split(), "", ""]
    if verb.lower() not in VERBS:
        return "Type a command. Tab completes, ↑ recalls, Enter sends."
    try:
        parameter = dictionary.parameter(name, law)
    except InputError:
        return f"{VERBS[verb.lower()].usage} — {VERBS[verb.lower()].help}"
    spec = parameter.spec
    unit = f"In {spec.unit} unless you give a unit;" if spec.unit else "It is"
    return f"{spec.doc} {unit} {parameter.limits}."
