"""Talking to the person at the terminal."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from fsw.records.text import printable

PROGRESS_DELAY = 0.5  # s before a progress bar is worth showing


def say(text: str) -> None:
    print(printable(text), flush=True)


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def answer(as_json: bool, data: Any, text: str) -> None:
    """One JSON object and nothing else, or the same for a person."""
    say(json.dumps(data, allow_nan=False) if as_json else text)


@contextlib.contextmanager
def progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if that is a terminal and the work turns out to take a while."""
    began = time.monotonic()
    bars: list[tuple[Any, Any]] = []
    with contextlib.ExitStack() as stack:

        def update(done: int) -> None:
            if not bars and time.monotonic() - began > PROGRESS_DELAY and sys.stderr.isatty():
                from rich.console import Console
                from rich.progress import Progress

                bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
                bars.append((stack.enter_context(bar), bar.add_task(label, total=total)))
            for bar, task in bars:
                bar.update(task, completed=done)

        yield update
