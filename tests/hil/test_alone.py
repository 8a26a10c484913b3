"""Firmware that flies alone, in QEMU, against a plant that waits for no one."""

import contextlib
import json
import math
import socket
import threading
import time
import types

import pytest

import sim
from fsw.executive.telecommands import Telecommand
from fsw.sources import ROOT
from hil.alone.attached import Attached
from hil.alone.emulation import emulated
from hil.alone.plant import Plant
from hil.errors import BenchError
from hil.export import identity
from hil.firmware.image import PLANT_LINK, Image
from hil.firmware.ports import PORTS
from hil.links.tcp import TcpServer
from hil.remote import places
from hil.wire import frames
from hil.wire.frames import Kind
from sim.commanding.language import parse
from sim.commanding.uplink import Uplink
from tests.export.vehicles import on_wheels
from tests.hil.benches import on_udp
from tests.hil.stranger import Stranger
from tests.hil.test_bench_faults import running, wait_until
from tests.support import fly, need_emulators, rotation, slewkit

pytestmark = pytest.mark.wall_clock
QUICK = on_wheels(
    duration=600,
    actuators={"wheels": {"inertia": 0.1, "max_torque": 3}},
    controller={"law": "mrp-pd", "K": 30, "P": 11},
)


@contextlib.contextmanager
def flying(port, scenario=QUICK, sensing="", beside=""):
    """The usual devices, with C of the test's own beside them and before each reading."""
    need_emulators(port)
    usual = (ROOT / PLANT_LINK).read_text(encoding="utf-8")
    usual = usual.replace("(void)stimulus;", f"(void)stimulus;\n{sensing}")
    devices = usual.replace("static Unstuffer", f"{beside}\nstatic Unstuffer")
    scenario = sim.load(scenario)
    with emulated(Image(PORTS[port], devices=devices, scenario=scenario), scenario) as (
        link,
        _,
        plant,
    ):
        yield link, plant, Attached(link, scenario, ours=True)


def heard(board, code):
    """The text of the first such note."""

    def found():
        with contextlib.suppress(BenchError):
            board.poll()
        return [text for _, each, text in board.notes if each == code]

    board.connect()
    wait_until(found)
    return found()[0]


@contextlib.contextmanager
def radio(line, port):
    """Carries the board's bytes to and from a TCP port, for the length of the block."""
    server, stop = TcpServer(socket.create_server(("127.0.0.1", port))), threading.Event()

    def carry():
        while not stop.is_set():
            line.write(server.read(0.002))
            server.write(line.read(0.002))

    (thread := threading.Thread(target=carry)).start()
    try:
        yield server.port
    finally:
        stop.set()
        thread.join()
        server.close()


def degrees_from(plant, yaw):
    goal = rotation([math.cos(math.radians(yaw / 2)), 0, 0, math.sin(math.radians(yaw / 2))])
    return math.degrees((goal.inv() * rotation(plant.loop.truth["quaternion"])).magnitude())


def test_it_flies_on_through_ten_seconds_with_no_ground_and_the_console_rejoins(
    slewkit_console, tmp_path
):
    (path := tmp_path / "quick.json").write_text(json.dumps(QUICK))
    with flying("stm32f405") as (link, plant, _):
        with radio(link.port, 0) as port:
            console = slewkit_console(path, "--attach", f"serial:socket://127.0.0.1:{port}")
            console.wait_for("error_angle < 1 deg")
            assert plant.loop.truth["error_angle"] < math.radians(1.5)
            console.send("target euler -30 0 0 deg")
            console.wait_for("error_angle > 20 deg")
            console.send(f"at {console.status()['time'] + 3} s target euler 25 0 0 deg")
        cut = time.monotonic()
        wait_until(lambda: console.status()["state"] == "link down")
        assert "link is down" in slewkit("send", "--port", console.port, "noop", status=3).stderr
        wait_until(lambda: time.monotonic() > cut + 10 and degrees_from(plant, 25) < 1)
        with radio(link.port, port):
            assert console.wait_for("error_angle < 1 deg")["time"] > 10
            assert console.send("get controller.P")[0][0] == 11
            codes = [event["code"] for event in console.events()]
            assert codes.index("link-down") < codes.index("tagged") and "link-up" in codes
            assert console.status()["board"]["restarts"] == 0


ONCE = "static int ticks; if (tick < 12 && ++ticks > 8)"  # the time goes on across a reset


@pytest.mark.parametrize(
    ("port", "trouble", "cause"),
    [
        ("stm32f405", "for (;;) {}", "watchdog found it hung in device_sense, at address 0x8"),
        ("cortex-m7", '{ __asm("cpsid i"); for (;;) {} }', "watchdog found it hung in device_s"),
        ("cortex-m7", "__builtin_trap();", "met a fault in device_sense, at address"),
        ("riscv32", "__builtin_trap();", "met a fault in device_sense, at address 0x8"),
    ],
)
def test_after_a_hung_or_crashed_driver_it_zeroes_the_actuators_and_says_why(port, trouble, cause):
    with flying(port, sensing=f"{ONCE} {trouble}") as (_, plant, board):
        driven, put = [], plant._commands.put
        plant._commands.put = lambda record: (driven.append(any(record[1])), put(record))
        assert cause in heard(board, "reset")
        wait_until(lambda: plant.loop.truth["error_angle"] < math.radians(1))
        board.poll()
    assert board.health.restarts == 1
    assert driven[driven.index(True) :].count(False) == 1


