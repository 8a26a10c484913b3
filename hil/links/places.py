"""Places: where a role runs. Emulated ones are started and stopped here."""

import contextlib
import functools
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
from hil.firmware.image import DEFAULT_BAUD, Image
from hil.firmware.ports import PORTS
from hil.links.link import Link
from hil.links.serial_line import SerialLink
from hil.links.udp import UdpLink, udp_socket

LOOPBACK = "127.0.0.1"
NAMED = ("local", "emulated:serial", "emulated:udp", *(f"qemu:{name}" for name in PORTS))
FORMS = (*NAMED, "serial:DEVICE[?baud=N]", "serial:URL", "udp://HOST:PORT")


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
    if match := re.fullmatch(r"serial:([^?]+)(?:\?(.+))?", text):
        options = match[2].split("&") if match[2] else []
        bauds = [each for each in options if re.fullmatch(r"baud=[1-9]\d{0,8}", each)]
        others = "&".join(each for each in options if each not in bauds)  # a URL's own
        if len(bauds) < 2 and (not others or ("://" in match[1] and "baud" not in others)):
            device = f"{match[1]}?{others}" if others else match[1]
            return Place(text, "serial", device, int(bauds[0][5:]) if bauds else DEFAULT_BAUD)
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
            preexec_fn=functools.partial(posix().prepare_emulator, "-icount" in command)
            if "qemu" in command[0]
            else None,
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


def emulator(image: Image) -> list[str]:
    """The command that runs it, with its first serial line on standard input and output."""
    family = image.port.family
    if not (qemu := shutil.which(family.emulator)):
        raise BenchError(
            f"{family.emulator} is not installed. Install it with: "
            f"sudo apt-get install {family.emulator_package}"
        )
    return [
        *(qemu, "-machine", image.port.machine, *family.booting),
        *("-kernel", str(build.cached(image)), "-nodefaults", "-display", "none"),
        *("-chardev", "stdio,id=wire,signal=off", "-serial", "chardev:wire"),
    ]


def _command(place: Place, role: str) -> list[str]:
    if place.kind == "emulated":  # -P, so that a user's own sim.py or hil.py is not imported
        return [sys.executable, "-P", "-m", "hil.boards.emulated", role, place.where]
    return [*emulator(Image(PORTS[place.where])), "-icount", "shift=0"]


@contextlib.contextmanager
def reach(
    place: Place, role: str, command: list[str] | None = None
) -> Iterator[tuple[Link, Child | None]]:
    """A link to the place, and the process behind it if we started one, by `command` if given."""
    with contextlib.ExitStack() as stack:
        link: Link
        child = None
        if place.kind == "serial":
            link = SerialLink(place.where, place.number)
        elif place.kind == "udp":
            link = UdpLink(place.where, place.number)
        else:
            command = command or _command(place, role)
            errors = stack.enter_context(tempfile.TemporaryFile())
            if place.where == "udp":
                with udp_socket(LOOPBACK, 0, listen=True) as listening:
                    child = Child(command, listening.fileno(), errors)
                    stack.callback(child.stop)
                    link = UdpLink(*listening.getsockname())
            else:
                board, port, name = posix().open_terminal()
                try:
                    link = SerialLink(name, DEFAULT_BAUD, paced=False)
                    child = Child(command, board, errors)
                    stack.callback(child.stop)
                finally:
                    os.close(board)
                    os.close(port)
        stack.callback(link.close)
        yield link, child
