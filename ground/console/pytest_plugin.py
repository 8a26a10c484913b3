"""The `slewkit_console` fixture, for bench tests. pytest finds it once slewkit is installed."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest


@pytest.fixture
def slewkit_console(tmp_path: Path) -> Iterator[Callable[..., Any]]:
    """Call it with a scenario and any options of `slewkit console`, to get a Console.

    Each run is recorded in the test's `tmp_path`, and is stopped when the test ends.
    """
    from ground.console.client import launch

    numbers = itertools.count(1)
    with contextlib.ExitStack() as stack:

        def start(scenario: str | Path, *arguments: str) -> Any:
            live = Path(scenario).suffix != ".mcap"
            record = ["--record", str(tmp_path / f"console-{next(numbers)}.mcap")] * live
            return stack.enter_context(launch(scenario, *record, *arguments))

        yield start
