"""Messages between the loop and the web server, which is our own child. Sending never blocks."""

import collections
import contextlib
import pickle
import threading
from collections.abc import Callable
from typing import IO, Any, TypeAlias

Message: TypeAlias = tuple[str, Any]
BACKLOG = 2000  # messages; past it, the oldest are dropped


class Pipe:
    """`receive` is called from another thread, and last with ("closed", None)."""

    def __init__(
        self, reading: IO[bytes], writing: IO[bytes], receive: Callable[[Message], None]
    ) -> None:
        self._queue: collections.deque[Message] = collections.deque(maxlen=BACKLOG)
        self._waiting = threading.Event()
        threading.Thread(target=self._read, args=(reading, receive), daemon=True).start()
        threading.Thread(target=self._write, args=(writing,), daemon=True).start()

    def send(self, kind: str, body: Any) -> None:
        self._queue.append((kind, body))
        self._waiting.set()

    def _read(self, file: IO[bytes], receive: Callable[[Message], None]) -> None:
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            while True:
                receive(pickle.load(file))
        receive(("closed", None))

    def _write(self, file: IO[bytes]) -> None:
        with contextlib.suppress(OSError, ValueError):
            while self._waiting.wait():
                self._waiting.clear()
                while self._queue:
                    pickle.dump(self._queue.popleft(), file)
                file.flush()
