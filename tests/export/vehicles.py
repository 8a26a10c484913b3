"""Scenarios that need mixes of flight's parts which no bundled one does."""

from tests.support import ORBIT, PYRAMID, bare

WHEELS = {"inertia": 0.1, "max_torque": 0.1}
PD = {"law": "mrp-pd", "K": 1.5, "P": 2.5}
SLEW = {"attitude": {"axis": [1, 1, 1], "angle": "40 deg"}}
CONE = {"axis": [1, 0, 0], "away_from": [0.9, 0.35, -0.2], "angle": "10 deg"}
COILS = {"max_dipole": 20}
WAYPOINTS = [{"time": t, "attitude": {"mrp": [0.01 * t, 0, 0]}} for t in (0, 4, 9)]


def on_wheels(**keys):
    return bare(**{"actuators": {"wheels": WHEELS}, "controller": PD, "target": SLEW} | keys)


PD_ON_WHEELS = on_wheels()
MIXES = {
    "pd on wheels": PD_ON_WHEELS,
    "cone": on_wheels(target=SLEW | {"keep_out": [CONE]}),
    "schedule": on_wheels(target={"schedule": WAYPOINTS}),
    "speed wheels": on_wheels(actuators={"wheels": WHEELS | {"command": "speed", "lag": 0.1}}),
    "protection": on_wheels(
        actuators={"wheels": WHEELS | {"axes": PYRAMID}}, protection={"enabled": True}
    ),
    "filter": on_wheels(
        navigation={"filter": "mekf"},
        sensors={"gyro": {"noise": 1e-4}, "star_tracker": {"noise": 1e-4}},
    ),
    "spares": on_wheels(
        navigation={"filter": "mekf"},
        sensors={"gyro": [{"noise": 1e-4}] * 3, "star_tracker": [{"noise": 1e-4}] * 2},
        faults=[{"time": 1, "kind": "dropout", "sensor": "star_tracker"}],
    ),
    "spares alone": on_wheels(sensors={"gyro": [{"noise": 1e-4}] * 2}),
    "protected spares": on_wheels(
        orbit=ORBIT,
        actuators={"wheels": WHEELS | {"axes": PYRAMID}, "magnetorquers": COILS},
        navigation={"filter": "mekf"},
        protection={"enabled": True, "monitors": {"sensor_jump": {"response": "isolate"}}},
        sensors={
            "gyro": [{"noise": 1e-4}] * 2,
            "star_tracker": [{"noise": 1e-4}, {"noise": [1e-4, 1e-4, 8e-4]}],
            "magnetometer": [{"noise": 1e-7}] * 3,
        },
        faults=[{"time": 1, "kind": "stuck", "sensor": "gyro"}],
        sequence=["at 0.5 s isolate wheel 2", "at 2 s restore wheel 2"],
    ),
    "protection in orbit": on_wheels(orbit=ORBIT, protection={"enabled": True}),
    "protected thrusters": bare(controller=PD, target=SLEW, protection={"enabled": True}),
    "dumping": on_wheels(
        orbit=ORBIT,
        actuators={"wheels": WHEELS | {"max_speed": 50}, "magnetorquers": COILS},
        target={"pointing": "nadir"},
    ),
    "thrusters beside wheels": on_wheels(
        actuators={"wheels": WHEELS | {"max_speed": 50}, "thrusters": {"max_torque": 0.1}}
    ),
    "sequence": on_wheels(
        standby=[{"law": "rcac"}],
        sequence=[
            *(f"at {n} s target euler {n} 0 0 deg" for n in range(1, 7)),
            "set controller.K 2",
            "wait 7 s",
            "law rcac",
        ],
    ),
    "twelve wheels": on_wheels(actuators={"wheels": WHEELS | {"axes": 3 * PYRAMID}}),
}
