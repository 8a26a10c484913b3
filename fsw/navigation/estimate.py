"""What navigation knows beforehand, and what it hands to guidance and control."""

from fsw.devices.signals import Measurements
from fsw.records import geometry
from fsw.records.fields import Array, flag, real, vector, whole
from fsw.records.record import Record

MAX_DEGREE = 13  # of the on-board field model


class Almanac(Record):
    """What the on-board models of the Sun, the Earth and its field start from."""

    day: float = real("", "Days from J2000 to the first tick.", 0, derived=True)
    earth: Array = geometry.attitude("The Earth's attitude at the first tick.", derived=True)
    degree: int = whole(
        "Degree of the field model; 0 with no orbit.", high=MAX_DEGREE, derived=True
    )
    gauss: Array = real(
        "T",
        "Schmidt-normalised coefficients: g₁⁰, g₁¹, h₁¹, g₂⁰ and so on.",
        0,
        shape=(MAX_DEGREE * (MAX_DEGREE + 2),),
        partial=True,
        derived=True,
    )


class Estimate(Measurements):
    """The state as flight believes it, in the body's axes. `valid` marks what is usable."""

    fresh: int = whole("The bits of `valid` that were measured on this tick.", high=255)
    modelled: bool = flag("No gyro is being heard, so any rate comes from the other sensors.")
    fixed: bool = flag("The position comes from a recent fix, and not from the elements.")
    clipped: bool = flag("The gyro's last reading was at the end of its range.")
    stored_momentum: Array = vector("N*m*s", "The momentum of the spinning rotors.")
    rate_corrections: Array = vector(
        "rad/s", "The sum of the filter's changes to the gyro's bias, which no torque has caused."
    )
    field_bias: Array = vector("T", "What the filter has taken off the magnetometer's reading.")
    dipole: Array = vector("A*m^2", "The vehicle's own dipole, as the filter has it.")
    disturbance: Array = vector("N*m", "The steady torque beside that and gravity's, the same.")
