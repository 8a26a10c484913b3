"""Plays a recording to the console's page."""

import bisect
import time
from typing import Any

from fsw import Flight
from fsw.executive.telecommands import Telemetry
from fsw.records import layout
from ground.console.frames import frame
from ground.console.host import Server
from hil.recordings.recording import Recording
from hil.recordings.replay import replay
from hil.wire.records import telemetry_binding
from sim.commanding.uplink import Outcome
from sim.scenario.load import Scenario

MOST_FRAMES = 20_000  # kept in memory; a longer recording is thinned
STEP = 0.05  # s
SHOWN_AFTER_SEEK = 600  # messages
DIFFERS = (
    "This telemetry is worked out from the recorded readings by today's flight code, whose "
    "commands differ from here on. The motion is as flown; the torque and the mode may not be."
)


class Playback:
    def __init__(self, recording: Recording, scenario: Scenario) -> None:
        self.frames: list[dict[str, Any]] = []
        self._seen, self._stride = 0, 1
        rate = scenario.description.rate
        others: list[Any] = []
        for topic, message in recording.messages():
            stamp = {"time": message.pop("tick") / rate}
            if topic == "telemetry":
                self._keep(message)
            elif topic in ("event", "order") and len(others) < MOST_FRAMES:
                fields = (
                    ("code", "severity", "text")
                    if topic == "event"
                    else ("text", "verdict", "message")
                )
                plain = {name: str(message.get(name, "")) for name in fields} | {
                    "accepted": bool(message.get("accepted")),
                    "id": 0,
                }
                others.append(("event" if topic == "event" else "fate", stamp | plain))
        if not self.frames:  # a `hil` run asks for none, but its readings give it
            telemetry = telemetry_binding(layout.blank(Telemetry), scenario.flight)

            def on_tick(flight: Flight) -> None:
                if flight.report(telemetry.struct):
                    self._keep(telemetry.named())

            found = replay(
                recording,
                lambda: Flight(scenario.flight.but(telemetry_every=max(1, round(rate / 10)))),
                on_tick,
            )
            if found.first_mismatch is not None:
                note = {"code": "replay", "severity": "warning", "text": DIFFERS, "id": 0}
                others.append(("event", note | {"time": found.first_mismatch / rate}))
        timed = [("frame", each) for each in self.frames if each.get("time") is not None]
        self.messages = sorted([*timed, *others], key=lambda message: message[1]["time"])
        self.times = [body["time"] for _, body in self.messages]
        self.end = max(self.times, default=0.0)

    def _keep(self, named: dict[str, Any]) -> None:
        if self._seen % self._stride == 0:
            self.frames.append(frame(named))
        self._seen += 1
        if len(self.frames) == MOST_FRAMES:
            self.frames, self._stride = self.frames[::2], 2 * self._stride

    def play(self, server: Server, speed: float) -> None:
        now, sent, paused, last = 0.0, 0, False, time.monotonic()
        while True:
            if message := server.take(STEP):
                kind, (ticket, body) = message
                outcome = Outcome(
                    False, "refused", "this is a recording, which cannot be commanded."
                )
                if kind == "control":
                    paused, speed, outcome = (
                        body.get("paused", paused),
                        body.get("speed", speed),
                        Outcome(True, "done", "done"),
                    )
                    if "time" in body:
                        now, sent = body["time"], self._rewind(server, body["time"])
                server.pipe.send("outcome", (ticket, outcome))
            elapsed, last = time.monotonic() - last, time.monotonic()
            now = min(now + elapsed * speed * (not paused), self.end)
            due = bisect.bisect_right(self.times, now)
            for each in self.messages[sent:due]:
                server.pipe.send(*each)
            sent, state = due, "paused" if paused else "ended" if now >= self.end else "playing"
            server.pipe.send("status", {"state": state, "time": now, "speed": speed})

    def _rewind(self, server: Server, to: float) -> int:
        server.pipe.send("clear", None)
        first = max(0, bisect.bisect_right(self.times, to) - SHOWN_AFTER_SEEK)
        for each in [each for each in self.messages[:first] if each[0] != "frame"][
            -SHOWN_AFTER_SEEK:
        ]:
            server.pipe.send(*each)
        return first
