"""What carries frames to a board and back."""

from typing import Protocol


class Link(Protocol):
    byte_time: float  # s on the wire

    def send(self, frame: bytes) -> None: ...

    def receive(self, timeout: float) -> bytes | None:
        """The next frame, sound or not; None if none came in time."""

    def silence(self) -> str:
        """The likely cause and cure, when no sound frame has come."""

    def understood(self) -> None:
        """A sound frame has come, so what came before it explains nothing."""

    def reopen(self) -> None:
        """If it has gone.

        One that is only silent is left alone: opening a port can reset a board.
        """

    def close(self) -> None: ...
