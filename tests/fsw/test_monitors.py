"""Each monitor against the threshold that monitors.py states, on both sides of it, with no plant.
A test's name begins with its monitor's."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sim
from fsw._native import ffi, lib
from fsw.control.law import Situation
from fsw.devices.sensors import KEYS
from fsw.devices.signals import Readings, Valid
from fsw.fdir.monitors import MONITORS
from fsw.math import rotation
from fsw.memory import pointer
from fsw.records import layout
from tests.flight_bench import (
    AT_REST,
    INERTIA,
    NOISE,
    ON_COILS,
    ON_WHEELS,
    PERIOD,
    Bench,
    alarms,
    codes,
    not_a_number,
    turn,
)
from tests.support import ORBIT, seeds
from tests.support import rotation as scipy_rotation

GATE = 5
TRACKER, GYRO, FIELD, TACHOMETERS = map(
    KEYS.index, ("star_tracker", "gyro", "magnetometer", "tachometers")
)
either_side = pytest.mark.parametrize("share", [0.95, 1.05])


def test_every_monitor_has_a_test_here():
    tests = [name for name in globals() if name.startswith("test_")]
    assert [x for x in MONITORS if not any(test.startswith(f"test_{x}_") for test in tests)] == []


class Inputs:
    """A monitor's state, as it is at the start, and the structs that it reads."""

    def __init__(self, state, keys=None):
        self.state = ffi.new(f"{state} *")
        self.config = layout.pack(sim.load(AT_REST, keys).flight)
        self.vehicle = self.config["vehicle"]
        self.now, self.readings = layout.blank(Situation), layout.blank(Readings)
        self.estimate = self.now["state"]
        self.estimate["valid"] = Valid.ATTITUDE | Valid.RATE
        self.estimate["attitude"], self.now["scale"] = [1, 0, 0, 0], 1

    def call(self, function, *arguments):
        passed = (pointer(x) if isinstance(x, np.ndarray) else x for x in arguments)
        return function(self.state, *passed)


# Sensors


@pytest.mark.parametrize(
    "field, possible, impossible",
    [
        ("attitude", [1.04, 0, 0, 0], [1.06, 0, 0, 0]),
        ("attitude", [-1, 0, 0, 0], [0, 0, 0, 0]),
        ("rate", [0, 0, 100], [0, 0, 1e7]),
        ("rate", [0, 0, 0], [0, math.nan, 0]),
        ("rate", [0, 0, 0], [math.inf, 0, 0]),
    ],
)
def test_sensor_invalid_trips_on_the_first_impossible_sample(field, possible, impossible):
    bench = Bench()
    assert bench.time_to("sensor-invalid", PERIOD, lambda x: np.copyto(x[field], possible)) is None
    assert bench.time_to("sensor-invalid", PERIOD, lambda x: np.copyto(x[field], impossible)) == 0


def silence(inputs, sensor, seconds):
    for _ in range(round(seconds / PERIOD)):
        ratio = inputs.call(lib.silence_ratio, inputs.config, inputs.now, sensor, 0, PERIOD)
    return ratio


@pytest.mark.parametrize("interval", [0.25, 1, 4])
@pytest.mark.parametrize("sensor", [GYRO, TRACKER])
def test_sensor_silent_trips_after_three_intervals_and_a_second(sensor, interval):
    inputs = Inputs("double", {f"sensors.{KEYS[sensor]}.rate": 1 / interval})
    limit = 3 * interval + 1
    assert silence(inputs, sensor, limit - PERIOD) == approx(1 - PERIOD / limit)
    assert silence(inputs, sensor, 2 * PERIOD) == approx(1 + PERIOD / limit)


@pytest.mark.parametrize("rate, trips", [(0.01, True), (0.021, False)])
def test_sensor_silent_excuses_a_tracker_that_turns_too_fast_to_see(rate, trips):
    inputs = Inputs("double", {"sensors.star_tracker.max_rate": 0.02})
    inputs.estimate["rate"] = [rate, 0, 0]
    assert (silence(inputs, TRACKER, 10) >= 1) == trips


def stuck_ratios(inputs, sensor, field, samples):
    ratios = []
    for sample in samples:
        inputs.readings[field][: len(sample)] = sample
        ratios.append(inputs.call(lib.stuck_ratio, inputs.vehicle, inputs.readings, sensor))
    return np.array(ratios)


