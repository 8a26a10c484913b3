"""The same bits, wherever each role runs."""

import pytest

import sim
from hil.harness.bench import bench
from hil.harness.harness import places
from sim.runner import fly as fly_loop
from tests.support import ORBIT, fly, need_emulators, settings, slewkit, slewkit_json

NOISE = {"sensors.gyro.noise": 1e-4, "sensors.star_tracker.noise": 1e-4}
CASES = {"pd-regulator": {"duration": 1, **NOISE}, "rcac-wheels": {"duration": 12, **NOISE}}
FAULTS = dict.fromkeys(("drop", "corrupt", "duplicate", "reorder"), 0.05)
ROLES = ("sensors", "flight", "actuators")


def over_links(name, overrides, **given):
    if emulated := [place for place in given.values() if "qemu" in place]:
        need_emulators(*emulated)
    with bench(sim.load(name, overrides), places(given)) as harness:
        result = fly_loop(harness.loop, harness)
        return result, harness.statistics()


@pytest.mark.parametrize("name", CASES)
def test_verify_finds_every_place_identical(name):
    need_emulators()
    found = slewkit_json("verify", name, *settings(CASES[name]))
    digests = [row["digest"] for row in found["rows"] if "model" not in row["name"].lower()]
    assert len(digests) >= 9
    assert set(digests) == {fly(name, CASES[name]).digest}


@pytest.mark.parametrize("place", ["emulated:serial", "emulated:udp", "qemu:cortex-m7"])
@pytest.mark.parametrize("name", CASES)
def test_faulty_links_change_nothing(name, place):
    roles = ["flight"] if "qemu" in place else ROLES
    result, link = over_links(name, CASES[name] | {"link": FAULTS}, **dict.fromkeys(roles, place))
    assert result.digest == fly(name, CASES[name]).digest
    assert link["retries"] > 5 and link["rejected"] > 0


@pytest.mark.parametrize(
    ("name", "ticks", "changes"),
    [
        ("b-dot", 40, {}),
        ("rcac-magnetic", 150, {}),
        ("thesis-magnetic-averaged", 40, {}),
        ("thesis-magnetic-decentralised", 40, {}),
        ("thesis-cmgs", 40, {}),
        ("cmg-pyramid", 40, {}),
        ("thesis-linkage", 60, {}),
        ("steering", 40, {}),
        ("inverse-dynamics", 130, {}),
        ("neural-small", 80, {}),
        ("velocity-free", 80, {}),
        *(
            ("delayed-feedback", 50, {"controller.coordinates": c})
            for c in ("mrp", "crp", "euler", "exponential")
        ),
    ],
)
def test_every_law_has_its_digest_over_links_on_the_cortex_m7(name, ticks, changes):
    changes = changes | {"duration": ticks / sim.load(name).description.rate, **NOISE}
    at = {"sensors": "emulated:serial", "flight": "qemu:cortex-m7", "actuators": "emulated:udp"}
    alone = fly(name, changes)
    assert over_links(name, changes, **at)[0].digest == alone.digest
    assert abs(alone.log.torque).max() > 0


@pytest.mark.parametrize("port", ["cortex-m7", "stm32f405", "riscv32"])
def test_a_stretch_of_the_day_with_mode_changes(port):
    changes = {
        "duration": 30,
        "initial.rate": [0.002, 0, 0.001],
        "modes.dwell": 2,
        "modes.sun_tolerance": 3.1,
        "initial.attitude": {"mrp": [0.1, 0, 0]},
    }
    result, _ = over_links("cubesat-day", changes, flight=f"qemu:{port}")
    alone = fly("cubesat-day", changes)
    assert (result.digest, result.events) == (alone.digest, alone.events)
    assert [event.text for event in result.events if event.code == "mode"] == [
        "The mode is now sun-safe.",
        "The mode is now point.",
    ]


@pytest.mark.parametrize("port", ["cortex-m7", "stm32f405"])
@pytest.mark.parametrize("command", ["torque", "speed"])
def test_rcac_commissions_an_awkward_vehicle_alike_everywhere_in_few_instructions(
    port, command, monkeypatch
):
    # The interrupts of a frame that is sent again would be counted with the step that they fall in.
    monkeypatch.setattr("hil.remote.channel.SHORTEST_WAIT", 0.5)
    changes = {
        "duration": 30,
        "delay.actuator": 0.3,
        "actuators.wheels": {"inertia": 0.01, "max_torque": 0.2, "lag": 0.1, "dead_band": 2e-3},
        "actuators.wheels.command": command,
        "actuators.wheels.axes": [[0, 1, 0], [-1, 0, 0], [0, 0, 1]],
        "believed.actuators.wheels.axes": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    }
    at = {"flight": f"qemu:{port}", "actuators": "emulated:udp"}
    (result, link), alone = (
        over_links("random-awkward", changes, **at),
        fly("random-awkward", changes),
    )
    assert (result.digest, result.events) == (alone.digest, alone.events)
    assert {"miswired", "authority"} <= {event.code for event in result.events}
    assert port != "cortex-m7" or 1000 < link["roles"]["flight"]["step_cost"]["max"] < 10_000


def test_a_recording_replays_and_a_changed_gain_does_not(tmp_path):
    path = tmp_path / "run.mcap"
    changes = settings(CASES["pd-regulator"] | {"sequence": ["wait 0.5 s", "set controller.P 12"]})
    slewkit("hil", "pd-regulator", *changes, "--record", path)
    found = slewkit_json("replay", path)
    assert (found["ticks"], found["mismatches"], found["telecommands"]) == (100, 0, 1)
    assert slewkit_json("replay", path, "--set", "controller.K=6", status=1)["mismatches"] == 100


CONE = {"axis": [0, 0, -1], "away_from": "sun", "angle": "35 deg"}


@pytest.mark.parametrize("port", ["cortex-m7", "stm32f405"])
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("cubesat-1u", {"duration": 100}),
        ("cubesat-one-wheel", {"duration": 70}),
        ("cubesat-no-gnss", {"duration": 9, "target.keep_out": [CONE]}),
        ("cubesat-slow-gyro", {"duration": 14}),
        ("cubesat-no-gyro", {"duration": 9}),
    ],
)
def test_a_stretch_of_each_small_satellite_as_it_begins_to_point(name, changes, port):
    changes = changes | {
        "orbit": ORBIT | {"raan": 5},
        "initial.rate": [0.002, 0, 0.001],
        "modes.dwell": 1,
        "modes.sun_tolerance": 3.1,
        "sensors.magnetometer.bias": "1 uT",
        "navigation.field_bias_sigma": "1 uT",
    }
    (result, _), alone = over_links(name, changes, flight=f"qemu:{port}"), fly(name, changes)
    assert (result.digest, result.events) == (alone.digest, alone.events)
    assert {"filter-started", "authority"} <= {event.code for event in result.events}


def test_the_linkage_fits_the_stm32f405():
    changes = {"duration": 5 / sim.load("thesis-linkage").description.rate}
    result, _ = over_links("thesis-linkage", changes, flight="qemu:stm32f405")
    assert result.digest == fly("thesis-linkage", changes).digest
