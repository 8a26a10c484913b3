"""The PD regulator flown in Basilisk, as a whole process. Prints one JSON object.

Usage: python basilisk_pd.py DURATION [ideal|wheels] [RUNS]
"""

import json
import sys
import time

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, inertial3D, mrpFeedback, rwMotorTorque
from Basilisk.simulation import extForceTorque, reactionWheelStateEffector, simpleNav, spacecraft
from Basilisk.utilities import SimulationBaseClass, macros, simIncludeRW

INERTIA = np.diag([100.0, 75.0, 80.0])


def ideal_torque(craft, law):
    torquer = extForceTorque.ExtForceTorque()
    craft.addDynamicEffector(torquer)
    torquer.cmdTorqueInMsg.subscribeTo(law.cmdTorqueOutMsg)
    return [torquer], None


def three_wheels(craft, law):
    factory = simIncludeRW.rwFactory()
    for axis in np.eye(3):
        factory.create("custom", axis.tolist(), Js=0.1, useMaxTorque=False)
    wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
    factory.addToSpacecraft("wheels", wheels, craft)
    layout = factory.getConfigMessage()
    mixer = rwMotorTorque.rwMotorTorque()
    mixer.controlAxes_B = np.eye(3).ravel().tolist()
    mixer.rwParamsInMsg.subscribeTo(layout)
    mixer.vehControlInMsg.subscribeTo(law.cmdTorqueOutMsg)
    wheels.rwMotorCmdInMsg.subscribeTo(mixer.rwMotorTorqueOutMsg)
    law.rwParamsInMsg.subscribeTo(layout)
    law.rwSpeedsInMsg.subscribeTo(wheels.rwSpeedOutMsg)
    return [mixer, wheels], (factory, layout)


def fly(duration, actuators):
    simulation = SimulationBaseClass.SimBaseClass()
    process = simulation.CreateNewProcess("loop")
    process.addTask(simulation.CreateNewTask("tick", macros.sec2nano(0.01)))

    craft = spacecraft.Spacecraft()
    craft.hub.mHub = 750.0
    craft.hub.IHubPntBc_B = INERTIA.tolist()
    craft.hub.sigma_BNInit = [[0.1], [0.2], [-0.1]]
    craft.hub.omega_BN_BInit = np.radians([[30.0], [10.0], [-20.0]]).tolist()
    navigation = simpleNav.SimpleNav()
    navigation.scStateInMsg.subscribeTo(craft.scStateOutMsg)
    reference = inertial3D.inertial3D()
    reference.sigma_R0N = [0.0, 0.0, 0.0]
    error = attTrackingError.attTrackingError()
    error.attNavInMsg.subscribeTo(navigation.attOutMsg)
    error.attRefInMsg.subscribeTo(reference.attRefOutMsg)
    law = mrpFeedback.mrpFeedback()
    law.K, law.P, law.Ki, law.controlLawType = 5.0, 10.0, -1.0, 1
    vehicle = messaging.VehicleConfigMsg().write(
        messaging.VehicleConfigMsgPayload(ISCPntB_B=INERTIA.ravel().tolist())
    )
    law.vehConfigInMsg.subscribeTo(vehicle)
    law.guidInMsg.subscribeTo(error.attGuidOutMsg)
    devices, _keep_alive = actuators(craft, law)
    log = craft.scStateOutMsg.recorder()
    for module in [craft, navigation, reference, error, law, *devices, log]:
        simulation.AddModelToTask("tick", module)

    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(macros.sec2nano(duration))
    start = time.perf_counter()
    simulation.ExecuteSimulation()
    seconds = time.perf_counter() - start
    return seconds, list(craft.scStateOutMsg.read().sigma_BN)


if __name__ == "__main__":
    kind = three_wheels if "wheels" in sys.argv else ideal_torque
    runs = int(sys.argv[3]) if len(sys.argv) > 3 else 1
    began = time.perf_counter()
    flights = [fly(float(sys.argv[1]), kind) for _ in range(runs)]
    whole = (time.perf_counter() - began) / runs
    print(json.dumps({"loop": min(flights)[0], "run": whole, "mrp": flights[0][1]}))
