"""The orbit as flight carries it."""

from typing import Any

from fsw.records import geometry
from fsw.records.fields import Array, real
from fsw.records.record import Record


def _element(unit: str, doc: str, **spec: Any) -> Any:
    return real(unit, doc, spec.pop("default", 0), derived=True, advisory=True, **spec)


class Elements(Record):
    """An ellipse that drifts. None of these is singular in a circular or an equatorial orbit."""

    since: float = _element("s", "When they hold, from the first tick.")
    plane: Array = geometry.attitude(
        "Its z is the orbit's normal, and angles are from its x.", derived=True, advisory=True
    )
    axis: float = _element("m", "The semi-major axis; zero if flight has no orbit.")
    eccentricity: Array = _element("", "Toward the perigee.", shape=(2,), default=(0, 0))
    longitude: float = _element("rad", "The mean angle along the orbit.")
    motion: float = _element("rad/s", "Its rate.")
    decay: float = _element("rad/s^2", "Its acceleration, from drag.")
    node_rate: float = _element("rad/s", "The plane's turn about inertial z.")
    perigee_rate: float = _element("rad/s", "The perigee's turn in the plane.")
