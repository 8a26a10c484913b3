"""Links, real time, the console and the firmware."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
import tty
from pathlib import Path

import numpy as np
import serial

import sim
from fsw._native import lib
from fsw.memory import pointer
from fsw.records import layout
from ground.console.client import launch
from hil.firmware import build, footprint
from hil.firmware.image import Image
from hil.firmware.ports import PORTS
from hil.harness.bench import bench
from hil.harness.harness import places
from hil.wire import frames
from sim.runner import fly
from tests.benchmarks.measure import resident, show, timed
from tests.browser import chromium
from tests.export.toolchains import export, on_cortex_m4
from tests.export.vehicles import PD_ON_WHEELS
from tests.support import ROOT, slewkit_json

TICKS = 3000
LAWS = {
    "rate-damping": ("pd-regulator", {"controller": {"law": "rate-damping", "P": 10}}),
    "mrp-pd": ("pd-regulator", {}),
    "steering": ("steering", {}),
    "b-dot": ("b-dot", {}),
    "rcac, default": ("rcac-wheels", {}),
    "rcac, thesis's thrusters": ("thesis-thrusters", {"controller.switch_on": 0}),
    "rcac, gimbals": ("thesis-cmgs", {}),
    "rcac, linkage": ("thesis-linkage", {}),
    "inverse-dynamics": ("inverse-dynamics", {}),
    "delayed-feedback": ("delayed-feedback", {}),
    "delayed-neural": ("neural-small", {}),
    "velocity-free": ("velocity-free", {}),
    "cubesat-day": ("cubesat-day", {}),
}


@contextlib.contextmanager
def echo(kind, asked, answered):
    """A function that makes one exchange with a process that does nothing else."""
    with contextlib.ExitStack() as stack:
        request = b"x" * asked
        if kind == "udp":
            far, near = (
                stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2)
            )
            far.bind(("127.0.0.1", 0))
            near.connect(far.getsockname())
            exchange = lambda: (near.send(request), near.recv(65536))  # noqa: E731
        else:
            far, end = os.openpty()
            tty.setraw(end)
            port = stack.enter_context(serial.Serial(os.ttyname(end)))
            exchange = lambda: (port.write(request), port.read(answered))  # noqa: E731
        command = [
            sys.executable,
            Path(__file__).with_name("echo.py"),
            kind,
            str(asked),
            str(answered),
        ]
        stack.callback(stack.enter_context(subprocess.Popen(command, stdin=far)).kill)
        exchange()
        yield exchange


def lockstep():
    """[s] a tick, and for each link its kind and the bytes of a request and of a reply."""
    with bench(sim.load("pd-regulator", {"duration": TICKS / 100}), places({})) as harness:
        seconds, sizes = timed(lambda: fly(harness.loop, harness)), []
        for remote in harness.remotes.values():
            remote.channel.link.send(request := remote.channel._request)
            pair = request, remote.channel.link.receive(1)
            kind = remote.place.where
            sizes.append((kind, *(len(frames.stuff(f) if kind == "serial" else f) for f in pair)))
    return seconds / TICKS, sizes


def links():
    """A lockstep tick with sensors on serial and actuators on UDP, over a bare echo on both."""
    pairs = []
    for _ in range(7):
        ours, sizes = lockstep()
        with echo(*sizes[0]) as first, echo(*sizes[1]) as second:
            pairs.append((ours, timed(lambda: [(first(), second()) for _ in range(TICKS)]) / TICKS))
    ours, bare = np.median(pairs, axis=0)
    show(
        "lockstep over echo",
        ours / bare,
        most=3,
        detail=f"{ours * 1e6:.0f} µs, {bare * 1e6:.0f} µs",
    )


def realtime():
    """60 s at 100 Hz, on the same two links."""
    link = slewkit_json("hil", "pd-regulator", "--realtime", "--set", "duration=60")["link"]
    latency = "latency {median:.5f} s, 99% within {p99:.5f} s".format(**link["latency"])
    show("deadlines missed, of 6,000", link["deadline_misses"], detail=latency)


@contextlib.contextmanager
def pages(url):
    with chromium(900, 600) as page:
        for _ in range(5):
            page.switch_to.new_window("window")
            page.get(url)
            page.sees(".chip.mode", "point")
        yield


@contextlib.contextmanager
def busy_processes():
    with contextlib.ExitStack() as stack:
        for _ in range(5):
            spinning = subprocess.Popen([sys.executable, "-Sc", "while True: pass"])
            stack.callback(stack.enter_context(spinning).kill)
        yield


def missed(running, load):
    with load:
        time.sleep(2)
        before = running.status()["link"]["deadline_misses"]
        time.sleep(20)
        return running.status()["link"]["deadline_misses"] - before


def console():
    """Deadline misses in 20 s at 100 Hz, thrice in turn; and memory at ten times the length."""
    with tempfile.TemporaryDirectory() as folder:
        record = ("--record", f"{folder}/bench.mcap")
        with launch("pd-regulator", *record) as running:
            running.wait_for("time > 1")
            loads = contextlib.nullcontext, busy_processes, lambda: pages(running.url)
            idle, busy, paged = np.sum([[missed(running, x()) for x in loads] for _ in range(3)], 0)
            show("missed of 6,000, with no page", idle)
            show("with five busy processes", busy)
            show("with five pages", paged, most=busy)
        with launch("rcac-wheels", "--speed", "1000", *record) as running:
            sizes = []
            for end in 600, 6000:
                running.wait_for(f"time > {end}", 600)
                sizes.append(resident(os.getpid()))
            show(
                "memory at 6,000 s over 600 s",
                sizes[1] / sizes[0],
                most=1.1,
                detail="{:.0f} MB, {:.0f} MB".format(*sizes),
            )


def basilisk_module():
    """RCAC on a Basilisk vehicle with panels, in process and on an emulated STM32F405."""
    example = ("-m", "hil.basilisk.example", "local", "qemu:stm32f405")
    subprocess.run([ROOT / "build/basilisk/bin/python", *example], cwd=ROOT, check=True)


def exported():
    """Bytes on a Cortex-M4, with the C library and the stack."""
    for scenario in PD_ON_WHEELS, "b-dot", "rcac-wheels", "cubesat-1u", "cubesat-day":
        with tempfile.TemporaryDirectory() as folder:
            saved = export(Path(folder), scenario).core.saved_bytes
            small, fast = (on_cortex_m4(Path(folder), level) for level in ("-Os", "-O2"))
        name = f"`{scenario}`" if isinstance(scenario, str) else "PD on wheels"
        cells = small["flash"], small["ram"], small["stack"], fast["flash"], saved
        print(f"  | {name} | {' | '.join(f'{n:,}' for n in cells)} |", flush=True)


def firmware():
    """Bytes for each port; instructions a step (median and most of 120) and bytes for each law."""
    for name, port in PORTS.items():
        print(f"  {name}: {footprint.footprint(port, build.cached(Image(port)))}")
    for law, (name, changes) in LAWS.items():
        scenario = sim.load(name, changes | {"duration": 120 / sim.load(name).description.rate})
        config = layout.pack(scenario.flight)
        cells = [law, f"{config.nbytes + lib.flight_bytes(pointer(config)):,}"]
        for port in PORTS:
            with bench(scenario, places({"flight": f"qemu:{port}"})) as harness:
                fly(harness.loop, harness)
                cells.append(
                    "{median:,.0f} ({max:,.0f})".format(**harness.remotes["flight"].cost())
                )
        print(f"  | {' | '.join(cells)} |", flush=True)
