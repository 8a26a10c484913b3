"""Quantities typed with a unit, such as "[30, 10, -20] deg/s", converted to SI."""

import contextlib
import functools
import json
import math
import re
import unicodedata
from typing import Any

from fsw.records.errors import InputError, shown

# Loading pint takes longer than most runs, so the commonest units go without it.
COMMON = {
    ("deg", "rad"): math.pi / 180,
    ("deg/s", "rad/s"): math.pi / 180,
    ("rpm", "rad/s"): math.pi / 30,
    ("min", "s"): 60.0,
    ("h", "s"): 3600.0,
    ("ms", "s"): 1e-3,
    ("km", "m"): 1e3,
    ("mN*m", "N*m"): 1e-3,
}

# Data-sheet spellings that pint would refuse or misread: to pint, Nm is a yarn count.
SPELLINGS = [
    (r"(?i)[\s,_-]*(?:\(?\s*(?:rms|1[- ]?(?:σ|sigma))\s*\)?|\(?\btyp\.?\)?)(?=\s*(?:/|$))", ""),
    (r"[°º˚]\s*", "deg "),
    (r"""^(?:["”“]|['’′]{2})""", "arcsec "),
    (r"^['’′]", "arcmin "),
    (r"(?i)\barc[- ](?=sec|min)", "arc"),
    (r"\b([mμ]?)(?i:dps)\b", r"\1deg/s"),
    (r"(?i)\bdph\b", "deg/h"),
    (r"\br(?=\s*/\s*(?:min|s)\b)", "revolution"),
    (r"(?<=[A-Za-z])\s*[-.·⋅∙×]\s*(?=[A-Za-z])", "*"),
    (r"(?i)\brpm\b", "rpm"),
    (r"\b[Kk] ?rpm\b", "krpm"),
    (r"(?i)\b(deg|rad|min|sec|arcsec|arcmin|hz|kg|km)(?![a-z])", lambda m: m[1].lower()),
    (r"\bhz\b", "Hz"),
    (r"(?:^|(?<=[/√]))(S|H)\b", lambda m: m[1].lower()),  # nothing here is in siemens or henries
    (r"\b([mμuk]?N)([cm]?m)s\b", r"\1*\2*s"),
    (r"\b([mμuk]?N)([cm]?m)\b", r"\1*\2"),
    (r"\b(oz|lb)(in|ft)(?![a-z])", r"\1*\2"),
    (r"\b(m?A|kg|g)(c?m|mm)(?=\^?2|\*\*2)", r"\1*\2"),
    (r"(?<=[A-Za-z])(-?[1-9])\b", r"^\1"),
    (r"(?:√|sqrt|rt[- *]?)\(?([A-Za-z]+)\)?", r"\1^0.5"),
    (r"\brevs?\b", "revolution"),
    (r"\b(mGs?|(?i:m(?:illi)?[ *]?gauss))\b", "(dimensionless_milligauss)"),
    (r"\b(Gs?|(?i:gauss))\b", "(dimensionless_gauss)"),
]
NUMBER = r"[-+]?(?:(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:inf|nan)\b)"
QUANTITY = re.compile(rf"\s*(?:(?:±|\+/?-)\s*(?![-+]))?(\[.*\]|{NUMBER})\s*(.*?)\s*", re.DOTALL)
POWER = r"(?:\^|\*\*)\s*\(?-?\d(?:\.\d+)?\)?"
UNIT = re.compile(rf"(?:1(?=\s*/))?(?:[^\W\d]|[ */()%]|{POWER}(?!\s*(?:\^|\*\*)))+")
LONGEST_UNIT = 60
POUNDS = re.compile(r"\b(oz|lb)s?\b(?=[ *](?:in|ft))|(?<=in[ *]|ft[ *])\b(oz|lb)s?\b")


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    # pint's own gauss belongs to the Gaussian system and does not convert to tesla.
    registry.define("dimensionless_gauss = 1e-4 * tesla")
    registry.define("dimensionless_milligauss = 1e-7 * tesla")
    return registry


