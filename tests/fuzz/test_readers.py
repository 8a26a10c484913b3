"""A file that is mangled anyhow is read, or refused in words. `HYPOTHESIS_PROFILE=thorough` tries
more. Only C reads a saved state: see board.c, library.c and tests/export/test_saved_state.py."""

import contextlib
import csv
import json
import re
import shutil
import struct

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import sim
from fsw.executive.flight import Flight
from ground.campaign.outcome import Outcome
from ground.campaign.plan import Order, Plan
from ground.campaign.store import Store
from ground.console.coefficients import read_coefficients
from ground.console.playback import Playback
from hil.recordings.conversion import convert
from hil.recordings.recording import Recorder, Recording
from hil.recordings.replay import replay
from sim.files.headings import QUANTITIES
from sim.files.telemetry import read_telemetry
from tests.fuzz import seeds
from tests.support import FILES, ORBIT, V1, bare

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # as NumPy gives for an overflow

AWKWARD = ["", "0", "-", ".", "1e999", "1e-999", "nan", "9" * 30, "[]", "null", *',;="\n :<(']
AWKWARD += ["-1", "1e300", "1e-320", "{}", "true", '"x"', "\0", "²"]
words = st.sampled_from(AWKWARD) | st.text(max_size=3)
places = st.integers(0, 2**32).map(lambda n: n * 0.6180339887 % 1)  # even, however small n is
# A cut of None replaces a whole word, which leaves the syntax sound and so reaches further.
edits = st.lists(st.tuples(places, st.none() | st.integers(0, 12), words), min_size=1, max_size=3)
numbers = st.sampled_from([struct.pack(f"{end}d", x) for x in seeds.AWKWARD for end in "<>"])
patches = st.lists(
    st.tuples(places, numbers | st.binary(min_size=1, max_size=3)), min_size=1, max_size=3
)


def mangled(text, changes):
    for where, cut, put in changes:
        start = int(where * len(text))
        span = start, start + (cut or 0)
        if cut is None and (spans := [x.span() for x in re.finditer(r'"[^"\n]*"|[\w.+-]+', text)]):
            span = spans[int(where * len(spans))]
        text = text[: span[0]] + put + text[span[1] :]
    return text


@contextlib.contextmanager
def read_or_refused():
    try:
        yield
    except sim.InputError as error:
        assert len(str(error)) > 20


def telemetry(path):
    read_telemetry([path], QUANTITIES)


def a_pass(path):
    others = [each for each in (FILES / "pass").iterdir() if each.name != path.name]
    read_telemetry([path, *others], QUANTITIES)


def table(path):
    sim.load(bare(orbit=ORBIT, target={"table": str(path)}))


def tle(path):
    sim.load(bare(orbit={"tle": str(path)}))


def omm(path):
    sim.load(bare(orbit={"omm": str(path)}))


def sequence(path):
    sim.load("cubesat-day", {"sequence": str(path)})


def text_of(path):
    """Whole lines, and few enough that an edit often falls in the headings."""
    text = path.read_text(encoding="utf-8")
    return "".join(text.splitlines(keepends=True)[: 12 if path.suffix == ".csv" else None])


def samples():
    """Each reader, with the name and the text of a sound file."""
    patterns = {telemetry: "*[!m].csv", a_pass: "pass/*", tle: "*.tle", omm: "*.omm.csv"}
    paths = [(read, path) for read, x in patterns.items() for path in sorted(FILES.glob(x))]
    paths += [(table, FILES / "yaw.aem"), (table, FILES / "long-headings.csv")]
    paths += [(telemetry, V1 / "log.csv"), (read_coefficients, V1 / "coefficients.json")]
    paths += [(sim.load, FILES / "data-sheet.toml"), (sim.load, V1 / "scenario.toml")]
    yield from ((read, path.name, text_of(path)) for read, path in paths)
    (fields,) = csv.DictReader(text_of(FILES / "six-digits.omm.csv").splitlines())
    tagged = "".join(f"<{name}>{value}</{name}>\n" for name, value in fields.items())
    yield omm, "omm.json", json.dumps([fields])
    yield omm, "omm.kvn", "".join(f"{name} = {value}\n" for name, value in fields.items())
    yield omm, "omm.xml", f'<?xml version="1.0"?>\n<omm>\n{tagged}</omm>\n'
    yield sequence, "waits.txt", "version 1\nwait 3 s\nwait until rate < 5 deg/s within 1 min\n"
    yield sequence, "commands.txt", "\n".join(seeds.TYPED)
    yield sequence, "orbit.txt", 'orbit altitude = "500 km", inclination = "97 deg"'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mangled")


