"""Fits random vehicles from spoiled telemetry: `python -m tests.twins [COUNT]`."""

import concurrent.futures
import sys
import tempfile
from pathlib import Path

import numpy as np

from ground.identify.known import read_known
from ground.identify.study import identify
from tests.ground import passes

UPPER = np.triu_indices(3)


def trial(seed):
    """Whether it is near, and which of its intervals hold the truth."""
    random = np.random.default_rng(seed)
    v = passes.vehicle(random)
    flight = passes.flown(v, random, random.uniform(300, 900), random.uniform(0.5, 1))
    with tempfile.TemporaryDirectory() as folder:
        passes.export(Path(folder), flight, random, gyro=random.uniform(0.005, 0.05))
        found = identify([Path(folder)], read_known(None, {})).findings
    moments = np.linalg.eigvalsh(v.inertia)
    errors = {
        "moments": np.abs(found["principal_moments"].value / moments - 1).max(),
        "signs": np.abs(found["wheel_signs"].value - v.signs).max(),
        "lag": abs(found["lag"].value - v.lag),
    }
    truths = {
        "inertia_over_rotor": v.inertia,
        "principal_moments": moments,
        "lag": v.lag,
        "limit": v.limit,
    }
    inside = {
        k: np.abs(found[k].value - x) <= found[k].half_width
        for k, x in truths.items()
        if found[k].whole
    }
    return errors, {k: x[UPPER] if np.ndim(x) == 2 else np.atleast_1d(x) for k, x in inside.items()}


def summary(trials):
    errors = {name: np.array([each[name] for each, _ in trials]) for name in trials[0][0]}
    near = (errors["moments"] < 0.03) & (errors["signs"] == 0) & (errors["lag"] < 0.15)
    names = {name for _, inside in trials for name in inside}
    held = {k: np.concatenate([x[k] for _, x in trials if k in x]) for k in sorted(names)}
    return near, errors, held


if __name__ == "__main__":
    with concurrent.futures.ProcessPoolExecutor() as pool:
        near, errors, held = summary(list(pool.map(trial, range(int([*sys.argv, 100][1])))))
    print(f"{near.sum()} of {len(near)} are near. Missed: {np.flatnonzero(~near).tolist()}")
    for name, each in errors.items():
        print(f"{name}: median error {np.nanmedian(each):.2g}, worst {np.nanmax(each):.2g}")
    for name, each in held.items():
        print(f"{name}: {each.mean():.1%} of {len(each)} intervals hold the truth")
    sys.exit(near.mean() < 0.95 or any(each.mean() < 0.88 for each in held.values()))
