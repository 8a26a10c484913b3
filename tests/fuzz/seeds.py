"""The inputs that each libFuzzer target starts from, in the forms that its C describes."""

import functools
import math
import struct
from pathlib import Path

import msgpack

import sim
from fsw.executive.config import FlightConfig
from fsw.executive.registry import NAMES
from fsw.executive.telecommands import CODES, settable
from fsw.guidance.target import Waypoint
from fsw.records import layout
from hil.remote.remote import configuration
from hil.wire import frames, records
from hil.wire.frames import Kind
from hil.wire.revisions import revisions
from sim.scenario.document import bundled

FLIGHTS = [name for name in bundled() if not name.startswith(("study-", "random-"))]
# No bundled scenario has a second law, which a telecommand could change to.
STANDBY = {"standby": [{"law": "mrp-pd", "K": 0.1, "P": 0.5}, {"law": "rate-damping", "P": 0.5}]}
CHANGED = dict.fromkeys(("rcac-wheels", "thesis-thrusters", "cubesat-one-wheel"), STANDBY)
VEHICLES = [(name, "flight") for name in FLIGHTS] + [
    (name, role) for name in ("cubesat-day", "cmg-pyramid") for role in ("sensors", "actuators")
]
# Inputs that once failed. A board's are named VEHICLE.FAULT, and lack the byte for the vehicle.
FOUND = Path(__file__).with_name("found")
AWKWARD = [0.0, -0.0, 1.0, -1.0, 5e-324, 1e-300, 1e-160, 1e-9, 1e9, 2.0**31, 1e14, 1e29, 1e160]
AWKWARD += [1e300, -1e300, 1.7e308, math.inf, -math.inf, math.nan]
READINGS = [127, [1.0, 0, 0, 0], [0.01, 0.0, 0.0]]
TYPED = [
    "at 20 min: mode auto",
    "get protection.patience",
    "set spacecraft.inertia [1, 1, 1] kg*m^2",
    "set actuators.wheels.max_torque 0,5 mN*m",
    "target euler 0 10 0 deg spin 0; 0; 1 deg/s",
    "target mrp 0.1 0.2 0.3",
    "telemetry 2 Hz",
    "upload 1 2 3",
    "download",
]


@functools.cache
def scenario(name):
    return sim.load(name, CHANGED.get(name))


def upload(name, role="flight"):
    """The messages that start a role, without their heads."""
    config = configuration(role, scenario(name))
    parts = [(type(config), layout.pack(config))]
    rows = config.target.waypoints() if role == "flight" else []
    parts += [(Waypoint, rows[i : i + 1].reshape(())) for i in range(len(rows))]
    hello = Kind.HELLO, frames.VERSION, frames.ROLES.index(role), revisions()[-1].layouts[role]
    loads = [
        (Kind.LOAD, i, batch) for i, part in enumerate(parts) for batch in records.batches(*part)
    ]
    return [hello, *loads, (Kind.START,)]


def message(first, body):
    return bytes([first]) + len(body).to_bytes(2, "little") + body


def script(messages):
    return b"".join(message(kind, b"".join(map(msgpack.packb, body))) for kind, *body in messages)


def stream(messages, first=1):
    heads = ([int(kind), 1, n, *body] for n, (kind, *body) in enumerate(messages, first))
    return b"".join(frames.stuff(frames.encode(message)) for message in heads)


