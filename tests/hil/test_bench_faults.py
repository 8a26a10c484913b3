"""What real benches do. Each either recovers, or exits 3 with the cause and the cure."""

import contextlib
import errno
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import serial
from pytest import approx

from hil.boards.emulated import Board
from hil.errors import BenchError
from hil.links.serial_line import SerialPort
from hil.wire import frames
from tests.fuzz.seeds import stream, upload
from tests.hil.benches import on_serial, on_udp
from tests.hil.stranger import Stranger
from tests.support import SLEWKIT, fly, slewkit, slewkit_json

SHORT = ("pd-regulator", "--set", "duration=1")
LONG = ("pd-regulator", "--set", "duration=1e5")
DIGEST = fly("pd-regulator", {"duration": 1}).digest


def failure(*arguments):
    return slewkit("hil", *arguments, status=3, timeout=60).stderr


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextlib.contextmanager
def running(*arguments):
    with subprocess.Popen(
        [SLEWKIT, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def children(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def alive(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def test_boards_written_from_the_docs_close_the_loop():
    with on_serial(Stranger().stream) as sensors, on_udp(Stranger().datagram) as actuators:
        assert (
            slewkit_json("hil", *SHORT, "--sensors", sensors, "--actuators", actuators)["digest"]
            == DIGEST
        )
    with on_udp(Stranger().datagram) as flight:
        final = slewkit_json("hil", *SHORT, "--flight", flight)["final"]
    expected = fly("pd-regulator", {"duration": 1, "controller.feedforward": False}).final
    assert final["rate"] == approx(expected.rate, abs=1e-12)


def test_a_board_that_boots_slowly_prints_text_and_reads_in_pieces_is_waited_for():
    board, first = Board("sensors"), []

    def answer(data):
        first.append(first[0] if first else time.monotonic())
        return b"\xff\0Booting...\r\n" if time.monotonic() < first[0] + 2 else board.stream(data)

    with on_serial(answer, piece=3) as place:
        assert slewkit_json("hil", *SHORT, "--sensors", place)["digest"] == DIGEST


def test_a_missing_or_busy_port_is_named(tmp_path):
    assert "no such port" in failure(*SHORT, "--sensors", f"serial:{tmp_path}/ttyUSB0")
    with on_serial(lambda data: b"") as place, serial.Serial(place[7:], exclusive=True):
        assert "busy" in failure(*SHORT, "--sensors", place)


def test_a_forbidden_port_is_named(monkeypatch):
    def refuse(*_, **__):  # root, as in CI, may open anything
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(BenchError, match="dialout"):
        SerialPort("unused", 115200)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda data: b"\xf8\x80\xfe" * 3, "baud rate is probably wrong"),
        (lambda data: b"", "power"),
        (lambda data: data, "looped back"),
    ],
)
def test_a_wrong_baud_rate_a_dead_board_and_a_loopback_are_told_apart(answer, words):
    with on_serial(answer) as place:
        assert words in failure(*SHORT, "--flight", place)


@pytest.mark.parametrize(
    ("board", "words"),
    [
        ({"version": 9}, "protocol version 9"),
        ({"roles": 4}, "role is actuators"),
        ({"layout": 5}, "record layout"),
    ],
)
def test_a_mismatched_greeting_is_explained(board, words):
    with on_udp(Stranger(**board).datagram) as place:
        assert words in failure(*SHORT, "--sensors", place)


def test_a_pulled_cable_and_a_reboot_are_named():
    board = Stranger()
    with on_serial(lambda data: board.stream(data) if len(board.steps) < 20 else None) as place:
        assert "cable" in failure(*SHORT, "--sensors", place)
    boards = [Stranger(), Board("sensors")]
    with on_udp(lambda frame: boards[len(boards[0].steps) >= 20].datagram(frame)) as place:
        assert "restarted" in failure(*SHORT, "--sensors", place)


def test_too_low_a_baud_rate_is_named_before_the_run():
    board = Stranger()
    with on_serial(board.stream) as place:
        done = slewkit("hil", *SHORT, "--realtime", "--sensors", f"{place}?baud=9600", status=2)
    assert "baud" in done.stderr and board.session is None


def test_ctrl_c_commands_zero_first_and_leaves_no_child():
    board = Stranger()
    with (
        on_udp(board.datagram) as place,
        running("hil", *LONG, "--actuators", place, "--sensors", "emulated:serial") as process,
    ):
        wait_until(lambda: len(board.steps) > 20)
        (child,) = children(process)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert any(board.steps[10][1][0]) and not any(board.steps[-1][1][0])
    assert not alive(child)


def test_an_actuator_board_zeroes_its_outputs_when_commands_stop():
    said = []
    board = Board("actuators", said.append)
    board.stream(stream([*upload("pd-regulator", "actuators"), (frames.Kind.STEP, 0, [[1, 2, 3]])]))
    board.check_timeout()
    assert not said
    wait_until(lambda: board.check_timeout() or said)
    assert said == ["Outputs are zero: commands stopped."]


def test_after_kill_9_the_recording_replays_and_no_child_is_left(tmp_path):
    board, path = Stranger(), tmp_path / "cut.mcap"
    with (
        on_udp(board.datagram) as place,
        running(
            "hil",
            *LONG,
            "--set",
            "rate=20",
            "--realtime",
            "--actuators",
            place,
            "--sensors",
            "emulated:udp",
            "--record",
            path,
        ) as process,
    ):
        wait_until(lambda: len(board.steps) > 60)
        (child,) = children(process)
        os.kill(process.pid, signal.SIGKILL)
    found = slewkit_json("replay", path)
    assert found["passed"] and not found["complete"]
    assert found["ticks"] >= len(board.steps) - 20
    wait_until(lambda: not alive(child))


def test_in_real_time_a_late_reading_is_a_missed_deadline(tmp_path):
    late = ("--set", "rate=20", "--set", "link.latency=0.06", "--sensors", "emulated:udp")
    link = slewkit_json("hil", *SHORT, "--realtime", *late, "--report", tmp_path / "r.html")["link"]
    assert link["deadline_misses"] >= 19
    assert "margin" in (tmp_path / "r.html").read_text()


def test_with_no_plant_the_sensor_board_is_the_truth(tmp_path):
    class Still(Stranger):
        def serve(self, kind, body):
            return (
                [body[0], 0, [3, [1, 0, 0, 0], [0.1, 0, 0]]]
                if kind == 4
                else super().serve(kind, body)
            )

    actuators = Stranger()
    with on_udp(Still().datagram) as one, on_udp(actuators.datagram) as other:
        found = slewkit_json("hil", *SHORT, "--no-plant", "--sensors", one, "--actuators", other)
    assert found["final"]["rate"] == [0.1, 0, 0]
    assert np.array([record[0] for _, record in actuators.steps[:100]]) == approx(
        np.tile([-1, 0, 0], (100, 1))
    )


def test_slewkit_board_serves_on_loopback():
    with running("board", "flight", "emulated:udp") as process:
        place = process.stdout.readline().split()[-1]
        assert place.startswith("udp://127.0.0.1:")
        for _ in range(2):
            assert slewkit_json("hil", *SHORT, "--flight", place)["digest"] == DIGEST
