"""Flight is the judge of a telecommand: it says why it refuses one, and then changes nothing."""

import math

import numpy as np
import pytest
from pytest import approx

from fsw.executive.telecommands import Telecommand
from sim.commanding.language import parse
from tests.flight_bench import ON_COILS, ON_WHEELS, Bench, codes

RCAC = ON_WHEELS | {"controller": {"law": "rcac"}}
AT_REST = [1, 0, 0, 0, 0, 0, 0]  # as a target


def answer(bench, code, index=0, values=(), time=0.0):
    """To a telecommand that the ground's own checks might not let through."""
    bench.sent += 1
    fields = {"index": index, "count": len(values), "values": np.array(values, float), "time": time}
    return bench.flight.command(
        bench.tick, Telecommand.model_construct(id=bench.sent, code=code, **fields)
    )


def typed(bench, text):
    command = parse(text, bench.scenario.dictionary, "mrp-pd").telecommands[-1]
    return command.code, command.index, command.values


def flown(bench):
    return codes(bench.run(2)), bench.commands.tobytes()


@pytest.mark.parametrize(
    "command, verdict",
    [
        (("noop", -1), "out-of-range"),
        (("mode", 99), "unknown"),
        ("mode sun-safe", "not-equipped"),
        ("mode auto", "not-equipped"),
        (("law", 99), "unknown"),
        ("law rcac", "not-loaded"),
        (("adapt", 3), "unknown"),
        (("target", 5, AT_REST), "unknown"),
        (("target", 0, AT_REST[:4]), "wrong-count"),
        (("target", 0, [2, *AT_REST[1:]]), "out-of-range"),
        ("target rate 5 0 0", "out-of-range"),  # over a radian a tick
        ("target nadir", "not-equipped"),
        ("target site", "not-equipped"),
        (("orbit", 0, [7e6]), "not-equipped"),
        (("get", 10**6), "unknown"),
        ("set modes.dumping on", "not-equipped"),
        ("set controller.K -1", "out-of-range"),
        ("set spacecraft.inertia 1 2 9", "out-of-range"),
        ("set spacecraft.inertia 9 2 1", "out-of-range"),
        ("set spacecraft.inertia 1 9 2", "out-of-range"),
        ("set spacecraft.inertia 2 2 -2", "out-of-range"),
        ("set spacecraft.inertia 2 0.1 0 0 2 0 0 0 2", "out-of-range"),
        (("isolate", 9, [1]), "unknown"),
        (("isolate", 6), "wrong-count"),
        *((("isolate", 6, [number]), "out-of-range") for number in (0, 1.5, 33, math.nan)),
        ("download", "not-adaptive"),
        (("stage", 0, [math.inf]), "out-of-range"),
        (("mode", 0, (), -1.0), "too-late"),
        (("mode", 0, (), math.inf), "too-late"),
    ],
    ids=str,
)
def test_a_refused_telecommand_has_its_reason_and_no_effect(command, verdict):
    bench, undisturbed = (Bench(ON_WHEELS, [0.01, 0, 0.02]) for _ in range(2))
    command = typed(bench, command) if isinstance(command, str) else command
    assert answer(bench, *command).verdict == verdict
    assert flown(bench) == flown(undisturbed)


def test_an_inertia_is_taken_only_whole():
    bench = Bench(ON_WHEELS)
    _, index, values = typed(bench, "set spacecraft.inertia 2 3 4")
    assert answer(bench, "set", index, values[:8]).verdict == "wrong-count"
    assert answer(bench, "set", index, [*values, 0]).verdict == "wrong-count"
    assert answer(bench, "set", index, values).verdict == "done"
    assert answer(bench, "get", index).values[:9] == approx(np.diag([2, 3, 4]).ravel())


def test_an_orbit_is_taken_only_whole_and_finite():
    bench = Bench(ON_COILS)
    *_, values = typed(bench, 'orbit altitude = "700 km", inclination = "50 deg"')
    assert answer(bench, "orbit", 0, values[:-1]).verdict == "wrong-count"
    for spoiled in np.eye(len(values), dtype=bool):
        assert (
            answer(bench, "orbit", 0, np.where(spoiled, math.nan, values)).verdict == "out-of-range"
        )
    assert answer(bench, "orbit", 0, values).verdict == "done"
    assert codes(bench.run(1)) == ["orbit"]
    assert np.linalg.norm(bench.telemetry["position"]) == approx(6378e3 + 700e3, abs=20e3)


def test_the_queue_holds_16_obeys_them_in_order_of_time_and_can_be_cancelled():
    bench = Bench()
    verdicts = [answer(bench, "noop", time=float(time)).verdict for time in range(17, 0, -1)]
    assert verdicts == ["scheduled"] * 16 + ["queue-full"]
    assert [(event.time, event.id) for event in bench.run(4.5)] == [(2, 16), (3, 15), (4, 14)]
    assert bench.send("cancel") == "done" and not bench.run(20)


def test_coefficients_are_flown_only_once_all_have_come_in_order():
    bench = Bench(RCAC)
    bench.run(60)  # through commissioning
    before = bench.flight.coefficients()
    total = answer(bench, "download").total
    wanted = np.linspace(0.1, 1, total)
    assert answer(bench, "stage", 0, wanted[:2]).verdict == "done"
    assert answer(bench, "stage", 3, wanted[3:4]).verdict == "out-of-order"
    assert answer(bench, "upload").verdict == "wrong-count"
    assert answer(bench, "stage", total - 1, [1, 1]).verdict == "wrong-count"
    assert answer(bench, "download", total).verdict == "wrong-count"
    for index, value in enumerate(wanted):
        assert answer(bench, "stage", index, [value]).verdict == "done"
    assert np.array_equal(bench.flight.coefficients(), before)
    assert answer(bench, "upload").verdict == "done"
    assert bench.flight.coefficients() == approx(wanted)
    assert answer(bench, "download").values[0] == wanted[0]
    assert answer(bench, "download", total - 1).values[0] == wanted[-1]
