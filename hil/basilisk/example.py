"""A Basilisk vehicle with two hinged panels and three wheels, slewed by RCAC.

    python -m hil.basilisk.example [PLACE ...]

It flies once for each place, by default in process, and compares their commands.
"""

import sys

import numpy as np
from Basilisk.simulation import (
    hingedRigidBodyStateEffector,
    reactionWheelStateEffector,
    simpleNav,
    spacecraft,
)
from Basilisk.utilities import RigidBodyKinematics, SimulationBaseClass, macros, simIncludeRW

from fsw.records.fields import Array
from hil.basilisk import FlightModule

TARGET = [0.1, -0.15, 0.1]  # modified Rodrigues parameters
SCENARIO = {
    "duration": 120,
    "rate": 10,
    "spacecraft": {"inertia": [10, 10, 10]},  # far off, and RCAC does not use it
    "actuators": {"wheels": {"inertia": 0.02, "max_torque": 0.1, "max_speed": "3000 rpm"}},
    "target": {"attitude": {"mrp": TARGET}},
    "controller": {"law": "rcac"},
}


def fly(place: str) -> tuple[Array, float]:
    """Each tick's motor torques, and the largest error [deg] in the last quarter."""
    simulation = SimulationBaseClass.SimBaseClass()
    process = simulation.CreateNewProcess("loop")
    process.addTask(simulation.CreateNewTask("tick", macros.sec2nano(0.05)))
    craft, panels = spacecraft.Spacecraft(), []
    craft.hub.mHub, craft.hub.IHubPntBc_B = 60.0, [[4, 0.2, -0.1], [0.2, 5, 0.3], [-0.1, 0.3, 6]]
    for side in 1, -1:
        panel = hingedRigidBodyStateEffector.HingedRigidBodyStateEffector()
        panel.mass, panel.IPntS_S = 2.0, np.diag([0.1, 0.2, 0.3]).tolist()
        panel.d, panel.k, panel.c = 0.5, 30.0, 0.1
        panel.r_HB_B, panel.dcm_HB = [[-0.4 * side], [0], [0.3]], np.diag([side, side, 1]).tolist()
        craft.addStateEffector(panel)
        panels.append(panel)
    factory, wheels = (
        simIncludeRW.rwFactory(),
        reactionWheelStateEffector.ReactionWheelStateEffector(),
    )
    for axis in np.eye(3).tolist():
        factory.create("custom", axis, Js=0.02, u_max=0.1)
    factory.addToSpacecraft("wheels", wheels, craft)
    navigation = simpleNav.SimpleNav()
    navigation.scStateInMsg.subscribeTo(craft.scStateOutMsg)

    flight = FlightModule(SCENARIO, place)
    flight.attNavInMsg.subscribeTo(navigation.attOutMsg)
    flight.rwSpeedsInMsg.subscribeTo(wheels.rwSpeedOutMsg)
    wheels.rwMotorCmdInMsg.subscribeTo(flight.rwMotorTorqueOutMsg)

    torques, states = flight.rwMotorTorqueOutMsg.recorder(), craft.scStateOutMsg.recorder()
    for module in wheels, craft, *panels, navigation, flight, torques, states:
        simulation.AddModelToTask("tick", module)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(macros.sec2nano(flight.scenario.description.duration))
    simulation.ExecuteSimulation()
    flight.close()
    last = states.sigma_BN[-len(states.sigma_BN) // 4 :]
    error = max(np.linalg.norm(RigidBodyKinematics.subMRP(x, np.array(TARGET))) for x in last)
    return torques.motorTorque[:, :3], float(np.degrees(4 * np.arctan(error)))


def main(places: list[str]) -> int:
    """1 unless each holds its target to a tenth of a degree, with the same commands."""
    flights = {place: fly(place) for place in places}
    passed = True
    for place, (torques, error) in flights.items():
        same = np.array_equal(torques, flights[places[0]][0])
        print(
            f"{place}: holds to {error:.2g}°"
            + f", with {'the same' if same else 'OTHER'} commands" * (place != places[0])
        )
        passed &= same and error < 0.1
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["local"]))
