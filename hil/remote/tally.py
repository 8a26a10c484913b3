"""Percentiles of a long run of numbers, in flat memory."""

import collections
import itertools
import math

STEPS = 128  # bins for each doubling, so a percentile is good to a half of one per cent


class Tally:
    def __init__(self) -> None:
        self.bins: collections.Counter[float] = collections.Counter()
        self.most = 0.0

    def add(self, value: float) -> None:
        mantissa, exponent = math.frexp(value)
        self.bins[math.ldexp(round(mantissa * 2 * STEPS), exponent)] += 1
        self.most = max(self.most, value)

    def percentile(self, share: float) -> float:
        values = sorted(self.bins)
        counts = itertools.accumulate(self.bins[value] for value in values)
        wanted = share * self.bins.total()
        found = next(
            (value for value, count in zip(values, counts, strict=True) if count >= wanted), 0
        )
        return min(found / (2 * STEPS), self.most)

    def summary(self, scale: float = 1) -> dict[str, float]:
        return {
            "median": scale * self.percentile(0.5),
            "p99": scale * self.percentile(0.99),
            "max": scale * self.most,
        }
