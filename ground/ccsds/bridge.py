"""Carries packets to and from a console. It lives in the web server's process, away from flight."""

import asyncio
import contextlib
import socket
from collections.abc import Awaitable, Callable
from typing import Any

from fsw.records.errors import InputError
from ground.ccsds.packets import Packets
from hil.links.udp import udp_socket
from sim.commanding.dictionary import Dictionary
from sim.commanding.uplink import Outcome

MOST_WAITING = 32  # commands; past it they are rejected


class Bridge(asyncio.DatagramProtocol):
    """`out` and `inward` are each a host and a port, or None. Raises BenchError for a bad one."""

    def __init__(
        self, dictionary: Dictionary, out: tuple[str, int] | None, inward: tuple[str, int] | None
    ) -> None:
        self.packets = Packets(dictionary)
        self.counts = {"sent": 0, "accepted": 0, "rejected": 0}
        self._out, self._in = (
            out and udp_socket(*out, listen=False),
            inward and udp_socket(*inward, listen=True),
        )
        self._waiting: asyncio.Queue[tuple[int, str]] = asyncio.Queue(MOST_WAITING)
        if self._out:
            self._out.setblocking(False)

    @property
    def port(self) -> int | None:
        return self._in.getsockname()[1] if isinstance(self._in, socket.socket) else None

    def _send(self, packet: bytes) -> None:
        # A refusal is raised by the next send, which is then lost. The listener may start later.
        for _ in range(2 * bool(self._out)):
            with contextlib.suppress(OSError):
                assert self._out
                self._out.send(packet)
                self.counts["sent"] += 1
                return

    def tell(self, kind: str, body: Any) -> None:
        """Of each message from the loop."""
        if kind == "frame" and self._out:
            self._send(self.packets.telemetry(body))
        elif kind == "event" and self._out:
            self._send(
                self.packets.packed(
                    "event", [body[x] for x in ("time", "code", "severity", "text")]
                )
            )

    def _answer(self, count: int, accepted: bool, text: str) -> None:
        self.counts["accepted" if accepted else "rejected"] += 1
        self._send(self.packets.packed("answer", [count, accepted, text]))

    def datagram_received(self, data: bytes, _: Any) -> None:
        count = int.from_bytes(data[2:4]) % 2**14
        try:
            self._waiting.put_nowait((count, self.packets.command(data)))
        except InputError as error:
            self._answer(count, False, str(error))
        except asyncio.QueueFull:
            self._answer(count, False, "too many commands are waiting.")

    async def serve(self, command: Callable[[str], Awaitable[Outcome]]) -> None:
        """Passes on commands one at a time, in the order that they came."""
        if isinstance(self._in, socket.socket):
            await asyncio.get_running_loop().create_datagram_endpoint(lambda: self, sock=self._in)
        while True:
            count, text = await self._waiting.get()
            outcome = await command(text)
            self._answer(count, outcome.accepted, outcome.message)
