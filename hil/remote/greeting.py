"""Begins a session with a board, and reads what it says of itself."""

from dataclasses import dataclass
from typing import Any

from hil.errors import REFLASH, BenchError
from hil.remote.channel import Channel
from hil.wire import frames
from hil.wire.frames import Kind

TIMEOUT = 6.0  # s, as a board may reset when its port opens
STARTING = 20.0  # s more, for a process that we have only just started
# What an STM32F405 adds to its name.
CLOCK_TROUBLES = {
    "crystal failed": "its crystal did not start, so it keeps time by its internal oscillator, to "
    "about 1%. Check the crystal, and the frequency that --crystal was given.",
    "PLL failed": "its PLL did not lock, so it runs at 16 MHz, a tenth of its speed.",
}


@dataclass(frozen=True)
class Greeting:
    roles: list[str]
    alone: bool
    layout: int
    name: str
    clock_hz: float
    takes_pieces: bool
    more: list[Any]  # an image that flies alone adds its scenario's identity and shape


def clock_trouble(name: str) -> list[str]:
    return [text for suffix, text in CLOCK_TROUBLES.items() if name.endswith(suffix)]


def greet(channel: Channel, role: str, layout: int, ours: bool) -> Greeting:
    """Raises ValueError for a reply that is malformed."""
    channel.begin_session()
    usual, channel.timeout = channel.timeout, TIMEOUT + STARTING * ours
    try:
        reply = channel.request(Kind.HELLO, frames.VERSION, frames.ROLES.index(role), layout)
    finally:
        channel.timeout = usual
    version, roles, theirs, name, _, clock_hz, flags = map(
        frames.whole, [*(reply or []), *[None] * 7][:7]
    )
    if version != frames.VERSION:
        raise BenchError(
            f"it speaks protocol version {str(version)[:20]}, "
            f"and this slewkit version {frames.VERSION}. {REFLASH}"
        )
    if (type(roles), type(theirs), type(name)) != (int, int, str):
        raise ValueError("its greeting must have a version, roles, layout, name, memory and clock")
    return Greeting(
        [role for bit, role in enumerate(frames.ROLES) if roles >> bit & 1],
        roles == frames.ROLES_ALONE,
        theirs,
        name[:64],
        frames.amount(clock_hz, "its clock's rate"),
        type(flags) is int and bool(flags & frames.TAKES_PIECES),
        (reply or [])[7:],
    )
