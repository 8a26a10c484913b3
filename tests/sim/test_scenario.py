import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation

import sim
from fsw.records import units
from sim.scenario.document import bundled
from sim.scenario.overrides import parse_settings
from tests.support import bare, fly, quaternion, rotation, seeds

NAN = float("nan")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"spacecraft.inertai": [1, 1, 1]},
            "spacecraft.inertai: unknown key. Did you mean 'inertia'",
        ),
        ({"controler.K": 1}, "controler: unknown key. Did you mean 'controller'"),
        ({"controller.law": "mrp-pid"}, "controller.law.*Did you mean 'mrp-pd'"),
        ({"controller.K": None}, "controller.K: is required"),
        (
            {"controller.K": [1, 2]},
            "controller.K: must be one number or a list of 3 or a 3×3 matrix",
        ),
        ({"controller.K": True}, "controller.K: must be a number"),
        ({"controller.K": [[1, 2, 3], [1]]}, "controller.K: has rows of unequal length"),
        ({"duration": "3 kg"}, "duration.*wrong dimension"),
        ({"duration": "1,5 s"}, "duration.*ambiguous"),
        ({"duration": 0}, "duration: must be greater than zero"),
        ({"duration": float("inf")}, "duration: must be finite"),
        ({"rate": "600 rpm"}, "rate.*wrong dimension"),
        ({"seed": 1.5}, "seed: must be a whole number"),
        ({"initial.rate": "[1, 0, 0] Hz"}, "initial.rate.*ambiguous"),
        ({"initial.rate": "[1, 0, 0] deg"}, "initial.rate.*wrong dimension"),
        ({"initial.rate": "[1, 0, 0] blargs"}, "initial.rate.*not a unit"),
        ({"initial.rate": [0, NAN, 0]}, "initial.rate.*NaN"),
        ({"require.tolerance": "5 %"}, "require.tolerance.*wrong dimension"),
        ({"spacecraft.inertia": [1, 2, 9]}, "spacecraft.inertia.*triangle inequality"),
        ({"spacecraft.inertia": [1, 1, -1]}, "spacecraft.inertia.*not all positive"),
        (
            {"spacecraft.inertia": [[2, 1, 0], [0, 2, 0], [0, 0, 2]]},
            "spacecraft.inertia.*not symmetric",
        ),
        ({"believed.spacecraft.inertia": [1, 2, 9]}, "believed.spacecraft.inertia.*triangle"),
        ({"believed.spacecraft.mass": 1}, "believed.spacecraft.mass: unknown key"),
        (
            {"target.attitude.matrix": [[1, 0, 0], [0, 1, 0], [0, 0, -1]]},
            "target.attitude.matrix.*reflection",
        ),
        ({"target.attitude.matrix": [[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]}, "matrix: is no rotation"),
        ({"target.attitude.quaternion": [1, 1, 0, 0]}, "quaternion: has length 1.414"),
        ({"target.attitude": [1, 0, 0, 0]}, "target.attitude.*what kind of attitude"),
        ({"target.attitude": {"axis": [0, 0, 0], "angle": 1}}, "target.attitude.axis.*zero length"),
        ({"target.attitude": {"angle": 1}}, "target.attitude: has angle"),
        ({"target.pointing": "nadir"}, "target.pointing: needs an orbit"),
        (
            {"target.schedule": [{"time": 2, "rate": [0, 0, 0]}, {"time": 1, "rate": [0, 0, 0]}]},
            r"schedule\[1\].time",
        ),
        (
            {"actuators.thrusters.axes": [[1, 0, 0], [0, 1, 0], [1, 1, 0]]},
            "thrusters.axes: cannot span three axes",
        ),
        (
            {"actuators.wheels": {"axes": [[1, 0, 0], [0, 1, 0]], "inertia": 1}},
            "wheels.axes: cannot span",
        ),
        ({"actuators.wheels": {"inertia": [1, 1]}}, "wheels.inertia: has 2 values for 3 axes"),
        ({"actuators.wheels": {"inertia": 80}}, "wheels.inertia: is more than spacecraft.inertia"),
        ({"actuators.thrusters.on_off": True}, "max_torque: is needed"),
        ({"actuators.cmgs": {"spin_inertia": 1, "speed": 1}}, "actuators.cmgs: give a layout"),
        ({"sensors.gyro.fitted": False}, "sensors.gyro.fitted.*cannot fly without"),
        ({"sensors": 3}, "sensors: must be a table"),
        ({"controller": {"law": "b-dot"}}, "needs actuators.magnetorquers"),
        (
            {"controller": {"law": "rcac", "tuning": "auto", "order": 2}},
            "controller.order: is set by",
        ),
        ({"version": 2}, "version: is 2.*Upgrade"),
        ({"duration.x": 2}, "duration is 120"),
    ],
)
def test_bad_input_names_the_key_and_the_cause(overrides, message):
    with pytest.raises(sim.InputError, match="^pd-regulator: .*" + message):
        sim.load("pd-regulator", overrides)


