"""Starts the web server in a process of its own, and is the loop's end of the pipe to it."""

import contextlib
import importlib.util
import queue
import secrets
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ground.console import access
from ground.console.pipe import Message, Pipe
from ground.extras import extra
from hil.errors import BenchError
from sim.files.whole import naming
from sim.scenario.load import Scenario

START_TIMEOUT = 60  # s


@dataclass
class Server:
    pipe: Pipe
    inbox: "queue.SimpleQueue[Message]"
    url: str = ""

    def take(self, timeout: float) -> Message | None:
        try:
            message = self.inbox.get(timeout=max(timeout, 0))
        except queue.Empty:
            return None
        if message[0] in ("closed", "failed"):
            raise BenchError(message[1] or "the console's web server has stopped.")
        return message


@contextlib.contextmanager
def serving(scenario: Scenario, about: dict[str, Any], host: str, port: int) -> Iterator[Server]:
    """`about` is what the page should know of how the scenario is being flown."""
    if importlib.util.find_spec("nicegui") is None:
        extra("console", "nicegui")
    command = [sys.executable, "-P", "-m", "ground.console.server"]
    child = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    )
    assert child.stdin and child.stdout
    try:
        inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        server, token = (
            Server(Pipe(child.stdout, child.stdin, inbox.put), inbox),
            secrets.token_urlsafe(24),
        )
        start = {
            "name": scenario.name,
            "document": scenario.document,
            "host": host,
            "port": port,
            "token": token,
        }
        server.pipe.send("start", start | {"about": about})
        if (ready := server.take(START_TIMEOUT)) is None:
            raise BenchError(f"the console's web server did not start within {START_TIMEOUT} s.")
        shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(
            host, f"[{host}]" if ":" in host else host
        )
        server.url = f"http://{shown}:{ready[1]}/?token={token}"
        with contextlib.ExitStack() as stack:
            with naming(Path(access.token_path(ready[1]))):
                stack.enter_context(access.kept(token, ready[1]))
            yield server
    finally:
        child.kill()
        child.wait()
