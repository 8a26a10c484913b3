"""The image that each release built, with a user's devices, under today's harness in QEMU."""

import json

import pytest
from pytest import approx

from hil.errors import BenchError
from hil.firmware import build
from tests.hil.test_digests import NOISE, over_links
from tests.support import V1, each_release, each_stored, fly, need, slewkit

M7 = "qemu:cortex-m7"
FLOWN = {"run": "commanded.toml", "protected": "protected.toml"}  # for each of these answers


@pytest.fixture
def flash(monkeypatch):
    image = "wire/slewkit-cortex-m7.bin"
    return lambda release: monkeypatch.setattr(build, "cached", lambda port: release / image)


@each_release
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("commanded.toml", {}),
        ("scenario.toml", {"duration": 4}),
        ("cmg-pyramid", {"duration": 3, **NOISE}),
        ("rcac-thrusters", {"duration": 3, **NOISE}),
    ],
)
def test_it_serves_as_sensors_and_actuators(flash, release, name, changes):
    flash(release)
    name = release / name if name.endswith(".toml") else name
    result, _ = over_links(name, changes, sensors=M7, actuators=M7)
    assert result.digest == fly(name, changes).digest


@each_release
def test_with_no_filter_or_protection_it_flies_as_todays_code_does(flash, release):
    flash(release)
    orders = ["set controller.P 8", "at 0.3 s target euler 0 10 0 deg", "wait 0.6 s", "mode idle"]
    flight = "pd-regulator", {"duration": 1, "sequence": orders, **NOISE}
    result, alone = over_links(*flight, flight=M7)[0], fly(*flight)
    assert alone.events and (result.digest, result.events) == (alone.digest, alone.events)


@each_stored(*(f"answers/{name}.json" for name in FLOWN))
def test_it_flies_its_own_filter_and_protection_as_that_release_recorded(flash, stored):
    flash(release := stored.parents[1])
    then = json.loads(stored.read_text())
    result = over_links(release / FLOWN[stored.stem], {}, flight=M7)[0]
    assert result.final.rate == approx(then["final"]["rate"], abs=1e-12)
    events = [(x["time"], x["code"], x["id"]) for x in then["events"]]
    assert events and [(x.time, x.code, x.id) for x in result.events] == events


@pytest.mark.parametrize(
    ("role", "key", "value"),
    [
        ("flight", "actuators.wheels.lag", 0.1),
        ("actuators", "actuators.wheels.command", "speed"),
        ("sensors", "sensors.magnetometer.soft_iron", 1.1),
    ],
)
def test_it_names_a_key_that_is_newer_and_says_to_reflash(flash, role, key, value):
    flash(V1)
    with pytest.raises(BenchError, match=f"{key}.*reflash"):
        over_links(V1 / "commanded.toml", {key: value}, **{role: M7})


def assert_builds(port, devices, folder):
    need("arm-none-eabi-gcc")
    assert not slewkit("firmware", port, "--devices", devices, "--out", folder).stderr
    assert (folder / f"slewkit-{port}.bin").stat().st_size > 50_000


def test_the_oldest_devices_file_still_builds(tmp_path):
    """`make release` builds the others."""
    assert_builds("cortex-m7", V1 / "devices.c", tmp_path)
