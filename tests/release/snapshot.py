"""Writes a release's fixtures with whichever slewkit is imported. It replaces no file.

Run it once, on the commit that is released: python -m tests.release.snapshot tests/data/vN
"""

import contextlib
import gzip
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from lxml import etree

import sim
from fsw import Flight
from fsw.executive.events import EVENTS
from fsw.executive.telecommands import Telecommand
from ground.ccsds.packets import Packets
from ground.console.client import launch
from hil.boards.emulated import Board
from hil.harness.bench import bench
from hil.harness.harness import places
from sim.files.folder import MANIFEST
from sim.loop.loop import Loop
from sim.runner import fly
from tests.export.computer import Computer
from tests.export.toolchains import export
from tests.ground.test_ccsds import built
from tests.hil.benches import on_udp
from tests.release import exports
from tests.release.packets import obeyed
from tests.release.surface import fields, surface

SLEWKIT = [sys.executable, "-m", "ground.cli"]
CHART = "design chart pd-regulator --sweep controller.K=-2:6:3 --sweep controller.P=5:10:2"
PASS = "run rcac-wheels --set actuators.wheels.lag=0.2 --log pass.csv"
FILES = {
    "log.csv": "run commanded.toml --log",
    "log.npz": "run commanded.toml --log",
    "log.aem": "run commanded.toml --log",
    "plain.npz": "run plain.toml --log",
    "chart.csv": f"{CHART} --data",
    "commanded.mcap": "hil commanded.toml --record",
    "run.mcap": "hil plain.toml --record",
    "converted.npz": "convert commanded.mcap",
    "campaign": "campaign pd-regulator --runs 2 --set duration=1 --out",
    "twin.toml": f"{PASS}; identify pass.csv --out",
    "slewkit.xml": "dictionary scenario.toml --xtce",
}
# Commands, of which the last gives the answer. A replay is of what the same code recorded.
ANSWERS = {
    "run": "run commanded.toml",
    "hil": "hil pd-regulator --set duration=0.1",
    "replay": "hil commanded.toml --record own.mcap; replay own.mcap",
    "convert": "convert run.mcap converted.csv",
    "campaign": "campaign pd-regulator --runs 2 --set duration=1 --set require.max_rate=0.1",
    "margin": "design margin pd-regulator",
    "gains": "design gains pd-regulator",
    "chart": CHART,
    "reach": "design reach cmg-pyramid",
    "list": "list",
    "identify": f"{PASS}; identify pass.csv",
    "export": "export pd-regulator --ticks 1 --out flight",
}
# Each exported vehicle, with the seconds that it flies before its state is saved, and after.
VEHICLES = {
    "cubesat-day": (3000, 600),
    "rcac-wheels": (30, 30),
    "protected.toml": (20, 30),
    "cubesat-one-wheel": (12000, 6000),
    "neural-small": (20, 40),
    "thesis-cmgs": (50, 50),
    "rcac-magnetic": (40000, 20000),
}


def answer(commands, folder):
    for words in commands.split(";"):
        done = subprocess.run([*SLEWKIT, *words.split(), "--json"], cwd=folder, capture_output=True)
        assert done.stdout, done.stderr.decode()
    return json.loads(done.stdout)


def route_answers(console):
    console.wait_for("authority > 0")
    return {
        "command": console.command("get target.max_rate"),
        "status": console.status(),
        "events": console.events(),
        "telemetry": next(console.watch()),
        "dictionary": console.dictionary(),
    }


def conversation(scenario, role):
    """Each request that the harness makes of one role, with the board's reply, in hexadecimal."""
    board, lines = Board(role), {}

    def overheard(frame):
        lines[frame.hex()] = (reply := board.datagram(frame)).hex()
        return reply

    with on_udp(overheard) as place, bench(sim.load(scenario), places({role: place})) as harness:
        fly(harness.loop, harness)
    return [f"{request} {reply}" for request, reply in lines.items()]


def exported(source, before, after):
    """One vehicle's files. Its scenario is kept whole, as a bundled one may change."""
    scenario = sim.load(source)
    with tempfile.TemporaryDirectory() as scratch:
        library = export(folder := Path(scratch), scenario, ticks=1)
        (computer := Computer(folder)).fly(Loop(scenario), before)
        computer.reset(state := computer.save())
        restored = {"learned": exports.learned(computer), "seconds": after}
        restored |= exports.resumed(computer, scenario, state, after)
        copied = ["slewkit_flight.h", *[MANIFEST, "Makefile"] * (source == "rcac-wheels")]
        return {name: (folder / name).read_bytes() for name in copied} | {
            "scenario.json": [json.dumps(scenario.document)],
            "fmu.txt": exports.fmu_variables(scenario, library),
            "saved.bin": state,
            "restored.json": [json.dumps(restored)],
        }


