"""Puts a test's board on a pseudo-terminal or a loopback socket."""

import contextlib
import os
import select
import socket
import threading
import tty


@contextlib.contextmanager
def _serving(source, serve):
    stop = threading.Event()

    def loop():
        with contextlib.suppress(OSError):
            while not stop.is_set():
                if select.select([source], [], [], 0.02)[0]:
                    serve()

    thread = threading.Thread(target=loop)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextlib.contextmanager
def on_udp(answer, from_elsewhere=False):
    with (
        socket.socket(type=socket.SOCK_DGRAM) as listening,
        socket.socket(type=socket.SOCK_DGRAM) as other,
    ):
        listening.bind(("127.0.0.1", 0))

        def serve():
            frame, sender = listening.recvfrom(65536)
            if reply := answer(frame):
                (other if from_elsewhere else listening).sendto(reply, sender)

        with _serving(listening, serve):
            yield f"udp://127.0.0.1:{listening.getsockname()[1]}"


@contextlib.contextmanager
def on_tcp(answer):
    """Gives the port."""
    with socket.create_server(("127.0.0.1", 0)) as listening:

        def serve():
            with listening.accept()[0] as peer:
                while data := peer.recv(65536):
                    peer.sendall(answer(data))

        with _serving(listening, serve):
            yield listening.getsockname()[1]


@contextlib.contextmanager
def on_serial(answer, piece=4096):
    """An answer of None pulls the cable."""
    board, port = os.openpty()
    tty.setraw(port)
    pulled = []

    def serve():
        if (reply := answer(os.read(board, piece))) is None:
            pulled.append(os.close(board))
            raise OSError
        for start in range(0, len(reply), piece):
            os.write(board, reply[start : start + piece])

    try:
        with _serving(board, serve):
            yield f"serial:{os.ttyname(port)}"
    finally:
        os.close(port)
        if not pulled:
            os.close(board)
