"""Files as people write them give the same result, or a message that names the cause."""

import codecs
import tomllib

import jsonschema
import numpy as np
import pytest
from pytest import approx

import sim
from ground.estimates import estimate
from sim.files.text import read_date
from sim.scenario.document import bundled
from tests.support import bare, fly, slewkit_json

FILES = {
    "scenario.toml": """# Ein Beispiel: 40° in kg·m²
duration = 5
rate = 10
sequence = "commands.txt"
[spacecraft]
inertia = "[5, 2, 3.5] kg·m²"
[initial]
rate = "[1, 2, 3] °/s"
[orbit]
tle = "orbit.tle"
[environment]
gravity_gradient = true
[target]
table = "table.csv"
[controller]
law = "mrp-pd"
K = 2
P = 3
""",
    "commands.txt": "wait 1.5 s\nset controller.P 4.5\nwait 2 s\ntarget euler 10 0 0 °\n",
    "orbit.tle": sim.load("cubesat-day").document["orbit"]["tle"],
    "table.csv": "time,yaw [°],pitch [°],roll [°]\n0,0,0,0\n2.5,10.5,1,0\n5,20,2.25,0\n",
    "sensors.csv": "time,gyro_x [°/s],gyro_y [°/s],gyro_z [°/s],qw,qx,qy,qz\n"
    + "".join(f"{t / 2},0.1,0.25,0,0.8,0.6,0,0\n" for t in range(9)),
}
ENCODINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-unmarked": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank-rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}


def dated(text):
    head, *rows = text.splitlines()
    cells = (row.split(",", 1) for row in rows)
    return "\n".join([head, *(f"2017-06-28 19:20:{float(t):04.1f}Z,{rest}" for t, rest in cells)])


def units_below(text):
    head, rest = text.split("\n", 1)
    names, _, units = zip(*(cell.partition(" ") for cell in head.split(",")), strict=True)
    return "\n".join([",".join(names), ",".join(unit or "-" for unit in units), rest])


TABLE_FORMS = {
    "title": lambda text: f"Bench run 4, in the lab\n\n{text}",
    "case": str.title,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "empty-cells": lambda text: text + ",,,\n",
    "dates": dated,
    "units-row": units_below,
}
RESPELLED = [
    *((name, form) for name in ("table.csv", "sensors.csv") for form in TABLE_FORMS.values()),
    (
        "commands.txt",
        lambda text: text.replace(".5", ",5").replace("wait", "WAIT").replace("set c", "Set C"),
    ),
    ("orbit.tle", lambda text: "From the launch provider\n" + text),
    (
        "scenario.toml",
        lambda text: text.replace("[controller]\nlaw", "[Controller]\nLAW").replace(
            "mrp-pd", "MRP_PD"
        ),
    ),
    ("scenario.toml", lambda text: text.replace("[5, 2, 3.5]", "[5; 2; 3,5]")),
]


def outcome(folder, **changed):
    for name, text in FILES.items():
        (folder / name).write_bytes(changed.get(name, text.encode()))
    scenario = sim.load(folder / "scenario.toml")
    return sim.run(scenario).digest, estimate([folder / "sensors.csv"], scenario, None)[0]["final"]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return outcome(tmp_path_factory.mktemp("plain"))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_file_in_every_encoding(tmp_path, plain, encoding):
    assert (
        outcome(tmp_path, **{name: ENCODINGS[encoding](text) for name, text in FILES.items()})
        == plain
    )


