"""The loop and campaigns, beside Basilisk."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

import sim
from sim.loop.loop import Loop
from sim.runner import InProcess, fly
from tests.benchmarks import measure
from tests.benchmarks.measure import basilisk, show, timed

ROUNDS, TICKS = 7, 12_000


def tick(scenario, repeats, stride=1):
    """[s] Set-up is left out, as it is for Basilisk."""
    times = []
    for _ in range(repeats):
        loop, pilot = Loop(scenario), InProcess(scenario)
        times.append(timed(lambda: fly(loop, pilot, keep=True, stride=stride)) / loop.ticks)  # noqa: B023
    return min(times)


def ticks():
    """Basilisk's PD tick over ours, both keeping a state log; the best of rounds taken in turn."""
    ideal = sim.load("pd-regulator")
    wheels = ideal.changed({"actuators.wheels.inertia": 0.1})
    rcac, day = sim.load("rcac-wheels", {"duration": 1200}), sim.load("cubesat-day")
    rounds = []
    for _ in range(ROUNDS):
        theirs = [basilisk(120, kind, 3) for kind in ("ideal", "wheels")]
        ours = [tick(scenario, 100) for scenario in (ideal, wheels, rcac)]
        rounds.append([*(each["loop"] / TICKS for each in theirs), *ours])
    apart = abs(sim.run(ideal).final.error_mrp - np.array(theirs[0]["mrp"])).max()
    assert apart < 1e-8, "the two did not fly the same flight"
    bare, wheeled, *ours = np.min(rounds, axis=0)
    rows = zip(
        ("PD, ideal torque", "PD, wheels", "default RCAC", "cubesat-day"),
        (bare, wheeled, bare, bare),
        [*ours, tick(day, 2)],
        (100, 100, 40, 8),
        strict=True,
    )
    for name, their, our, least in rows:
        show(name, their / our, least, detail=f"{their * 1e6:.1f} µs, {our * 1e6:.3f} µs")


def settled():
    """A PD tick after five hours with no noise, over one in the first ten minutes."""
    scenario, marks = sim.load("pd-regulator", {"duration": "6 h"}), []
    fly(
        Loop(scenario),
        InProcess(scenario),
        progress=lambda at: marks.append((at, time.process_time())),
    )
    flown, seconds = np.transpose(marks)
    each, when = np.diff(seconds) / np.diff(flown), flown[1:] / scenario.description.rate
    show("late over early", each[when > 5 * 3600].min() / each[when < 600].min(), most=1.1)


def command():
    """The whole command on a 30 s scenario, over Basilisk's whole process."""
    pairs = [
        (
            measure.command("run", "pd-regulator", "--set", "duration=30")[0],
            measure.process(*measure.BASILISK, 30)[0],
        )
        for _ in range(5)
    ]
    ours, theirs = np.min(pairs, axis=0)
    show("slewkit run", ours / theirs, most=0.5, detail=f"{ours:.2f} s, {theirs:.2f} s")


def scaling():
    """Ten times the ticks, with the log streamed to a file."""
    with tempfile.TemporaryDirectory() as folder:
        for kind, duration in ("npz", 5e4), ("csv", 3e3):
            short, long = (
                measure.command(
                    "run",
                    "rcac-wheels",
                    "--set",
                    f"duration={duration * times}",
                    "--log",
                    Path(folder, f"log.{kind}"),
                )
                for times in (1, 10)
            )
            show(
                f"time, .{kind}",
                long[0] / short[0],
                most=11,
                detail=f"{short[0]:.1f} s, {long[0]:.1f} s",
            )
            show(
                f"peak memory, .{kind}",
                long[1] / short[1],
                most=1.1,
                detail=f"{short[1]:.0f} MB, {long[1]:.0f} MB",
            )


def campaign():
    """Whole commands, each flying the PD regulator from random attitudes."""
    disperse = 'campaign.disperse={"initial.attitude" = {random_attitude = "any"}}'

    def runs(count, workers, *more):
        return measure.command(
            "campaign",
            "pd-regulator",
            "--set",
            disperse,
            "--runs",
            count,
            "--workers",
            workers,
            *more,
        )

    theirs = statistics.median(basilisk(120, "ideal", 4)["run"] for _ in range(3))
    one, two = np.min([[runs(2000, workers)[0] for workers in (1, 2)] for _ in range(2)], axis=0)
    show("2 workers over 1", one / two, 1.7, detail=f"{one:.1f} s, {two:.1f} s for 2,000 runs")
    for workers in 1, 2:
        ours = min(runs(1000, workers)[0] for _ in range(2)) / 1000
        show(
            f"Basilisk's run over ours, {workers} worker(s)",
            theirs / ours,
            100 if workers == 1 else None,
            detail=f"{theirs * 1e3:.0f} ms, {ours * 1e3:.2f} ms",
        )
    few, many = (runs(count, 2, "--set", "duration=1")[1] for count in (1000, 10_000))
    show(
        "peak memory, 10,000 runs over 1,000",
        many / few,
        most=1.1,
        detail=f"{few:.0f} MB, {many:.0f} MB",
    )
