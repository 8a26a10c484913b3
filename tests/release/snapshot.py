"""Writes a release's fixtures with whichever slewkit is imported. It replaces no file.

Run it once, on the commit that is released: python -m tests.release.snapshot tests/data/vN
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import sim
from ground.console.client import launch
from hil.boards.emulated import Board
from hil.harness.bench import bench
from hil.harness.harness import places
from sim.runner import fly
from tests.hil.benches import on_udp
from tests.release.surface import fields, surface

SLEWKIT = [sys.executable, "-m", "ground.cli"]
CHART = "design chart pd-regulator --sweep controller.K=-2:6:3 --sweep controller.P=5:10:2"
FILES = {
    "log.csv": "run commanded.toml --log",
    "log.npz": "run commanded.toml --log",
    "chart.csv": f"{CHART} --data",
    "commanded.mcap": "hil commanded.toml --record",
    "blind-campaign": "campaign blind.toml --runs 2 --out",
}
ANSWERS = {
    "run": "run commanded.toml",
    "hil": "hil pd-regulator --set duration=0.1",
    "replay": "replay commanded.mcap",
    "campaign": "campaign pd-regulator --runs 2 --set duration=1 --set require.max_rate=0.1",
    "margin": "design margin pd-regulator",
    "gains": "design gains pd-regulator",
    "chart": CHART,
    "reach": "design reach cmg-pyramid",
    "list": "list",
}


def answer(words, folder):
    done = subprocess.run([*SLEWKIT, *words.split(), "--json"], cwd=folder, capture_output=True)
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


def conversation(folder, role):
    """Each request that the harness makes of one role, with the board's reply, in hexadecimal."""
    board, lines = Board(role), {}

    def overheard(frame):
        lines[frame.hex()] = (reply := board.datagram(frame)).hex()
        return reply

    scenario = sim.load(folder / "commanded.toml")
    with on_udp(overheard) as place, bench(scenario, places({role: place})) as harness:
        fly(harness.loop, harness)
    return "".join(f"{request} {reply}\n" for request, reply in lines.items())


def write(folder):
    """The folder must already hold what a user types: the scenarios, pass.txt and devices.c."""
    for name, words in FILES.items():
        subprocess.run([*SLEWKIT, *words.split(), name], cwd=folder, check=True)
    texts = {"surface.txt": "\n".join(surface()) + "\n"}
    texts |= {
        f"answers/{name}.json": json.dumps(answer(words, folder)) + "\n"
        for name, words in ANSWERS.items()
    }
    texts |= {f"wire/{role}.txt": conversation(folder, role) for role in places({})}
    with launch("rcac-wheels", "--speed", "20", "--record", str(folder / "unused")) as console:
        texts["answers/routes.txt"] = "\n".join(sorted(fields(route_answers(console)))) + "\n"
        console.wait_for("time > 20")
        answer(f"send --port {console.port} download --out coefficients.json", folder)
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    answer("firmware cortex-m7 --devices devices.c --out wire", folder)
    for unwanted in "unused", "wire/slewkit-cortex-m7.elf", "blind-campaign/report.html":
        (folder / unwanted).unlink()


if __name__ == "__main__":
    kept = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        write(draft := shutil.copytree(kept, Path(scratch, "draft")))
        for path in filter(Path.is_file, draft.rglob("*")):
            if not (final := kept / path.relative_to(draft)).exists():
                final.parent.mkdir(exist_ok=True)
                shutil.copy(path, final)
