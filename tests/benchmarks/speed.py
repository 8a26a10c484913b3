"""The loop and campaigns, beside Basilisk."""

import tempfile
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
        ours = [tick(scenario, 100) for scenario in (ideal, wheels, rcac)] + [tick(day, 1)]
        rounds.append([*(each["loop"] / TICKS for each in theirs), *ours])
    apart = abs(sim.run(ideal).final.error_mrp - np.array(theirs[0]["mrp"])).max()
    assert apart < 1e-8, "the two did not fly the same flight"
    bare, wheeled, *ours = np.min(rounds, axis=0)
    rows = zip(
        ("PD, ideal torque", "PD, wheels", "default RCAC", "cubesat-day"),
        (bare, wheeled, bare, bare),
        ours,
        (100, 100, 40, 8),
        strict=True,
    )
    for name, their, our, least in rows:
        show(name, their / our, least, detail=f"{their * 1e6:.1f} µs, {our * 1e6:.3f} µs")


def settled():
    """A PD tick after five hours with no noise, over one in the first minutes; taken in turn."""
    scenario = sim.load("pd-regulator", {"duration": "6 h"})
    late, early = ((Loop(scenario), InProcess(scenario)) for _ in range(2))

    def onward(loop, pilot, ticks=2000):
        return timed(lambda: pilot.advance(loop, loop.tick + ticks))

    while late[0].tick < 5 * 3600 * scenario.description.rate:
        onward(*late)
    after, before = np.min([(onward(*late), onward(*early)) for _ in range(30)], axis=0)
    show("late over early", after / before, most=1.1)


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

    one, two = np.min([[runs(2000, workers)[0] for workers in (1, 2)] for _ in range(2)], axis=0)
    show("2 workers over 1", one / two, 1.7, detail=f"{one:.1f} s, {two:.1f} s for 2,000 runs")
    rounds = [
        [basilisk(120, "ideal", 4)["run"], *(runs(1000, workers)[0] / 1000 for workers in (1, 2))]
        for _ in range(ROUNDS)
    ]
    theirs, *times = np.min(rounds, axis=0)
    for name, ours, least in zip(("1 worker", "2 workers"), times, (100, None), strict=True):
        detail = f"{theirs * 1e3:.0f} ms, {ours * 1e3:.2f} ms"
        show(f"Basilisk's run over ours, {name}", theirs / ours, least, detail=detail)
    few, many = (runs(count, 2, "--set", "duration=1")[1] for count in (1000, 10_000))
    show(
        "peak memory, 10,000 runs over 1,000",
        many / few,
        most=1.1,
        detail=f"{few:.0f} MB, {many:.0f} MB",
    )
