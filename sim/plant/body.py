"""The true vehicle, and its state."""

from fsw.devices.actuators import Actuators
from fsw.devices.linkage import Linkage
from fsw.records import geometry
from fsw.records.fields import Array, each, flag, real, vector
from fsw.records.record import Record
from sim.environment.torques import Disturbance, Environment
from sim.plant.flexible import Flexure, each_mode

RECORDED_TRUTH = ("time", "quaternion", "rate", "error_angle")
QUICKEST_LOOP = 0.01  # s: no wheel's speed loop has a shorter time constant


class Initial(Record):
    """The motion at the start."""

    attitude: Array = geometry.attitude("The attitude.")
    rate: Array = vector("rad/s", "The body rate.", low=-1e4, high=1e4)


class Body(Record):
    """All that the plant integrates."""

    inertia: Array = geometry.inertia("With rotors locked and gimbals at zero.")
    linkage: Linkage | None
    flexure: Flexure
    actuators: Actuators
    initial: Initial
    disturbance: Disturbance
    environment: Environment
    orbit_rate: float = real("rad/s", "The fastest that the orbit turns.")
    wheel_gains: Array = each("", "What each motor's torque is multiplied by: 1 unless faulty.")
    coil_gains: Array = each("", "What each coil's dipole is multiplied by: 1 unless faulty.")


class Truth(Record):
    """The true state on one tick. A run's log has those of these that the vehicle has."""

    time: float = real("s", "The tick's time.")
    quaternion: Array = geometry.attitude("The attitude, [w, x, y, z].")
    rate: Array = vector("rad/s", "The body rate.")
    error_angle: float = real("rad", "The angle to the target.")
    torque: Array = vector("N*m", "The control torque delivered to the body.")
    error_rate: float = real("rad/s", "For a rate target, the size of the rate error.")
    clearance: float = real("rad", "From the nearest keep-out cone's edge; negative inside it.")
    error_quaternion: Array = geometry.attitude(
        "The turn from the target to the body, the short way."
    )
    momentum: Array = vector("N*m*s", "All the angular momentum, in the body's axes.")
    wheel_speeds: Array = each("rad/s", "Wheel speeds relative to the body.")
    gimbal_angles: Array = each("rad", "Gimbal angles.")
    modal_displacements: Array = each_mode("kg^0.5*m", "Each flexible mode's η.")
    singularity_distance: float = real("", "√det(AAᵀ) of the CMGs' unit torque axes.")
    position: Array = vector("m", "Inertial position.")
    field: Array = vector("T", "The magnetic field, in the body's axes.")
    sunlight: float = real("", "0 in eclipse, 1 in full light.")
    base_angle: float = real("rad", "Linkage: the base's angle.")
    base_rate: float = real("rad/s", "Linkage: the base's rate.")
    appendage_angle: float = real("rad", "Linkage: the appendage's angle.")
    pushed: bool = flag("Whether any external torque has acted.")
