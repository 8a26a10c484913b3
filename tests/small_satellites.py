"""`make campaigns`: dispersed days of the small satellites, and 1,000 slews past cones."""

import multiprocessing
import sys

import numpy as np

import sim
from ground.campaign.plan import Order, Plan
from tests import slews

NAMES = [f"cubesat-{x}" for x in ("1u", "one-wheel", "no-gnss", "slow-gyro", "no-gyro")]


def day(job):
    """The campaign's own run, with what its log says of the filter."""
    name, index = job
    plan = Plan(Order(name, sim.load(name).document))
    scenario = plan.load(plan.draw(index, 0)[0])
    d = scenario.description
    result = sim.run(scenario, stride=int(10 * d.rate) + 1)
    log, dipole = result.log, d.environment.residual_dipole
    errors = {each.name: np.degrees(each.value or np.inf) for each in result.requirements}
    return (
        result.passed,
        sum(event.severity != "info" for event in result.events),
        errors.get("blind_error", errors["hold_error"]),
        errors["hold_error"],
        log.normalised_error[log.time >= d.hold_from].mean(),
        1e6 * np.linalg.norm(log.field_bias[-1] - d.sensors.magnetometer.bias),
        np.linalg.norm(log.residual_dipole[-1] - dipole) / np.linalg.norm(dipole),
    )


def days(pool, name):
    rows = np.array(pool.map(day, [(name, index) for index in range(100)], 1), float)
    passed, alarms, error, seen, normalised, bias, dipole = rows.T
    print(
        f"{name}: {passed.sum():.0f} pass, with {alarms.sum():.0f} alarms, to "
        f"{np.median(error):.2f}° and {error.max():.2f}° ({seen.max():.2f}° while seen); "
        f"normalised error {normalised.mean():.2f}; at worst the bias is "
        f"{bias.max():.3f} µT off, and the dipole {dipole.max():.1%}",
        flush=True,
    )
    found = bias.max() < 0.3 and np.percentile(dipole, 95) < 0.1
    # χ² gives 2.54 to 3.5 where the truth is drawn from the filter's priors. These sensors have no
    # mounting error or soft iron, which the filter allows for, so its mean may lie lower.
    return passed.sum() >= 95 and 2 < normalised.mean() < 3.5 and found


def slew(seed):
    result = sim.run(sim.load(slews.scenario(seed)), log=False)
    arrived, cone = result.requirements[0].met, result.requirements[1]
    return cone.value, arrived, arrived or slews.has_path(seed), result.settling_time or np.inf


def cones(pool):
    depth, arrived, possible, time = np.array(pool.map(slew, range(1000)), float).T
    print(
        f"slews: {np.sum(depth > 0)} enter a cone, the nearest by {-np.degrees(depth.max()):.2f}°; "
        f"{arrived.sum():.0f} of the {possible.sum():.0f} with a path arrive, "
        f"in a median of {np.median(time):.0f} s"
    )
    return depth.max() < 0 and arrived.sum() == possible.sum()


if __name__ == "__main__":
    with multiprocessing.Pool() as workers:
        met = [cones(workers), *(days(workers, name) for name in sys.argv[1:] or NAMES)]
    sys.exit(not all(met))
