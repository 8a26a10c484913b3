"""Flies a plan to its end, and says what came of it."""

import csv
import io
import json
import shlex
from collections.abc import Callable
from typing import Any

from ground.campaign import pools
from ground.campaign.plan import Plan
from ground.campaign.store import VERSION, Store
from ground.campaign.tally import Tally, wilson
from ground.campaign.worker import Row
from sim.files.whole import writing
from sim.scenario.document import as_toml
from sim.scenario.overrides import key_steps
from sim.verdict.requirements import MEASURES
from sim.verdict.words import listing, percent, seconds

BATCH_TICKS = 200_000
MAX_BATCH = 20  # flights
FIGURES = ("settling_time", "final_error", "max_rate", "wheel_load", "hold_error", "hold_effort")
ADDED = ("blind_error", "law_share")  # to runs.csv at its end, so that no column moves
HEADINGS = (
    "",
    "Passed",
    "95% interval",
    "Settled: median",
    "95%",
    "all",
    "Least law share",
    "Failures",
)


def fly_plan(
    plan: Plan, store: Store, workers: int, scheduler: str | None, progress: Callable[[int], None]
) -> None:
    """Flies what the store lacks."""
    total, order = plan.flights, json.dumps(plan.order.to_json())
    size = max(1, min(MAX_BATCH, BATCH_TICKS // plan.scenario.description.ticks, total // 16))
    batches = ((order, at, min(at + size, total)) for at in range(store.count, total, size))
    for lines in pools.cluster(batches, scheduler) if scheduler else pools.local(batches, workers):
        store.append(lines)
        progress(store.count)


def _inert(text: str) -> str:
    """So that a spreadsheet does not take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


class Outcome:
    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.store = plan, store
        self.tallies = [Tally() for _ in plan.sides]
        for row in store.rows(plan.flights):
            self.tallies[row["side"]].add(row)
        self.met = self.tallies[0].passed >= plan.keys.pass_rate * plan.count - 1e-9

        d = plan.scenario.description
        bounds = [getattr(d.require, name) for name in MEASURES]
        bounds = [bound for bound in bounds if bound is not False]  # a flag that is not set
        keys = [sweep.key for sweep in plan.sweeps] + [one.key for one in plan.dispersions]
        varied = any(key_steps(key)[0] == "require" for key in keys)
        self.judged = varied or bool(d.sequence) or any(bound is not None for bound in bounds)
        self.verdict = "FAILED" if not self.met else "PASSED" if self.judged else "DONE"
        self.warnings = plan.scenario.warnings + plan.warnings() + store.warnings

    @property
    def caveat(self) -> str:
        if not self.judged:
            return (
                "With no [require] bounds, a run passes unless it diverges or its law is replaced."
            )
        partly = [
            f"{name} judged as little as {percent(share)} of its window"
            for name, share in self.tallies[0].coverage.items()
            if share < 1
        ]
        return f"In the runs that passed, {listing(partly)}." if partly else ""

    def command(self, row: Row) -> str:
        """What repeats this run."""
        words = ["slewkit", "run", self.plan.order.name]
        for key, value in self.plan.repeating(row["index"], row["side"]).items():
            words += ["--set", f"{key}={as_toml(value)}"]
        return shlex.join(words)

    def table(self) -> list[list[str]]:
        return [
            [
                side.name,
                f"{tally.passed} of {tally.runs}",
                "{:.1%} to {:.1%}".format(*wilson(tally.passed, tally.runs)),
                *(seconds(tally.settled_by(share)) for share in (50, 95, 100)),
                "unknown" if tally.law_share is None else percent(tally.law_share),
                "; ".join(f"{count} {reason}" for reason, count in tally.reasons.most_common(3)),
            ]
            for side, tally in zip(self.plan.sides, self.tallies, strict=True)
        ]

    def describe(self, row: Row) -> str:
        verdict = "passed" if row["passed"] else f"failed: {row['reason']}"
        time = row.get("settling_time")
        settled = "it never settled." if time is None else f"it settled in {seconds(time)}."
        return " ".join([f"Run {row['index']} {verdict};", settled, *row.get("causes", [])[:2]])

    def text(self) -> str:
        rows = [list(HEADINGS), *self.table()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        lines += filter(None, [self.caveat])
        worst = self.tallies[0].worst[0]
        verdict = f"{self.plan.order.name}: {self.verdict}"
        return "\n".join(
            [verdict, *lines, "", f"The worst: {self.describe(worst)}", self.command(worst)]
        )

    def to_json(self) -> dict[str, Any]:
        sides = [
            {"name": side.name, **tally.to_json(), "failures": []}
            for side, tally in zip(self.plan.sides, self.tallies, strict=True)
        ]
        for row in self.store.rows(self.plan.flights):
            if not row["passed"]:
                overrides = self.plan.repeating(row["index"], row["side"])
                failure = {"index": row["index"], "reason": row["reason"], "overrides": overrides}
                failure["causes"] = row.get("causes", [])
                sides[row["side"]]["failures"].append(failure)
        verdict = {"met": self.met, "judged": self.judged, "warnings": self.warnings}
        return {"version": VERSION, **sides[0], **verdict, "versus": sides[1:]}

    def write_csv(self) -> None:
        with writing(self.store.folder / "runs.csv") as file:
            text = io.TextIOWrapper(file, encoding="utf-8", newline="")
            table = csv.writer(text)
            labels = map(_inert, self.plan.labels)
            table.writerow(["run", "side", "passed", "reason", *FIGURES, "digest", *labels, *ADDED])
            for row in self.store.rows(self.plan.flights):
                name = self.plan.sides[row["side"]].name
                first = [row["index"], _inert(name), int(row["passed"]), _inert(row["reason"])]
                figures = map(row.get, (*FIGURES, "digest"))
                table.writerow([*first, *figures, *row["measures"], *map(row.get, ADDED)])
            text.detach()
