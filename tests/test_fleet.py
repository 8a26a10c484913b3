"""The fleet's vehicles are valid scenarios, and its campaign reads events rightly."""

import json

import pytest

import sim
from sim.result import Report
from tests import fleet


@pytest.mark.parametrize("seed", range(8))
def test_a_faulty_vehicle_is_the_healthy_one_and_loads_from_json_with_no_warning(seed):
    healthy, faulty = fleet.vehicle(seed), fleet.fault(seed)
    assert all(faulty[key] == healthy[key] for key in healthy.keys() - {"require"})
    assert not sim.load(json.loads(json.dumps(faulty))).warnings


@pytest.mark.parametrize(
    "text, named",
    [
        ("The gyro is stuck.", {("gyro", 1)}),
        ("The star tracker 2 has dropped out.", {("star tracker", 2)}),
        ("The wheel tachometer jumped.", {("wheel tachometer", 1)}),
        ("Wheel 3 ignores its commands.", {("wheel", 3)}),
        ("Coil 2 disagrees with the Sun sensor.", {("coil", 2), ("sun sensor", 1)}),
        ("Some coil is miswired, and no wheel is left.", set()),
    ],
)
def test_an_event_names_a_device_by_its_kind_and_number(text, named):
    assert fleet.devices(text) == named


def test_a_fault_is_named_only_by_an_alarm_on_that_unit_after_it_began():
    fault = {"time": 100, "kind": "nan", "sensor": "gyro", "unit": 2, "duration": 50}
    early, other, right, back = (
        Report(99, "fault", "sensor-stuck", "The gyro 2 is stuck."),
        Report(101, "fault", "sensor-stuck", "The gyro is stuck."),
        Report(102, "fault", "sensor-invalid", "The gyro 2 reads what cannot be."),
        Report(160, "info", "sensor-recovered", "The gyro 2 is sound again."),
    )
    wrong = fleet.diagnosis(fault, [early, other])
    assert wrong == {"named": False, "latency": None, "blamed_healthy": True, "recovered": False}
    found = fleet.diagnosis(fault, [right, back])
    assert found == {"named": True, "latency": 2, "blamed_healthy": False, "recovered": True}
