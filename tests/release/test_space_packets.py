"""A ground system that holds a release's XTCE still reads and commands today's console."""

import json
import socket

import pytest
from lxml import etree

import sim
from fsw.executive.events import EVENTS
from ground.ccsds.packets import APIDS, Packets
from ground.ccsds.xtce import xtce
from tests.release.packets import decoder, obeyed, stored_xtce
from tests.support import each_stored

pytestmark = each_stored("packets")
PROSE = {"shortDescription", "reasonForWarning"}


@pytest.fixture
def scenario(stored):
    return sim.load(stored.parent / "scenario.toml")


@pytest.fixture
def packets(scenario):
    return Packets(scenario.dictionary)


def rows(path):
    found = [json.loads(line) for line in path.read_text().splitlines()]
    assert len(found) > 3
    return [row | {"packet": bytes.fromhex(row["packet"])} for row in found]


def facts(element, path=""):
    """Each element under its parents' names, and each entry of a packet with its place."""
    for place, child in enumerate(element):
        tag = etree.QName(child).localname
        about = " ".join(f"{k}={x}" for k, x in sorted(child.items()) if k not in PROSE)
        own = f"{path}/{tag}{f' {place}' * tag.endswith('Entry')}({about})"
        if tag not in ("DefaultAlarm", "DefaultSignificance", "ValidRangeSet"):
            yield own + (child.text or "").strip()
            yield from facts(child, own)


def test_todays_xtce_only_adds_to_it(stored, packets):
    then, now = (set(facts(etree.fromstring(x))) for x in (stored_xtce(stored), xtce(packets, "")))
    assert len(then) > 1000 and sorted(then - now) == []


def test_the_same_report_still_begins_with_the_same_bytes(stored, packets):
    for row in rows(stored / "reports.jsonl"):
        kind, then = row["kind"], row["packet"]
        now = (
            packets.telemetry(row["of"]) if kind == "telemetry" else packets.packed(kind, row["of"])
        )
        assert (now[:2], now[6 : len(then)]) == (then[:2], then[6:]), row["of"]


def test_it_decodes_every_event_and_takes_a_newer_one_for_other(stored, packets):
    decode, known = decoder(stored_xtce(stored)), stored_xtce(stored).decode()
    labels = known.partition('name="event_code_type"')[2].partition("</EnumerationList>")[0]
    for code in *EVENTS, "the ground's own":
        heard = decode(packets.packed("event", [1.5, code, "fault", "In words."]))
        assert heard["event_code"] == (code if f'label="{code}"' in labels else "other")
        assert (heard["event_time"], heard["event_severity"]) == (1.5, "fault")
        assert heard["event_text"] == "In words."


def test_each_telecommand_asks_the_same_of_flight_and_has_the_same_verdict(
    stored, scenario, packets
):
    for row in rows(stored / "telecommands.jsonl"):
        then = {"asks": row["asks"], "verdict": row["verdict"]}
        assert obeyed(scenario, packets, row["packet"]) == then, row["name"]


def test_a_live_console_is_decoded_and_commanded(stored, slewkit_console):
    decode = decoder(stored_xtce(stored))
    commands = rows(stored / "telecommands.jsonl")
    idle = next(row["packet"] for row in commands if row["asks"][0][:2] == ["mode", 0])
    with socket.socket(type=socket.SOCK_DGRAM) as station:
        station.bind(("127.0.0.1", 0))
        station.settimeout(30)
        ports = ("--ccsds-out", f"udp://127.0.0.1:{station.getsockname()[1]}", "--ccsds-in", "0")
        console = slewkit_console(stored.parent / "scenario.toml", *ports)

        def next_of(kind, since=0):
            while True:
                packet = decode(station.recv(65536))
                if packet["PKT_APID"] == APIDS[kind] and packet.get("time", since) >= since:
                    return packet

        frame = console.wait_for("time > 0.3")
        heard = next_of("telemetry", frame["time"])
        assert (heard["mode"], heard["law"]) == ("detumble", "rcac")
        assert [heard[f"rate_{axis}"] for axis in "xyz"] == frame["rate"]
        station.sendto(idle, ("127.0.0.1", console.status()["ccsds_port"]))
        assert next_of("answer")["answer_accepted"]
        frame = console.wait_for(lambda frame: frame["mode"] == "idle")
        assert next_of("telemetry", frame["time"])["mode"] == "idle"
