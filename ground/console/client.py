"""Commands and monitors a running console from Python."""

import contextlib
import http.client
import json
import subprocess
import sys
import tempfile
import time
import urllib.parse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from fsw.records.errors import InputError
from ground.console.access import DEFAULT_PORT, token_path
from hil.errors import BenchError
from sim.commanding.condition import Condition

UNDELIVERED = ("refused", "unanswered")
TROUBLES = {"diverged": "the run diverged", "link down": "a link was down"}


class Rejected(InputError):
    """Flight, or the console before it, would not take a command. `outcome` has the details."""

    outcome: dict[str, Any]


class Console:
    """The token is read from the file that the console keeps, unless it is given."""

    def __init__(
        self, port: int = DEFAULT_PORT, host: str = "127.0.0.1", token: str | None = None
    ) -> None:
        self.port, self.host, self._token = port, host, token
        self.url = ""  # with the token, if `launch` started it
        self._seen: set[str] = set()  # the states that the caller has been shown

    def _request(self, path: str, body: Any = None) -> Any:
        headers = {}
        if body is not None:
            with contextlib.suppress(OSError):  # with none, the console itself says what is wrong
                token = self._token or token_path(self.port).read_text()
                headers["Authorization"] = f"Bearer {urllib.parse.quote(token.strip())}"
        try:
            with contextlib.closing(
                http.client.HTTPConnection(self.host, self.port, timeout=30)
            ) as connection:
                connection.request(
                    "GET" if body is None else "POST",
                    f"/api/{path}",
                    body and json.dumps(body),
                    headers,
                )
                response = connection.getresponse()
                answer = json.loads(response.read())
        except (OSError, ValueError, http.client.HTTPException):
            self._seen.add("gone")
            raise BenchError(
                f"no console answers on {self.host} port {self.port}. "
                "Start one with `slewkit console`, or give its --port."
            ) from None
        if response.status != 200:
            raise InputError(str(answer.get("detail") if isinstance(answer, dict) else answer))
        return answer

    def _order(self, path: str, body: dict[str, Any]) -> dict[str, Any]:
        outcome: dict[str, Any] = self._request(path, body)
        if not outcome["accepted"]:
            error = Rejected(outcome["message"], "rejected")
            error.outcome = outcome
            raise error
        return outcome

    def send(self, command: str) -> Any:
        """Waits for flight's answer, and returns the value of a `get` or `download`.

        Raises Rejected.
        """
        return self.command(command)["value"]

    def command(self, text: str) -> dict[str, Any]:
        """The same, but returns the whole outcome: accepted, verdict, message, id and value."""
        return self._order("command", {"text": text})

    def play(self, sequence: str) -> None:
        """Checks a sequence's text whole, plays it, and waits for its end. Raises Rejected."""
        outcome = self._order("sequence", {"text": sequence})
        status = self._request("status")
        while status["sequence"]["left"] and status["state"] not in ("ended", "diverged"):
            time.sleep(0.05)
            status = self._request("status")
        if failure := status["sequence"]["failure"] or (
            "the run ended first." * bool(status["sequence"]["left"])
        ):
            self._seen.add(status["state"])
            error = Rejected(failure)
            error.outcome = outcome | {
                "accepted": False,
                "verdict": "abandoned",
                "message": failure,
            }
            raise error

    def control(self, **changes: Any) -> None:
        """Sets `paused` or `speed` where all is simulated, and `time` in a recording."""
        self._order("control", changes)

    def status(self) -> dict[str, Any]:
        status = dict(self._request("status"))
        self._seen.add(status["state"])
        return status

    def _unseen_trouble(self) -> str:
        """What has become of the run that the caller never looked at; empty if all is well."""
        known_gone = "gone" in self._seen
        try:
            status = self._request("status")
        except BenchError:
            return "" if known_gone else "the console stopped by itself"
        if status["state"] not in TROUBLES or status["state"] in self._seen:
            return ""
        return f"{TROUBLES[status['state']]} at {status['time']:g} s"

    def dictionary(self) -> dict[str, Any]:
        return dict(self._request("dictionary"))

    def events(self) -> list[dict[str, Any]]:
        """The last few hundred, oldest first."""
        return list(self._request("events?after=0")["items"])

    def watch(self, timeout: float | None = None) -> Iterator[dict[str, Any]]:
        """Each frame of telemetry from now on, in SI units, until `timeout` seconds have passed."""
        began = time.monotonic()
        after = max((frame["number"] for frame in self._request("telemetry")["items"]), default=0)
        while timeout is None or time.monotonic() - began < timeout:
            for frame in self._request(f"telemetry?after={after}&wait=1")["items"]:
                after = frame["number"]
                yield frame

    def wait_for(
        self, condition: str | Callable[[dict[str, Any]], bool], timeout: float = 60
    ) -> dict[str, Any]:
        """The first new frame that meets a condition like "error_angle < 1 deg".

        Raises TimeoutError.
        """
        test = Condition.parse(condition) if isinstance(condition, str) else condition
        frame = None
        for frame in self.watch(timeout):
            if test.holds(frame) if isinstance(test, Condition) else test(frame):
                return frame
        if frame is None:
            why = f"No telemetry came, and the run's state is {self.status()['state']!r}."
        else:
            lack = test.unknown(frame) if isinstance(test, Condition) else ""
            why = f"It could not: {lack}. " * bool(lack) + f"The last telemetry was {frame}."
        raise TimeoutError(f"{condition} did not hold within {timeout:g} s. {why}")


@contextlib.contextmanager
def launch(scenario: str | Path, *arguments: str) -> Iterator[Console]:
    """Runs `slewkit console` on a free port for the length of the block."""
    command = [
        sys.executable,
        "-P",
        "-m",
        "ground.cli",
        "console",
        str(scenario),
        "--port",
        "0",
        "--no-browser",
        "--json",
    ]
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(
            [*command, *arguments], stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            assert process.stdout
            if not (line := process.stdout.readline()):
                process.wait()
                errors.seek(0)
                raise BenchError(f"the console did not start: {errors.read().strip()}")
            url = json.loads(line)["url"]
            parts = urllib.parse.urlsplit(url)
            console = Console(
                parts.port or 0, parts.hostname or "", parts.query.removeprefix("token=")
            )
            console.url = url
            yield console
        finally:
            process.terminate()
