"""The manoeuvres of Cruz 2015. Reference times are from independent prototypes of its equations."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal

import sim
from fsw.adaptive.rcac import zero_crossing
from tests.support import THESIS_INERTIA, fly, random_attitude

ORBIT_PERIOD = 5615
BODIES = [[10, 10, 10], [10, 10, 5], THESIS_INERTIA]
SLEW_4_53 = {"matrix": [[0.5, 0.5, 0.7071], [0.5, 0.5, -0.7071], [-0.7071, 0.7071, 0]]}
SPIN = (0.1 / np.sqrt(3) * np.array([-1, 1, 1])).tolist()


@pytest.mark.parametrize(
    ("scenario", "overrides", "times"),
    [
        (
            "thesis-thrusters",
            {"target.attitude": SLEW_4_53, "controller.use_inertia": True},
            (32.3, 23.4),
        ),
        ("thesis-thrusters", {}, (28.1, 18.6)),
        ("thesis-thrusters", {"spacecraft.inertia": [10, 8.33, 5]}, (28.5, 18.5)),
        ("thesis-wheels", {"controller.use_inertia": True}, (31.3, 21.0)),
        ("thesis-wheels", {}, (30.4, 18.9)),
        ("thesis-wheels", {"controller.authority": 1}, (32.5, 350)),
    ],
)
def test_thruster_and_wheel_slews(scenario, overrides, times):
    for switch_on, time in zip((81, 0), times, strict=True):
        result = fly(scenario, overrides | {"controller.switch_on": switch_on, "duration": 1000})
        assert result.settling_time <= 1.2 * time
        assert not result.log.torque[:switch_on].any()


@pytest.mark.parametrize("scenario", ["rcac-thrusters", "rcac-wheels"])
def test_rcac_needs_no_tuning_and_no_inertia(scenario):
    result = fly(scenario, {"controller": {"law": "rcac"}})
    assert result.settling_time <= 40
    assert fly(scenario, {"believed.spacecraft.inertia": [900, 500, 700]}).digest == result.digest


def test_only_model_based_rcac_uses_the_believed_inertia():
    wrong = {"believed.spacecraft.inertia": [9, 5, 7]}
    assert fly("thesis-wheels", wrong).digest == fly("thesis-wheels").digest
    modelled = {"controller.use_inertia": True}
    assert fly("thesis-wheels", wrong | modelled).digest != fly("thesis-wheels", modelled).digest


@pytest.mark.parametrize("scenario", ["rcac-thrusters", "rcac-wheels"])
@pytest.mark.parametrize(
    "keys",
    [
        {"form": "proper"},
        {"form": "zeroth-order"},
        {"fir": True},
        {"integrator": True},
        {"markov_count": 2},
        {"window": 3},
        {"forgetting": 0.99},
        {"method": "one-step"},
        {"method": "one-step", "markov_count": 3},
        {"decentralised": True},
    ],
)
def test_every_controller_form_settles(scenario, keys):
    law = {"law": "rcac", "use_inertia": True, **keys}
    assert fly(scenario, {"controller": law, "duration": 200, "sensors": {}}).settling_time < 100


@pytest.mark.parametrize(
    "scenario", ["thesis-thrusters", "rcac-thrusters", "thesis-wheels", "rcac-wheels"]
)
def test_to_rest_and_to_spin_in_rate_and_in_attitude(scenario):
    for rate in [0, 0, 0], SPIN:
        result = fly(scenario, {"target": {"rate": rate}, "duration": 4000})
        assert result.final.rate == approx(rate, abs=6e-4)
    assert fly(scenario, {"target.rate": SPIN, "duration": 300}).final.error_angle < np.radians(1)


@pytest.mark.parametrize("inertia", BODIES)
@pytest.mark.parametrize("epoch", ["2015-01-01", "2026-06-01"])
def test_magnetic_rcac_settles_within_twelve_orbits(inertia, epoch):
    overrides = {"spacecraft.inertia": inertia, "orbit.epoch": epoch, "duration": 20 * ORBIT_PERIOD}
    result = fly("rcac-magnetic", overrides)
    assert result.settling_time < 12 * ORBIT_PERIOD
    assert np.abs(result.log.dipoles).max() <= 1


def test_decentralised_magnetic_rcac_matches_the_prototype():
    for inertia, orbits in zip(BODIES, (10.3, 10.1, 4.7), strict=True):
        result = fly("thesis-magnetic-decentralised", {"spacecraft.inertia": inertia})
        assert result.settling_time / ORBIT_PERIOD == approx(orbits, rel=0.1)


def test_the_averaged_input_matrix_has_the_prototypes_eigenvalues():
    projection = sim.load("thesis-magnetic-averaged").flight.vehicle.mean_projection
    assert np.linalg.eigvalsh(projection) == approx([0.504, 0.516, 0.980], abs=0.01)


@pytest.mark.parametrize(
    ("bus", "axis", "angle", "time"),
    [
        ([10, 10, 10], [1, 0, 0], -90, 10.2),
        ([10, 8.3, 5], [1, 1, 1], 60, 13.2),
        ([10, 10, 5], [0, 0, 1], 120, 42.6),
    ],
)
def test_cmg_slews_by_direct_gimbal_commands(bus, axis, angle, time):
    target = {"axis": axis, "angle": f"{angle} deg"}
    result = fly(
        "thesis-cmgs", {"spacecraft.inertia": np.add(bus, 0.044), "target.attitude": target}
    )
    assert result.settling_time <= 1.2 * time


def test_a_ramp_takes_far_less_gimbal_rate_than_a_step():
    ramp = fly("thesis-cmgs", {"target.max_rate": "0.9 deg/s", "duration": 200})
    assert ramp.settling_time == approx(100, abs=15)
    assert (
        np.abs(ramp.log.gimbal_rates).max() < np.abs(fly("thesis-cmgs").log.gimbal_rates).max() / 5
    )


@pytest.mark.parametrize(
    ("scenario", "overrides"),
    [
        (
            "thesis-cmgs",
            {"actuators.cmgs.angles": "[0, 0, 90] deg", "target.attitude": {"euler": [0, 0, 0.5]}},
        ),
        ("cmg-pyramid", {"actuators.cmgs.angles": "[90, -90, 90, -90] deg"}),
        (
            "cmg-pyramid",
            {
                "actuators.cmgs.angles": "[-90, 0, 90, 0] deg",
                "target.attitude": {"euler": [0, 0, 0.5]},
            },
        ),
    ],
)
def test_slews_from_a_singular_start(scenario, overrides):
    result = fly(scenario, overrides | {"duration": 300})
    assert result.log.singularity_distance.min() < 1e-6 or result.log.singularity_distance[0] < 1e-6
    assert result.settling_time is not None


@pytest.mark.parametrize("layout", ["pyramid", "rooftop"])
@pytest.mark.parametrize("law", ["mrp-pd", "rcac"])
def test_steered_cmgs_settle_at_least_98_of_100_random_slews(layout, law):
    random = np.random.default_rng(4)
    scenario = sim.load("cmg-pyramid", {"controller.law": law, "actuators.cmgs.layout": layout})
    runs = [
        sim.run(scenario.changed({"target.attitude": random_attitude(random)}), log=False)
        for _ in range(100)
    ]
    assert sum(run.settling_time is not None for run in runs) >= 98


def linkage(stiffness, **keys):
    law = {f"controller.{key}": value for key, value in keys.items()}
    return sim.load("thesis-linkage", {"spacecraft.linkage.stiffness": stiffness, **law})


@pytest.mark.parametrize(("stiffness", "k0"), [(1, 20), (1.5, 17), (2, 14)])
def test_the_linkage_needs_a_filter_past_its_zero_crossing(stiffness, k0):
    default = linkage(stiffness)
    assert zero_crossing(default.flight.controller.active.markov) == k0
    assert sim.run(default).settling_time < 150
    assert not default.warnings
    short = linkage(stiffness, markov_count=k0 - 3)
    assert f"step {k0}" in short.warnings[0]
    assert sim.run(short).settling_time is None


def test_linkage_markov_parameters_are_those_of_its_transfer_function():
    # Equation 8.28, with γr₀r₁ = 0.5, J₀′ = J₁′ = 1.5, d = 2 and k′ = 2.
    numerator, denominator, _ = signal.cont2discrete(([-0.25, 0, 1], [1, 0, 4, 0, 0]), 0.1)
    expected = signal.lfilter(numerator[0], denominator, np.eye(1, 61)[0])[1:]
    for source, tolerance in ("model", 1e-8), ("impulse", 1e-6):
        assert linkage(2, markov_source=source).flight.controller.active.markov[:60] == approx(
            expected, abs=tolerance
        )
    damped = [
        linkage(2, markov_source=s).changed({"spacecraft.linkage.damping": 0.3})
        for s in ("model", "impulse")
    ]
    assert damped[0].flight.controller.active.markov == approx(
        damped[1].flight.controller.active.markov, abs=1e-6
    )


@pytest.mark.parametrize(
    "overrides", [{"initial.rate": [0, 0, 0.05]}, {"target.rate": [0, 0, 0.05]}]
)
def test_the_linkage_comes_to_rest_from_motion_and_follows_a_spin(overrides):
    assert fly("thesis-linkage", overrides | {"target.attitude": {"euler": [1, 0, 0]}}).passed
