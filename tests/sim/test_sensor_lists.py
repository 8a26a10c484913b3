"""A list of sensors, through all that reads scenarios and readings."""

import json

import numpy as np
import pytest
from pytest import approx

import sim
from fsw.devices.sensors import INSTANCES, Instance
from fsw.devices.signals import Readings
from fsw.memory import pointer
from fsw.records import layout
from fsw.records.errors import InputError
from ground.campaign.dispersions import read_dispersions
from ground.cli.own_devices import OwnDevices
from hil.export.identity import identity
from hil.wire.records import Binding
from hil.wire.revisions import revisions
from sim.commanding.dictionary import scenario_key
from sim.loop.loop import sensor_config
from sim.scenario.json_schema import json_schema
from tests.support import ORBIT, bare, fly, settings, slewkit, slewkit_json

TWO = {"sensors.gyro": [{"noise": 1e-4}, {"noise": 2e-4, "bias": 1e-3}]}


def noises(sensors):
    return [gyro.noise for gyro in sensors.units("gyro")]


def test_flight_numbers_first_units_by_their_valid_bits_and_the_rest_after_them():
    assert Instance("gyro").number == 1
    assert Instance("magnetometer", 4).number == 6 + 3 * 2 + 2 == len(INSTANCES) - 1


@pytest.mark.parametrize(
    ("keys", "true", "configured"),
    [
        ({"sensors.gyro[1].noise": 3e-4}, [1, 3], [1, 3]),
        ({"sensors.Gyro.noise": 3e-4}, [3, 2], [3, 2]),
        ({"sensors.gyro[2]": {"noise": 3e-4}}, [1, 2, 3], [1, 2, 3]),
        ({"sensors.gyro": {}, "sensors.gyro[0].noise": 3e-4}, [3], [3]),
        ({"believed.sensors.gyro[1].noise": 3e-4}, [1, 2], [1, 3]),
        ({"believed.sensors.gyro.noise": 3e-4}, [1, 2], [3, 2]),
    ],
)
def test_a_key_path_reaches_one_unit(keys, true, configured):
    scenario = sim.load(bare(), TWO).changed(keys)
    assert noises(scenario.description.sensors) == approx(np.multiply(true, 1e-4))
    assert noises(scenario.flight.vehicle.sensors) == approx(np.multiply(configured, 1e-4))
    assert not any(gyro.bias.any() for gyro in scenario.flight.vehicle.sensors.units("gyro"))
    assert scenario.description.perfect_sensors == ["star_tracker"]


def test_a_list_changes_its_bases_units_one_by_one(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(bare(sensors={"gyro": TWO["sensors.gyro"]})))
    (tmp_path / "b.toml").write_text('base = "a.json"\nsensors.gyro = [{}, {noise = 0.01}, {}]')
    sensors = sim.load(tmp_path / "b.toml").description.sensors
    assert noises(sensors) == [1e-4, 0.01, 0]
    assert sensors.units("gyro")[1].bias == approx(1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sensors.gyro[1].noise": -1}, "sensors.gyro[1].noise: cannot be negative"),
        ({"sensors.gyro[0].nose": 1}, "sensors.gyro[0].nose: unknown key"),
        ({"sensors.gyro[2].noise": 1}, "sensors.gyro[2].noise: sensors.gyro lists only 2"),
        ({"sensors.gyro": [{}] * 5}, "sensors.gyro: must be a table, or a list of 1 to 4"),
        ({"sensors.gyro": []}, "sensors.gyro: must be a table, or a list of 1 to 4"),
        ({"sensors.sun": [{}, {}]}, "sensors.sun: must be a table"),
        ({"sensors.gyro_2": {}}, "sensors.gyro_2: unknown key"),
        ({"sensors.gyro[0].fitted": False}, "sensors.gyro[0].fitted: is false, but gyro[1]"),
        ({"believed.sensors.gyro[2].noise": 1}, "believed.sensors.gyro: has 3 units"),
        ({"believed.sensors.gyro[1].rate": 0}, "believed.sensors.gyro[1].rate: must be greater"),
    ],
)
def test_an_error_names_the_unit(keys, message):
    with pytest.raises(InputError) as refusal:
        sim.load(bare(), TWO | keys)
    assert message in str(refusal.value)


