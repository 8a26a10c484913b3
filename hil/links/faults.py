"""A link that loses, damages, repeats, reorders and delays frames, from a seed."""

import heapq
import itertools
import queue
import random
import threading
import time

from hil.errors import BenchError
from hil.links.link import Link
from sim.scenario import schema

PUMP_SLICE = 0.0005  # s, to which delays are kept


class Mangler:
    """One direction of a link."""

    def __init__(self, faults: schema.Link, seed: str) -> None:
        self.faults, self.random = faults, random.Random(seed)
        self.held: list[bytes] = []

    def __call__(self, frame: bytes) -> list[bytes]:
        """What comes out when this frame goes in."""
        faults, draw = self.faults, self.random.random
        if draw() < faults.drop:
            return []
        if draw() < faults.corrupt and frame:
            damaged = bytearray(frame)
            damaged[self.random.randrange(len(frame))] ^= self.random.randrange(1, 256)
            frame = bytes(damaged)
        out = [frame] * (1 + (draw() < faults.duplicate))
        if draw() < faults.reorder and not self.held:
            self.held = out
            return []
        out, self.held = out + self.held, []
        return out

    def delay(self) -> float:
        return self.faults.latency + self.faults.jitter * self.random.random()


class FaultyLink:
    def __init__(self, link: Link, faults: schema.Link, seed: str) -> None:
        self.link, self.byte_time = link, link.byte_time
        self.outward, self.inward = Mangler(faults, f"{seed} out"), Mangler(faults, f"{seed} in")
        self.arrived: queue.SimpleQueue[bytes | BenchError] = queue.SimpleQueue()

    def send(self, frame: bytes) -> None:
        for each in self.outward(frame):
            self.link.send(each)

    def receive(self, timeout: float) -> bytes | None:
        if self.arrived.empty() and (frame := self.link.receive(timeout)) is not None:
            for each in self.inward(frame):
                self.arrived.put(each)
        return self._take(0)

    def _take(self, timeout: float) -> bytes | None:
        try:
            frame = self.arrived.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(frame, BenchError):
            raise frame
        return frame

    def silence(self) -> str:
        return f"{self.link.silence()} The scenario's [link] faults may also be too heavy."

    def understood(self) -> None:
        self.link.understood()

    def reopen(self) -> None:
        self.link.reopen()

    def close(self) -> None:
        self.link.close()


class SlowLink(FaultyLink):
    """With latency too. A thread moves each frame on when its time comes."""

    def __init__(self, link: Link, faults: schema.Link, seed: str) -> None:
        super().__init__(link, faults, seed)
        self._travelling: list[tuple[float, int, bool, bytes]] = []
        self._order, self._lock = itertools.count(), threading.Lock()
        self._begin()

    def _begin(self) -> None:
        self._stopping = False
        self._thread = threading.Thread(target=self._pump, daemon=True)
        self._thread.start()

    def _launch(self, mangler: Mangler, frame: bytes) -> None:
        with self._lock:
            for each in mangler(frame):
                due = time.monotonic() + mangler.delay()
                heapq.heappush(
                    self._travelling, (due, next(self._order), mangler is self.outward, each)
                )

    def _pump(self) -> None:
        try:
            while not self._stopping:
                if (frame := self.link.receive(PUMP_SLICE)) is not None:
                    self._launch(self.inward, frame)
                while self._travelling and self._travelling[0][0] <= time.monotonic():
                    with self._lock:
                        _, _, outward, frame = heapq.heappop(self._travelling)
                    (self.link.send if outward else self.arrived.put)(frame)
        except BenchError as error:
            self.arrived.put(error)

    def send(self, frame: bytes) -> None:
        self._launch(self.outward, frame)

    def receive(self, timeout: float) -> bytes | None:
        return self._take(timeout)

    def _end(self) -> None:
        self._stopping = True
        self._thread.join()

    def reopen(self) -> None:
        self._end()
        try:
            super().reopen()
        finally:
            self._begin()

    def close(self) -> None:
        self._end()
        super().close()


def with_faults(link: Link, faults: schema.Link, seed: str) -> Link:
    if faults.latency or faults.jitter:
        return SlowLink(link, faults, seed)
    return FaultyLink(link, faults, seed) if any(value for _, value in faults) else link
