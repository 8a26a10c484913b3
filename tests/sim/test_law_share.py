"""A run says how much of its hold the chosen law flew, and fails if the safe law replaced it."""

import csv
import json

import numpy as np
import pytest
from pytest import approx

import sim
from hil.harness.bench import bench
from hil.harness.harness import places
from sim.report import summary
from sim.runner import fly as fly_loop
from tests.support import CASES, fly, slewkit

# The law does nothing, so protection replaces it after its timeout of 8 s: in mid-hold.
IDLE = {
    "duration": 10,
    "rate": 10,
    "spacecraft": {"inertia": [10, 10, 10]},
    "initial": {"attitude": {"euler": [1, 0, 0]}},
    "controller": {"law": "mrp-pd", "K": 1e-12, "P": 1e-12},
    "protection": {"enabled": True, "patience": 8},
}
BLIND = {"faults": [{"time": 5, "kind": "dropout", "sensor": x} for x in ("star_tracker", "gyro")]}
PROBING = {"duration": 12, "require": {"hold_from": 0}}
SAFE_MODE = {"sequence": ["wait 8 s", "mode detumble", "wait 1 s", "mode point"]}


def test_good_pointing_by_the_safe_law_does_not_pass_for_the_chosen_law():
    scenario = sim.load(CASES / "flight/idle-law.toml")
    result = sim.run(scenario, log=False)
    assert [each.name for each in result.requirements if not each.met] == ["safe_law"]
    assert not result.passed and result.law_share == 0
    (cause,) = result.causes
    assert "The safe law takes over, as" in cause and "require.allow_safe_law" in cause
    text = summary.text(scenario, result, summary.facts(scenario, result))
    assert "FAILED" in text and "flew 0% of the hold" in text and "NOT MET, as at" in text


def test_it_fails_with_no_requirement_unless_that_is_allowed():
    failed, allowed = fly(IDLE), fly(IDLE, {"require.allow_safe_law": True})
    assert not failed.passed and allowed.passed and not allowed.requirements
    (handover,) = (each.time for each in failed.events if each.code == "safe-law")
    assert failed.to_json()["law_share"] == allowed.law_share == approx((handover - 7.5) / 2.5)
    for result in failed, allowed:
        assert sum("safe law takes over" in cause for cause in result.causes) == 1


def test_only_the_hold_counts():
    unprotected = {"protection.enabled": False, **SAFE_MODE}
    assert fly(IDLE, unprotected).law_share == approx(1.5 / 2.5)
    assert fly(IDLE, unprotected | {"require.hold_from": 0}).law_share == approx(0.9)
    assert fly(IDLE, unprotected | {"require.hold_from": 9}).law_share == 1
    assert fly(IDLE, unprotected | {"require.hold_from": 11}).law_share is None


def test_a_python_law_is_the_chosen_one():
    class Idle:
        def torque(self, now):
            return np.zeros(3)

    result = fly(IDLE, controller=Idle())
    assert not result.passed and result.law_share == fly(IDLE).law_share


@pytest.mark.parametrize("role", ["flight", "sensors"])
@pytest.mark.parametrize(
    "name, overrides",
    [
        (IDLE, {}),
        (IDLE, {"protection.enabled": False, "require.hold_from": 0, **BLIND}),
        (IDLE, {"protection.enabled": False, **SAFE_MODE}),
        ("rcac-wheels", PROBING),
        ("rcac-wheels", PROBING | {"navigation.filter": "mekf"}),
    ],
    ids=["safe law", "blind", "safe mode", "probing", "probing with telemetry"],
)
def test_it_is_the_same_over_a_link(name, overrides, role):
    scenario = sim.load(name, overrides)
    here = sim.run(scenario, log=False)
    with bench(scenario, places({role: "emulated:udp"})) as harness:
        there = fly_loop(harness.loop, harness)
    assert 0 < here.law_share < 1
    assert (there.law_share, there.passed) == (here.law_share, here.passed)


def test_a_campaign_fails_it_and_shows_the_share(tmp_path):
    (scenario := tmp_path / "idle.json").write_text(json.dumps(IDLE))
    allowed = "--versus", "require.allow_safe_law=true"
    options = "--runs", 1, "--workers", 1, "--out", tmp_path
    text = slewkit("campaign", scenario, *options, *allowed, status=1).stdout
    for shown in text, (tmp_path / "report.html").read_text(encoding="utf-8"):
        assert "Least law share" in shown and "1 safe_law" in shown and "takes over" in shown
    with (tmp_path / "runs.csv").open(newline="") as file:
        rows = [(row["passed"], float(row["law_share"])) for row in csv.DictReader(file)]
    share = fly(IDLE).law_share
    assert rows == [("0", share), ("1", share)]