def test_a_driver_that_always_hangs_leaves_the_actuators_at_zero_and_is_still_reported():
    with flying("cortex-m7", sensing="if (tick > 5) for (;;) {}") as (_, plant, board):
        assert "in device_sense" in heard(board, "reset")
        wait_until(lambda: not plant.loop.shared["commands"]["wheel_torques"].any())
        assert plant.loop.truth["wheel_speeds"].any()


def test_rcac_goes_on_from_what_it_had_learned():
    scenario = QUICK | {"controller": {"law": "rcac"}, "rate": 20}
    with flying("cortex-m7", scenario, "if (readings->rate.x == 7) __builtin_trap();") as found:
        _, plant, board = found
        board.connect()
        wait_until(lambda: board.poll() and plant.loop.truth["error_angle"] < math.radians(0.5))
        learned, read = float(board.telemetry.struct["authority"]), plant._read

        def poisoned(tick):
            plant._read = read
            return [0, [], [7]]

        plant._read = poisoned
        assert "keeps what it had learned" in heard(board, "reset")

        def steers():
            """The law first tells its authority on a tick whose readings came in time."""
            fresh = board.poll()
            assert not board.telemetry.struct["probing"]
            return fresh and board.telemetry.struct["authority"]

        wait_until(steers)
        assert board.telemetry.struct["authority"] == pytest.approx(learned, rel=0.05)


def test_slow_ticks_are_counted_and_a_users_interrupt_is_served_and_a_stray_one_is_named():
    beside = "static volatile int served; void I2C1_EV_IRQHandler(void) { served = 1; }"
    sensing = """
        for (int number = 30; number <= 31; number++) {  /* TIM4's, and I2C1_EV's */
            port_enable_interrupt(number);
            REGISTER(0xe000e200) = 1u << number;
        }
        while (!served) {}
        for (uint32_t at = port_clock(); tick == 4 && port_clock() - at < port_clock_hz() / 4;) {}
    """
    with flying("stm32f405", sensing=sensing, beside=beside) as (_, _, board):
        assert "Interrupt 30 has no handler" in heard(board, "interrupt")
        wait_until(lambda: board.poll() and board.tick > 10)
        assert board.command(0, Telecommand.read({"code": "noop"})).verdict == "done"
    assert board.health.overruns >= 2 and board.health.longest > 0.25
    assert board.health.restarts == 0


def test_slewkit_plant_judges_the_board_by_the_truth(tmp_path):
    need_emulators("riscv32")
    scenario = QUICK | {"duration": 5, "require": {"final_error": "3 deg"}}
    (path := tmp_path / "quick.json").write_text(json.dumps(scenario))
    image = Image(PORTS["riscv32"], scenario=sim.load(QUICK))
    command = places.emulator(image)
    with running("plant", path, "emulated:serial", "--json") as plant:
        device = plant.stderr.readline().split("serial:")[1].strip()
        command += ["-chardev", f"serial,id=plant,path={device}", *image.port.family.second_line]
        with places.reach(places.parse_place("qemu:riscv32"), "flight", command):
            found = json.loads(plant.communicate(timeout=60)[0])
    assert found["passed"] and plant.returncode == 0
    assert found["final"]["quaternion"] == pytest.approx(fly(scenario).final.quaternion, abs=0.02)


def test_a_plant_refuses_a_board_that_flies_another_vehicle():
    flown = sim.load(QUICK | {"rate": 20}).flight
    asked = [Kind.SENSE.value, 0, 1, 0, identity.identity(flown), identity.shape(flown)]
    plant = Plant(
        sim.load(QUICK), types.SimpleNamespace(read=lambda _: frames.stuff(frames.encode(asked)))
    )
    with pytest.raises(sim.InputError, match="not what the board flies"):
        plant.advance(plant.loop, 1)


def test_each_kind_of_board_is_distinguished_from_the_other_and_from_another_vehicles():
    with on_udp(Stranger().datagram) as place:
        done = slewkit("console", "pd-regulator", "--attach", place, "--no-browser", status=3)
    assert "does not fly alone" in done.stderr
    with flying("stm32f405") as (link, _, board):
        board.connect()
        with radio(link.port, 0) as port:
            place = f"serial:socket://127.0.0.1:{port}"
            assert "--attach" in slewkit("hil", "pd-regulator", "--flight", place, status=3).stderr
            done = slewkit("console", "pd-regulator", "--attach", place, "--no-browser", status=2)
    assert "not what the board flies" in done.stderr


def test_commands_are_obeyed_after_a_wild_id_and_telemetry_has_the_spares():
    scenario = QUICK | {"sensors": {"gyro": [{"noise": 1e-5}] * 2}, "protection": {"enabled": True}}
    with flying("cortex-m7", scenario) as (_, _, board):
        board.connect()
        order = parse("isolate gyro 2", board.scenario.dictionary, "mrp-pd")
        uplink = Uplink(board, "mrp-pd", board.retarget)
        for wild in 2**31 - 2, 2**31 - 1, 10**6:
            board.channel.request(Kind.COMMAND, 0, [wild])
            wait_until(board.poll)
            assert board.health.last_id == wild
            assert all(uplink.carry_out(0, order).accepted for _ in range(3))
        wait_until(lambda: board.poll() and board.telemetry.named()["isolated_sensors"] == 1 << 7)
        assert len(board.telemetry.named()["test_ratios"]) == 8
