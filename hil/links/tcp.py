"""A byte stream that an emulator's serial port connects to."""

import contextlib
import select
import socket

from hil.errors import LinkLost


class TcpServer:
    """It serves whoever connected last. What is written while no one is there is lost."""

    device, baud, robbed = "", 115200, False  # so that it can stand in for a serial port

    def __init__(self, listening: socket.socket) -> None:
        self.listening, self.port = listening, listening.getsockname()[1]
        self._peer: socket.socket | None = None

    def read(self, timeout: float) -> bytes:
        peer = self._peer
        try:
            ready = select.select([self.listening, *filter(None, [peer])], [], [], timeout)[0]
            if self.listening in ready:
                self._replace(self.listening.accept()[0])
                return b""
        except (OSError, ValueError):
            raise LinkLost("its socket has closed.") from None
        with contextlib.suppress(OSError):
            if not (peer and ready):
                return b""
            if data := peer.recv(65536):
                return data
        self._replace(None)
        return b""

    def _replace(self, peer: socket.socket | None) -> None:
        if self._peer:
            self._peer.close()
        if peer:
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            peer.setblocking(False)
        self._peer = peer

    def write(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            if self._peer:
                self._peer.sendall(data)

    def reopen(self) -> None:
        """It is for the other end to connect again."""

    def close(self) -> None:
        self.listening.close()
        self._replace(None)