def _root(unit: str) -> tuple[float, dict[str, float]]:
    """A unit's size and its powers of the base units, with the radian kept as one of them."""
    quantity = _registry().Quantity(1.0, unit).to_root_units()
    return float(quantity.magnitude), dict(quantity.unit_items())


def _respelled(typed: str) -> str:
    text = unicodedata.normalize("NFKC", typed[:LONGEST_UNIT]).replace("−", "-")
    for pattern, spelling in SPELLINGS:
        text = re.sub(pattern, spelling, text)  # type: ignore[call-overload]
    return re.sub(r"\s*([*/])\s*", r"\1", text).strip()


def _as_force(text: str) -> str:
    """An ounce or a pound is a force in a torque, as in oz-in, and a mass in oz-in²."""
    return text if re.search(r"(in|inch|ft)(\^|\*\*)2", text) else POUNDS.sub(r"\1\2f", text)


def _parsed(typed: str, example: str) -> tuple[float, dict[str, float]]:
    if re.search(r"(?i)\b(mils?|thou)\b", typed):
        raise InputError(
            f"{shown(typed)} is ambiguous: a mil is a thousandth of an inch or of a radian, or "
            "1/6400 of a turn. Use mrad, deg or mm."
        )
    with contextlib.suppress(Exception):  # pint's parser raises many kinds
        if len(typed) <= LONGEST_UNIT and UNIT.fullmatch(text := _respelled(typed)):
            return _root(_as_force(text))
    raise InputError(f"{shown(typed)} is not a unit. Write it like {example!r}.")


def powers(unit: str) -> dict[str, float]:
    """Of the base units, by pint's names for them."""
    return _root(unit)[1]


@functools.cache
def size(typed: str) -> float:
    """One of this unit in SI, whatever it measures."""
    root, powers = _parsed(typed, "deg/s") if typed else (1.0, {})
    return root / math.pow(1000, powers.get("gram", 0))


@functools.cache
def factor(typed: str, unit: str) -> float:
    """What a number in the typed unit is multiplied by, to be in `unit`."""
    if typed == unit or not typed:
        return 1.0
    if (typed, unit) in COMMON:
        return COMMON[typed, unit]
    if (text := _respelled(typed), unit) in COMMON:
        return COMMON[text, unit]
    root, powers = _parsed(typed, unit or "%")
    wanted_size, wanted = _root(unit)
    angle, wanted_angle = powers.pop("radian", 0), wanted.pop("radian", 0)
    if powers == wanted and unit == "rad/s" and angle == 0:
        raise InputError(f"an angular rate in {typed} is ambiguous. Use rad/s, deg/s or rpm.")
    per_angle = angle == -1 and wanted_angle == 0 and unit not in ("", "s", "Hz")
    if powers != wanted or (angle != wanted_angle and not per_angle):
        expected = f"a unit like {unit}" if unit else "a plain number"
        raise InputError(f"{shown(typed)} has the wrong dimension: this takes {expected}.")
    return root / wanted_size


def split(text: str) -> tuple[Any, str]:
    """The number, or nested list of numbers, and the unit that a typed quantity holds."""
    match = QUANTITY.fullmatch(text.replace("−", "-"))
    if not match:
        raise InputError(f'{shown(text)} is not a quantity. Write it like 1.5 or "40 deg".')
    numbers, unit = match.groups()
    if re.match(r"[,.']\d|\d(?!\s*/|[- ]?(?:σ|sigma))", unit):
        raise InputError(
            f"{shown(text)} is ambiguous. Use a decimal point, and no thousands separator."
        )
    if not numbers.startswith("["):
        return float(numbers.replace("_", "")), unit
    if ";" in numbers:  # where semicolons separate, a comma can only be a decimal one
        numbers = numbers.replace(",", ".").replace(";", ",")
    try:
        quoted = re.sub(NUMBER, lambda number: f'"{number[0]}"', numbers)
        return json.loads(re.sub(r",\s*]", "]", quoted)), unit
    except (ValueError, RecursionError):
        raise InputError(
            f'{shown(text)} is not a list of numbers. Write it like "[1, 2, 3] deg/s".'
        ) from None
