"""What a column's heading, its unit and its file's name say that it holds."""

import re
from dataclasses import dataclass

from fsw.records import units
from fsw.records.errors import InputError


@dataclass(frozen=True)
class Quantity:
    words: str  # of which its name has one; where two sets of columns fit, the earlier word wins
    units: tuple[str, ...]  # that it may be in; the first is that of a bare number
    axes: str  # in order; empty for one column a wheel
    beside: str = ""  # other words that its name may have


def _all(words: str) -> dict[str, int]:
    """Each, with its rank."""
    return {word: rank for rank, word in enumerate(words.split())}


WHEEL = "wheel wheels rw rws rwa rwl mw tach tacho tachometer flywheel"
COMMAND = "cmd cmds command commands commanded setpoint setpoints demand demanded desired requested"
WANTED = "target ref reference goal set sp"
# In the order that they are tried.
QUANTITIES = {
    "wheel_commands": Quantity(
        f"{COMMAND} torque torques {WANTED}",
        ("N*m", "rad/s^2", "rad/s"),
        "",
        f"{WHEEL} reaction motor speed speeds acceleration accel acc rate point",
    ),
    "wheel_speeds": Quantity(
        WHEEL, ("rad/s",), "", "reaction speed speeds velocity rate rates omega"
    ),
    "euler": Quantity("euler attitude att angle angles", ("rad",), "zyx"),
    "rate": Quantity(
        "rate rates gyro gyros gyroscope gyr omega ω w angular rotation spin",
        ("rad/s",),
        "xyz",
        "velocity velocities vel ang speed",
    ),
    "mrp": Quantity("mrp", ("",), "xyz", "attitude"),
    "attitude": Quantity(
        "q quaternion quaternions quat attitude att orientation", ("",), "wxyz", "star tracker"
    ),
    "field": Quantity("field mag magnetometer magnetic mgm mtm magn b m", ("T",), "xyz", "flux"),
    "sun": Quantity("sun", ("",), "xyz", "vector direction vec"),
    "position": Quantity("position pos", ("m",), "xyz", "eci gcrs gnss gps"),
    "velocity": Quantity("velocity vel", ("m/s",), "xyz", "eci gcrs gnss gps"),
}
# The quantity that a unit alone stands for, when no word does.
BY_UNIT = [
    (r"(?i)rpm|r(ev)?/min", "wheel_speeds"),
    (r"(?i)rpm ?/ ?s(ec)?", "wheel_commands"),
    (r"(?i)(°|m?deg|m?rad) ?/ ?s(ec)?|m?dps", "rate"),
    (r"[nuµμm]?T|m?G|(?i:m?gauss)", "field"),
]
NEUTRAL = _all(
    "body measured meas sensor imu adcs acs axis value values data tlm telemetry sc of the"
)
# A heading with one of these holds something else, unless its quantity's own words have it.
OTHER = _all(
    f"""{COMMAND} {WANTED} bias error err sigma std var variance covariance cov noise offset temp
    temperature current voltage power accel accelerometer acc acceleration dot derivative delta diff
    torque torques momentum dipole torquer magnetorquer mtq coil thruster gimbal valid flag status
    mode count counter limit min max model igrf ecef itrf ned gravity linear innovation"""
)
TIME = _all("time t timestamp datetime utc date epoch unix seconds elapsed uptime met obt zeit")
BESIDE_TIME = _all("stamp sample since start gmt iso posix sec secs onboard on board mission")
TURNS = {"roll": "x", "pitch": "y", "yaw": "z"}
SUFFIXES = {
    r"(m?deg|m?rad|rpm|km|m)(?:rees?|ians?)? ?(?:per |p)?s(?:ec)?( ?2)?": r"\1/s\2",
    r"(m?dps|rpm|m?gauss|km|m|m?deg|m?rad|[mun]?s|min)(?:rees?|ians?|ec|econds)?": r"\1",
    r"([nu]) ?t": r"\1T",
    r"([mu]?) ?nm": r"\1N*m",
}


@dataclass(frozen=True)
class Heading:
    words: tuple[str, ...]  # without its axis and its unit
    axis: str  # a letter or a number, or empty
    unit: str


