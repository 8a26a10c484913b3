"""Places: where a role runs. Emulated ones are started and stopped here."""

import contextlib
import os
import re
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from fsw.records.errors import InputError, shown, suggestion
from hil.errors import BenchError
from hil.firmware import build
from hil.firmware.image import DEFAULT_BAUD, Image
from hil.firmware.ports import PORTS
from hil.links.children import LOOPBACK, Child, open_socket, open_terminal, started
from hil.links.link import Link
from hil.links.serial_line import SerialLink, SerialPort
from hil.links.udp import UdpLink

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


def emulator(image: Image) -> list[str]:
    """The command that runs it. Its first serial line is the character device `wire`."""
    family = image.port.family
    if not (qemu := shutil.which(family.emulator)):
        raise BenchError(
            f"{family.emulator} is not installed. Install it with: "
            f"sudo apt-get install {family.emulator_package}"
        )
    return [
        *(qemu, "-machine", image.port.machine, *family.booting),
        *("-kernel", str(build.cached(image)), "-nodefaults", "-display", "none"),
        *("-serial", "chardev:wire"),
    ]


def _start(
    stack: contextlib.ExitStack, place: Place, role: str, command: list[str] | None
) -> tuple[Link, Child]:
    # -P, so that a user's own sim.py or hil.py is not imported
    python = [sys.executable, "-P", "-m", "hil.boards.emulated", role]
    if place.where == "udp":
        child = stack.enter_context(started([*python, "udp", "0"]))
        if not (port := child.first_line()).isdecimal():
            raise BenchError(child.obituary() or "its process did not start.")
        return UdpLink(LOOPBACK, int(port)), child
    if place.kind == "qemu":
        command = command or [*emulator(Image(PORTS[place.where])), "-icount", "shift=0"]
    if not (terminal := open_terminal()):
        server = stack.enter_context(contextlib.closing(open_socket()))
        wire = f"socket,id=wire,host={LOOPBACK},port={server.port},nodelay=on"
        command = [*command, "-chardev", wire] if command else [*python, "socket", str(server.port)]
        return SerialLink(server, paced=False), stack.enter_context(started(command))
    board, other, name = terminal
    try:
        line = stack.enter_context(contextlib.closing(SerialPort(name, DEFAULT_BAUD)))
        wire = "stdio,id=wire,signal=off"
        command = [*command, "-chardev", wire] if command else [*python, "terminal", str(board)]
        return SerialLink(line, paced=False), stack.enter_context(started(command, board))
    finally:
        os.close(board)
        os.close(other)


@contextlib.contextmanager
def reach(
    place: Place, role: str, command: list[str] | None = None
) -> Iterator[tuple[Link, Child | None]]:
    """A link to the place, and the process behind it if we started one, by `command` if given."""
    with contextlib.ExitStack() as stack:
        link: Link
        child = None
        if place.kind == "serial":
            link = SerialLink(SerialPort(place.where, place.number))
        elif place.kind == "udp":
            link = UdpLink(place.where, place.number)
        else:
            link, child = _start(stack, place, role, command)
        stack.callback(link.close)
        yield link, child