@pytest.mark.parametrize(
    ("read", "name", "text"), [pytest.param(*x, id=f"{x[0].__name__}-{x[1]}") for x in samples()]
)
@given(changes=edits)
def test_a_text_file(folder, read, name, text, changes):
    (folder / name).write_text(mangled(text, changes), encoding="utf-8")
    with read_or_refused():
        read(folder / name)


@pytest.mark.parametrize(
    ("name", "sound", "extreme"),
    [
        ("data-sheet.toml", 'max_momentum = "15', 'max_momentum = "1e-320'),
        ("data-sheet.toml", 'altitude = "', 'altitude = "-1e308 km" # '),
        ("waits.txt", "1 min", "1e308 min"),
        ("yaw.aem", "0.087155743", "1e300"),
    ],
)
def test_a_number_that_overflows_is_refused_with_no_warning(folder, name, sound, extreme):
    read, _, text = next(each for each in samples() if each[1] == name)
    (folder / name).write_text(text.replace(sound, extreme), encoding="utf-8")
    with pytest.raises(sim.InputError):
        read(folder / name)


@given(edits)
def test_a_mapping_of_columns(changes):
    options = "time=time [s]\nrate=gyro-without-unit:gyro_x,gyro_y,gyro_z [deg/s]\nattitude_w=q_w"
    with read_or_refused():
        columns = mangled(options, changes).split("\n")
        read_telemetry([FILES / "gyro-without-unit.csv"], QUANTITIES, columns)


USES = {
    "replay": lambda it, _: replay(it, lambda: Flight(it.scenario().flight)),
    "play": lambda it, _: Playback(it, it.scenario()),
    **{x: lambda it, to, x=x: convert(it, to / f"out.{x}") for x in ("mcap", "csv", "npz", "aem")},
}


@pytest.fixture(scope="module")
def recordings(folder):
    """Of both versions, and one with an index. One that is cut short has no checksum to fail."""
    old = Recording(V1 / "commanded.mcap")
    convert(old, indexed := folder / "indexed.mcap")
    recorder = Recorder(today := folder / "today.mcap", old.scenario())
    for topic, message in old.messages():
        recorder.write(topic, message.pop("tick"), message)
    recorder.close()
    whole = [path.read_bytes() for path in (V1 / "run.mcap", old.path, today, indexed)]
    return whole + [data[:-1] for data in whole]


@pytest.mark.parametrize("use", USES)
@given(which=st.integers(0, 7), changes=patches)
def test_a_recording(folder, recordings, which, use, changes):
    data = bytearray(recordings[which])
    for where, put in changes:
        data[(at := int(where * len(data))) : at + len(put)] = put
    (path := folder / "mangled.mcap").write_bytes(data)
    with read_or_refused():
        USES[use](Recording(path), folder)


@pytest.fixture(scope="module")
def plan():
    order = json.loads((V1 / "campaign/campaign.json").read_bytes())
    del order["version"]
    return Plan(Order(**order), runs=2)


@pytest.mark.parametrize("name", ["campaign.json", "runs.jsonl"])
@given(changes=edits)
@example(changes=[(0.236, 5, "")])  # too few errors
@example(changes=[(0.618, None, "null")])  # one that is no number
def test_a_stored_campaign(folder, plan, name, changes):
    copy = shutil.copytree(V1 / "campaign", folder / "campaign", dirs_exist_ok=True)
    (copy / name).write_text(mangled(text_of(copy / name), changes), encoding="utf-8")
    with read_or_refused():
        if (store := Store(copy, plan)).count >= plan.flights:
            Outcome(plan, store).text()
