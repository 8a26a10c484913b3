"""External torques. Each is off unless the scenario asks for it."""

from fsw.records.errors import InputError
from fsw.records.fields import Array, flag, real, vector
from fsw.records.record import Record


class Disturbance(Record):
    """Constant torques, beside the environment's."""

    body_torque: Array = vector("N*m", "Fixed in the body's axes.")
    inertial_torque: Array = vector("N*m", "Fixed in inertial axes.")


class Surface(Record):
    """What a flow pushes on: a ball, a box, or both, about one centre."""

    area: float = real("m^2", "Cross-section that is the same from every side.", 0, low=0)
    face_areas: Array = vector("m^2", "A box's faces, across x, y and z.", low=0)
    centre_of_pressure: Array = vector("m", "From the centre of mass.", ...)

    def check(self) -> None:
        if not self.area and not self.face_areas.any():
            raise InputError("needs an area or face_areas.")


class Aerodynamic(Surface):
    """Drag, in an atmosphere that turns with the Earth."""

    drag_coefficient: float = real("", "C_D.", 2.2, positive=True)
    density: float | None = real("kg/m^3", "A constant, in place of the model.", None, low=0)


class SolarPressure(Surface):
    """Sunlight's push, directly away from the Sun."""

    reflectivity: float = real(
        "", "The force is 1 plus this, times absorption's.", 0.5, low=0, high=1
    )


class Environment(Record):
    """Torques that the orbit brings."""

    gravity_gradient: bool = flag("3μ/r³ · r̂ × J r̂.")
    residual_dipole: Array = vector("A*m^2", "The vehicle's own dipole.")
    aerodynamic: Aerodynamic | None = None
    solar_pressure: SolarPressure | None = None

    @property
    def acts(self) -> bool:
        pushed = self.aerodynamic or self.solar_pressure
        return bool(self.gravity_gradient or any(self.residual_dipole) or pushed)


class Surroundings(Record):
    """The environment at one time, in inertial axes: one row of the table."""

    position: Array = vector("m", "The vehicle's position.")
    velocity: Array = vector("m/s", "Its velocity.")
    field: Array = vector("T", "The magnetic field there.")
    sun: Array = vector("au", "From the vehicle to the Sun.")
    density: float = real("kg/m^3", "The air's density.", 0)
