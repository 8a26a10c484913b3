import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from tests.support import ORBIT, bare, fly, quaternion, rotation

STIFF = {"law": "mrp-pd", "K": 20, "P": 15}


class Witness:
    """Commands nothing, so a body at rest at the identity sees the reference itself."""

    def __init__(self):
        self.errors = []

    def torque(self, now):
        self.errors.append(now.error)
        return np.zeros(3)


def reference(target, **keys):
    witness = Witness()
    fly(bare(target=target, **keys), controller=witness)
    attitudes = rotation([error.q_BR for error in witness.errors]).inv()
    return attitudes, *(
        np.array([getattr(e, name) for e in witness.errors])
        for name in ("omega_RN_B", "domega_RN_B")
    )


def test_a_spin_turns_about_the_targets_own_axes():
    start = Rotation.from_euler("ZYX", [0.3, -0.2, 1])
    attitudes, rates, _ = reference({"attitude": {"euler": [0.3, -0.2, 1]}, "rate": [0, 0.5, 0]})
    expected = start * Rotation.from_rotvec(np.outer(np.arange(100) / 10, [0, 0.5, 0]))
    assert (attitudes.inv() * expected).magnitude().max() < 1e-14
    assert rates[-1] == approx(start.apply([0, 0.5, 0]))


def test_a_schedule_switches_on_its_tick():
    schedule = [{"time": 0.3, "attitude": {"euler": [1, 0, 0]}}, {"time": 5, "rate": [0, 0, 0.1]}]
    attitudes, rates, _ = reference({"schedule": schedule})
    assert attitudes.magnitude()[[2, 3, 49, 50]] == approx([0, 1, 1, 0])
    assert rates[[49, 50], 2] == approx([0, 0.1])


def test_a_ramp_goes_the_short_way_at_its_rate_and_stops():
    attitudes, rates, _ = reference(
        {"attitude": {"axis": [0, 1, 0], "angle": 2 * np.pi - 1.03}, "max_rate": 0.2}
    )
    assert attitudes.as_rotvec()[:, 1] == approx(-np.minimum(0.02 * np.arange(100), 1.03))
    assert np.linalg.norm(rates, axis=1).max() == approx(0.2)
    assert not rates[53:].any()


@pytest.mark.parametrize(
    "times",
    [
        np.arange(0, 10.1, 0.25),
        np.sort(np.r_[0, 10, np.arange(0.2, 10, 0.25) + 0.05 * np.sin(np.arange(40))]),
    ],
)
def test_a_table_gives_the_rate_and_acceleration_of_its_motion(times):
    axis = np.array([1, 2, 2]) / 3
    rows = quaternion(Rotation.from_rotvec(np.outer(0.05 * times**2, axis)))
    rows[::2] *= -1  # either sign is the same attitude
    table = [{"time": t, "attitude": {"quaternion": q}} for t, q in zip(times, rows, strict=True)]
    _, rates, accelerations = reference({"table": table})
    assert rates == approx(np.outer(0.01 * np.arange(100), axis), abs=1e-5)
    assert accelerations == approx(np.tile(0.1 * axis, (100, 1)), abs=2e-4)


def test_nadir_pointing_turns_once_an_orbit():
    result = fly(bare(orbit=ORBIT, target={"pointing": "nadir"}, controller=STIFF, duration=600))
    down = rotation(result.log.quaternion[-1]).apply([0, 0, 1])
    assert down == approx(-result.log.position[-1] / 6828137, abs=1e-7)
    assert result.final.rate == approx([0, -2 * np.pi / 5615.2, 0], abs=1e-7)


def test_sun_pointing_at_the_equinox_is_along_the_equinox():
    orbit = ORBIT | {"epoch": "2026-03-20T14:46:00Z"}
    target = {"pointing": "sun", "axis": [0, -1, 0], "second_axis": [0, 0, 1]}
    result = fly(bare(orbit=orbit, target=target, controller=STIFF, duration=100))
    body = rotation(result.final.quaternion)
    precessed = np.radians(50.29 * 26.2 / 3600)  # the equinox has moved this far since J2000
    assert np.arccos(body.apply([0, -1, 0])[0]) == approx(precessed, abs=3e-4)
    assert body.apply([0, 0, 1])[2] > 0.999
    assert result.final.error_angle < np.radians(0.02)  # the on-board Sun against ERFA's


def test_site_pointing_looks_at_the_pole_from_any_side():
    target = {"pointing": "site", "site": {"latitude": "90 deg", "longitude": 0}}
    result = fly(
        bare(orbit=ORBIT | {"epoch": "2000-01-01"}, target=target, controller=STIFF, duration=900)
    )
    sight = [0, 0, 6356752.3] - result.log.position[-1]
    assert rotation(result.log.quaternion[-1]).apply([0, 0, 1]) == approx(
        sight / np.linalg.norm(sight), abs=1e-4
    )
