"""All of a run that both Python and C can see."""

from fsw.devices.signals import Commands, Readings
from fsw.executive.telecommands import Telemetry
from fsw.guidance.target import Target
from fsw.navigation.estimate import Almanac
from fsw.records.fields import Array, each, flag, real, vector, whole
from fsw.records.record import Record
from sim.devices.faults import Injection
from sim.devices.roles import SensorConfig, Stimulus
from sim.loop.delay import Delay
from sim.plant.body import Body, Truth


class Setup(Record):
    """What a run is given."""

    rate: float = real("Hz", "Ticks a second.")
    duration: float = real("s", "When it ends.")
    ticks: int = whole("How many ticks that takes; the last may be cut short.")
    tolerance: float = real("rad", "The error angle that counts as settled.")
    rate_tolerance: float = real("rad/s", "The same, for a rate target.")
    fastest: float = real("rad/s", "A run that turns faster has diverged.")
    hold_from: float = real("s", "When the hold begins.")
    plantless: bool = flag("Real hardware moves, so the truth is what the sensors read.")
    injects: bool = flag("Some sensor is to be given a fault.")
    watches: bool = flag("The log has what flight believes.")
    body: Body
    sensing: SensorConfig
    delay: Delay
    target: Target
    almanac: Almanac


class Score(Record):
    """How the run has gone so far."""

    tick: int = whole("The next tick.")
    diverged: bool = flag("The run has stopped because it diverged.")
    settled: bool = flag("The error is within its tolerance.")
    settled_at: float = real("s", "Since when.")
    max_rate_squared: float = real("rad^2/s^2", "The square of the largest rate on any tick.")
    wheel_load: float = real("", "The largest wheel speed on any tick, as a share of its limit.")
    hold_ticks: int = whole("Ticks of the hold so far.")
    hold_error: float = real("rad", "The largest error in the hold, while the star tracker sees.")
    hold_effort: Array = each("", "Σ (command / limit)² over the hold, for each primary unit.")


class Knowledge(Record):
    """What flight believes, beside the truth. A log has these if there are modes or a filter."""

    mode: float = real("", "0 idle, 1 detumble, 2 Sun-safe, 3 point.")
    estimate_error: Array = vector("rad", "The turn from the estimated attitude to the true one.")
    estimate_sigma: Array = vector("rad", "The filter's own 1σ for that error.")
    normalised_error: float = real("", "eᵀP⁻¹e: chi-squared with three degrees if it is honest.")
    gyro_bias: Array = vector("rad/s", "The filter's estimate of the gyro's bias.")


class Shared(Record):
    setup: Setup
    truth: Truth
    stimulus: Stimulus
    readings: Readings
    commands: Commands
    delivered: Commands
    score: Score
    injection: Injection
    telemetry: Telemetry
    knowledge: Knowledge
