"""What commissioning hands to a law."""

from fsw.records import geometry
from fsw.records.fields import Array, flag, real
from fsw.records.record import Record


class Response(Record):
    """How the vehicle answers a demand, as measured: ω̇(t) = `effect` τ(t − `lag`) + …"""

    known: bool = flag("Commissioning has found the rest.")
    effect: Array = geometry.gain("1/(kg*m^2)", "Acceleration for each unit of torque demanded.", 0)
    inertia: Array = geometry.gain("kg*m^2", "The inverse of `effect`.", 0)
    sigma: float = real("", "1σ of `effect`, as a share of it.", 0)
    lag: float = real("s", "From a command to its showing in the gyro, beyond the tick's hold.", 0)
    lag_sigma: float = real("s", "1σ of `lag`.", 0)
    noise: float = real("rad/s", "The gyro's, 1σ a sample.", 0)
