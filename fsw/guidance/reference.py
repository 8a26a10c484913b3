"""What guidance hands to control. R is the reference frame, B the body and N inertial."""

from fsw.records import geometry
from fsw.records.fields import Array, flag, vector
from fsw.records.record import Record


class Reference(Record):
    """The motion to follow."""

    q_RN: Array = geometry.attitude("The reference attitude.")
    omega_RN_R: Array = vector("rad/s", "Its rate, in its own axes.")
    domega_RN_R: Array = vector("rad/s^2", "Its angular acceleration, in its own axes.")
    rate_only: bool = flag("No attitude is commanded; the rate is in the body's axes.")


class TrackingError(Record):
    """How the body stands against the reference."""

    q_BR: Array = geometry.attitude("The attitude error, the short way round.")
    sigma_BR: Array = vector("", "The same as modified Rodrigues parameters.")
    omega_BR_B: Array = vector("rad/s", "The rate error, in the body's axes.")
    omega_RN_B: Array = vector("rad/s", "The reference's rate, in the body's axes.")
    domega_RN_B: Array = vector("rad/s^2", "The reference's acceleration, in the body's axes.")
