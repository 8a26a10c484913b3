"""Each vehicle here is broken in one known way, which its run must name first."""

import html
import re

import pytest

from tests.sim.test_verdicts import RUNAWAY, SLEW, blind
from tests.support import fly, slewkit, slewkit_json

DAY = {"duration": "1.5 h", "require.hold_from": "1 h"}
REVERSED = {"axes": [[1, 0, 0], [0, -1, 0], [0, 0, 1]]}
CASES = {
    "orbit on board was off": (
        "cubesat-no-gnss",
        DAY | {"believed.orbit.epoch": "2017-06-28T19:15:00"},
    ),
    "never left detumble mode.*`calm`.*calm_rate": (
        "cubesat-day",
        {"duration": 300, "require": {}},
    ),
    "never left idle mode.*modes.start": (SLEW, {"modes.start": "idle"}),
    "law never engaged.*attitude.*dropout": (SLEW, {"faults": [blind(0)]}),
    "never engaged.*switch_on": ("thesis-wheels", {"controller.switch_on": 1e5, "duration": 50}),
    "No law engaged": (SLEW, {"controller": {"law": "none"}}),
    "only slows": (SLEW, {"controller": {"law": "rate-damping", "P": 1}}),
    "Wheel 2 is reversed": (SLEW, {"believed.actuators.wheels": REVERSED}),
    "star_tracker.mounting is 20°": (
        SLEW,
        {"believed.sensors.star_tracker.mounting": {"euler": "[20, 0, 0] deg"}},
    ),
    "disturbance exceeds the authority.* 2 times": (SLEW, {"disturbance.body_torque": [0.2, 0, 0]}),
    "saturated at actuators.wheels.max_speed": (
        SLEW,
        {"disturbance.inertial_torque": [0.09, 0, 0], "duration": 300},
    ),
    "saturated at actuators.wheels.max_torque": (SLEW, {"actuators.wheels.max_torque": 1e-4}),
    "wheel 3 dead": (SLEW, {"faults": [{"time": 0, "kind": "dead", "wheel": 3}]}),
    "grew without bound": (SLEW, RUNAWAY),
    "wheels' friction": (SLEW, {"actuators.wheels.coulomb_friction": 0.03, "duration": 200}),
    "target.max_rate": (SLEW, {"target.max_rate": 1e-3}),
    "settled, but only": (
        SLEW,
        {"require.settling_time": 5, "faults": [{"time": 79, "kind": "dead", "wheel": 1}]},
    ),
    "still falling": (SLEW, {"controller.K": 0.1}),
    "integral action": (SLEW, {"disturbance.body_torque": [0.05, 0, 0], "actuators": None}),
}


@pytest.mark.parametrize("cause", CASES)
def test_the_first_cause_is_the_true_one(cause):
    causes = fly(*CASES[cause], log=False).causes
    assert causes and re.search(cause, causes[0]), causes


def test_a_filter_that_keeps_restarting_is_named():
    changes = {"sensors.gyro.scale": [0.5, -0.5, 0], "sensors.star_tracker.fitted": False}
    changes |= {"protection.enabled": False}
    causes = fly("cubesat-day", changes | {"duration": "4 h"}, log=False).causes
    assert any("filter kept restarting" in cause for cause in causes), causes


@pytest.mark.parametrize("name", ["pd-regulator", "rcac-wheels", "b-dot", "cmg-pyramid"])
def test_a_run_that_is_well_has_none(name):
    assert fly(name, log=False).causes == []


def test_the_summary_the_report_and_the_json_say_the_same(tmp_path):
    command = ("run", "rcac-wheels", "--set", "actuators.wheels.max_torque=1e-4")
    found = slewkit_json(*command, status=1)
    text = slewkit(*command, "--report", tmp_path / "r.html", status=1).stdout
    page = html.unescape((tmp_path / "r.html").read_text())
    assert found["causes"][0] in text and found["causes"][0] in page
    assert found["perfect_sensors"] == ["tachometers"]
    assert re.search("Taken as perfect +tachometers", text)
