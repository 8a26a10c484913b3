"""What one side's runs add up to. Its memory barely grows with their number."""

import array
import collections
import heapq
import math
import statistics
from typing import Any

import numpy as np

from fsw.records.fields import Array
from ground.campaign.worker import SAMPLES, Row

WORST = 5
PLOTTED = 5000  # runs
EDGES = np.logspace(-9, 3, 12 * 40 + 1)  # of the error's histogram: 6% a bin


def wilson(passed: int, runs: int) -> tuple[float, float]:
    """The 95% score interval of a pass rate (Wilson 1927)."""
    z = statistics.NormalDist().inv_cdf(0.975)
    spread = z * math.sqrt(passed * (runs - passed) / runs + z * z / 4)
    low, high = ((passed + z * z / 2 + side * spread) / (runs + z * z) for side in (-1, 1))
    return max(0.0, low) if passed else 0.0, min(1.0, high) if passed < runs else 1.0


class Tally:
    def __init__(self) -> None:
        self.runs = self.passed = self.alarms = 0
        self.settling = array.array("d")  # infinite where it never settled
        self.reasons: collections.Counter[str] = collections.Counter()
        self.coverage: dict[str, float] = {}  # each requirement's least, in a run that passed
        self.law_share: float | None = None  # the least, of the runs that recorded one
        self.measures = array.array("d")
        self.verdicts = array.array("b")
        self._worst: list[tuple[tuple[Any, ...], Row]] = []
        self._histogram = np.zeros((SAMPLES, len(EDGES) + 1), np.int32)

    def add(self, row: Row) -> None:
        settling = math.inf if row.get("settling_time") is None else row["settling_time"]
        self.runs += 1
        self.passed += row["passed"]
        self.alarms += row.get("alarms", 0)
        self.settling.append(settling)
        if (flown := row.get("law_share")) is not None:
            self.law_share = flown if self.law_share is None else min(flown, self.law_share)
        if not row["passed"]:
            self.reasons[row["reason"].partition(" at ")[0].partition(":")[0]] += 1
        else:
            for name, share in row.get("coverage", {}).items():
                self.coverage[name] = min(share, self.coverage.get(name, 1))
        if self.runs <= PLOTTED:
            self.measures.extend(row["measures"])
            self.verdicts.append(row["passed"])
        if errors := row.get("errors"):
            self._histogram[np.arange(SAMPLES), np.searchsorted(EDGES, errors)] += 1
        badness = not row["passed"], settling, row.get("final_error") or math.inf, -row["index"]
        keep = heapq.heappush if len(self._worst) < WORST else heapq.heappushpop
        keep(self._worst, (badness, row))

    @property
    def worst(self) -> list[Row]:
        return [row for _, row in sorted(self._worst, reverse=True)]

    def settled_by(self, percent: float) -> float | None:
        """When this share of the runs had settled. None if so many never did."""
        time = float(np.percentile(self.settling, percent, method="inverted_cdf"))
        return time if math.isfinite(time) else None

    def envelope(self, percent: float) -> Array:
        """The error that this share of the runs is within, at each sampled time."""
        counts = self._histogram.cumsum(axis=1)
        bins = (counts >= np.maximum(1, counts[:, -1:] * percent / 100)).argmax(axis=1)
        errors: Array = EDGES[np.minimum(bins, len(EDGES) - 1)]
        return errors

    def to_json(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "passed": self.passed,
            "interval": wilson(self.passed, self.runs),
            "alarms": self.alarms,
            "law_share": self.law_share,
            "coverage": self.coverage,
            "settling_time": {f"p{p}": self.settled_by(p) for p in (5, 50, 95, 100)},
        }
