"""What each fit gives back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fsw.records.fields import Array


@dataclass(frozen=True)
class Finding:
    """Entries that the data cannot determine are NaN, and `reason` says why."""

    value: Any = np.nan
    half_width: Any = np.nan  # of its 95% interval
    reason: str = ""
    basis: str = ""  # what it rests on, where there is a choice

    @property
    def known(self) -> bool:
        """In any part."""
        return bool(np.isfinite(self.value).any())

    @property
    def whole(self) -> bool:
        return bool(np.isfinite(self.value).all())


def found(value: Any, half_width: Any, sure: Any, reason: str, basis: str = "") -> Finding:
    """With only the entries that are `sure`."""
    sure = np.asarray(sure) & np.isfinite(value) & np.isfinite(half_width)
    kept = (np.where(sure, each, np.nan)[()] for each in (value, half_width))
    return Finding(next(kept), next(kept), "" if sure.all() else reason, basis)


@dataclass(frozen=True)
class Comparison:
    """Measured against modelled, with a column for each label. NaN breaks a line."""

    title: str
    unit: str
    x: Array
    measured: Array
    modelled: Array
    labels: tuple[str, ...]
    logarithmic: bool = False


@dataclass
class Findings:
    values: dict[str, Finding] = field(default_factory=dict)
    comparisons: list[Comparison] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __getitem__(self, name: str) -> Finding:
        return self.values.get(name, Finding())

    def lack(self, reason: str, *names: str) -> None:
        self.values |= dict.fromkeys(names, Finding(reason=reason))