def _telecommands():
    """Runs of them, each as its fields."""
    nine, target = [0.1] * 9, [0.5] * 4 + [0.0] * 3
    runs = [[(code, 1, [], time)] for code in CODES for time in (0.0, 50.0)]
    runs += [[("law", law, [], 0.0)] for law in range(len(NAMES))]
    runs += [[("target", kind, target, 0.0)] for kind in range(5)]
    runs += [[("stage", 0, nine, 0.0), ("upload", 0, [], 0.0), ("download", 0, [], 0.0)]]
    runs += [[("noop", 0, [], 99)] * 17]
    elements = layout.pack(scenario("cubesat-day").flight.elements).tobytes()
    runs += [[("orbit", 0, [x for (x,) in struct.iter_unpack("d", elements)], 0.0)]]
    runs += [
        [("stage", i, [0] * 9, 0) for i in range(0, total, 9)] + [("upload", 0, [], 0)]
        for total in (18, 27, 36, 54)
    ]
    for index, leaf in enumerate(layout.leaves(FlightConfig)):
        if settable(leaf):
            value = 1 if leaf.spec.kind != "real" else 0.5
            diagonal = [value * (i % 4 == 0) for i in range(9)]
            values = diagonal if leaf.spec.shape == (3, 3) else [value] * min(leaf.size, 9)
            runs.append([("set", index, values, 0.0)])
    return [
        [
            [n, list(CODES).index(code), index, len(values), time, values]
            for n, (code, index, values, time) in enumerate(run, 1)
        ]
        for run in runs
    ]


def _patches():
    for place in range(1, 24):
        yield struct.pack("<BHd", 0, place, 1.0)
    for step, size in (1, 1.0), (3, -1e300), (7, 1e-300), (5, 1e300):
        yield b"\0" + b"".join(struct.pack("<Hd", n * step, size) for n in range(2, 10))


def _decoder():
    sound = [(Kind.STEP, 0, READINGS), (Kind.COMMAND, 1, [1, 4, 3]), (Kind.STOP,)]
    for which, vehicle in enumerate(VEHICLES):
        for each in [*sound, upload(*vehicle)[0]]:
            yield bytes([which]) + stream([each], first=100)
    yield b"\0" + b"\xff" * (frames.MAX_STUFFED + 9) + b"\0"


def _upload():
    for which, vehicle in enumerate(VEHICLES):
        hello, *loads, _ = upload(*vehicle)
        yield bytes([which]) + script([hello, *loads[:1]])
        given = [[0.5]] if vehicle[1] == "actuators" else READINGS * (vehicle[1] == "flight")
        steps = [(Kind.START,), *((Kind.STEP, tick, given) for tick in (0, 9, 9))]
        yield from (bytes([which]) + script(each) for each in (steps, [*steps, (Kind.STOP,)]))
        for kind, part, batch in loads:
            for field, value in batch.items():
                yield bytes([which]) + script([(kind, part, {field: value})])
                if isinstance(value, list):
                    yield bytes([which]) + script([(kind, part, [[field, 0, value[:1]]])])


def _telecommand():
    scripts = [script((0, 0, each) for each in run) for run in _telecommands()]
    for which in range(len(FLIGHTS)):
        yield from (bytes([which, n % 256]) + each for n, each in enumerate(scripts, which))


def _saved():
    return (bytes([which]) + each for which in range(len(FLIGHTS)) for each in _patches())


def _library():
    yield from (message(1, each) for each in _patches())
    for run in _telecommands():
        yield b"".join(message(0, struct.pack(f"4id{len(v)}d", *head, *v)) for *head, v in run)


def _alone():
    def framed(line, kind, *body):
        return message(line, msgpack.packb([int(kind), 1, 0, *body]))

    yield from (framed(0, kind, 0) for kind in (Kind.HELLO, Kind.WATCH))
    yield framed(1, Kind.SENSE + frames.REPLY, READINGS + [[0.5] * 3] * 3)
    yield message(2, stream([(Kind.WATCH, 0)]))
    for run in _telecommands():
        yield b"".join(framed(0, Kind.COMMAND, 0, each) for each in run)


MAKERS = {
    "decoder": _decoder,
    "upload": _upload,
    "telecommand": _telecommand,
    "saved": _saved,
    "library": _library,
    "alone": _alone,
}


def found(target):
    for path in sorted((FOUND / target).glob("*")):
        name = path.name.rpartition(".")[0]
        names = [vehicle for vehicle, _ in VEHICLES]
        yield bytes([names.index(name)] if name else []) + path.read_bytes()


def dictionary():
    """Numbers for libFuzzer to splice in, as msgpack has them and as memory does."""
    words = [form for x in AWKWARD for form in (msgpack.packb(x), struct.pack("<d", x))]
    return "".join('"' + "".join(f"\\x{byte:02x}" for byte in word) + '"\n' for word in words)