@pytest.mark.parametrize(("name", "form"), RESPELLED)
def test_other_ways_to_write_the_same(tmp_path, plain, name, form):
    assert outcome(tmp_path, **{name: form(FILES[name]).encode()}) == plain


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("commands.txt", "4.5", "4.6"),
        ("table.csv", "10.5", "10.6"),
        ("sensors.csv", "0.25", "0.26"),
        ("orbit.tle", "239.4947", "293.4947"),
    ],
)
def test_each_file_bears_on_the_outcome(tmp_path, plain, name, old, new):
    assert outcome(tmp_path, **{name: FILES[name].replace(old, new).encode()}) != plain


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("table.csv", "10.5", "10,5", "semicolons"),
        ("table.csv", "10.5", '"1,050.5"', "ambiguous"),
        ("table.csv", "\n0,", "\n01/02/2026,", "day and month"),
        ("table.csv", "\n0,", "\n#REF!,", "not a number"),
        ("sensors.csv", ",0\n", ",\n", "has no values"),
        ("table.csv", "yaw [°]", "yaw [kg]", "wrong dimension"),
        ("commands.txt", "4.5", "4,500", "ambiguous"),
        ("commands.txt", "wait 1.5", "Morning pass\nwait 1.5", "needs a #"),
        ("scenario.toml", "K = 2", "K = 2,5", "decimal"),
        ("scenario.toml", "K = 2", "K = 2\nk = 3", "twice"),
        ("scenario.toml", "°/s", "Hz", "ambiguous"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, name, old, new, words):
    with pytest.raises(sim.InputError, match=words):
        outcome(tmp_path, **{name: FILES[name].replace(old, new).encode()})


@pytest.mark.parametrize(
    ("key", "typed", "si"),
    [
        ("max_torque", "2 Nm", 2),
        ("max_torque", "2 mNm", 2e-3),
        ("max_torque", "2 N·m", 2),
        ("inertia", "0.2 kg m^2", 0.2),
        ("inertia", "0.2 kg·m²", 0.2),
        ("inertia", "200 g cm2", 2e-5),
        ("max_speed", "60 RPM", 2 * np.pi),
        ("max_speed", "180 °/s", np.pi),
        ("max_dipole", "0.2 Am2", 0.2),
    ],
)
def test_units_as_data_sheets_print_them(key, typed, si):
    kind = "magnetorquers" if key == "max_dipole" else "wheels"
    vehicle = bare(orbit={"altitude": 5e5}, actuators={"wheels": {"inertia": 0.1}})
    actuators = sim.load(vehicle, {f"actuators.{kind}.{key}": typed}).description.actuators
    assert getattr(getattr(actuators, kind), key) == approx([si] * 3)


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-20T12:00:00Z",
        "2026-03-20 12:00",
        "20260320T120000Z",
        "2026-03-20T13:00:00+01:00",
        "20 March 2026 12:00:00",
        "20.03.2026 12:00",
        "2026-079T12:00:00",
        "2026/3/20 12:00:00.000 UTC",
    ],
)
def test_iso_dates_in_their_usual_spellings(text):
    assert read_date(text).isoformat() == "2026-03-20T12:00:00"


def test_a_base_is_changed_key_by_key_and_cannot_loop(tmp_path):
    (tmp_path / "a.toml").write_text(
        'base = "pd-regulator"\nduration = 3\n[initial]\nattitude = {euler = [1, 0, 0]}'
    )
    (tmp_path / "b.toml").write_text('base = "a.toml"\n[controller]\nK = 7')
    changes = {"duration": 3, "initial.attitude": {"euler": [1, 0, 0]}, "controller.K": 7}
    assert fly(tmp_path / "b.toml").digest == fly("pd-regulator", changes).digest
    (tmp_path / "a.toml").write_text('base = "b.toml"')
    with pytest.raises(sim.InputError, match="8 bases deep"):
        sim.load(tmp_path / "b.toml")


def test_the_schema_admits_every_bundled_scenario_and_catches_slips():
    schema = slewkit_json("schema")
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for path in bundled().values():
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    for slip in (
        {"durations": 1},
        {"rate": -1},
        {"controller": {"law": "mrp-pd", "order": 3}},
        {"initial": {"attitude": [0, 0, 0]}},
    ):
        assert not validator.is_valid(slip)
