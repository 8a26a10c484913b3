"""Frames: a msgpack array and its CRC-32, COBS-framed on a byte stream."""

import enum
import zlib
from typing import Any

import msgpack
from cobs import cobs

VERSION = 1
MAX_FRAME = 4096  # bytes, before COBS
MAX_STUFFED = MAX_FRAME + MAX_FRAME // 254 + 1
REPLY = 64  # added to a request's kind
ROLES = ("sensors", "flight", "actuators")


class Kind(enum.IntEnum):
    HELLO = 1
    LOAD = 2
    START = 3
    STEP = 4
    COMMAND = 5
    STOP = 6
    REFUSED = 127


class Refusal(enum.IntEnum):
    MALFORMED = 1
    NO_SESSION = 2
    NO_ROOM = 3
    NOT_STARTED = 4
    OLD_TICK = 5


def encode(message: list[Any]) -> bytes:
    payload: bytes = msgpack.packb(message)
    return payload + zlib.crc32(payload).to_bytes(4, "little")


def decode(frame: bytes) -> list[Any] | None:
    """The message [kind, session, number, ...], or None if the frame is damaged."""
    if (
        not 4 < len(frame) <= MAX_FRAME
        or zlib.crc32(frame[:-4]).to_bytes(4, "little") != frame[-4:]
    ):
        return None
    try:
        message = msgpack.unpackb(frame[:-4], strict_map_key=False, unicode_errors="replace")
    except (ValueError, TypeError, msgpack.UnpackException):
        return None
    return (
        message if type(message) is list and len(message) >= 3 and type(message[2]) is int else None
    )


def stuff(frame: bytes) -> bytes:
    """For a byte stream. The leading zero ends whatever noise came before."""
    stuffed: bytes = cobs.encode(frame)
    return b"\0" + stuffed + b"\0"


class Unstuffer:
    """Splits a byte stream into frames, and recovers at the next zero after any garbage."""

    def __init__(self) -> None:
        self.pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        """What cannot be unstuffed is returned as it came, and fails its CRC."""
        *pieces, rest = (self.pending + data).split(b"\0")
        self.pending = rest[: MAX_STUFFED + 1]
        frames = []
        for piece in filter(None, pieces):
            try:
                frames.append(cobs.decode(piece))
            except cobs.DecodeError:
                frames.append(piece)
        return frames
