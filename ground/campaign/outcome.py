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

BATCH_TICKS = 200_000
MAX_BATCH = 20  # flights
FIGURES = ("settling_time", "final_error", "max_rate", "wheel_load", "hold_error", "hold_effort")
HEADINGS = ("", "Passed", "95% interval", "Settled: median", "95%", "all", "Failures")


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


def seconds(time: float | None) -> str:
    return "never" if time is None else f"{time:.4g} s"


class Outcome:
    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.store = plan, store
        self.tallies = [Tally() for _ in plan.sides]
        for row in store.rows(plan.flights):
            self.tallies[row["side"]].add(row)
        self.met = self.tallies[0].passed >= plan.keys.pass_rate * plan.count - 1e-9

    @property
    def caveat(self) -> str:
        bounds = self.plan.scenario.description.require
        required = any(getattr(bounds, name) is not None for name in FIGURES)
        return "" if required else "With no [require] bounds, a run passes unless it diverges."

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
                *(seconds(tally.settled_by(percent)) for percent in (50, 95, 100)),
                "; ".join(f"{count} {reason}" for reason, count in tally.reasons.most_common(3)),
            ]
            for side, tally in zip(self.plan.sides, self.tallies, strict=True)
        ]

    def describe(self, row: Row) -> str:
        verdict = "passed" if row["passed"] else f"failed: {row['reason']}"
        time = row.get("settling_time")
        return f"Run {row['index']} {verdict}; " + (
            "it never settled." if time is None else f"it settled in {seconds(time)}."
        )

    def text(self) -> str:
        rows = [list(HEADINGS), *self.table()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        lines += filter(None, [self.caveat])
        worst = self.tallies[0].worst[0]
        verdict = f"{self.plan.order.name}: {'PASSED' if self.met else 'FAILED'}"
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
                sides[row["side"]]["failures"].append(failure)
        return {"version": VERSION, **sides[0], "met": self.met, "versus": sides[1:]}

    def write_csv(self) -> None:
        with writing(self.store.folder / "runs.csv") as file:
            text = io.TextIOWrapper(file, encoding="utf-8", newline="")
            table = csv.writer(text)
            labels = map(_inert, self.plan.labels)
            table.writerow(["run", "side", "passed", "reason", *FIGURES, "digest", *labels])
            for row in self.store.rows(self.plan.flights):
                name = self.plan.sides[row["side"]].name
                first = [row["index"], _inert(name), int(row["passed"]), _inert(row["reason"])]
                table.writerow([*first, *map(row.get, (*FIGURES, "digest")), *row["measures"]])
            text.detach()
