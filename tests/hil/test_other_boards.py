"""Boards that follow docs/wire.md unlike ours, and ports as other systems show them."""

import contextlib
import os
import subprocess
import types

import msgpack
import numpy as np
import pytest
import serial
import serial.rfc2217

import sim
from fsw.executive.config import FlightConfig
from fsw.records import layout
from hil.boards.emulated import Board
from hil.errors import BenchError
from hil.links.serial_line import SerialPort
from tests.hil.benches import on_serial, on_tcp, on_udp
from tests.hil.stranger import Stranger
from tests.hil.test_bench_faults import DIGEST, SHORT, failure, running
from tests.support import fly, need_emulators, settings, slewkit_json

ETHERNET = 1472  # bytes of UDP in one packet
LARGE = {"duration": 1, "require": {}, "controller.markov": [0.1 / n for n in range(1, 257)]}


def digest(**places):
    flags = (word for role, place in places.items() for word in (f"--{role}", place))
    return slewkit_json("hil", *SHORT, *flags)["digest"]


class Padded(Stranger):
    filling = 0.0

    def serve(self, kind, body):
        reply = super().serve(kind, body)
        if kind == 4:
            lists = slice(7, 9) if self.role == 0 else slice(0, 4)
            reply[2][lists] = [(each + 32 * [self.filling])[:32] for each in reply[2][lists]]
        return reply


class Floating(Stranger):
    """As from a language with one kind of number."""

    def serve(self, kind, body):
        reply = [float(x) if type(x) is int else x for x in super().serve(kind, body)]
        if kind in (1, 4):
            reply[5 if kind == 1 else 1] = 1.6e7 if kind == 1 else 40000.5
        return reply


def test_lists_may_be_padded_with_zeros_and_with_nothing_else():
    with on_udp(Padded().datagram) as sensors, on_serial(Padded().stream) as actuators:
        assert digest(sensors=sensors, actuators=actuators) == DIGEST
    (board := Padded()).filling = 0.5
    with on_udp(board.datagram) as place:
        assert "only zeros after them" in failure(*SHORT, "--actuators", place)


def test_costs_and_clocks_may_be_floats():
    with on_udp(Floating().datagram) as place:
        found = slewkit_json("hil", *SHORT, "--sensors", place)
    assert found["digest"] == DIGEST
    assert found["link"]["roles"]["sensors"]["step_cost"]["median"] == pytest.approx(
        0.0025, rel=0.02
    )


def test_a_board_may_answer_from_another_udp_port():
    with on_udp(Stranger().datagram, from_elsewhere=True) as place:
        assert digest(actuators=place) == DIGEST


@pytest.mark.parametrize("integer_keys", [False, True])
def test_a_board_that_drops_what_it_cannot_take_gets_its_whole_configuration(integer_keys):
    board, loaded = Stranger(), {}

    def answer(frame):
        with contextlib.suppress(ValueError):
            kind, _, _, *body = msgpack.unpackb(frame[:-4], strict_map_key=not integer_keys)
            if len(frame) <= ETHERNET:
                if kind == 2 and type(body[1]) is list:
                    for field, first, value in body[1]:
                        numbers = enumerate(np.atleast_1d(value), first)
                        loaded.update({(field, n): x for n, x in numbers if x})
                return board.datagram(frame)
        return b""

    with on_udp(answer) as place:
        slewkit_json("hil", "thesis-linkage", *settings(LARGE), "--flight", place)
    config = layout.pack(sim.load("thesis-linkage", LARGE).flight)
    fields = [leaf.within(config) for leaf in layout.leaves(FlightConfig)]
    assert max(map(np.count_nonzero, fields)) * 9 > ETHERNET
    assert loaded == {
        (field, n): x for field, each in enumerate(fields) for n, x in enumerate(each) if x
    }


def test_our_own_board_is_never_sent_an_integer_key_or_more_than_a_packet():
    board, sizes = Board("flight"), []

    def answer(frame):
        msgpack.unpackb(frame[:-4])
        sizes.append(len(frame))
        return board.datagram(frame)

    with on_udp(answer) as place:
        found = slewkit_json("hil", "thesis-linkage", *settings(LARGE), "--flight", place)
    assert found["digest"] == fly("thesis-linkage", LARGE).digest and max(sizes) <= ETHERNET


def test_a_port_that_another_program_reads_is_blamed_on_that_program():
    with (
        on_serial(lambda data: b"") as place,
        subprocess.Popen(["cat", place[7:]], stdout=subprocess.DEVNULL) as reader,
    ):
        try:
            error = failure(*SHORT, "--sensors", place)
        finally:
            reader.kill()
    assert f"cat, process {reader.pid}" in error and "cable" not in error


@pytest.mark.parametrize(
    ("quoted", "cure"),
    [  # as pyserial's serialwin32.py words them
        ("FileNotFoundError(2, 'The system cannot find the file specified.', None, 2)", "no such"),
        ("PermissionError(13, 'Zugriff verweigert', None, 5)", "Close the program"),
    ],
)
def test_windows_errors_with_no_errno_get_their_cures(monkeypatch, quoted, cure):
    def refuse(*_, **__):
        raise serial.SerialException(f"could not open port 'COM7': {quoted}")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(BenchError, match=cure):
        SerialPort("COM7", 115200)


def test_a_board_behind_a_plain_terminal_server():
    with on_tcp(Stranger().stream) as port:
        assert digest(sensors=f"serial:socket://127.0.0.1:{port}") == DIGEST
    error = failure(*SHORT, "--sensors", f"serial:socket://127.0.0.1:{port}")
    assert "that its server is running" in error


def test_a_board_behind_an_rfc_2217_server_is_set_to_the_baud_rate():
    board, out, line = Stranger(), [], serial.serial_for_url("loop://")
    server = serial.rfc2217.PortManager(line, types.SimpleNamespace(write=out.append))

    def answer(data):
        reply = board.stream(b"".join(server.filter(data)))
        reply, out[:] = b"".join([*out, *server.escape(reply)]), []
        return reply

    with on_tcp(answer) as port:
        assert digest(actuators=f"serial:rfc2217://127.0.0.1:{port}?baud=460800") == DIGEST
    assert line.baudrate == 460800


def test_emulated_places_work_where_there_are_no_pseudo_terminals(tmp_path, monkeypatch):
    need_emulators("cortex-m7")
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\ndel os.openpty\nsys.modules['pty'] = None"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), os.pathsep)
    assert (
        digest(sensors="emulated:serial", flight="qemu:cortex-m7", actuators="emulated:udp")
        == DIGEST
    )
    with running("board", "sensors", "emulated:serial") as board:
        place = board.stdout.readline().split()[-1]
        assert "socket://" in place and digest(sensors=place) == DIGEST
