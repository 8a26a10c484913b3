"""A linkage's Markov parameters, by striking the nonlinear plant."""

import numpy as np

from fsw.adaptive.learner import MAX_TAPS
from fsw.devices.linkage import Linkage
from fsw.memory import pointer
from fsw.records import layout
from fsw.records.fields import Array
from sim._native import lib
from sim.plant.body import Truth

BEND = 1e-4  # rad that the blow may bend the joint, so that the answer is linear


def impulse_response(linkage: Linkage, period: float) -> Array:
    """The appendage's angle after each tick, for each N·m held over the first."""
    struct, truth = layout.pack(linkage), layout.blank(Truth)
    torque = BEND * linkage.stiffness
    angles = np.empty(MAX_TAPS)
    for tick in range(MAX_TAPS):
        lib.linkage_advance(pointer(struct), pointer(truth), 0 if tick else torque, period, np.inf)
        angles[tick] = truth["appendage_angle"]
    return angles / torque
