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
ROLES_ALONE = 1 << len(ROLES)  # in a greeting: it serves none, and flies by itself
TAKES_PIECES = 1  # in a greeting: it takes LOAD as an array


class Kind(enum.IntEnum):
    HELLO = 1
    LOAD = 2
    START = 3
    STEP = 4
    COMMAND = 5
    STOP = 6
    WATCH = 7  # to an image that flies alone
    SENSE = 8  # and from its devices, to a free-running plant
    DRIVE = 9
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
    if type(message) is not list or len(message) < 3:
        return None
    if type(message[2]) is not int or type(message[1]) is not int or type(message[0]) is not int:
        message[:3] = map(whole, message[:3])
    return message if type(message[2]) is int else None


def whole(entry: Any) -> Any:
    """As an integer, if it is a float that holds one: some languages have no other number."""
    return int(entry) if type(entry) is float and entry.is_integer() else entry


def amount(entry: Any, name: str) -> float:
    """Any number will do, and nil is zero. Raises ValueError for what cannot be an amount."""
    if entry is not None and not (type(entry) in (int, float) and 0 <= entry < 1e30):
        raise ValueError(f"{name} must be a number that is not negative")
    return entry or 0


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
