import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import sim
from fsw import Flight, Readings
from fsw.executive.telecommands import CODES, Telecommand
from sim.commanding.language import parse
from tests.support import fly

WHEELS = sim.load("rcac-wheels")


def order(text, scenario=WHEELS, id=1):
    law = scenario.flight.controller.law
    return parse(text, scenario.dictionary, law).telecommands[-1].but(id=id)


def test_a_gain_set_on_the_first_tick_flies_as_if_it_were_in_the_file():
    assert (
        fly("pd-regulator", {"sequence": ["set controller.K 4"]}).digest
        == fly("pd-regulator", {"controller.K": 4}).digest
    )


def test_a_time_tagged_command_acts_on_its_tick():
    torque = fly("pd-regulator", {"duration": 3, "sequence": ["at 2 s mode idle"]}).log.torque
    assert torque[199].any() and not torque[200:].any()


def test_a_change_of_law_gives_no_jolt():
    changes = {"sequence": ["wait 6 s", "law mrp-pd"], "duration": 200, "require": {}}
    result = fly("rcac-wheels", changes)
    assert result.log.torque[60] == approx(result.log.torque[59], abs=1e-12)
    assert abs(np.diff(result.log.torque[59:90], axis=0)).max() < 0.02
    assert result.settling_time < 200


def test_a_repeat_is_answered_and_not_obeyed_and_an_older_one_is_refused():
    flight, command = Flight(WHEELS.flight), order("target euler 1 0 0", id=5)
    assert [flight.command(0, each).verdict for each in (command, command, command.but(id=4))] == [
        "done",
        "done",
        "out-of-order",
    ]
    assert len(list(flight.events())) == 1


def test_one_bad_value_leaves_the_whole_parameter_alone():
    flight = Flight(WHEELS.flight)
    assert (
        flight.command(0, order("set actuators.wheels.max_torque 0.2 0.2 -1")).verdict
        == "out-of-range"
    )
    assert flight.command(0, order("get actuators.wheels.max_torque", id=2)).values[:3] == approx(
        [0.1] * 3
    )


@pytest.mark.parametrize("frozen", [True, False])
def test_frozen_coefficients_stay_as_they_are(frozen):
    sequence = ["wait 20 s", "adapt freeze" if frozen else "noop", "target euler 90 0 0 deg"]
    times, theta = fly("rcac-wheels", {"sequence": sequence}).coefficients
    assert np.array_equal(theta[times > 20][0], theta[-1]) == frozen


def test_a_wait_that_times_out_abandons_the_sequence_and_fails_the_run():
    result = fly(
        "rcac-wheels", {"sequence": ["wait until error_angle < 1 deg within 2 s", "mode idle"]}
    )
    assert not result.passed and result.settling_time < 40


@given(
    st.lists(
        st.tuples(
            st.sampled_from(list(CODES)), st.integers(0, 400), st.lists(st.floats(), max_size=9)
        ),
        max_size=30,
    )
)
def test_no_telecommands_can_make_a_command_non_finite(commands):
    flight = Flight(WHEELS.flight)
    for tick, (code, index, values) in enumerate(commands):
        flight.command(
            tick,
            Telecommand.model_construct(
                id=tick + 1,
                code=code,
                index=index,
                count=len(values),
                time=0.0,
                values=np.array(values),
            ),
        )
        assert np.isfinite(
            flight.step(Readings.read({"valid": 35, "rate": [0.1, 0, 0]})).wheel_torques
        ).all()