@pytest.mark.parametrize("step", [0, 0.1, 0.5, 1, 2])
@pytest.mark.parametrize("axis", range(3))
def test_sensor_stuck_trips_when_the_repeats_have_a_chance_of_1e_12(axis, step):
    """`step` is in σ. Flight bounds the error function, which may take a tenth more repeats."""
    inputs = Inputs("StuckMonitor", {"sensors.gyro.resolution": step * NOISE})
    chance = math.erf(step / math.sqrt(2))  # of half the noise staying within half a step
    repeats = max(3, math.log(1e-12) / math.log(chance) if step else 0)
    samples = NOISE * np.arange(1, 1000)[:, None] * np.ones(3)
    samples[:, axis] = NOISE
    first = np.argmax(stuck_ratios(inputs, GYRO, "rate", samples) >= 1)
    assert repeats <= first <= (1.1 * repeats + 1 if step else 3)


@given(seeds, st.floats(-6, -1), st.just(0.0) | st.floats(0.01, 30), st.floats(0.5, 3))
def test_sensor_stuck_never_trips_on_white_noise(seed, exponent, step, true_share):
    """At any resolution, wherever the truth lies in a step, and with half the noise or more."""
    random, noise = np.random.default_rng(seed), 10**exponent
    inputs = Inputs("StuckMonitor", ON_WHEELS)
    for sensor, field, axes in ((GYRO, "rate", 3), (TACHOMETERS, "wheel_speeds", 4)):
        settings = inputs.vehicle["sensors"][KEYS[sensor]]
        settings["noise"], settings["resolution"] = noise, step * noise
        samples = random.normal(random.uniform(-99, 99, axes), true_share, (1000, axes))
        samples = noise * (step * np.round(samples / step) if step else samples)
        assert stuck_ratios(inputs, sensor, field, samples).max() < 1


@pytest.mark.parametrize("rate, trips", [(0.99, True), (1, False)])
def test_sensor_stuck_excuses_a_gyro_at_the_end_of_its_range(rate, trips):
    inputs = Inputs("StuckMonitor", {"sensors.gyro.range": 1})
    assert (stuck_ratios(inputs, GYRO, "rate", [[rate] * 3] * 9).max() >= 1) == trips


def turned(angle):
    """Spoils the first tracker's reading by a turn about x."""

    def spoil(readings):
        readings["attitude"] = rotation.multiply(readings["attitude"], turn([angle, 0, 0]))

    return spoil


def settled(keys=None):
    """A filter that has converged, and the size of its gate for the first tracker."""
    bench = Bench({"navigation.filter": "mekf", **(keys or {})})
    assert not alarms(bench.run(30))
    return bench, GATE * math.sqrt(bench.telemetry["innovation_variances"][TRACKER])


@either_side
def test_sensor_jump_trips_at_three_gates_and_the_turn_that_the_gyro_could_hide(share):
    bench, gate = settled()
    hidden = 2 * GATE * NOISE * PERIOD
    events = bench.run(PERIOD, turned(share * (3 * gate + hidden)))
    assert bench.ratio("sensor_jump") == approx(share, rel=0.02)
    assert codes(events) == ["sensor-spike"] * (share > 1)
    assert not bench.telemetry["fused"] & Valid.ATTITUDE


@pytest.mark.parametrize("samples, gates, trips", [(2, 50, 0), (3, 50, 1), (20, 0.9, 0)])
def test_sensor_outvoted_takes_three_samples_in_a_row_outside_the_gate(samples, gates, trips):
    bench, gate = settled({"sensors.star_tracker": [{"noise": NOISE}] * 2})
    events = bench.run(samples * PERIOD, turned(gates * gate))
    assert codes(events).count("sensor-outvoted") == trips
    assert bench.telemetry["isolated_sensors"] == trips << TRACKER


def bias_ratios(inputs, biases, variance, fastest):
    """A second apart."""
    settings, gyro = inputs.config["navigation"], inputs.vehicle["sensors"]["gyro"]
    return [inputs.call(lib.bias_ratio, settings, gyro, x, variance, fastest, 1) for x in biases]


