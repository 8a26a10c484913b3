"""A pass is true: it rests on evidence, over the whole window."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

import sim
from fsw.records.record import specs
from sim.scenario.schema import Require
from tests.support import CASES, bare, fly, slewkit_json

WHEELS = {"inertia": 0.1, "max_torque": 0.1, "max_speed": 50}
SLEW = bare(
    duration=80,
    target={"attitude": {"axis": [1, 1, 1], "angle": "40 deg"}},
    actuators={"wheels": WHEELS},
    controller={"law": "mrp-pd", "K": 1.5, "P": 2.5},
)
SPIN = {"target": {"rate": [0, 0, 0.01]}}
RUNAWAY = {"actuators": None, "controller.P": -30, "controller.feedforward": False}


def blind(time, duration=math.inf):
    return {"time": time, "kind": "dropout", "sensor": "star_tracker", "duration": duration}


def judged(name, bound, changes=None):
    result = fly(SLEW, {f"require.{name}": bound} | (changes or {}))
    return result, next(each for each in result.requirements if each.name == name)


def in_the_hold(result, name):
    return result.log[name][result.log.time >= 60]


# Each key: its value as the log gives it, and the changes that take its evidence away.
KEYS = {
    "settling_time": (
        lambda r: r.log.time[r.log.error_angle > math.radians(1)][-1] + 0.1,
        {"diverged": RUNAWAY},
    ),
    "final_error": (lambda r: r.final.error_angle, {"is a rate": SPIN, "diverged": RUNAWAY}),
    "max_rate": (lambda r: np.linalg.norm(r.log.rate, axis=1).max(), {"diverged": RUNAWAY}),
    "wheel_load": (
        lambda r: abs(r.log.wheel_speeds).max() / 50,
        {"no wheels": {"actuators": None}, "max_speed": {"actuators.wheels.max_speed": None}},
    ),
    "hold_error": (
        lambda r: in_the_hold(r, "error_angle").max(),
        {
            "blind all through": {"faults": [blind(50)]},
            "is a rate": SPIN,
            "no tick that late": {"require.hold_from": 80},
        },
    ),
    "blind_error": (
        lambda r: in_the_hold(r, "error_angle").max(),
        {"is a rate": SPIN, "no tick that late": {"require.hold_from": 100}},
    ),
    "hold_effort": (
        lambda r: np.sqrt(np.mean(in_the_hold(r, "torque") ** 2, axis=0)).max() / 0.1,
        {"max_torque": {"actuators": None}, "no tick that late": {"require.hold_from": 100}},
    ),
}


def test_every_bound_is_tested_here():
    """Or, for the cones, in test_keep_out.py."""
    others = {"tolerance", "rate_tolerance", "hold_from", "keep_out", "keep_out_from"}
    others |= {"allow_safe_law"}  # no bound: see test_law_share.py
    assert set(specs(Require)) - others == set(KEYS)


@pytest.mark.parametrize("name", KEYS)
def test_a_bound_is_met_just_above_the_logs_figure_and_fails_just_below(name):
    figure = KEYS[name][0](fly(SLEW))
    result, met = judged(name, 1.001 * figure)
    assert (result.passed, met.coverage, met.value, result.causes) == (True, 1, approx(figure), [])
    result, unmet = judged(name, 0.999 * figure)
    assert not result.passed and not unmet.met and result.causes


@pytest.mark.parametrize(("name", "why"), [(name, why) for name in KEYS for why in KEYS[name][1]])
def test_no_bound_is_met_without_evidence_however_loose(name, why):
    result, found = judged(name, 1e9, KEYS[name][1][why])
    assert not result.passed and not found.met and why in found.reason
    assert found.coverage < 1 if why == "diverged" else found.coverage == 0
    assert result.causes


def test_coverage_is_the_share_of_the_hold_on_which_the_tracker_saw():
    result, found = judged("hold_error", 0.01, {"faults": [blind(65, 5)]})
    assert result.passed and found.coverage == approx(0.75)
    assert (result.requirements[1].name, result.requirements[1].bound) == ("blind_error", 0.1)


def test_ticks_between_a_slow_trackers_samples_are_not_blind():
    assert judged("hold_error", 0.01, {"sensors.star_tracker.rate": 0.5})[1].coverage == 1


def test_drifting_while_blind_fails_unless_the_scenario_allows_that_much():
    drift = {"faults": [blind(70)], "sensors.gyro.bias": "[1, 0, 0] deg/s"}
    drift |= {"navigation": {"filter": "none"}, "controller.K": 30, "controller.P": 8}
    result, held = judged("hold_error", "2 deg", drift | {"require.blind_error": "3 deg"})
    assert held.met and not result.passed and in_the_hold(result, "error_angle").max() > 0.06
    assert judged("hold_error", "2 deg", drift | {"require.blind_error": "90 deg"})[0].passed


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("reversed-coils", "Coils 1 and 2 are reversed"),
        ("blind-and-crippled", "wheels 1 and 2 dead"),
    ],
)
def test_a_lost_satellite_fails_with_its_true_cause(name, cause):
    found = slewkit_json(
        "run", CASES / f"{name}.toml", "--set", "protection.enabled=false", status=1
    )
    assert cause in found["causes"][0]


times, lengths = st.floats(0, 120), st.one_of(st.floats(0.1, 40), st.just(math.inf))
faults = st.one_of(
    st.fixed_dictionaries(
        {
            "time": times,
            "duration": lengths,
            "kind": st.sampled_from(["dropout", "dropout", "stuck", "nan", "spike"]),
            "sensor": st.sampled_from(["star_tracker", "star_tracker", "gyro", "tachometers"]),
        }
    ),
    st.fixed_dictionaries(
        {
            "time": times,
            "duration": lengths,
            "kind": st.sampled_from(["dead", "reversed"]),
            "wheel": st.integers(1, 3),
        }
    ),
    st.fixed_dictionaries({"time": times, "kind": st.just("reset")}),
)


@settings(max_examples=8 * settings.default.max_examples)
@given(st.lists(faults, max_size=4), st.booleans(), st.booleans(), st.sampled_from([None, 0.02]))
@example([blind(70), {"time": 71, "kind": "dead", "wheel": 1}], False, False, None)
def test_a_run_that_passes_was_never_past_blind_error_in_its_hold(faults, filtered, guarded, bound):
    changes = {
        "duration": 120,
        "faults": faults,
        "disturbance.body_torque": [1e-3, -1e-3, 5e-4],
        "sensors": {"gyro": {"noise": 1e-5, "bias": 2e-4}, "star_tracker": {"noise": 1e-4}},
        "navigation.filter": "mekf" if filtered else "none",
        "protection.enabled": guarded,
        "require": {"hold_from": 60, "hold_error": 0.01, "blind_error": bound},
    }
    result = fly(SLEW, changes)
    worst = in_the_hold(result, "error_angle").max(initial=0)
    assert not result.passed or worst <= (bound or 0.1)
    assert result.passed or (faults and result.causes)


@pytest.mark.parametrize(
    ("lines", "changes", "why"),
    [
        (
            ["wait until error_angle < 1 deg within 70 s"],
            {"faults": [blind(0)]},
            "not yet steering",
        ),
        (["mode idle", "wait until error_angle < 1 deg within 5 s"], {}, "not yet steering"),
        (["wait until error_angle < 9 deg within 5 s"], {"target.max_rate": 0.01}, "not yet steer"),
        (["wait until error_angle < 1 deg within 5 s"], SPIN, "not yet steering"),
        (["wait until gimbal_angles < 1 within 5 s"], {}, "has no gimbal_angles"),
        (["wait until gyro_bias < 1 within 5 s"], {}, "no attitude filter"),
        (
            ["wait until rate < 1 deg/s within 5 s"],
            {"faults": [{"time": 0, "kind": "dropout", "sensor": "gyro"}]},
            "no reading behind rate",
        ),
        (["at 500 s noop"], {}, "ended before line 1"),
        (["wait 500 s"], {}, "ended before line 1"),
        (["at 1 s set controller.K 2"] * 17, {}, "line 17"),
    ],
)
def test_a_sequence_is_not_done_on_what_flight_does_not_know_or_never_did(lines, changes, why):
    result = fly(SLEW, {"sequence": lines} | changes)
    (played,) = result.requirements
    assert not result.passed and played.coverage < 1 and why in played.reason
    assert played.reason in result.causes


def test_a_wait_on_a_ramp_ends_when_the_target_is_reached():
    lines = ["wait until error_angle < 1 deg within 79 s", "target euler 0 0 0"]
    result = fly(SLEW, {"sequence": lines, "target.max_rate": "1 deg/s"})
    assert result.passed and 39 < result.events[-1].time < 60  # 40° at 1°/s


def test_an_orbit_that_decayed_before_the_epoch_is_refused():
    orbit = {"tle": str(CASES / "files/decayed.tle"), "epoch": "2026-11-30"}
    with pytest.raises(sim.InputError, match=r"orbit.tle: the orbit has decayed .* on 2023"):
        sim.load(bare(orbit=orbit))
    with pytest.raises(sim.InputError, match=r"no real orbit .* before"):
        sim.load(bare(orbit=orbit | {"epoch": "2015-01-01"}))
    height = np.linalg.norm(fly(bare(orbit=orbit | {"epoch": "2023-04-20"})).log.position[0])
    assert height - 6378e3 == approx(340e3, abs=30e3)  # 15.75 turns a day


@pytest.mark.parametrize("lost", [False, True])
def test_the_part_of_a_hold_that_has_a_rate_for_its_target_must_reach_it(lost):
    changes = {"sequence": ["wait 61 s", "target rate 0 0 0.1 deg/s"]}
    changes["faults"] = [{"time": 62, "kind": "reversed", "wheel": 3}] * lost
    assert judged("blind_error", "5 deg", changes)[1].met != lost


def test_a_tracker_that_reads_nan_is_blind():
    _, found = judged("hold_error", "5 deg", {"faults": [blind(50) | {"kind": "nan"}]})
    assert not found.met and found.coverage == 0
