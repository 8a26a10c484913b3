"""Places: where a role runs. Emulated ones are started and stopped here."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from fsw.records.errors import InputError, shown, suggestion
from hil.errors import BenchError
from hil.firmware import build
from hil.links.transports import Link, SerialLink, UdpLink, udp_socket

LOOPBACK = "127.0.0.1"
NAMED = ("local", "emulated:serial", "emulated:udp", *(f"qemu:{name}" for name in build.PORTS))
FORMS = (*NAMED, "serial:DEVICE[?baud=N]", "udp://HOST:PORT")


@dataclass(frozen=True)
class Place:
    text: str
    kind: str  # local, emulated, qemu, serial or udp
    where: str = ""  # the transport, the port's name, the device or the host
    number: int = 0  # the baud rate or the UDP port

    @property
    def simulated(self) -> bool:
        return self.kind in ("local", "emulated", "qemu")


def parse_place(text: str) -> Place:
    if text.lower() in NAMED:
        return Place(text.lower(), *text.lower().split(":", 1))  # type: ignore[arg-type]
    if match := re.fullmatch(r"serial:([^?]+)(?:\?baud=([1-9]\d{0,8}))?", text):
        return Place(text, "serial", match[1], int(match[2] or build.DEFAULT_BAUD))
    match = re.fullmatch(r"udp://(?:\[(.+)\]|([^:/]*)):(\d{1,5})/?", text)
    if match and int(match[3]) < 65536:
        return Place(text, "udp", match[1] or match[2] or LOOPBACK, int(match[3]))
    hint = suggestion(text, NAMED)
    raise InputError(
        f"{shown(text)} is not a place. "
        f"{hint if 'mean' in hint else 'Give one of: ' + ', '.join(FORMS)}"
    )


def posix() -> Any:
    try:
        from hil.links import posix
    except ImportError:
        raise BenchError(
            "emulated places need Linux or macOS. Use a serial: or udp:// place."
        ) from None
    return posix


class Child:
    """A process that we started. Ctrl-C does not reach it, so that we can command zero first."""

    def __init__(self, command: list[str], link: int, errors: IO[bytes]) -> None:
        self.errors = errors
        self.process = subprocess.Popen(
            command,
            stdin=link,
            stdout=link if "qemu" in command[0] else errors,
            stderr=errors,
            start_new_session=True,
            preexec_fn=posix().prepare_emulator if "qemu" in command[0] else None,
        )

    def obituary(self) -> str:
        """Why it has ended; empty if it has not."""
        try:
            status = self.process.wait(0.2)
        except subprocess.TimeoutExpired:
            return ""
        self.errors.seek(0)
        last = self.errors.read()[-300:].decode(errors="replace").strip().rpartition("\n")[2]
        return f"Its process ended with status {status}. {last}".strip()

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()


def _command(place: Place, role: str) -> list[str]:
    if place.kind == "emulated":  # -P, so that a user's own sim.py or hil.py is not imported
        return [sys.executable, "-P", "-m", "hil.boards.emulated", role, place.where]
    if not (qemu := shutil.which("qemu-system-arm")):
        raise BenchError(
            "qemu-system-arm is not installed. Install it with: "
            "sudo apt-get install qemu-system-arm"
        )
    image = build.cached(build.PORTS[place.where])
    return [
        *(qemu, "-machine", build.PORTS[place.where].machine, "-kernel", str(image)),
        *("-nodefaults", "-display", "none", "-icount", "shift=0"),
        *("-chardev", "stdio,id=wire,signal=off", "-serial", "chardev:wire"),
    ]


@contextlib.contextmanager
def reach(place: Place, role: str) -> Iterator[tuple[Link, Child | None]]:
    """A link to the place, and the process behind it if we started one."""
    with contextlib.ExitStack() as stack:
        link: Link
        child = None
        if place.kind == "serial":
            link = SerialLink(place.where, place.number)
        elif place.kind == "udp":
            link = UdpLink(place.where, place.number)
        else:
            command, errors = _command(place, role), stack.enter_context(tempfile.TemporaryFile())
            if place.where == "udp":
                with udp_socket(LOOPBACK, 0, listen=True) as listening:
                    child = Child(command, listening.fileno(), errors)
                    stack.callback(child.stop)
                    link = UdpLink(*listening.getsockname())
            else:
                board, port, name = posix().open_terminal()
                try:
                    link = SerialLink(name, build.DEFAULT_BAUD, paced=False)
                    child = Child(command, board, errors)
                    stack.callback(child.stop)
                finally:
                    os.close(board)
                    os.close(port)
        stack.callback(link.close)
        yield link, child
