"""The settings of the attitude filter. Its sensors' noise comes from their data sheets."""

from typing import NamedTuple

from fsw.devices.actuators import Actuators
from fsw.devices.sensors import Sensors
from fsw.records.fields import choice, real
from fsw.records.record import Record


class Estimates(NamedTuple):
    """Which of the filter's estimates are worth showing, on some vehicle."""

    attitude: bool
    gyro_bias: bool
    field_bias: bool
    disturbances: bool  # the vehicle's own dipole, and the steady torque


class Navigation(Record):
    """How flight estimates its attitude."""

    filter: str = choice(
        "`none` takes the star tracker as it reads; `mekf` estimates what the sensors allow.",
        *("none", "mekf"),
    )
    bias_sigma: float = real("rad/s", "1σ of the gyro's bias at first.", "0.2 deg/s", low=0)
    scale_sigma: float = real("", "1σ of the gyro's scale factor.", 0, low=0)
    field_sigma: float = real("T", "1σ of the field model's error.", 3e-7, low=0)
    field_bias_sigma: float = real("T", "1σ of the magnetometer's bias at first.", 5e-6, low=0)
    dipole_sigma: float | None = real(
        "A*m^2",
        "1σ of the vehicle's own dipole at first; by default by its size.",
        None,
        positive=True,
    )
    torque_sigma: float | None = real(
        "N*m",
        "The same for the push of air and sunlight; by default by its size.",
        None,
        positive=True,
    )
    inertia_sigma: float = real(
        "", "1σ of the configured inertia, as a share.", 0.05, low=0, high=1
    )
    gate: float = real("", "A reading this many σ from the estimate is ignored.", 5, positive=True)
    lost_sigma: float = real("rad", "Past this σ the attitude is lost.", "10 deg", positive=True)
    sun_sigma: float = real(
        "rad", "1σ of the Sun sensors' mounting at first.", "3 deg", low=0, high=0.5
    )
    soft_iron_sigma: float = real(
        "", "1σ of each entry of a magnetometer's soft iron and mounting.", 0.02, low=0, high=0.5
    )
    alignment_sigma: float = real(
        "rad", "1σ of one star tracker's mounting against another's.", "0.5 deg", low=0, high=0.5
    )

    def estimates(self, sensors: Sensors, actuators: Actuators, in_orbit: bool) -> Estimates:
        filtered = self.filter != "none"
        magnetic = filtered and in_orbit and sensors.magnetometer.fitted
        return Estimates(
            attitude=filtered,
            gyro_bias=filtered and sensors.gyro.fitted,
            field_bias=magnetic,
            disturbances=magnetic and bool(actuators.magnetorquers),
        )