@either_side
@pytest.mark.parametrize(
    "variance, walk, sigma, fastest",
    [(1e-8, 0, 0, 0), (1e-12, 1e-5, 0, 0), (1e-12, 0, 4e-3, 0), (1e-9, 1e-6, 1e-3, 0.02)],
)
def test_gyro_bias_trips_at_the_sum_of_its_allowances(variance, walk, sigma, fastest, share):
    keys = {"sensors.gyro.rate_random_walk": walk, "navigation.bias_sigma": sigma}
    limit = GATE * math.sqrt(2 * variance + 3 * walk**2 * 240) + sigma / 4 + 0.03 * fastest
    biases = 0.01 + np.outer([0, share * limit], [0.6, 0, -0.8])
    ratios = bias_ratios(Inputs("BiasMonitor", keys), biases, variance, fastest)
    assert ratios == approx([0, share], rel=1e-3)


@either_side
def test_gyro_bias_sees_a_ramp_over_four_minutes_and_no_longer(share):
    inputs = Inputs("BiasMonitor", {"navigation.bias_sigma": 4e-3})
    ramp = np.outer(np.arange(1000) / 240, [share * 1e-3, 0, 0])
    assert max(bias_ratios(inputs, ramp, 1e-20, 0)) == approx(share, rel=0.01)


def reversed_axes(gyro_signs, field_signs=(1, 1, 1), witness=Valid.ATTITUDE):
    """The first finding in a tumble: a bit for each axis of the gyro, and of the magnetometer."""
    inputs, attitude = Inputs("SignMonitor", {"orbit": ORBIT}), turn([0, 0, 0])
    readings, sound = inputs.readings, Valid.RATE | witness
    for time in np.arange(0, 100, PERIOD):
        rate = 0.1 * np.sin(np.array([0.11, 0.17, 0.23]) * time + [1, 2, 3])
        attitude = rotation.multiply(attitude, turn(PERIOD * rate))
        readings["attitude"], readings["rate"] = attitude, rate / gyro_signs
        readings["field"] = rotation.rotate(attitude * [1, -1, -1, -1], np.full(3, 2e-5))
        readings["field"] *= field_signs
        found = inputs.call(
            lib.sign_monitor_step, inputs.config, readings, sound, inputs.now, PERIOD
        )
        if found.gyro or found.field:
            break
    return found.gyro, found.field


@pytest.mark.parametrize("sign", [1, -0.55, -0.65, -1, -1.35, -1.45])
@pytest.mark.parametrize("axis", range(3))
def test_sensor_sign_trips_within_0_4_of_minus_one(axis, sign):
    signs = np.where(np.arange(3) == axis, sign, 1)
    assert reversed_axes(signs) == ((abs(sign + 1) < 0.4) << axis, 0)


@pytest.mark.parametrize("axis", range(3))
def test_sensor_sign_tells_a_magnetometers_axis_from_a_gyros(axis):
    signs, both = np.where(np.arange(3) == axis, -1, 1), Valid.ATTITUDE | Valid.FIELD
    assert reversed_axes(np.ones(3), signs, both) == (0, 1 << axis)
    assert reversed_axes(signs, np.ones(3), both) == (1 << axis, 0)


def test_sensor_recovered_needs_five_seconds_of_sound_samples_in_a_row():
    bench = Bench()
    for _ in range(2):
        bench.run(PERIOD, not_a_number)
        assert bench.time_to("sensor-recovered", 5 - PERIOD) is None
    assert bench.time_to("sensor-recovered", 2 * PERIOD) is not None


def test_sensor_recovered_waits_while_one_axis_stands_still():
    def freeze(readings):
        readings["rate"][1] = 0

    bench = Bench()
    assert codes(bench.run(30, freeze)) == ["sensor-stuck"]
    assert bench.time_to("sensor-recovered", 10) == approx(5, abs=PERIOD)


# Wheels. Speeds are in rad/s, and torques are over the rotor's inertia.

ROTOR, MOST, FRICTION, TACHOMETER, STEP = 0.01, 5.0, 0.02, 0.2, 1.0
UNREAD = GATE * TACHOMETER + STEP
LAG = PERIOD / 2 + 0.5  # half a sample, and the half second that any wheel is allowed
WHEELS = {
    "actuators.wheels": {
        "inertia": ROTOR,
        "max_torque": MOST * ROTOR,
        "coulomb_friction": FRICTION * ROTOR,
    },
    "sensors.tachometers": {"noise": TACHOMETER, "resolution": STEP},
    "sensors.gyro.noise": 0,
}


