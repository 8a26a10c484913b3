"""The table of responses, and the ground's `isolate` and `restore`."""

import numpy as np
import pytest
from pytest import approx

import sim
from fsw.devices.sensors import REDUNDANT, Instance
from fsw.executive.modes import MODES
from fsw.fdir.monitors import MONITORS, RESPONSES
from fsw.records.errors import InputError
from tests.flight_bench import (
    AT_REST,
    ON_COILS,
    ON_WHEELS,
    PERIOD,
    Bench,
    alarms,
    codes,
    not_a_number,
)
from tests.spares import doubled
from tests.support import PYRAMID

SILENCE = 3 * PERIOD + 1  # s, at which `sensor_silent` has a test ratio of 1


def silent(readings):
    """The star tracker is."""
    readings["valid"] &= ~1


def from_the_scenario(monitor, row, keys=None, **options):
    return Bench((keys or {}) | {f"protection.monitors.{monitor}": row}, **options)


def by_telecommand(monitor, row, keys=None, **options):
    bench = Bench(keys, **options)
    for key, value in row.items():
        assert bench.send(f"set protection.monitors.{monitor}.{key} {value}") == "done"
    return bench


either_way = pytest.mark.parametrize("with_row", [from_the_scenario, by_telecommand])


@either_way
@pytest.mark.parametrize(
    "row", [{}, {"threshold": 3}, {"persistence": 4}, {"threshold": 2, "persistence": 1}]
)
def test_a_row_acts_once_its_threshold_has_been_held_for_its_persistence(with_row, row):
    bench = with_row("sensor_silent", row)
    bench.run(1)
    due = row.get("threshold", 1) * SILENCE + row.get("persistence", 0)
    assert bench.time_to("sensor-silent", 20, silent) + PERIOD == due


def test_one_sound_sample_starts_the_persistence_again():
    bench = from_the_scenario("sensor_invalid", {"persistence": 2})
    for _ in range(3):
        assert not bench.run(2, not_a_number) + bench.run(PERIOD)
    assert bench.time_to("sensor-invalid", 5, not_a_number) == 2


@either_way
@pytest.mark.parametrize(
    "response, raised, isolated, safe_law, mode",
    [
        ("ignore", [], 0, False, "point"),
        ("report", ["monitor"], 0, False, "point"),
        ("isolate", ["sensor-invalid"], 1, False, "point"),
        ("safe-law", ["monitor", "safe-law"], 0, True, "point"),
        ("safe-mode", ["monitor", "mode"], 0, False, "detumble"),
    ],
)
def test_a_response_does_its_own_work_once(with_row, response, raised, isolated, safe_law, mode):
    bench = with_row("sensor_invalid", {"response": response}, ON_WHEELS)
    bench.run(1)
    assert codes(bench.run(3 * PERIOD, not_a_number)) == raised
    now = bench.telemetry
    assert (now["isolated_sensors"], now["safe_law"]) == (isolated, safe_law)
    assert list(MODES)[now["mode"]] == mode


def test_in_orbit_the_safe_mode_is_sun_safe():
    keys = ON_WHEELS | {"orbit": ON_COILS["orbit"]}
    bench = from_the_scenario("sensor_invalid", {"response": "safe-mode"}, keys)
    bench.run(PERIOD, not_a_number)
    assert list(MODES)[bench.telemetry["mode"]] == "sun-safe"


@pytest.mark.parametrize(
    "response, undo", [("safe-law", "law mrp-pd"), ("safe-mode", "mode point")]
)
def test_a_safe_response_outlasts_its_cause_until_the_ground_ends_it(response, undo):
    def law_flies():
        bench.run(20)
        return not bench.telemetry["safe_law"] and list(MODES)[bench.telemetry["mode"]] == "point"

    bench = from_the_scenario("sensor_invalid", {"response": response}, ON_WHEELS)
    assert law_flies()
    bench.run(PERIOD, not_a_number)
    assert not law_flies()
    assert bench.send(undo) == "done" and law_flies()


@either_way
def test_a_monitor_that_only_reports_can_be_made_to_isolate(with_row):
    def spike(readings):
        readings["attitude"] = [0, 1, 0, 0]

    bench = with_row("sensor_jump", {"response": "isolate"})
    bench.run(1)
    events = bench.run(PERIOD, spike)
    assert codes(events) == ["monitor", "isolated"] and bench.telemetry["isolated_sensors"] == 1
    assert events[0].text.startswith("The star tracker tripped sensor_jump")


@pytest.mark.parametrize("gain", [0, -1])
def test_ignore_and_report_leave_every_command_as_it_is_with_no_protection(gain):
    def flown(keys):
        bench = Bench(ON_WHEELS | keys, rate=[0, 0.05, 0])
        bench.gains["wheels"][1] = gain
        return set(codes(bench.run(20))), bench.attitude.tolist(), bench.speeds.tolist()

    def table(response):
        rows = {
            name: {"response": response} for name, x in MONITORS.items() if response in x.responses
        }
        return {"protection.monitors": rows}

    _, *unprotected = flown({"protection.enabled": False})
    assert flown(table("ignore")) == (set(), *unprotected)
    assert flown(table("report")) == ({"monitor"}, *unprotected)
    assert flown({})[1:] != tuple(unprotected)


@pytest.mark.parametrize("monitor", MONITORS)
def test_a_response_that_does_not_suit_is_refused_in_flight_and_in_a_scenario(monitor):
    bench, key = Bench(), f"protection.monitors.{monitor}.response"
    taken = [response for response in RESPONSES if bench.send(f"set {key} {response}") == "done"]
    assert taken == list(MONITORS[monitor].responses)
    with pytest.raises(InputError, match=f"{monitor}.response.*does not suit.*ignore"):
        sim.load(AT_REST, {key: next(x for x in RESPONSES if x not in taken)})


