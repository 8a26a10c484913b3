"""Isolating devices, the table of responses and the innovation records, as the ground has them."""

import struct

import numpy as np
import pytest

import sim
from fsw import Flight
from ground.ccsds.packets import COMMAND_APID, PRIMARY, Packets
from ground.ccsds.xtce import xtce
from ground.console import display
from sim.commanding.language import parse
from sim.commanding.uplink import Uplink
from tests.export.vehicles import MIXES, PD_ON_WHEELS, on_wheels
from tests.release.packets import decoder, obeyed
from tests.support import fly


@pytest.fixture(scope="module")
def spares():
    return sim.load(MIXES["protected spares"])


def commander(scenario):
    uplink = Uplink(Flight(scenario.flight), "mrp-pd", lambda *_: None)
    return uplink, lambda text: uplink.carry_out(0, parse(text, scenario.dictionary, "mrp-pd"))


def test_any_device_is_isolated_and_restored_by_its_name(spares):
    uplink, send = commander(spares)
    for text in "isolate star tracker 2", "isolate gyro", "isolate wheel 4", "restore Coil 1":
        assert send(text).accepted
    assert [event.text for event in uplink.events()] == [
        "The star tracker 2 is isolated.",
        "The gyro is isolated.",
        "Wheel 4 is isolated.",
        "Coil 1 is in use again.",
    ]
    assert send("at 5 s isolate sun").verdict == "scheduled"
    assert "no gyro 3" in send("isolate gyro 3").message
    assert parse("at 5 s isolate gyro 2", spares.dictionary, "mrp-pd").hazardous


@pytest.mark.parametrize("rest", ["", "wheel", "wheel 0", "wheel -1", "gyro 1.5", "weel 1", "2"])
def test_a_device_that_is_not_named_whole_is_an_error(spares, rest):
    with pytest.raises(sim.InputError):
        parse(f"isolate {rest}", spares.dictionary, "mrp-pd")


def test_a_row_that_the_scenario_leaves_out_is_read_and_set(spares):
    _, send = commander(spares)
    row = "protection.monitors.wheel_dead"
    assert send(f"get {row}.response").value == "isolate"
    assert send(f"set {row}.persistence 1 min").accepted
    assert send(f"get {row}.persistence").value == 60
    assert "ignore, report, isolate, safe-law" in send(f"set {row}.response rewire").message
    assert send("set sensors.gyro[1].noise 3e-4").accepted
    assert [send(f"get sensors.gyro[{n}].noise").value for n in (0, 1)] == [1e-4, 3e-4]


@pytest.mark.parametrize("wild", [2, 7, 10**6, 2**31 - 1])
def test_a_wild_id_locks_nothing_out(spares, wild):
    uplink, send = commander(spares)
    (noop,) = parse("noop", spares.dictionary, "mrp-pd").telecommands
    uplink.flight.command(0, noop.but(id=wild))
    assert send("get protection.patience").value == 60
    assert send("reset").accepted


def test_space_packets_carry_the_commands_the_ratios_and_the_newer_events(spares):
    packets = Packets(spares.dictionary)
    body = struct.pack(">HdHI", 11, 0, 6, 2)
    packet = PRIMARY.pack(0x1000 | COMMAND_APID, 0xC000, len(body) - 1) + body
    assert obeyed(spares, packets, packet) == {"asks": [["isolate", 6, 0, [2]]], "verdict": "done"}
    assert all(command.name.isidentifier() for command in packets.commands.values())
    decode = decoder(xtce(packets, ""))
    heard = decode(packets.packed("event", [1, "coil-dead", "fault", ""]))
    assert (heard["event_code"], heard["event_name"]) == ("other", "coil-dead")
    heard = decode(packets.telemetry({"test_ratios": list(range(12))}))
    assert heard["test_ratios_gyro_2"] == 7 and "test_ratios_gyro_4" not in heard


def test_the_page_has_one_row_for_all_that_is_isolated_and_one_for_the_worst_sensor():
    frame = {"isolated_sensors": 1 << 7, "isolated_wheels": 5.0, "test_ratios": [0.2, 1.5, None]}
    assert display.row("isolated_sensors", frame, {}) == ("gyro 2, wheel 1, wheel 3", True)
    assert display.worded("test_ratios", frame["test_ratios"]) == "1.50  gyro"
    assert not {"test_ratios", "fused"} & {*display.channels(sim.load(PD_ON_WHEELS).dictionary)}


def test_the_log_has_each_sensors_innovation_record():
    log = fly(MIXES["filter"], {"duration": 60, "sequence": ["at 50 s isolate tracker"]}).log
    steady = (log.time > 30) & (log.time < 50)
    normalised = log.star_tracker_innovation[steady] ** 2
    normalised /= log.star_tracker_innovation_variance[steady, None]
    assert 0.5 < np.mean(normalised) < 1.5
    assert log.star_tracker_fused[steady].all() and not log.star_tracker_fused[-50:].any()
    assert "magnetometer_innovation" not in log and "gyro_2_fused" not in log


def test_a_failure_is_put_down_to_an_isolation_unless_it_was_undone():
    keys = on_wheels(duration=60, require={"final_error": "1 deg"})
    result = fly(keys, {"sequence": ["isolate wheel 1"]})
    assert "Wheel 1 is isolated. It was not restored" in result.causes[0]
    result = fly(keys, {"sequence": ["isolate wheel 1", "at 1 s restore wheel 1"]})
    assert result.passed and not result.history.dead_wheels
