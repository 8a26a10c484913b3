"""Checksums by which a saved state or an image is matched to its scenario."""

import zlib

from fsw.devices.actuators import KINDS
from fsw.executive.config import FlightConfig
from fsw.records import layout
from hil.wire.revisions import revisions

FIRST_REVISION = 4  # of the wire, when identities were first released
OTHER_SHAPE = "is not what the board flies: the rate, the actuators or the laws differ."


def identity(config: FlightConfig) -> int:
    """Of flight's configuration. It rounds, and leaves out the fit to the orbit, since the last
    bits of derived values differ from computer to computer. A field that is newer than saved
    states counts only where it is used, so that a scenario keeps its identity."""
    struct, lines = layout.pack(config.but(telemetry_every=0)), []
    first = revisions()[FIRST_REVISION - 1]
    used = set(first.lacks(config))
    for number, leaf in enumerate(layout.leaves(FlightConfig)):
        values = leaf.within(struct)
        counts = values.any() if first.knows(FlightConfig, number) else leaf.path in used
        if counts and not leaf.path.startswith(("elements.", "vehicle.mean_")):
            least = 1e-9 * abs(values[abs(values) < float("inf")]).max(initial=0)
            words = (f"{value:.7g}" if abs(value) > least else "0" for value in values)
            lines.append(f"{leaf.path} {' '.join(words)}")
    return zlib.crc32("\n".join(lines).encode())


def shape(config: FlightConfig) -> int:
    """Of what the ground must have right, to read telemetry and to time commands."""
    counts = [config.vehicle.actuators.count(kind) for kind in KINDS]
    return zlib.crc32(f"{config.vehicle.period:.9g} {counts} {config.controller.loaded}".encode())
