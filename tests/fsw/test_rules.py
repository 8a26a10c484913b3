"""The rules of flight code."""

import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim
from fsw import Commands, Flight, Readings, sources
from fsw._native import lib
from fsw.records import layout
from sim.scenario.document import bundled
from tests.support import need

EXACT_OR_MEMORY = {"sqrt", "fabs", "floor", "memcpy", "memset", "memmove", "memcmp"}


def test_flight_objects_hold_no_allocator_no_io_and_no_writable_global(tmp_path):
    need("cc", "nm", "ld")
    for name, text in sources.generated().items():
        (tmp_path / name).write_text(text)
    files = [sources.ROOT / path for path in sources.kept("fsw")] + list(tmp_path.glob("*.c"))
    flags = [
        *sources.FLAGS,
        "-O1",
        "-fno-pic",
        "-fno-stack-protector",
        "-U_FORTIFY_SOURCE",
        "-Wvla",
    ]
    command = [
        "cc",
        *flags,
        f"-I{sources.ROOT}",
        "-I.",
        "-r",
        "-nostdlib",
        "-o",
        "flight.o",
        *files,
    ]
    subprocess.run(command, check=True, cwd=tmp_path)
    listing = subprocess.run(
        ["nm", "-P", "flight.o"], check=True, cwd=tmp_path, capture_output=True, text=True
    )
    kinds = dict(line.split()[:2] for line in listing.stdout.splitlines())
    assert kinds["flight_step"] == "T"
    assert {name for name, kind in kinds.items() if kind == "U"} <= EXACT_OR_MEMORY
    assert {kind.upper() for kind in kinds.values()} <= {"T", "R", "U"}


anything = st.one_of(st.floats(), st.floats(-2, 2), st.sampled_from([0.0, 1.0, 1e-5, 7e6]))
LOADED = {}


@pytest.mark.parametrize("name", [name for name in bundled() if "study" not in name])
@given(st.data())
def test_no_readings_can_make_a_command_non_finite_or_over_its_limit(name, data):
    config = LOADED.setdefault(name, LOADED.get(name) or sim.load(name)).flight
    flight, readings, commands = (
        Flight(config),
        layout.pack(Readings.read({})),
        layout.blank(Commands),
    )
    actuators, fields = (
        config.vehicle.actuators,
        [leaf for leaf in layout.leaves(Readings) if leaf.spec.kind == "real"],
    )
    limits = {
        "thruster_torques": getattr(actuators.thrusters, "max_torque", []),
        "wheel_torques": getattr(actuators.wheels, "max_torque", []),
        "dipoles": getattr(actuators.magnetorquers, "max_dipole", []),
        "gimbal_rates": getattr(actuators.cmgs, "max_gimbal_rate", []),
    }
    readings["position"], readings["velocity"], readings["field"] = (
        (7e6, 0, 0),
        (0, 7e3, 0),
        (1e-5, 2e-5, 0),
    )
    tick = 0
    for _ in range(6):
        readings["valid"] = data.draw(st.sampled_from([127, 127, 127, 2, 125, 255, 0]))
        for leaf in data.draw(st.lists(st.sampled_from(fields), max_size=3)):
            leaf.within(readings)[:3] = data.draw(st.tuples(anything, anything, anything))
        for _ in range(30):
            flight.step_in_place(tick := tick + 1, readings, commands)
            for key, limit in limits.items():
                given = commands[key][: len(limit)]
                assert np.all(np.isfinite(given) & (np.abs(given) <= limit))


def ulps(ours, theirs):
    return np.max(np.abs(np.array(ours) - theirs) / np.spacing(np.abs(theirs)))


def test_elementary_functions_agree_with_numpy_to_a_few_units_in_the_last_place():
    random = np.random.default_rng(0)
    x, y = random.normal(size=(2, 20000)) * 10.0 ** random.uniform(-8, 2, (2, 20000))
    assert ulps([lib.fsw_atan2(*pair) for pair in zip(y, x, strict=True)], np.arctan2(y, x)) <= 4
    assert ulps(list(map(lib.fsw_exp, x)), np.exp(x)) <= 4
    assert ulps(list(map(lib.fsw_tanh, x)), np.tanh(x)) <= 8
    assert ulps(list(map(lib.fsw_log, abs(x))), np.log(abs(x))) <= 4
    turns = [lib.fsw_sincos(angle) for angle in 1e5 * x]
    assert np.abs([turn.sin for turn in turns] - np.sin(1e5 * x)).max() < 4e-16
    assert np.abs([turn.cos for turn in turns] - np.cos(1e5 * x)).max() < 4e-16
