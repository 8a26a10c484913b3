"""Builds the fuzzer under the address and undefined-behaviour sanitizers, and seeds it."""

import os
import struct
import subprocess
from pathlib import Path

import msgpack

import sim
from fsw.executive.config import FlightConfig
from fsw.executive.telecommands import CODES, settable
from fsw.guidance.target import Waypoint
from fsw.records import layout
from hil import sources
from hil.remote.remote import configuration
from hil.wire import frames, records
from hil.wire.frames import Kind
from hil.wire.revisions import revisions
from sim.scenario.document import bundled
from tests.support import ROOT

TARGETS = ("decoder", "upload", "telecommand", "saved")
SANITIZE = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
NAMES = [name for name in bundled() if not name.startswith(("study-", "random-"))]
FOUND = Path(__file__).with_name("found")  # inputs that once failed


def upload(name, role="flight"):
    """The messages that start a role, without their heads."""
    config = configuration(role, sim.load(name))
    parts = [(type(config), layout.pack(config))]
    rows = config.target.waypoints() if role == "flight" else []
    parts += [(Waypoint, rows[i : i + 1].reshape(())) for i in range(len(rows))]
    hello = Kind.HELLO, frames.VERSION, frames.ROLES.index(role), revisions()[-1].layouts[role]
    loads = [
        (Kind.LOAD, i, batch) for i, part in enumerate(parts) for batch in records.batches(*part)
    ]
    return [hello, *loads, (Kind.START,)]


def script(messages):
    bodies = [(kind, b"".join(map(msgpack.packb, body))) for kind, *body in messages]
    return b"".join(bytes([k]) + len(body).to_bytes(2, "little") + body for k, body in bodies)


def stream(messages):
    heads = ([int(kind), 1, n + 1, *body] for n, (kind, *body) in enumerate(messages))
    return b"".join(frames.stuff(frames.encode(message)) for message in heads)


def telecommands():
    def command(code, index, values, time=0.0):
        return 3, 0, [1, list(CODES).index(code), index, len(values), time, values]

    yield [command(code, 1, [0.5] * 7, time) for code in CODES for time in (0.0, 0.35)]
    yield [command("stage", 0, [0.1] * 9), command("upload", 0, []), command("download", 0, [])]
    for index, leaf in enumerate(layout.leaves(FlightConfig)):
        if settable(leaf):
            value = 1 if leaf.spec.kind != "real" else 0.5
            yield [command("set", index, [value] * min(leaf.size, 9)), command("adapt", 2, [])]


def numbered(commands):
    return [(ticks, tick, [n + 1, *rest]) for n, (ticks, tick, (_, *rest)) in enumerate(commands)]


def build(folder):
    uploads = [upload(name) for name in NAMES]
    boards = [
        upload(n, r) for n in ("cubesat-day", "cmg-pyramid") for r in ("sensors", "actuators")
    ]
    step = [(Kind.STEP, 0, [127, [1.0, 0, 0, 0]]), (Kind.COMMAND, 1, [1, 4, 3]), (Kind.STOP,)]
    rounds = [NAMES.index(name) for name in ("cubesat-day", "thesis-cmgs", "neural-small")]
    seeds = {
        "decoder": [stream(each + step) for each in uploads[:3] + boards],
        "upload": [script(each) for each in uploads + boards],
        "telecommand": [
            bytes([which]) + script(numbered(each))
            for count, each in enumerate(telecommands())
            for which in (range(len(NAMES)) if count < 2 else rounds)
        ],
        "saved": [
            struct.pack(
                "<B" + 8 * "Hd", which, *(x for n in range(2, 10) for x in (n * step, size))
            )
            for which in range(len(NAMES))
            for step, size in ((1, 1.0), (3, -1e300), (7, 1e-300), (5, 1e300))
        ],
    }
    for target, inputs in seeds.items():
        (folder / target).mkdir(parents=True, exist_ok=True)
        for index, data in enumerate(inputs):
            (folder / target / f"seed-{index}").write_bytes(data)
    rows = ",\n".join(
        f"{{(const uint8_t[]){{{','.join(map(str, data))}}}, {len(data)}}}"
        for data in map(script, uploads)
    )
    table = (
        f"static const struct {{ const uint8_t *script; size_t size; }} PRELUDES[] = {{{rows}}};\n"
    )
    generated = sources.generated() | {"preludes.h": table}
    for name, text in generated.items():
        (folder / name).write_text(text, encoding="utf-8")
    files = [*sources.board(), "hil/boards/devices.c", "tests/fuzz/targets.c"]
    files += [folder / name for name in generated if name.endswith(".c")]
    flags = ["-std=c99", "-g", "-O1", "-Wall", "-Wextra", "-Werror", "-fsanitize=fuzzer", *SANITIZE]
    command = ["clang", *flags, "-I.", f"-I{folder}", *files, "-lm", "-o", folder / "fuzzer"]
    subprocess.run(command, cwd=ROOT, check=True)


def fuzz(folder, target, *options):
    """Returns the finished process. What failed is saved in the folder."""
    found = [FOUND / target] * (FOUND / target).is_dir()
    command = [folder / "fuzzer", folder / target, *found, "-max_len=8192", "-timeout=20", *options]
    return subprocess.run(
        [*command, f"-artifact_prefix={folder}/{target}-"],
        env=os.environ | {"FUZZ_TARGET": target, "ASAN_OPTIONS": "detect_leaks=0"},
        capture_output=True,
        text=True,
        errors="replace",
    )
