"""A board in a process of its own, which runs the firmware's C. It imports little, to start fast.

The harness runs this file with a role, and a link that is already open as its standard input.
"""

import math
import socket
import sys
import time
from collections.abc import Callable
from typing import Any, Protocol

from hil._native import ffi, lib
from hil.wire.frames import MAX_STUFFED, ROLES

MEMORY = 64 << 20
POLL = 0.02  # s between looks at the actuators' watchdog


class Stream(Protocol):
    def read(self, timeout: float) -> bytes:
        """Whatever has come, or nothing after `timeout`."""

    def write(self, data: bytes) -> None: ...


class Devices(Protocol):
    """Each is given the addresses of C's records, and must not raise."""

    interrupted: bool  # by Ctrl-C

    def sense(self, tick: int, readings: Any) -> None: ...

    def actuate(self, actuators: Any, commands: Any) -> None: ...


@ffi.def_extern()  # type: ignore[untyped-decorator]
def python_sense(own: Any, tick: int, readings: Any) -> None:
    ffi.from_handle(own).sense(tick, readings)


@ffi.def_extern()  # type: ignore[untyped-decorator]
def python_actuate(own: Any, actuators: Any, commands: Any) -> None:
    ffi.from_handle(own).actuate(actuators, commands)


class Board:
    def __init__(self, role: str, say: Callable[[str], None] = lambda text: None) -> None:
        self.say = say
        self._devices: Devices | None = None
        self._memory = ffi.new("double[]", MEMORY // 8)
        self._answer, self._used = ffi.new("char[]", MAX_STUFFED + 2), ffi.new("size_t *")
        self._tick, self._heard, self._driving = 0, time.monotonic(), False
        lib.host_start(self._memory, MEMORY, 1 << ROLES.index(role))

    def use(self, devices: Devices) -> None:
        """In place of the models."""
        self._devices, self._handle = devices, ffi.new_handle(devices)
        lib.host_own_devices(self._memory, self._handle, lib.python_sense, lib.python_actuate)

    def rest(self) -> None:
        """Zeroes the actuators, if they are driven."""
        lib.host_watch(self._memory, math.inf)

    def datagram(self, frame: bytes) -> bytes:
        answer: bytes = ffi.unpack(
            self._answer, lib.host_datagram(self._memory, frame, len(frame), self._answer)
        )
        return answer

    def stream(self, data: bytes) -> bytes:
        answers = b""
        while data:
            answers += ffi.unpack(
                self._answer,
                lib.host_stream(self._memory, data, len(data), self._used, self._answer),
            )
            data = data[self._used[0] :]
        return answers

    def watch(self) -> None:
        """Call often: it zeroes the actuators when commands have stopped."""
        if self._devices and self._devices.interrupted:
            raise KeyboardInterrupt
        tick, now = lib.host_last_tick(self._memory), time.monotonic()
        if tick != self._tick or not self._driving:
            self._tick, self._heard = tick, now
        was, timed_out = self._driving, lib.host_watch(self._memory, now - self._heard)
        self._driving = lib.host_driving(self._memory)
        if was and not self._driving:
            self.say(f"Outputs are zero: {'commands stopped' if timed_out else 'the run ended'}.")

    def serve_stream(self, stream: Stream) -> None:
        while True:
            if answers := self.stream(stream.read(POLL)):
                stream.write(answers)
            self.watch()

    def serve_socket(self, listening: socket.socket) -> None:
        listening.settimeout(POLL)
        while True:
            try:
                frame, sender = listening.recvfrom(65536)
                if answer := self.datagram(frame):
                    listening.sendto(answer, sender)
            except (TimeoutError, ConnectionError):
                pass
            self.watch()


if __name__ == "__main__":
    from hil.links.posix import Descriptor, exit_with_parent

    role, kind = sys.argv[1:]
    exit_with_parent()
    try:
        if kind == "udp":
            Board(role).serve_socket(socket.socket(fileno=0))
        else:
            Board(role).serve_stream(Descriptor(0))
    except OSError:  # the harness has closed its end
        pass
