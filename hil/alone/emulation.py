"""An image that flies alone in QEMU, with its plant in a thread of this process."""

import contextlib
import threading
from collections.abc import Iterator

from hil.alone.plant import Plant
from hil.errors import BenchError
from hil.firmware.image import Image
from hil.links.children import LOOPBACK, Child, open_socket
from hil.links.link import Link
from hil.remote import places
from sim.scenario.load import Scenario


def _run(plant: Plant) -> None:
    with contextlib.suppress(BenchError):  # its line has been closed
        while not plant.loop.done:
            plant.loop.prepare()
            plant.advance(plant.loop, plant.loop.tick + 1)


@contextlib.contextmanager
def emulated(image: Image, vehicle: Scenario) -> Iterator[tuple[Link, Child | None, Plant]]:
    """The ground link, QEMU, and the plant that flies `vehicle`."""
    command, place = places.emulator(image), places.parse_place(f"qemu:{image.port.name}")
    with contextlib.closing(open_socket()) as line:
        plant = Plant(vehicle, line)
        threading.Thread(target=_run, args=(plant,), daemon=True).start()
        wire = f"socket,id=plant,host={LOOPBACK},port={line.port},nodelay=on"
        command += ["-chardev", wire, *image.port.family.second_line]
        with places.reach(place, "flight", command) as (link, child):
            yield link, child, plant
