"""A log thinned for plotting, in flat memory. It keeps extremes, so no spike is lost."""

import numpy as np

from fsw.records.fields import Array
from sim.logs.log import Column, Log, columns
from sim.scenario.load import Scenario

BUCKETS = 1500


class Trace:
    """The least, mean and greatest of each column, over buckets of ticks."""

    def __init__(self, scenario: Scenario, of: list[Column] | None = None) -> None:
        self.scenario, self.columns = scenario, of or columns(scenario)
        self.size, self.count = 1, 0  # ticks in a bucket, and in all
        width = self.columns[-1].where.stop
        self._blank = np.array([np.inf, 0, -np.inf])[:, None, None] * np.ones((3, BUCKETS, width))
        self._kept = np.concatenate([self._blank, self._blank], axis=1)

    def add(self, rows: Array) -> None:
        while self.count + len(rows) > 2 * BUCKETS * self.size:
            low, total, high = self._kept.reshape(3, BUCKETS, 2, -1)
            merged = np.array([low.min(axis=1), total.sum(axis=1), high.max(axis=1)])
            self._kept, self.size = np.concatenate([merged, self._blank], axis=1), 2 * self.size
        buckets, starts = np.unique(
            (self.count + np.arange(len(rows))) // self.size, return_index=True
        )
        for kept, combine in zip(self._kept, (np.minimum, np.add, np.maximum), strict=True):
            kept[buckets] = combine(kept[buckets], combine.reduceat(rows, starts))
        self.count += len(rows)

    def bands(self) -> tuple[Log, Log, Log]:
        sizes = np.diff([*range(0, self.count, self.size), self.count])
        low, total, high = self._kept[:, : len(sizes)]
        return (
            Log(self.columns, low),
            Log(self.columns, total / sizes[:, None]),
            Log(self.columns, high),
        )
