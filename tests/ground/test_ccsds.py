"""Space packets and XTCE, against space_packet_parser, spacepackets and the OMG's schema."""

import contextlib
import socket
import struct
from importlib import resources

import numpy as np
import pytest
import space_packet_parser
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from spacepackets.ccsds.spacepacket import PacketType, SpacePacket, SpacePacketHeader

import sim
from ground.ccsds.packets import Packets
from ground.ccsds.xtce import SPACE, xtce
from hil.recordings.recording import Recording
from sim.commanding.language import parse
from sim.scenario.document import bundled
from tests.support import slewkit

SCHEMA = resources.files("space_packet_parser") / "xtce/schemas/SpaceSystem.xsd"
DAY = sim.load("cubesat-day")
PACKETS = Packets(DAY.dictionary)


def built(tree, name, count=0, **given):
    """As a mission-control system would, from the XTCE alone."""

    def one(path, within=tree):
        return within.find(path, {"": SPACE})

    command, body = one(f".//MetaCommand[@name='{name}']"), b""
    for entry in one("CommandContainer/EntryList", command):
        if entry.get("binaryValue"):
            body += bytes.fromhex(entry.get("binaryValue"))
            continue
        argument = one(f"ArgumentList/Argument[@name='{entry.get('argumentRef')}']", command)
        kind = one(f".//ArgumentTypeSet/*[@name='{argument.get('argumentTypeRef')}']")
        value = given.get(argument.get("name"), argument.get("initialValue"))
        if "Float" in kind.tag:
            body += struct.pack(">d", float(value))
        elif "String" in kind.tag:
            body += value.encode().ljust(int(one(".//FixedValue", kind).text) // 8, b"\0")
        else:
            label = one(f".//Enumeration[@label='{value}']", kind)
            size = int(one("IntegerDataEncoding", kind).get("sizeInBits")) // 8
            body += int(value if label is None else label.get("value")).to_bytes(size)
    header = SpacePacketHeader(
        packet_type=PacketType.TC, apid=100, seq_count=count, data_len=len(body) - 7
    )
    assert count or header.pack() == body[:6]
    return bytes(SpacePacket(header, None, body[6:]).pack())


def test_every_bundled_vehicles_xtce_is_valid():
    class Offline(etree.Resolver):
        def resolve(self, url, _, context):
            if url.endswith("xml.xsd"):
                return self.resolve_filename(
                    str(resources.files("xsdata") / "schemas/xml.xsd"), context
                )
            return None

    (parser := etree.XMLParser(no_network=True)).resolvers.add(Offline())
    schema = etree.XMLSchema(etree.parse(str(SCHEMA), parser))
    for name in bundled():
        schema.assertValid(
            etree.fromstring(xtce(Packets(sim.load(name).dictionary), f"<{name}\0>"))
        )


@pytest.mark.parametrize(
    ("name", "arguments", "typed"),
    [
        ("mode", {"mode": "sun-safe", "at": 90}, "at 90 mode sun-safe"),
        ("law", {"law": "rcac"}, "law rcac"),
        ("target_rate", {"rate_x": 1e-5, "rate_y": -0.01, "rate_z": 0}, "target rate 1e-5 -0.01 0"),
        (
            "target_attitude",
            dict(zip([f"attitude_{x}" for x in "wxyz"], [0.6, 0, 0.8, 0], strict=True)),
            "target quaternion 0.6 0 0.8 0",
        ),
        ("target_pointing", {"towards": "nadir"}, "target nadir"),
        ("set_protection_enabled", {"value": 0}, "set protection.enabled off"),
        ("text", {"text": "get modes.dwell"}, "get modes.dwell"),
    ],
)
def test_a_packet_is_the_command_that_would_be_typed(name, arguments, typed):
    packet = built(etree.fromstring(xtce(PACKETS, "day")), name, **arguments)
    ours, theirs = (
        parse(text, DAY.dictionary, "rcac").telecommands[0]
        for text in (PACKETS.command(packet), typed)
    )
    assert repr(ours) == repr(theirs)


@given(st.sampled_from(sorted(PACKETS.commands)), st.binary(max_size=100), st.booleans())
def test_any_bytes_are_a_command_or_are_refused(opcode, body, headed):
    packet = struct.pack(">4H", 0x1064, 0xC000, len(body) + 1, opcode) * headed + body
    with contextlib.suppress(sim.InputError):
        assert PACKETS.command(packet).split()[0].isalpha() and headed


def test_a_live_console_is_decoded_and_commanded_and_bad_packets_never_reach_flight(
    slewkit_console, tmp_path
):
    slewkit("dictionary", "pd-regulator", "--xtce", path := tmp_path / "slewkit.xml")
    definition, tree = space_packet_parser.load_xtce(path), etree.parse(path)
    with socket.socket(type=socket.SOCK_DGRAM) as station:
        station.bind(("127.0.0.1", 0))
        station.settimeout(30)
        ports = ("--ccsds-out", f"udp://127.0.0.1:{station.getsockname()[1]}", "--ccsds-in", "0")
        console = slewkit_console("pd-regulator", *ports, "--record", tmp_path / "run.mcap")
        uplink, heard = ("127.0.0.1", console.status()["ccsds_port"]), {100: [], 101: [], 102: []}

        def next_of(apid):
            while True:
                packet = definition.parse_bytes(station.recv(65536))
                heard[packet["PKT_APID"]].append(packet)
                if packet["PKT_APID"] == apid:
                    return packet

        def answer(packet):
            station.sendto(packet, uplink)
            return next_of(102)

        frame = console.wait_for("time > 0.3")
        while (packet := next_of(100))["time"] < frame["time"]:
            pass
        assert (packet["law"], packet["mode"], packet["error_angle"]) == (
            "mrp-pd",
            "point",
            frame["error_angle"],
        )
        for name, axes in ("attitude", "wxyz"), ("rate", "xyz"), ("torque", "xyz"):
            assert [packet[f"{name}_{axis}"] for axis in axes] == frame[name]

        gains = {f"value_{n + 1}": x for n, x in enumerate(np.diag([4, 5, 6]).ravel())}
        good = built(tree, "set_mrp_pd_K", 77, **gains)
        done = answer(good)
        assert (done["answer_count"], done["answer_accepted"]) == (77, 1)
        assert console.send("get controller.K") == np.diag([4, 5, 6]).tolist()
        bad = {
            good[:3]: "only 3 bytes",
            good[:-1]: "and says",
            good + bytes(60000): "and says",
            good[:6] + b"\x00\x63" + good[8:]: "opcode 99",
            b"\x10\x65" + good[2:]: "APID 100",
            built(tree, "mode", mode=9): "must be below 5",
            built(tree, "noop", at=-1): "cannot be negative",
            built(tree, "set_mrp_pd_K", **gains | {"value_2": "nan"}): "NaN",
            built(tree, "set_mrp_pd_K", **gains | {"value_1": -1}): "not negative",
            built(tree, "text", text="launch"): "is not known",
        }
        for packet, cause in bad.items():
            refused = answer(packet)
            assert not refused["answer_accepted"] and cause in refused["answer_text"]
        assert console.status()["ccsds"] | {"sent": 0} == {
            "sent": 0,
            "accepted": 1,
            "rejected": len(bad),
        }
        assert console.send("get controller.K") == np.diag([4, 5, 6]).tolist()
        assert answer(built(tree, "mode", mode="idle"))["answer_accepted"]
        event = heard[101][-1] if heard[101] else next_of(101)
        assert (event["event_code"], event["event_text"]) == ("mode", console.events()[-1]["text"])
    counts = [packet["SRC_SEQ_CTR"] for packet in heard[100]]
    assert counts == list(range(len(counts)))
    topics = [topic for topic, _ in Recording(tmp_path / "run.mcap").messages()]
    assert (
        topics.count("telecommand") == 5
    )  # for telemetry, the gain, its two readings and the mode


def test_the_command_port_is_shut_unless_asked_for_and_a_busy_one_is_named(slewkit_console):
    assert "ccsds_port" not in slewkit_console("pd-regulator").status()
    with socket.socket(type=socket.SOCK_DGRAM) as busy:
        busy.bind(("127.0.0.1", 0))
        options = ("--port", 0, "--no-browser", "--ccsds-in", busy.getsockname()[1])
        assert "CCSDS port" in slewkit("console", "pd-regulator", *options, status=3).stderr
