"""What flight has learned, across a reset."""

import math
import struct
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sim
from sim.loop.loop import Loop
from tests.export.computer import Computer
from tests.export.toolchains import export
from tests.support import ROOT

pytestmark = pytest.mark.xdist_group("saved state")
CROSSED = {
    "duration": 200,
    "actuators.wheels.axes": [[0, 1, 0], [-1, 0, 0], [0, 0, 1]],
    "believed.actuators.wheels.axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "disturbance.body_torque": [2e-3, -1e-3, 1e-3],
}
SCENARIO = sim.load("rcac-wheels", CROSSED)
STORED = ROOT / "tests/data/saved-state-1.bin"  # of that scenario, once settled; never rewritten


@pytest.fixture(scope="module")
def computer(tmp_path_factory):
    export(folder := tmp_path_factory.mktemp("rcac"), SCENARIO, ticks=1)
    return Computer(folder)


def settled(computer):
    computer.reset()
    loop = Loop(SCENARIO)
    assert computer.fly(loop, 100)[-1] < math.radians(0.01)
    return loop


@pytest.fixture(scope="module")
def saved(computer):
    settled(computer)
    return computer.save()


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def first_ticks(computer):
    computer.fly(loop := Loop(SCENARIO), 1)
    return loop.digest


def test_restored_rcac_holds_without_probing_where_a_fresh_one_must_probe(computer, saved):
    worst, probed = {}, {}
    for state in saved, None:
        loop = settled(computer)
        assert computer.reset(state) == (computer.c.SLEWKIT_RESTORED if state else None)
        assert computer.c.slewkit_time(computer.flight) == (100 if state else 0)
        worst[bool(state)] = math.degrees(max(computer.fly(loop, 100)))
        probed[bool(state)] = any(each.probing for each in computer.telemetry)
    assert probed == {True: False, False: True}
    assert worst[True] < 0.01 < worst[False]


def test_a_wheel_that_was_dead_is_tried_again(computer):
    computer.reset()
    computer.fly(Loop(SCENARIO.changed({"faults": [{"kind": "dead", "wheel": 2, "time": 0}]})), 30)
    assert computer.telemetry[-1].failed_wheels == 1
    assert computer.reset(computer.save()) == computer.c.SLEWKIT_RESTORED
    assert computer.fly(Loop(SCENARIO), 100)[-1] < math.radians(0.01)


def test_setting_the_clock_during_the_probe_does_not_end_it(computer):
    computer.reset()
    computer.fly(loop := Loop(SCENARIO), 0.3)
    assert computer.c.slewkit_set_time(computer.flight, 3600)
    assert computer.fly(loop, 100)[-1] < math.radians(0.01)
    assert not computer.telemetry[-1].safe_law


def test_a_state_that_was_stored_as_version_1_is_restored(computer):
    loop = settled(computer)
    assert computer.reset(STORED.read_bytes()) == computer.c.SLEWKIT_RESTORED
    assert max(computer.fly(loop, 50)) < math.radians(0.01)


@settings(max_examples=100)
@given(st.data())
def test_a_damaged_state_is_refused_and_flight_starts_afresh(computer, saved, data):
    computer.reset()
    fresh, spoiled = first_ticks(computer), bytearray(saved)
    at = data.draw(st.integers(0, len(saved) - 1))
    spoiled[at] ^= 1 << data.draw(st.integers(0, 7))
    nan = saved[:8] + struct.pack("<d", math.nan) * ((len(saved) - 12) // 8)
    erased = b"\xff" * len(saved), bytes(len(saved))
    for state in bytes(spoiled), saved[:at], sealed(saved[: max(at - 8, 0)]), sealed(nan), *erased:
        assert computer.reset(state) == computer.c.SLEWKIT_DAMAGED
        assert first_ticks(computer) == fresh


def test_a_state_of_another_vehicle_or_a_later_format_is_foreign(computer, saved, tmp_path):
    export(tmp_path, SCENARIO.changed({"actuators.wheels.max_torque": 0.11}), ticks=1)
    other = Computer(tmp_path)
    fresh = first_ticks(other)
    assert len(other.save()) == len(saved)
    assert other.reset(saved) == other.c.SLEWKIT_FOREIGN
    assert first_ticks(other) == fresh
    assert computer.reset(sealed(b"SKS\x02" + saved[4:-4])) == computer.c.SLEWKIT_FOREIGN