def paths(table, prefix=""):
    for key, value in table.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from paths(value, f"{prefix}{key}.")


junk = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text(max_size=8)
    | st.sampled_from(["1 deg", "[1, 2, 3]", "1e999"]),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.sampled_from(["mrp", "axes", "law", "min", "x"]), inner, max_size=2)
    ),
    max_leaves=6,
)


@pytest.mark.parametrize(
    "name",
    ["pd-schedule", "thesis-cmgs", "thesis-linkage", "delayed-feedback", "thesis-magnetic-spin"],
)
@given(st.data())
def test_any_value_at_any_key_is_accepted_or_refused_by_name(name, data):
    scenario = sim.load(name)
    try:
        changed = scenario.changed(
            {data.draw(st.sampled_from(list(paths(scenario.document)))): data.draw(junk)}
        )
    except sim.InputError as error:
        assert error.source and error.cause
    else:
        assert changed.description.ticks >= 1


@given(seeds)
def test_every_form_of_attitude_means_what_scipy_means_even_typed_to_four_digits(seed):
    turn = Rotation.random(random_state=seed)
    forms = [
        {"quaternion": quaternion(turn).round(4)},
        {"matrix": turn.as_matrix().round(4)},
        {"mrp": turn.as_mrp()},
        {"euler": turn.as_euler("ZYX")},
        {"axis": 3 * turn.as_rotvec(), "angle": turn.magnitude()},
    ]
    for form in forms:
        read = sim.load(bare(initial={"attitude": form})).description.initial.attitude
        assert np.linalg.norm(read) == approx(1, abs=1e-14)
        assert (rotation(read).inv() * turn).magnitude() < 3e-4


def test_the_units_known_without_pint_agree_with_it():
    for (typed, unit), factor in units.COMMON.items():
        assert units._registry().Quantity(1, typed).to(unit).magnitude == approx(factor, rel=1e-15)


def test_set_takes_toml_json_and_bare_quantities():
    given = [
        "a=40 deg",
        "b=[1, 2] deg/s",
        "c={mrp=[0,0,1]}",
        'd={"x": 1}',
        "e=true",
        "f=rcac",
        "g=null",
        "h=1e-3",
    ]
    expected = ["40 deg", "[1, 2] deg/s", {"mrp": [0, 0, 1]}, {"x": 1}, True, "rcac", None, 1e-3]
    assert list(parse_settings(given).values()) == expected


def test_overrides_replace_what_they_contradict_and_leave_the_original_alone():
    original = sim.load("pd-regulator")
    changed = original.changed(
        {"initial.attitude.euler": [0, 0, 0], "controller.law": "rcac", "spacecraft.inertia[1]": 90}
    )
    assert changed.document["initial"]["attitude"] == {"euler": [0, 0, 0]}
    assert changed.document["controller"] == {"law": "rcac"}
    assert np.diag(changed.description.spacecraft.inertia).tolist() == [100, 90, 80]
    assert original.document == sim.load("pd-regulator").document


def test_json_and_toml_fly_alike(tmp_path):
    (tmp_path / "copy.json").write_text(json.dumps(sim.load("pd-schedule").document))
    assert fly(tmp_path / "copy.json").digest == fly(bundled()["pd-schedule"]).digest


def test_flight_is_never_configured_with_the_truth():
    truth = {
        "actuators.wheels.misalignment": 0.1,
        "sensors.gyro.bias": 0.1,
        "believed.actuators.wheels.max_torque": 7,
    }
    vehicle = sim.load("rcac-wheels", truth).flight.vehicle
    assert not vehicle.actuators.wheels.misalignment.any() and not vehicle.sensors.gyro.bias.any()
    assert vehicle.actuators.wheels.max_torque.tolist() == [7] * 3
    assert vehicle.actuators.wheels.inertia.tolist() == [0.1] * 3
