"""The planar two-body linkage (Cruz 2015, chapter 8): its parameters and its linear model."""

import numpy as np

from fsw.records.errors import InputError
from fsw.records.fields import Array, real
from fsw.records.record import Record


class Linkage(Record):
    """A base and an appendage, joined by a bending spring and turning about z.

    Torque acts on the base; the sensors ride on the appendage.
    """

    base_inertia: float = real("kg*m^2", "About the base's centre of mass.", positive=True)
    appendage_inertia: float = real("kg*m^2", "About its own centre of mass.", positive=True)
    base_mass: float = real("kg", "The base's mass.", positive=True)
    appendage_mass: float = real("kg", "The appendage's mass.", positive=True)
    base_arm: float = real("m", "From the base's centre of mass to the joint.", low=0)
    appendage_arm: float = real("m", "From the appendage's centre of mass to the joint.", low=0)
    stiffness: float = real("N*m", "Joint torque for each radian of bend.", positive=True)
    damping: float = real("N*m*s", "Joint torque for each rad/s of bending.", 0, low=0)
    bend: float = real("rad", "The base's angle less the appendage's, at the start.", 0)

    def mass_matrix(self) -> Array:
        """M of equation 8.22, with the joint straight."""
        reduced = self.base_mass * self.appendage_mass / (self.base_mass + self.appendage_mass)
        arms = np.array([self.base_arm, self.appendage_arm])
        own = np.diag([self.base_inertia, self.appendage_inertia])
        matrix: Array = own + reduced * np.outer(arms, arms)
        return matrix

    def markov_parameters(self, period: float, count: int) -> Array:
        """The appendage's angle after each tick, for a unit torque held over the first.

        The linear model is a rigid mode plus a bending mode, each solved exactly.
        """
        (base, coupling), (_, appendage) = self.mass_matrix()
        rigid = base + appendage + 2 * coupling
        bending = (base * appendage - coupling**2) / rigid
        if not 1e-6 < period * np.sqrt(self.stiffness / bending) < 1e6:
            raise InputError("the joint's frequency is out of all proportion to the rate.")
        fast, slow = np.roots([bending, self.damping, self.stiffness]).astype(complex)
        fast = fast * (1 + 1e-7) if fast == slow else fast  # critical damping
        t = period * np.arange(count + 1)
        bend = 1 - ((fast * np.exp(slow * t) - slow * np.exp(fast * t)) / (fast - slow)).real
        share = (base + coupling) * (appendage + coupling) / rigid**2
        markov: Array = np.diff(t**2 / (2 * rigid) - share * bend / self.stiffness)
        return markov