def wheel_ratios(seconds, commanded, true, read):
    """Of the first wheel, after it has been commanded, gained and read these accelerations."""
    inputs, torques = Inputs("WheelMonitor", WHEELS), np.array([commanded * ROTOR, 0, 0])
    for time in np.linspace(0, seconds, 41):
        inputs.estimate["rate"] = [-true * time * ROTOR / INERTIA, 0, 0]
        speeds = np.array([100 + read * time, 0, 0])
        arguments = inputs.vehicle, inputs.now, torques, np.zeros(3), speeds, seconds / 40
        inputs.call(lib.wheel_monitor_step, *arguments)
    return inputs.call(lib.wheel_monitor_ratios, inputs.config, inputs.now, 0, False, False)


def time_to_verdict(commanded):
    """When the commanded change is twice what noise, step, lag and friction can hide."""
    return 2 * (UNREAD + LAG * commanded) / (commanded - 2 * (1.5 * FRICTION + 0.015 * MOST))


@either_side
def test_wheel_slow_trips_past_its_friction_and_twice_what_can_be_hidden(share):
    seconds = 2 * (UNREAD + LAG * 0.5) / (0.5 - 1.5 * FRICTION)
    ratio = wheel_ratios(share * seconds, 0.5, 0, 0).slow
    assert ratio == approx(share, abs=0.02)


@pytest.mark.parametrize("gained", [0.38, 0.42])
def test_wheel_slow_and_wheel_dead_pass_a_wheel_that_gains_40_percent(gained):
    ratios = wheel_ratios(60, 0.5, 0.5 * gained, 0.5 * gained)
    assert [ratios.slow >= 1, ratios.dead >= 1, ratios.follows < 1] == [gained < 0.4] * 3


@either_side
@pytest.mark.parametrize("commanded", [1, 4])
def test_wheel_dead_trips_when_neither_wheel_nor_body_shows_the_change(commanded, share):
    ratios = wheel_ratios(share * time_to_verdict(commanded), commanded, 0, 0)
    assert ratios.dead == approx(share, abs=0.02)
    assert ratios.stuck == ratios.misread == ratios.reversed == 0


@either_side
def test_wheel_reversed_trips_at_the_same_commanded_change(share):
    ratios = wheel_ratios(share * time_to_verdict(2), 2, -2, -2)
    assert ratios.reversed == approx(share, abs=0.02)
    assert ratios.stuck == ratios.misread == ratios.dead == 0


@pytest.mark.parametrize("lost", [0.48, 0.52])
def test_wheel_reversed_needs_half_the_change_the_wrong_way(lost):
    assert (wheel_ratios(20, 2, -2 * lost, -2 * lost).reversed >= 1) == (lost > 0.5)


@either_side
def test_tachometer_stuck_trips_when_the_body_shows_the_change_and_the_reading_does_not(share):
    ratios = wheel_ratios(share * time_to_verdict(2), 2, 2, 0)
    assert ratios.stuck == approx(share, abs=0.02)
    assert ratios.dead == ratios.misread == ratios.reversed == 0


@either_side
def test_tachometer_mismatch_trips_at_twice_its_noise_step_and_friction(share):
    limit = 2 * (UNREAD + 1.5 * FRICTION * 4)
    ratios = wheel_ratios(4, 0, 0, share * limit / 4)
    assert ratios.misread == approx(share, abs=0.01)
    assert ratios.dead == ratios.stuck == ratios.reversed == 0


@given(st.floats(0.5, 30), st.floats(-MOST, MOST), st.floats(-1.5, 1.5))
def test_a_wheel_that_obeys_but_for_its_friction_trips_no_monitor(seconds, commanded, friction):
    gained = commanded - friction * FRICTION
    ratios = wheel_ratios(seconds, commanded, gained, gained)
    assert max(ratios.slow, ratios.dead, ratios.reversed, ratios.stuck, ratios.misread) < 1


