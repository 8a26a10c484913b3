"""All of a run that both Python and C can see."""

from fsw.devices.sensors import INSTANCES
from fsw.devices.signals import Commands, Readings
from fsw.executive.telecommands import Telemetry
from fsw.guidance.target import Target
from fsw.navigation.estimate import Almanac
from fsw.records.fields import Array, each, flag, real, vector, whole
from fsw.records.record import Record
from sim.devices.delay import Delay
from sim.devices.roles import SensorConfig, Stimulus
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
    law_from: float = real("s", "The same, but finite even if the hold has no bound to meet.")
    keep_out_from: float = real("s", "When the cones begin to be judged.")
    plantless: bool = flag("Real hardware moves, so the truth is what the sensors read.")
    logs_estimates: bool = flag("The log has what flight believes.")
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
    aimed: bool = flag("The target now has an attitude, and is not a rate alone.")
    tracked_until: float = real("", "The tick by which some star tracker's next reading is due.")
    hold_ticks: int = whole("Ticks of the hold so far.")
    hold_aimed: int = whole("Those of them on which the target had an attitude.")
    hold_drift: float = real("rad/s", "The rate error on the last of the others.")
    hold_known: int = whole("Those with an attitude on which the error was known.")
    hold_tracked: int = whole("Those of these on which some star tracker was not blind.")
    hold_error: float = real("rad", "The largest error on those last ticks.")
    blind_error: float = real("rad", "The largest error in the hold, blind or not.")
    hold_effort: Array = each("", "Σ (command / limit)² over the hold, for each primary unit.")
    law_window: int = whole("Ticks since `law_from`,")
    law_ticks: int = whole("and those of them that the chosen law flew.")
    cone_ticks: int = whole("Ticks on which the cones were to be judged,")
    cone_known: int = whole("and those of them on which the attitude was known.")
    intrusion: float = real("rad", "The least clearance on those, with its sign changed;")
    intruded_at: float = real("s", "when that was;")
    intruded: int = whole("and of which cone, counted from 0.")
    unknown: int = whole("With no plant: a bit for each part of the truth that is not measured.")
    known_until: Array = real("", "For each bit, the tick when its reading lapses.", shape=(6,))
    gaps: Array = real("", "For each bit, the ticks on which it was not measured.", shape=(6,))


class Sample(Record):
    """One of the moments, spread over a run, from which its failure is explained."""

    time: float = real("s", "When.")
    error_angle: float = real("rad", "The angle to the target.")
    error_rate: float = real("rad/s", "For a rate target, the size of the rate error.")
    rate: float = real("rad/s", "The size of the body rate.")
    disturbance: Array = vector("N*m", "All torque but the actuators', in the body's axes.")
    field: Array = vector("T", "The magnetic field, in the body's axes.")
    efforts: Array = real("", "For each kind, its busiest unit's share of its limit.", shape=(4,))
    wheel_load: float = real("", "The fastest wheel's share of its limit.")
    singularity_distance: float = real("", "Of the CMGs.")
    estimate_error: float = real("rad", "From flight's attitude to the true one, if it reports it.")
    estimate_sigma: float = real("rad", "The RMS that the filter expects of that, if there is one.")
    orbit_error: float = real("m", "From flight's position to the true one, if it reports it.")
    heard: int = whole("A bit for each reading that has come since the last sample.")
    valid: int = whole("A bit for each reading that flight reports as usable.")


class Knowledge(Record):
    """What flight believes, beside the truth. A log has these if there are modes or a filter."""

    mode: float = real("", "0 idle, 1 detumble, 2 Sun-safe, 3 point.")
    estimate_error: Array = vector("rad", "The turn from the estimated attitude to the true one.")
    estimate_sigma: Array = vector("rad", "The filter's own 1σ for that error.")
    normalised_error: float = real("", "eᵀP⁻¹e: chi-squared with three degrees if it is honest.")
    gyro_bias: Array = vector("rad/s", "The filter's estimate of the gyro's bias.")
    field_bias: Array = vector("T", "Its estimate of the magnetometer's bias, in the body's axes.")
    residual_dipole: Array = vector("A*m^2", "Its estimate of the vehicle's own dipole.")
    steady_torque: Array = vector("N*m", "Its estimate of the steady torque, beside the dipole's.")
    orbit_error: float = real("m", "From the position that flight goes by to the true one.")


class Shared(Record):
    setup: Setup
    truth: Truth
    stimulus: Stimulus
    readings: Readings
    commands: Commands
    delivered: Commands
    score: Score
    telemetry: Telemetry
    knowledge: Knowledge
    fused: Array = real("", "Telemetry's bits, as numbers for the log.", shape=(len(INSTANCES),))
    law_flew: bool = flag("The chosen law flew this tick. Whoever steps flight sets it.")
