"""The settings of the attitude filter. Its sensors' noise comes from their data sheets."""

from fsw.records.fields import choice, real
from fsw.records.record import Record


class Navigation(Record):
    """How flight estimates its attitude."""

    filter: str = choice(
        "`none` takes the star tracker as it reads; `mekf` estimates attitude and gyro bias.",
        *("none", "mekf"),
    )
    bias_sigma: float = real("rad/s", "Doubt in the gyro's bias at first.", "0.2 deg/s", low=0)
    scale_sigma: float = real("", "Doubt in the gyro's scale factor.", 0, low=0)
    field_sigma: float = real("T", "The field model's error and the sensor's bias.", 3e-7, low=0)
    gate: float = real("", "A reading this many σ from the estimate is ignored.", 5, positive=True)
    lost_sigma: float = real(
        "rad", "Past this doubt the attitude is lost.", "10 deg", positive=True
    )
