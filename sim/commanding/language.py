"""Turns a typed command into telecommands. Flight, not this, is the judge of their values."""

import dataclasses
import datetime
import math
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.devices.sensors import KEYS
from fsw.executive.modes import MODES
from fsw.executive.registry import NAMES
from fsw.executive.telecommands import DEVICE_KEYS, FEWEST_VALUES, Telecommand
from fsw.navigation.estimate import Almanac
from fsw.records import geometry, layout, units
from fsw.records.errors import InputError, shown
from fsw.records.fields import Array, Spec, choose, expect_shape, folded
from sim.commanding.dictionary import VERBS, Dictionary, Parameter
from sim.environment import frames, onboard
from sim.environment.orbit import Orbit

LONGEST_COMMAND = 400_000  # characters: room for the most coefficients
UPLINKED_FIT = 3 * 86400  # s over which a TLE is fitted: until the next is likely to come
AIMS = ("attitude", "rate", "nadir", "sun", "site")
ADAPTATIONS = ("freeze", "resume", "reset")
DEVICE_ALIASES = {
    "tracker": "star_tracker",
    "sun_sensor": "sun",
    "tachometer": "tachometers",
    "magnetorquer": "coil",
}
SWITCHES = {"true": 1, "on": 1, "yes": 1, "false": 0, "off": 0, "no": 0}
NUMBERS = re.compile(rf"((?:[\s,;\[\]]*{units.NUMBER})+[\s\]]*)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Order:
    """One typed command."""

    text: str
    verb: str
    telecommands: list[Telecommand]
    hazardous: bool = False
    parameter: Parameter | None = None


def quantities(text: str, unit: str) -> Array:
    """Numbers and then a unit, as in `1 2 3 deg`, `[1, 2, 3]` or `0,5; 1; 2`, in SI."""
    match = NUMBERS.fullmatch(text.strip().strip("\"'").replace("−", "-"))
    if not match:
        raise InputError(f"{shown(text)} is not a number." if text.strip() else "needs a value.")
    numbers, typed = match.groups()
    listed = "[" in numbers or "." in numbers or re.search(r",\s|\d,\d+,", numbers)
    if ";" in numbers or not listed:
        if ";" not in numbers and re.search(r"[1-9]\d*,\d{3}\b", numbers):
            raise InputError(
                f"{shown(numbers.strip())} is ambiguous. Use a decimal point, "
                "and no thousands separator."
            )
        numbers = re.sub(r"(?<=\d),(?=\d)", ".", numbers)
    values = [float(number.replace("_", "")) for number in re.findall(units.NUMBER, numbers)]
    with np.errstate(over="ignore"):  # what is not finite is refused later, in words
        in_si: Array = np.array(values) * units.factor(typed.strip(), unit)
    return in_si


def quantity(text: str, unit: str, **limits: Any) -> float:
    values = quantities(text, unit)
    return float(Spec("", unit=unit, **limits).read(values[0] if len(values) == 1 else values))


def _telecommand(code: str, index: int = 0, values: Any = ()) -> Telecommand:
    array = np.asarray(values, dtype=float).ravel()
    return Telecommand.model_construct(
        id=0, code=code, index=index, count=len(array), time=0.0, values=array
    )


def _target(text: str) -> Telecommand:
    forms = (*geometry.ATTITUDE_FORMS, "spin", *AIMS[1:])
    first, *rest = re.split(
        rf"(?i)\b({'|'.join(forms)})\b", re.sub(r"[{}=]|(?i:attitude)", " ", text)
    )
    if first.strip() or not rest:
        choose((first.split() or [""])[0], forms)
    given = {
        word.lower(): numbers.strip(" ,")
        for word, numbers in zip(rest[::2], rest[1::2], strict=True)
    }
    if 2 * len(given) != len(rest) or (len(given) > 1 and set(given) & set(AIMS[2:])):
        raise InputError(f"is of the form: {VERBS['target'].usage}.")
    if (kind := next(iter(given))) in AIMS[2:]:
        _nothing(given[kind])
        return _telecommand("target", AIMS.index(kind), [1, 0, 0, 0, 0, 0, 0])
    rate = quantities(given.pop("spin", None) or given.pop("rate", "0 0 0"), "rad/s")
    expect_shape(rate, (3,))
    if not given:
        return _telecommand("target", AIMS.index("rate"), [1, 0, 0, 0, *rate])
    attitude = {}
    for form, numbers in given.items():
        spec = geometry.ATTITUDE_FORMS[choose(form, tuple(geometry.ATTITUDE_FORMS))]
        values = quantities(numbers, spec.unit)
        attitude[form] = (
            values.reshape(spec.shape) if len(values) == math.prod(spec.shape) else values
        )
    return _telecommand("target", 0, [*geometry.read_attitude(attitude), *rate])


def _orbit(text: str, almanac: Almanac) -> Telecommand:
    """Elements hold at their `epoch`, by default the start. A TLE is fitted from its own."""
    start = frames.J2000_DATE + datetime.timedelta(days=almanac.day)
    try:
        keys = (
            tomllib.loads(f"x = {{{text.strip().strip('{}')}}}")["x"]
            if "=" in text
            else {"tle": text}
        )
    except tomllib.TOMLDecodeError:
        raise InputError(f"is of the form: {VERBS['orbit'].usage}.") from None
    orbit = Orbit.read(keys)
    if "epoch" not in map(folded, keys):
        orbit = Orbit.read(keys | {"epoch": max(orbit.epoch, start) if orbit.entry else start})
    orbit.check_span(0)
    since = (orbit.epoch - start).total_seconds()
    elements = onboard.elements(orbit, UPLINKED_FIT).but(since=since)
    return _telecommand("orbit", 0, np.frombuffer(layout.pack(elements).tobytes()))


def parameter_values(parameter: Parameter, text: str) -> Array:
    spec, word = parameter.spec, text.strip().strip("\"'").lower()
    if spec.choices:
        return np.array([spec.choices.index(choose(word, spec.choices))], float)
    if spec.kind == "flag" and word in SWITCHES:
        return np.array([SWITCHES[word]], float)
    values = quantities(text, spec.unit)
    if spec.shape == (3, 3) and len(values) in (1, 3):
        return np.diag(values * np.ones(3)).ravel()
    if len(values) not in (1, parameter.size):
        counts = (
            "1, 3 or 9 numbers"
            if spec.shape == (3, 3)
            else f"1 or {parameter.size} numbers"
            if spec.shape
            else "one number"
        )
        raise InputError(f"takes {counts}, not {len(values)}.", parameter.name)
    return values * np.ones(parameter.size)


def _upload(text: str) -> list[Telecommand]:
    values = quantities(text, "")
    starts = range(0, len(values), FEWEST_VALUES)
    return [
        *(_telecommand("stage", i, values[i : i + FEWEST_VALUES]) for i in starts),
        _telecommand("upload"),
    ]


def _telemetry(text: str, period: float) -> Telecommand:
    rate = 0 if text.strip().lower() == "off" else quantity(text, "Hz", low=0)
    return _telecommand(
        "telemetry", min(max(1, round(1 / (rate * period))), 2**31 - 1) if rate > 1e-9 else 0
    )


def _device(verb: str, text: str) -> Telecommand:
    name, number, *_ = [
        *re.split(r"(?:[\s#]+|(?<=[A-Za-z]))(?=[-+.]?\d)", text.strip(), maxsplit=1),
        "",
    ]
    if not name:
        raise InputError(f"needs a device. Choose from: {', '.join(DEVICE_KEYS)}.")
    key = choose(DEVICE_ALIASES.get(folded(name), name), DEVICE_KEYS)
    if not number and key not in KEYS:
        raise InputError(f"needs the {key}'s number, counted from 1, as in `{verb} {key} 2`.")
    if not re.fullmatch(r"[1-9]\d{0,8}", number or "1"):
        raise InputError(f"a device's number is a whole number from 1, not {shown(number)}.")
    return _telecommand(verb, DEVICE_KEYS.index(key), [int(number or 1)])


def _nothing(text: str) -> None:
    if text.strip():
        raise InputError(f"takes nothing more, but has {shown(text.strip())}.")


def _word(text: str) -> tuple[str, str]:
    """The first word, and the rest."""
    first, *rest = re.split(r"\s*[=:]\s*|\s+", text.strip(), maxsplit=1)
    return first, "".join(rest)


def _tagged(text: str, dictionary: Dictionary, law: str) -> Order:
    verbs = "|".join(verb for verb in VERBS if verb != "at")
    match = re.fullmatch(rf"(?is)(.*?)[\s:]+((?:{verbs})\b.*)", text)
    if not match:
        raise InputError("is of the form: at TIME COMMAND.")
    time, order = quantity(match[1], "s", low=0), parse(match[2], dictionary, law)
    if order.verb in ("get", "download"):
        raise InputError(f"{order.verb} cannot be time-tagged, as nobody would hear its answer.")
    *before, last = order.telecommands
    return dataclasses.replace(order, telecommands=[*before, last.but(time=time)])


def parse(text: str, dictionary: Dictionary, law: str) -> Order:
    """`law` is the one that is flying. Raises InputError for what is not a command at all."""
    if len(text) > LONGEST_COMMAND:
        raise InputError(f"a command is at most {LONGEST_COMMAND} characters long.")
    verb, rest = _word(text)
    verb, parameter = choose(verb, tuple(VERBS)), None

    def one_of(*words: str) -> list[Telecommand]:
        return [_telecommand(verb, words.index(choose(rest, words)))]

    builders: dict[str, Callable[[], list[Telecommand]]] = {
        "mode": lambda: one_of(*MODES, "auto"),
        "law": lambda: one_of(*NAMES),
        "adapt": lambda: one_of(*ADAPTATIONS),
        "target": lambda: [_target(rest)],
        "orbit": lambda: [_orbit(rest, dictionary.config.almanac)],
        "isolate": lambda: [_device(verb, rest)],
        "restore": lambda: [_device(verb, rest)],
        "upload": lambda: _upload(rest),
        "telemetry": lambda: [_telemetry(rest, dictionary.config.vehicle.period)],
    }
    try:
        if verb == "at":
            return dataclasses.replace(_tagged(rest, dictionary, law), text=text.strip())
        if verb in builders:
            telecommands = builders[verb]()
        else:
            if verb in ("get", "set"):
                name, rest = _word(rest)
                parameter = dictionary.parameter(name, law)
            values = parameter_values(parameter, rest) if parameter and verb == "set" else ()
            _nothing(rest * (verb != "set"))
            telecommands = [_telecommand(verb, parameter.index if parameter else 0, values)]
    except InputError as error:
        raise error if error.key else error.within(verb) from None
    hazardous = any(word in ("", rest.strip().lower()) for word in VERBS[verb].hazards)
    return Order(text.strip(), verb, telecommands, hazardous, parameter)