@pytest.mark.parametrize("change", ["response rewire", "threshold 0", "persistence -1"])
def test_a_refused_change_leaves_the_row_as_it_was(change):
    bench = Bench()
    bench.run(1)
    assert bench.send(f"set protection.monitors.sensor_silent.{change}") == "out-of-range"
    assert bench.time_to("sensor-silent", 5, silent) + PERIOD == SILENCE


def wait_after_a_failure(bench):
    assert codes(bench.run(PERIOD, not_a_number)) == ["sensor-invalid"]
    return bench.time_to("sensor-recovered", 100)


def test_a_sensor_that_fails_again_waits_twice_as_long_up_to_16_times():
    bench = from_the_scenario("sensor_recovered", {"persistence": 2})
    assert [wait_after_a_failure(bench) for _ in range(7)] == [2, 4, 8, 16, 32, 32, 32]
    bench.send("restore star_tracker")
    bench.run(1)
    assert wait_after_a_failure(bench) == 2


def test_a_sensors_failures_are_forgotten_after_a_day():
    bench = Bench()
    assert [wait_after_a_failure(bench) for _ in range(2)] == [5, 10]
    bench.tick += round(86400 / PERIOD)
    bench.run(5)
    assert wait_after_a_failure(bench) == 5


def test_a_wheel_that_stays_dead_is_tested_half_as_often_each_time():
    bench = from_the_scenario("wheel_retry", {"persistence": 40}, ON_WHEELS, rate=[0, 0.05, 0])
    bench.gains["wheels"][1] = 0
    assert bench.time_to("wheel-dead", 60)
    waits = [bench.time_to("testing", 400) for _ in range(3)]
    test = waits[1] - 80  # each wait begins when the last test ends
    assert 0 < test <= 30 and waits == approx([40, 80 + test, 160 + test], abs=1)
    assert bench.telemetry["isolated_wheels"] == 0b10


def test_the_grounds_isolation_outlasts_a_recovery_that_was_under_way():
    bench = Bench()
    bench.run(PERIOD, not_a_number)
    bench.run(4)
    bench.send("isolate star_tracker")
    assert codes(bench.run(100)) == ["isolated"] and bench.telemetry["isolated_sensors"] == 1


def test_a_device_that_is_restored_while_still_faulty_is_isolated_again():
    bench = Bench()
    bench.run(1, not_a_number)
    bench.send("restore star_tracker")
    assert codes(bench.run(1, not_a_number)) == ["restored", "sensor-invalid"]


protected_or_not = pytest.mark.parametrize("enabled", [True, False])
EAGER = {f"protection.monitors.{x}.persistence": 1 for x in ("wheel_retry", "coil_retry")}


@protected_or_not
@pytest.mark.parametrize(
    "device, keys, field",
    [
        ("wheel", ON_WHEELS, "wheel_torques"),
        (
            "thruster",
            {"actuators.thrusters.axes": PYRAMID, "controller": ON_WHEELS["controller"]},
            "thruster_torques",
        ),
        ("coil", ON_COILS, "dipoles"),
    ],
)
def test_an_isolated_actuator_gets_no_command_until_it_is_restored(device, keys, field, enabled):
    bench, sent = Bench(keys | EAGER | {"protection.enabled": enabled}, [0.02, 0.03, 0.01]), []
    assert bench.send(f"isolate {device} 2") == "done"
    assert codes(bench.run(20, lambda _: sent.append(bench.commands[field].copy()))) == ["isolated"]
    assert np.any(sent, axis=0)[:3].tolist() == [True, False, True]
    assert bench.telemetry[f"isolated_{device}s"] == 0b10
    assert bench.send(f"restore {device} 2") == "done"
    assert codes(bench.run(2)) == ["restored"]
    assert bench.commands[field][1] and not bench.telemetry[f"isolated_{device}s"]


@protected_or_not
@pytest.mark.parametrize(
    "sensor",
    [
        *(Instance(key, unit) for key in REDUNDANT for unit in (1, 2)),
        *map(Instance, ("sun", "gnss", "tachometers")),
    ],
    ids=lambda sensor: sensor.member,
)
def test_an_isolated_sensor_is_not_fused_until_it_is_restored(sensor, enabled):
    """The other of a pair is isolated throughout, so that this one is in use."""
    name = f"{sensor.key} {sensor.unit}"
    other = [f"isolate {sensor.key} {3 - sensor.unit}"] * (sensor.key in REDUNDANT)
    sequence = [*other, f"at 20 s isolate {name}", f"at 60 s restore {name}"]
    result = sim.run(doubled({"sequence": sequence, "protection.enabled": enabled, "duration": 80}))
    time, fused = result.log.time, result.log[f"{sensor.member}_fused"]
    assert fused[(time > 15) & (time < 20)].all() and fused[time > 65].all()
    assert not fused[(time > 22) & (time < 60)].any()
    assert {event.code for event in alarms(result.events)} == {"isolated"}


@pytest.mark.parametrize("device", ["wheel 5", "coil 1", "thruster 1", "gyro 2", "magnetometer 1"])
def test_a_device_that_the_vehicle_lacks_cannot_be_isolated(device):
    bench = Bench(ON_WHEELS)
    assert bench.send(f"isolate {device}") in ("not-equipped", "out-of-range")
    assert not bench.run(1)