def _words(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text.replace("µ", "u"))
    return re.findall(r"\d+|[^\W\d_]+", text.lower())


def _without_unit(text: str) -> tuple[list[str], str]:
    if bracket := re.search(r"[\[({]\s*([^\[{]*[^\s\[{])\s*[\])}]", text):
        return _words(text.replace(bracket[0], " ")), bracket[1].strip("-– ")
    if after := re.fullmatch(
        r"(.+?)(?:, ?| in | / |[ _](?=\S*[/°]))(\S*[/°]\S*|rpm|RPM|[nuµμ]T)", text
    ):
        return _words(after[1]), after[2]
    name = " ".join(_words(text))
    for pattern, unit in SUFFIXES.items():
        if (found := re.fullmatch(rf"(.+?) ({pattern})", name)) and found[1] not in "wxyz":
            return found[1].split(), re.sub(f"^{pattern}$", unit, found[2]).replace(" ", "")
    return name.split(), ""


def parse(text: str) -> Heading:
    text = re.sub(r"[\[(](\d{1,2}|[wxyzWXYZ])[\])]", r" \1 ", text.strip()[:200]).strip()
    words, unit = _without_unit(text)
    stems = {word for each in QUANTITIES.values() for word in each.words.split()} | {"g"}
    words = [
        part
        for word in words
        for part in (
            (word[:-1], word[-1])
            if word[:-1] in stems - {"r"} and word[-1] in "wxyz" and word not in stems
            else (word,)
        )
    ]
    words = ["gyro" if word == "g" else word for word in words]
    for kind in ("x y z", "roll pitch yaw", "w", "", "s r scalar real i j k"):
        places = [
            i
            for i, word in enumerate(words)
            if word in kind.split() or (not kind and word.isdigit())
        ]
        if places and not (kind == "w" and any(map(str.isdigit, words[places[-1] :]))):
            axis = words.pop(places[-1])
            if axis in TURNS and not set(words) & set(QUANTITIES["rate"].words.split()):
                words.append("euler")
            named = (
                TURNS
                | dict.fromkeys(("s", "r", "scalar", "real"), "w")
                | {"i": "x", "j": "y", "k": "z"}
            )
            return Heading(tuple(words), named.get(axis, axis.lstrip("0") or "0"), unit)
    return Heading(tuple(words), "", unit)


def time_rank(text: str) -> int | None:
    """Lower for a likelier time column; None for what is none."""
    words = set(_without_unit(text.strip()[:200])[0]) - BESIDE_TIME.keys()
    if not words or not words <= set(TIME):
        return None
    return min(TIME[word] for word in words)


def fits(typed: str, unit: str) -> bool:
    try:
        units.factor(typed, unit)
    except InputError:
        return False
    return True


def named(words: tuple[str, ...], unit: str) -> tuple[str, tuple[int, int]] | None:
    """The quantity, and how unsure that is: by the words that are not understood, then by rank."""
    have, wheel = set(words), bool(_all(WHEEL).keys() & words)
    by_unit = next((name for pattern, name in BY_UNIT if re.fullmatch(pattern, unit)), "")
    for name, quantity in QUANTITIES.items():
        own = _all(quantity.words)
        met, strange = have & own.keys(), have.difference(own, quantity.beside.split(), NEUTRAL)
        if name == "wheel_commands":
            suits = by_unit == name or (met and (wheel or by_unit == "wheel_speeds"))
        else:
            suits = met and wheel == (name == "wheel_speeds")
        if not suits or strange & OTHER.keys() or (name == "euler" and "euler" not in have):
            continue
        letter = all(len(word) == 1 for word in met)  # alone, it may be anything
        unfit = unit and not any(fits(unit, each) for each in quantity.units)
        if not ((strange or letter) and unfit) and not (
            met and letter and strange and not unit and name != "attitude"
        ):
            return name, (len(strange), min((own[word] for word in met), default=0))
    if by_unit and not have & OTHER.keys():
        return by_unit, (len(have) + 1, 0)
    return None
