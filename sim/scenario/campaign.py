"""The keys that say how `slewkit campaign` varies a scenario. A single run ignores them."""

from typing import Any

import pydantic

from fsw.records.fields import real, whole
from fsw.records.record import Record

MAX_RUNS = 10_000_000


class Versus(Record):
    """Another way to fly the same draws."""

    name: str = pydantic.Field(description="What the report calls it.")
    controller: dict[str, Any] = pydantic.Field({}, description="Replaces `controller`.")
    disperse: dict[str, Any] = pydantic.Field({}, description="Dispersions of its own.")


class Campaign(Record):
    """How `slewkit campaign` varies the scenario."""

    runs: int | None = whole(
        "How many; with a sweep, how many at each point. By default 100, or 1 with a sweep.",
        None,
        low=1,
        high=MAX_RUNS,
    )
    pass_rate: float = real("", "The share of runs that must pass.", 1, low=0, high=1)
    disperse: dict[str, Any] = pydantic.Field(
        {}, description="Key paths, each with how to draw it."
    )
    sweep: list[str] = pydantic.Field([], description="One or two of `key=from:to:count`.")
    versus: list[Versus] = pydantic.Field([], description="Laws to compare.", max_length=6)
