"""Figures and lists as people read them."""

import math
from collections.abc import Iterable

UNIT_NAMES = {
    "wheels": "wheel",
    "cmgs": "CMG",
    "thrusters": "thruster pair",
    "magnetorquers": "coil",
}


def seconds(time: float | None) -> str:
    if time is None:
        return "never"
    return f"{time:.4g} s" if time < 7200 else f"{time / 3600:.4g} h"


def degrees(angle: float) -> str:
    return f"{math.degrees(angle):.3g}°"


def per_second(rate: float) -> str:
    return f"{degrees(rate)}/s"


def percent(share: float) -> str:
    """Never rounded up to the whole."""
    return f"{100 * (min(share, 0.999) if share < 1 else share):.3g}%"


def listing(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def named(kind: str, numbers: Iterable[int]) -> str:
    """As in "wheels 1 and 2"."""
    ordered = sorted(numbers)
    return f"{UNIT_NAMES[kind]}{'s' * (len(ordered) > 1)} {listing(ordered)}"


def sentence(text: str) -> str:
    """A key's or a law's name keeps its case, even at the start."""
    is_name = any(mark in text.split()[0] for mark in ".-")
    return (text if is_name else text[0].upper() + text[1:]) + "." * (not text.endswith("."))


SHOWN = {
    "settling_time": seconds,
    "max_rate": per_second,
    "wheel_load": percent,
    "hold_effort": percent,
}


def figure(requirement: str, value: float) -> str:
    return SHOWN.get(requirement, degrees)(value)