def with_a_dead_wheel():
    """As the second wheel is isolated."""
    bench = Bench(ON_WHEELS, rate=[0, 0.05, 0])
    bench.gains["wheels"][1] = 0
    assert bench.time_to("wheel-dead", 60) and bench.telemetry["isolated_wheels"] == 0b10
    return bench


def test_wheel_retry_tests_an_isolated_wheel_after_a_minute():
    bench = with_a_dead_wheel()
    assert bench.time_to("testing", 70) == approx(60, abs=2 * PERIOD)
    assert bench.events[-1].text.startswith("Wheel 2")


@pytest.mark.parametrize("gain", [0.35, 0.45, 1])
def test_actuator_recovered_restores_a_wheel_that_gains_40_percent_in_its_test(gain):
    bench = with_a_dead_wheel()
    bench.gains["wheels"][1] = gain
    assert codes(bench.run(100)) == ["testing"] + ["restored"] * (gain > 0.4)


# The vehicle's response


def torque_ratio(acceleration, commanded=0.05):
    """After a second of this, in units of the acceleration that was commanded about x."""
    inputs = Inputs("TorqueMonitor", {"actuators.thrusters": {}})
    inputs.now["applied_torque"] = [commanded * INERTIA, 0, 0]
    for time in np.arange(0, 1.01, PERIOD):
        inputs.estimate["rate"] = np.multiply(acceleration, commanded * time)
        ratio = inputs.call(lib.torque_ratio, inputs.vehicle, inputs.now, PERIOD)
    return ratio


@either_side
def test_torque_mismatch_trips_when_60_percent_of_the_change_is_across_the_command(share):
    sine = 0.6 * share
    assert torque_ratio([math.sqrt(1 - sine**2), sine, 0]) == approx(share)


@either_side
def test_torque_mismatch_trips_60_percent_beyond_an_inertia_three_times_out(share):
    left = 1 - 0.6 * share
    assert torque_ratio([left / 3, 0, 0]) == approx(share)
    assert torque_ratio([3 / left, 0, 0]) == approx(share)


@given(st.floats(1 / 3, 3))
def test_torque_mismatch_is_blind_to_an_inertia_up_to_three_times_out(factor):
    assert torque_ratio([factor, 0, 0]) == approx(0, abs=1e-9)


COMMISSIONED = {"controller": {"law": "rcac"}, "protection.enabled": False}


@pytest.mark.parametrize("gain", [0, 0.5])
def test_actuator_dead_names_a_thruster_pair_that_gives_commissioning_nothing(gain):
    axes = ON_WHEELS["actuators.wheels"]["axes"]
    bench = Bench(COMMISSIONED | {"actuators.thrusters": {"axes": axes, "max_torque": 0.05}})
    bench.gains["thrusters"][2] = gain
    assert codes(alarms(bench.run(60))) == ["thruster-dead"] * (not gain)
    assert bench.telemetry["isolated_thrusters"] == 0b100 * (not gain)


@pytest.mark.parametrize("degrees", [38, 42])
def test_actuator_axis_trips_at_40_degrees(degrees):
    bench = Bench(COMMISSIONED | {"actuators.thrusters.max_torque": 0.05})
    bench.axes["thrusters"] = scipy_rotation(turn([0, 0, math.radians(degrees)])).as_matrix().T
    named = [event.text[:15] for event in alarms(bench.run(60))]
    assert named == ["Thruster pair 1", "Thruster pair 2"] * (degrees > 40)


# Coils

TUMBLE = [0.08, 0.1, 0.03]  # across the field


@pytest.mark.parametrize("gain", [0.4, 0.62])
def test_coil_mismatch_trips_under_60_percent_of_the_strongest_coils_effect(gain):
    bench = Bench(ON_COILS, TUMBLE)
    bench.gains["magnetorquers"][0] = gain
    assert (bench.time_to("probing-coils", 800) is not None) == (gain < 0.6)


@pytest.mark.parametrize("gain", [0.3, 0.38])
def test_actuator_dead_names_a_coil_under_a_third_of_the_strongest(gain):
    bench = Bench(ON_COILS, TUMBLE)
    bench.gains["magnetorquers"][0] = gain
    assert "probing-coils" in codes(bench.run(700, until="coil-dead"))
    assert bench.telemetry["isolated_coils"] == (gain < 1 / 3)