def test_a_slip_of_units_is_seen_in_a_list_and_a_sample_rate_is_none():
    keys = {"sensors.gyro[1].range": 250, "sensors.gyro[1].rate": 5}
    (warning,) = sim.load(bare(), TWO | keys).warnings
    assert warning.startswith("sensors.gyro[1].range") and "250 deg/s" in warning


def test_a_dispersion_knows_the_units_own_value():
    table = {"sensors.gyro[1].noise": {"fixed": 3, "like": "sensors.gyro[1].noise"}}
    (drawn,) = read_dispersions(table, sim.load(bare(), TWO).description)
    assert drawn.draw(0, 0, {}).value == approx(6e-4)


def test_the_schema_takes_a_table_or_a_list():
    sensors = json_schema()["properties"]["sensors"]["properties"]
    assert "gyro_2" not in sensors
    assert sensors["gyro"]["items"]["properties"] == sensors["gyro"]["properties"]


def test_every_magnetometer_is_read_on_its_own_samples_while_the_coils_rest():
    units = [{}, {"coil_coupling": 1e-6, "rate": 5}]
    keys = {"orbit": ORBIT, "actuators.magnetorquers.max_dipole": 1, "sensors.magnetometer": units}
    vehicle = sim.load(bare(), keys).flight.vehicle
    assert vehicle.coil_pause == 1
    assert [each.every for each in vehicle.sensors.units("magnetometer")] == [5, 10]


def test_a_cause_names_the_unit_and_the_axis():
    fault = {"time": 0, "kind": "offset", "sensor": "gyro", "unit": 2, "axis": 3, "size": 1e-6}
    keys = {"duration": 1, "faults": [fault], "require.final_error": 1e-3}
    assert "sensors.gyro[1] (unit 2) on axis 3" in " ".join(fly("pd-regulator", TWO | keys).causes)


def test_an_older_board_lacks_only_the_units_that_are_fitted():
    for units, lacking in ([{}, {}], ["sensors.gyro[1]"]), ([{}, {"fitted": False}], []):
        scenario = sim.load(bare(), {"sensors.gyro": units, "delay.sensor": 0.05})
        for config in scenario.flight, sensor_config(scenario):
            assert [scenario_key(path) for path in revisions()[3].lacks(config)] == lacking


def test_a_released_scenario_keeps_its_identity_and_a_further_sensor_changes_it():
    scenario = sim.load(bare(), {"delay.sensor": 0.05})
    assert identity(scenario.flight) == 0xDA090056  # as the release at wire revision 4 gave it
    assert identity(scenario.changed({"sensors.gyro": [{}, {}]}).flight) != identity(
        scenario.flight
    )


def test_a_users_class_gives_further_units_and_the_wire_carries_no_more(tmp_path):
    (tmp_path / "own.py").write_text(
        "class Own:\n"
        "    def sense(self, tick):\n"
        "        return {'rate': [1, 2, 3], 'extra_rates': [None, [4, 5, 6]][: 2 * tick]}\n"
    )
    own, struct = (
        OwnDevices(f"{tmp_path}/own.py:Own", "sensors", pytest.fail),
        layout.blank(Readings),
    )
    own.sense(1, pointer(struct))
    assert Binding(Readings, struct).get()[-4:] == [1 << 3 + 1, [], [0, 0, 0, 4, 5, 6], []]
    own.sense(0, pointer(struct))
    assert Binding(Readings, struct).get()[-4:] == [0, [], [], []]


def test_boards_and_recordings_carry_every_unit(tmp_path):
    keys = TWO | {"duration": 0.2, "sensors.gyro[1].noise": 0, "sensors.gyro[0].noise": 0}
    recording, log = tmp_path / "run.mcap", tmp_path / "run.npz"
    boards = "--sensors", "emulated:udp", "--flight", "emulated:udp", "--record", recording
    flown = slewkit_json("hil", "pd-regulator", *settings(keys), *boards)
    assert flown["digest"] == fly("pd-regulator", keys).digest
    slewkit("convert", recording, log)
    with np.load(log) as columns:
        assert columns["measured_rate_2"] - columns["rate"] == approx(1e-3)
