"""The model of governor.c: the error against a rate from which the vehicle can still brake."""

import numpy as np

from fsw.adaptive.loop_gains import LoopGains
from fsw.adaptive.predictor import Prediction
from fsw.devices.vehicle import Vehicle
from fsw.navigation.estimate import Estimate
from fsw.records.fields import Array

BRAKING = 0.75  # the share of the authority that a slew plans to stop with
GYROSCOPIC = 0.5  # the share that its cruise may take
FILLING = 0.7  # the share of the rotors' momentum, and of the gyro's range, that it may take


def _cruise(vehicle: Vehicle, gains: LoopGains, state: Estimate, axis: Array) -> float:
    speeds = [0.3 / gains.slowness, 1.2 * gains.weakest**0.5, FILLING * vehicle.sensors.gyro.range]
    if vehicle.limited and not gains.averaged:
        rotors, torque = vehicle.actuators.primary in ("wheels", "cmgs"), gains.inertia @ axis
        held = state.stored_momentum + rotors * gains.inertia @ state.rate
        linear = np.linalg.norm(np.cross(axis, held) / vehicle.reach)
        square = (not rotors) * np.linalg.norm(np.cross(axis, torque) / vehicle.reach)
        speeds += [2 * GYROSCOPIC / (linear + np.sqrt(linear**2 + 4 * GYROSCOPIC * square) + 1e-30)]
        speeds += [FILLING * (vehicle.capacity or np.inf) / float(np.linalg.norm(torque))]
    return float(min(speeds))


def _closing_rate(vehicle: Vehicle, gains: LoopGains, state: Estimate, error: Array) -> Array:
    angle = float(np.linalg.norm(error))
    if angle * gains.slope**2 < 0.01 * gains.weakest:
        return gains.slope * error
    axis = error / angle
    effort = float(np.linalg.norm(gains.inertia @ axis / vehicle.reach))
    braking = BRAKING * (1 / effort if vehicle.limited else gains.weakest)
    knee = braking / gains.slope**2
    speed = gains.slope * angle if angle < knee else (2 * braking * (angle - knee / 2)) ** 0.5
    return axis * float(min(speed, _cruise(vehicle, gains, state, axis)))


def governed_rate_error(
    vehicle: Vehicle, gains: LoopGains, state: Estimate, ahead: Prediction
) -> Array:
    lead = 1 / gains.bandwidth
    error = (ahead.error + lead * ahead.rate_error) * ahead.error.any()
    effort = gains.inertia @ ahead.drift / vehicle.reach
    cancelled = ahead.drift / max(1, float(effort @ effort) * vehicle.limited)
    return ahead.rate_error + lead * cancelled + _closing_rate(vehicle, gains, state, error)
