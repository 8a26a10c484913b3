"""`make campaigns`: holds the results of the long campaigns, in FOLDER, against their bounds."""

import itertools
import json
import math
import sys
from pathlib import Path

import numpy as np

import sim


def bang_bang(measures):
    """[s] for a run of one of the random campaigns. A slew under 30° counts as 30°."""
    return 2 * math.sqrt(math.radians(max(measures[-1], 30)) / measures[1])


def rows(folder, side=0):
    with (folder / "runs.jsonl").open() as file:
        return [row for row in map(json.loads, file) if row["side"] == side]


def random_vehicles(folder, side):
    runs = rows(folder, side)
    times = [math.inf if row["settling_time"] is None else row["settling_time"] for row in runs]
    ratios = np.divide(times, [bang_bang(row["measures"]) for row in runs])
    errors, efforts = (
        np.array([row[name] for row in runs]) for name in ("hold_error", "hold_effort")
    )
    settled, held = (
        np.mean(np.less(times, 300)),
        np.mean((errors < math.radians(0.1)) & (efforts < 0.2)),
    )
    brisk = np.median(
        [ratio for ratio, row in zip(ratios, runs, strict=True) if row["measures"][1] > 0.1]
    )
    print(
        f"{folder.name}, side {side}: {settled:.1%} settle, "
        f"in {np.median(ratios):.2f} of bang-bang "
        f"({brisk:.2f} above 0.1 rad/s²); {held:.1%} hold, "
        f"with a median effort of {np.median(efforts):.1%}"
    )
    return settled == 1 and brisk < 1.8 and held >= 0.95 and np.median(efforts) < 0.006


def awkward_vehicles(folder, side):
    runs = rows(folder, side)
    times = [math.inf if row["settling_time"] is None else row["settling_time"] for row in runs]
    ratio = np.median(np.divide(times, [bang_bang(row["measures"]) for row in runs]))
    settled = np.mean([row["passed"] for row in runs])
    print(f"{folder.name}, side {side}: {settled:.1%} settle, in {ratio:.2f} of bang-bang")
    return settled >= 0.99 and ratio <= 2


def noisy_gyros(folder):
    settled = sum(row["passed"] for row in rows(folder, 1))
    print(f"{folder.name}: self-tuning settles {settled}")
    return settled >= 99


def miswirings(kind):
    """Each order and sign of the day's coils; or each wheel reversed, and each two swapped."""
    configured = getattr(sim.load("cubesat-day").description.actuators, kind).axes
    units = np.arange(len(configured))
    if kind == "wheels":
        wirings = [configured * np.where(units == i, -1, 1)[:, None] for i in units]
        for i, j in itertools.combinations(units, 2):
            wirings.append(configured[np.where(units == i, j, np.where(units == j, i, units))])
    else:
        signs = np.array(list(itertools.product((1, -1), repeat=3)))[..., None]
        wirings = [
            configured[list(x)] * sign for x in itertools.permutations(units) for sign in signs
        ]
    for axes in wirings:
        yield {f"actuators.{kind}.axes": axes, f"believed.actuators.{kind}.axes": configured}


def miswired_days(kind):
    results = [sim.run(sim.load("cubesat-day", keys), log=False) for keys in miswirings(kind)]
    passed, peak = sum(x.passed for x in results), math.degrees(max(x.max_rate for x in results))
    found = max(e.time for x in results for e in x.events if e.code == "miswired")
    print(f"{kind}: {passed} of {len(results)} pass, found by {found:.0f} s, at most {peak:.1f}°/s")
    return passed == len(results) and peak < 15


def days(folder):
    runs = rows(folder)
    passed, alarms = (sum(row[name] for row in runs) for name in ("passed", "alarms"))
    seen = math.degrees(max(row["hold_error"] for row in runs))
    whole = math.degrees(max(row.get("blind_error", row["hold_error"]) for row in runs))
    print(
        f"{folder.name}: {passed} of {len(runs)} pass, with {alarms} alarms, "
        f"to {whole:.2f}° at worst, and {seen:.2f}° while the star tracker sees"
    )
    return passed >= 0.99 * len(runs) and not alarms


if __name__ == "__main__":
    out = Path(sys.argv[1])
    folders = [out / f"random-{kind}" for kind in ("thrusters", "wheels")]
    met = [random_vehicles(folder, side) for folder in folders for side in range(4)]
    awkward = [awkward_vehicles(out / "random-awkward", side) for side in range(2)]
    met = [*met[::4], awkward[0], noisy_gyros(out / "study-wheel-noise"), days(out / "cubesat-day")]
    sys.exit(not all([*met, miswired_days("magnetorquers"), miswired_days("wheels")]))
