"""Space packets, as a ground system that holds one release's XTCE has them."""

import gzip
import io
import warnings

import space_packet_parser

from fsw import Flight
from sim.commanding.language import parse
from sim.commanding.uplink import Uplink


def stored_xtce(folder):
    return gzip.decompress((folder / "slewkit.xml.gz").read_bytes())


def decoder(xtce):
    definition = space_packet_parser.load_xtce(io.BytesIO(xtce))

    def decode(packet):
        with warnings.catch_warnings():  # a later release's packet may be longer
            warnings.filterwarnings("ignore", "Number of bits parsed")
            return definition.parse_bytes(packet)

    return decode


def obeyed(scenario, packets, packet):
    """What a packet asks of flight, and flight's verdict."""
    law = scenario.flight.controller.law
    order = parse(packets.command(packet), scenario.dictionary, law)
    outcome = Uplink(Flight(scenario.flight), law, lambda *_: None).carry_out(0, order)
    asked = [[x.code, x.index, x.time, x.values[: x.count].tolist()] for x in order.telecommands]
    return {"asks": asked, "verdict": outcome.verdict}