def test_coil_retry_tests_an_isolated_coil_after_five_minutes():
    bench = Bench(ON_COILS, TUMBLE)
    bench.gains["magnetorquers"][2] = 0
    assert bench.time_to("coil-dead", 400)
    assert bench.time_to("testing", 310) == approx(300, abs=2 * PERIOD)
    assert bench.events[-1].text.startswith("Coil 3")


def energy_ratio(read, true, rotors=0.0):
    """A spin about z goes from 0.2 rad/s to so many times its energy: by the gyro, by the field,
    and with this share of its gain in momentum taken from the rotors."""
    inputs, angle = Inputs("EnergyMonitor"), 0
    for time in range(800):
        done = np.clip((time - 200) / 100, 0, 1)
        rate, turning = (0.2 * math.sqrt(1 + done * (factor - 1)) for factor in (read, true))
        angle += turning
        inputs.now["time"], inputs.estimate["rate"] = time, [0, 0, rate]
        inputs.estimate["field"] = [3e-5 * math.cos(angle), -3e-5 * math.sin(angle), 0]
        inputs.estimate["stored_momentum"] = [0, 0, -rotors * INERTIA * (rate - 0.2)]
        ratio = inputs.call(lib.energy_ratio, inputs.vehicle, inputs.now)
    return ratio


@either_side
def test_detumble_energy_trips_70_percent_above_its_least(share):
    assert energy_ratio(1.7 * share, 1.7 * share) == approx(share, rel=0.005)


def test_detumble_energy_excuses_what_the_rotors_gave_and_what_the_field_denies():
    assert energy_ratio(4, 4, rotors=1) == approx(1 / 1.7, rel=0.005)
    assert energy_ratio(4, 1) < 1 < energy_ratio(4, 4)


# The law


def law_ratios(inputs, degrees, rate_error=(0, 0, 0), seconds=1.0, slow=False):
    """With an error about x."""
    inputs.now["error"]["q_BR"] = turn([math.radians(degrees), 0, 0])
    inputs.now["error"]["omega_BR_B"] = rate_error
    return inputs.call(lib.law_ratios, inputs.config, inputs.now, slow, seconds)


@either_side
@pytest.mark.parametrize("degrees, scale, counts", [(21, 1, 1), (19, 1, 0), (1, 0.9, 1)])
def test_law_stalled_trips_after_the_timeout_if_far_off_or_saturated(degrees, scale, counts, share):
    inputs = Inputs("LawMonitor", {"protection.patience": 40, "protection.max_error": "20 deg"})
    inputs.now["scale"] = scale
    ratios = [law_ratios(inputs, degrees).stalled for _ in range(round(40 * share))]
    assert ratios[-1] == approx(share if counts else 1 / 40)


def test_law_stalled_never_trips_on_a_law_that_makes_progress():
    inputs = Inputs("LawMonitor")
    assert max(law_ratios(inputs, 90 * 0.997**second).stalled for second in range(600)) < 1


def test_law_stalled_gives_coils_three_orbits():
    inputs = Inputs("LawMonitor", {"orbit": ORBIT})
    orbit = 2 * math.pi / inputs.vehicle["orbit_rate"]
    assert law_ratios(inputs, 90, seconds=3 * orbit, slow=True).stalled < 1
    assert law_ratios(inputs, 90, seconds=orbit / 4, slow=True).stalled > 1


@either_side
@pytest.mark.parametrize("away", [1, -1])
def test_law_diverging_trips_above_the_least_rate_error_unless_toward_the_target(away, share):
    inputs = Inputs("LawMonitor", {"protection.max_rate_error": 0.2})
    rates = [0.3, 0.1, 0.1 + 0.2 * share]
    ratios = [law_ratios(inputs, 30, [away * rate, 0, 0]).diverging for rate in rates]
    assert ratios == approx([0, 0, share * (away > 0)])


@pytest.mark.parametrize("filter, trips", [("none", True), ("mekf", False)])
def test_law_unsupported_trips_at_once_with_no_gyro_and_no_filter(filter, trips):
    bench = Bench(ON_WHEELS | {"navigation.filter": filter})
    bench.run(5)
    assert bench.send("isolate gyro") == "done"
    delay = bench.time_to("safe-law", 5)
    assert delay <= 2 * PERIOD if trips else delay is None
