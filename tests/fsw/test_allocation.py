import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import sim
from fsw import Flight, Model, Readings, Valid
from tests.support import ORBIT, PYRAMID, bare, fly, seeds


class Constant(Model):
    def __init__(self, torque):
        self.value = torque

    def torque(self, now):
        return self.value


def commands(actuators, torque, ticks=1, **readings):
    config = sim.load(bare(actuators=actuators, orbit=ORBIT)).flight
    flight, read = Flight(config, Constant(torque)), Readings.read({"valid": 127, **readings})
    return [flight.step(read) for _ in range(ticks)][-1 if ticks == 1 else slice(None)]


def random_axes(random, count):
    axes = random.normal(size=(count, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    assume(np.linalg.svd(axes)[1][-1] > 0.05)
    return axes


@given(
    seeds,
    st.integers(3, 32),
    st.sampled_from([0.01, 100]),
    st.sampled_from(["thrusters", "wheels"]),
)
def test_saturation_keeps_the_torques_direction(seed, count, size, kind):
    random = np.random.default_rng(seed)
    axes, limits, torque = (
        random_axes(random, count),
        random.uniform(0.5, 1, count),
        size * random.normal(size=3),
    )
    units = {"axes": axes, "max_torque": limits} | ({"inertia": 1e-3} if kind == "wheels" else {})
    given = commands({kind: units}, torque)
    each = given.thruster_torques if kind == "thrusters" else -given.wheel_torques
    least_norm = np.linalg.pinv(axes.T) @ torque
    assert each == approx(least_norm / max(1, np.abs(least_norm / limits).max()))
    assert np.all(np.abs(each) <= limits)


def test_a_spare_wheel_takes_over_from_one_at_its_speed_limit():
    wheels = {"axes": PYRAMID, "inertia": 0.01, "max_speed": 100}
    given = commands(
        {"wheels": wheels}, [-0.01, 0, -0.01], wheel_speeds=[100, 0, 0, 0]
    ).wheel_torques
    assert given[0] == 0
    assert -given @ PYRAMID == approx([-0.01, 0, -0.01])


def test_on_off_thrusters_give_the_demand_on_average():
    fired = commands({"thrusters": {"max_torque": 2, "on_off": True}}, [0.5, -1.5, 0.02], ticks=400)
    torques = np.array([each.thruster_torques for each in fired])
    assert set(torques.flat) == {-2, 0, 2}
    assert torques.mean(axis=0) == approx([0.5, -1.5, 0.02], abs=2 / 400)


@given(seeds, st.integers(3, 8))
def test_coils_give_the_torque_across_the_field(seed, count):
    random = np.random.default_rng(seed)
    axes, b, torque = (
        random_axes(random, count),
        3e-5 * random.normal(size=3),
        1e-5 * random.normal(size=3),
    )
    across = torque - b * (torque @ b) / (b @ b)
    free = commands({"magnetorquers": {"axes": axes}}, torque, field=b).dipoles
    assert np.cross(free @ axes, b) == approx(across, abs=1e-11)
    limited = commands(
        {"magnetorquers": {"axes": axes, "max_dipole": np.abs(free).max() / 4}}, torque, field=b
    )
    assert limited.dipoles == approx(free / 4)


def test_three_orthogonal_coils_follow_equation_6_7_and_rest_in_no_field():
    b, torque = np.array([1e-5, -2e-5, 3e-5]), np.array([1e-5, 2e-5, 0])
    assert commands({"magnetorquers": {}}, torque, field=b).dipoles == approx(
        np.cross(b, torque) / (b @ b)
    )
    assert not commands({"magnetorquers": {}}, torque, field=[0, 0, 0]).dipoles.any()
    one = commands({"magnetorquers": {"axes": [[0, 0, 1]]}}, torque, field=b).dipoles
    lever = np.cross([0, 0, 1], b)
    assert one == approx([lever @ torque / (lever @ lever)], abs=1e-5)


def test_projected_pd_drives_coils_as_the_prototype_does():
    law = {"law": "mrp-pd", "K": 8e-5, "P": 0.02, "feedforward": False}
    assert fly("rcac-magnetic", {"controller": law}).settling_time < 4 * 5615


def test_b_dot_drains_the_energy_of_a_tumble():
    rate = fly("b-dot", {"sensors": {}}).log.rate[::200]
    energy = rate**2 @ [0.042, 0.042, 0.0067]
    assert np.all(np.diff(energy[:25]) < 0)
    assert energy[-1] < 1e-3 * energy[0]


@pytest.mark.parametrize("layout", ["pyramid", "rooftop"])
def test_steering_gives_the_torque_and_its_null_motion_gives_none(layout):
    cmgs = {"layout": layout, "spin_inertia": 0.02, "speed": 500}
    array, angles = (
        sim.load(bare(actuators={"cmgs": cmgs})).description.actuators.cmgs,
        np.array([0.3, -0.2, 0.5, 0.1]),
    )

    def distance(at):
        return np.linalg.det(array.jacobian(at) @ array.jacobian(at).T)

    for torque in [1, -2, 0.5], [1e-12, 0, 0]:
        rates = commands({"cmgs": cmgs}, torque, gimbal_angles=angles).gimbal_rates
        change = (array.momenta(angles + 1e-6 * rates) - array.momenta(angles - 1e-6 * rates)).sum(
            axis=0
        )
        assert -change / 2e-6 == approx(torque, abs=1e-7)
    assert distance(angles + 0.01 * rates) > distance(angles)
    assert array.momenta(np.zeros(4)).sum(axis=0) == approx([0, 0, 0], abs=1e-12)


def test_flight_holds_on_through_a_short_gap_and_then_commands_nothing():
    flight = Flight(sim.load("pd-regulator", {"rate": 10}).flight)
    turning = {"valid": int(Valid.ATTITUDE | Valid.RATE), "rate": [0.1, 0, 0]}
    assert flight.step(Readings.read(turning)).thruster_torques == approx([-1, 0, 0])
    torques = [flight.step(Readings.read({})).thruster_torques[0] for _ in range(20)]
    assert torques[4] == approx(-1 - 5 * np.tan(0.05 / 4))  # the attitude is carried by the rate
    assert torques[-1] == 0
    assert [event.code for event in flight.events()] == ["blind"]
