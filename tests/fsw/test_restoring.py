"""What outlives a reset, and what is refused. tests/export has the same through the library."""

import math
import zlib

import numpy as np
import pytest
from pytest import approx

from fsw._native import ffi, lib
from fsw.memory import pointer
from tests.flight_bench import ON_COILS, ON_WHEELS, Bench, alarms, codes

IDENTITY = 0x12345678
LEARNING = ON_WHEELS | {"controller": {"law": "rcac"}, "navigation.filter": "mekf"}
NUDGE = [0.01, -0.02, 0.01]


def save(bench, short=0):
    """None if flight declines."""
    saved = np.zeros(lib.flight_saved_bytes(bench.flight.address) - short, np.uint8)
    done = lib.flight_save(bench.flight.address, IDENTITY, bench.tick, pointer(saved), len(saved))
    return saved if done else None


def restore(bench, saved, identity=IDENTITY):
    tick = ffi.new("int64_t *")
    verdict = lib.flight_restore(bench.flight.address, identity, tick, pointer(saved), len(saved))
    bench.tick = tick[0]
    return verdict


def after_a_reset(before, keys):
    after = Bench(keys)
    after.axes, after.gains = before.axes, before.gains
    assert restore(after, save(before)) == lib.SAVED_RESTORED and after.tick == before.tick
    return after


@pytest.fixture(scope="module")
def learned():
    bench = Bench(LEARNING, NUDGE)
    assert "lag" in codes(bench.run(60)) and bench.flight.coefficients().any()
    return bench


def test_a_restored_law_has_its_coefficients_and_needs_no_commissioning(learned):
    after = after_a_reset(learned, LEARNING)
    assert after.flight.coefficients() == approx(learned.flight.coefficients())
    after.rate += NUDGE
    assert "lag" not in codes(after.run(60)) and not alarms(after.events)
    assert after.telemetry["error_angle"] < 1e-3


@pytest.mark.parametrize("keys", [{}, ON_COILS, {"sensors.gyro": [{"noise": 1e-4}] * 2}])
def test_saving_again_gives_the_same_bytes(keys):
    keys = keys | {"navigation.filter": "mekf"}
    before = Bench(keys, NUDGE)
    before.run(10)
    assert save(after_a_reset(before, keys)).tobytes() == save(before).tobytes()


def test_the_gyros_bias_is_known_from_the_first_tick_after_a_reset():
    def biased(readings):
        readings["rate"] += [1e-3, 0, -2e-3]

    before = Bench(keys := {"navigation.filter": "mekf"})
    before.run(60, biased)
    after = after_a_reset(before, keys)
    after.run(0.25, biased)
    assert after.telemetry["gyro_bias"] == approx([1e-3, 0, -2e-3], abs=1e-5)


def test_a_reversed_wheel_need_not_be_found_again():
    before = Bench(ON_WHEELS, [0, 0.05, 0])
    before.gains["wheels"][1] = -1
    assert "wheel-reversed" in codes(before.run(60))
    after = after_a_reset(before, ON_WHEELS)
    after.rate += [0, 0.05, 0]
    assert not alarms(after.run(120)) and after.telemetry["error_angle"] < 1e-3


def test_a_reset_brings_an_isolated_wheel_back_and_forgets_what_was_learned_without_it():
    before = Bench(LEARNING, NUDGE)
    before.send("isolate wheel 1")
    before.run(60)
    after = after_a_reset(before, LEARNING)
    assert "lag" in codes(after.run(60)) and not after.telemetry["isolated_wheels"]


def test_any_changed_byte_and_any_cut_is_found(learned):
    saved, bench = save(learned), Bench(LEARNING)
    for place in range(0, len(saved), 7):
        changed = saved ^ (np.arange(len(saved)) == place).astype(np.uint8)
        assert restore(bench, changed) == restore(bench, saved[:place]) == lib.SAVED_DAMAGED
    assert save(bench).tobytes() == save(Bench(LEARNING)).tobytes()


def test_another_configurations_state_is_foreign(learned):
    assert restore(Bench(LEARNING), save(learned), IDENTITY + 1) == lib.SAVED_FOREIGN


def test_too_little_room_saves_nothing(learned):
    assert save(learned, short=8) is None


def sealed(body):
    return np.frombuffer(body + zlib.crc32(body).to_bytes(4, "little"), np.uint8)


@pytest.mark.parametrize("tick", [-1, 1e15, math.nan])
def test_a_tick_that_cannot_be_is_refused_in_spite_of_a_sound_checksum(learned, tick):
    body, bench = save(learned).tobytes()[:-4], Bench(LEARNING)
    assert (
        restore(bench, sealed(body[:8] + np.float64(tick).tobytes() + body[16:]))
        == lib.SAVED_DAMAGED
    )
    assert save(bench).tobytes() == save(Bench(LEARNING)).tobytes()
    assert restore(bench, sealed(body)) == lib.SAVED_RESTORED