def _arguments(scenario, command):
    """For a parameter, the value that it has; for a choice, each."""
    names, first = [item.name for item in command.items], next(iter(command.items), None)
    if command.name.startswith("set_"):
        index = scenario.dictionary.parameters[command.words.split()[1]].index
        held = Flight(scenario.flight).command(0, Telecommand(id=1, code="get", index=index))
        values = [x or 0.001 * first.spec.positive for x in held.values]  # 0 stands for "not given"
        kind = float if first.spec.kind == "real" else int
        return [dict(zip(names, map(kind, values), strict=False))]
    if first and first.spec and first.spec.choices:
        return [{first.name: word} for word in first.spec.choices]
    given = {
        "target_attitude": [0.5, 0.7, 0.1, -0.5, 0.001, 0.002, 0.003],
        "target_rate": [0.001, 0.002, 0.003],
        "telemetry": [2],
        "text": ["get modes.dwell"],
    }
    arguments = dict(zip(names, given.get(command.name, ()), strict=True))
    return [arguments, *[arguments | {"at": 9000}] * command.name.startswith("target")]


def space_packets(folder):
    scenario, xtce = sim.load(folder / "scenario.toml"), (folder / "slewkit.xml").read_bytes()
    packets, tree, commands = Packets(scenario.dictionary), etree.fromstring(xtce), []
    for command in packets.commands.values():
        for arguments in _arguments(scenario, command):
            packet = built(tree, command.name, **arguments)
            about = {"name": command.name, "packet": packet.hex()}
            with contextlib.suppress(sim.InputError):  # as for a law that is not on board
                commands.append(about | obeyed(scenario, packets, packet))
    record = ("--record", str(folder / "unused"))
    with launch(folder / "scenario.toml", "--speed", "1000", *record) as console:
        frame = console.wait_for("authority > 0", timeout=600)
    (folder / "unused").unlink()
    said = [("event", [1.5, code, "warning", "Δ"]) for code in (*EVENTS, "the ground's own")]
    said = [said[0], *said[-2:], ("answer", [77, True, "done"])]
    reports = [{"kind": "telemetry", "of": frame, "packet": packets.telemetry(frame).hex()}]
    reports += [{"kind": k, "of": x, "packet": packets.packed(k, x).hex()} for k, x in said]
    return {
        "slewkit.xml.gz": gzip.compress(xtce, mtime=0),
        "reports.jsonl": list(map(json.dumps, reports)),
        "telecommands.jsonl": list(map(json.dumps, commands)),
    }


def write(folder):
    """The folder must already hold what a user types: scenarios, a sequence and programs."""
    for name, words in FILES.items():
        answer(f"{words} {name}", folder)
    files = {"surface.txt": surface()}
    files |= {f"answers/{k}.json": [json.dumps(answer(x, folder))] for k, x in ANSWERS.items()}
    files["answers/protected.json"] = [json.dumps(answer("run protected.toml", folder))]
    files |= {f"wire/{x}.txt": conversation(folder / "commanded.toml", x) for x in places({})}
    files["wire/flight-plain.txt"] = conversation(folder / "plain.toml", "flight")
    files |= {f"packets/{name}": data for name, data in space_packets(folder).items()}
    for name, seconds in VEHICLES.items():
        own = exported(folder / name if name.endswith(".toml") else name, *seconds)
        files |= {f"exports/{Path(name).stem}/{k}": data for k, data in own.items()}
    with launch("rcac-wheels", "--speed", "20", "--record", str(folder / "unused")) as console:
        files["answers/routes.txt"] = sorted(fields(route_answers(console)))
        console.wait_for("time > 20")
        answer(f"send --port {console.port} download --out coefficients.json", folder)
    for name, data in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        whole = data if isinstance(data, bytes) else "".join(f"{x}\n" for x in data).encode()
        (folder / name).write_bytes(whole)
    answer("firmware cortex-m7 --devices devices.c --out wire", folder)
    shutil.rmtree(folder / "flight")
    for name in "unused", "own.mcap", "pass.csv", "converted.csv", "slewkit.xml", "*.elf", "*.html":
        for path in list(folder.rglob(name)):
            path.unlink()


if __name__ == "__main__":
    kept = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        write(draft := shutil.copytree(kept, Path(scratch, "draft")))
        for path in filter(Path.is_file, draft.rglob("*")):
            if not (final := kept / path.relative_to(draft)).exists():
                final.parent.mkdir(exist_ok=True, parents=True)
                shutil.copy(path, final)
