"""UDP, as a carrier of frames."""

import contextlib
import select
import socket

from hil.errors import BenchError

REFUSAL_WAIT = 0.2  # s for the far host to say that nothing is listening


def udp_socket(host: str, port: int, listen: bool) -> socket.socket:
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        opened = socket.socket(family, kind)
        (opened.bind if listen else opened.connect)(address)
    except (OSError, UnicodeError) as error:
        cure = "Choose another address." if listen else "Check the address."
        raise BenchError(f"{getattr(error, 'strerror', None) or error}. {cure}") from None
    return opened


class UdpLink:
    """It hears any sender, as some boards answer from another port or address. A frame's session
    and CRC tell whose it is."""

    byte_time = 0.0

    def __init__(self, host: str, port: int) -> None:
        with udp_socket(host, port, listen=False) as routed:  # finds the interface, and no more
            self.board, self._trouble = routed.getpeername(), ""
            self.socket = socket.socket(routed.family, socket.SOCK_DGRAM)
            near, _, *scope = routed.getsockname()
        self.socket.bind((near, 0, *scope))
        self.socket.setblocking(False)

    def send(self, frame: bytes) -> None:
        try:
            self.socket.sendto(frame, self.board)
        except OSError as error:  # it may be starting up, so this is only remembered
            self._trouble = error.strerror or ""

    def receive(self, timeout: float) -> bytes | None:
        if select.select([self.socket], [], [], timeout)[0]:
            with contextlib.suppress(OSError):
                return self.socket.recv(65536)
        return None

    def _refusal(self) -> str:
        """Only a connected socket is notified of one. A board ignores a frame with no CRC."""
        with socket.socket(self.socket.family, socket.SOCK_DGRAM) as probe:
            try:
                probe.settimeout(REFUSAL_WAIT)
                probe.connect(self.board)
                probe.send(b"\0")
                probe.recv(1)
            except OSError as error:
                return error.strerror or ""
        return ""

    def silence(self) -> str:
        trouble = self._trouble or self._refusal()
        cause = f"{trouble}: nothing is listening there. " if trouble else ""
        return f"{cause}Check that the board is running, and its address and port."

    def understood(self) -> None:
        self._trouble = ""

    def reopen(self) -> None:
        """A datagram socket has nothing to reopen."""

    def close(self) -> None:
        self.socket.close()
