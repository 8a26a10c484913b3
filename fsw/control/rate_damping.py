"""Rate damping and rate tracking (Schaub and Junkins 2009, chapter 8)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fsw.control.law import Law, Linear, Model, Situation, feedforward
from fsw.devices.signals import Valid
from fsw.devices.vehicle import Vehicle
from fsw.guidance.target import Target
from fsw.records.fields import Array, flag
from fsw.records.geometry import gain


class RateDamping(Law):
    """u = −P δω + feedforward. It ignores the attitude."""

    name = "rate-damping"
    needs = Valid.RATE

    P: Array = gain("N*m*s", "Damping on the rate error.", restoring=True)
    feedforward: bool | None = flag("Add the feed-forward; by default if the target moves.", None)

    def resolved(self, vehicle: Vehicle, target: Target) -> Self:
        return self.but(feedforward=target.moves) if self.feedforward is None else self

    def model(self, vehicle: Vehicle) -> Model:
        return RateDampingModel(self, vehicle)

    def linearised(self, vehicle: Vehicle) -> Linear:
        return Linear(np.zeros((3, 3)), self.P, bool(self.feedforward), steers=False)


@dataclass
class RateDampingModel(Model):
    law: RateDamping
    vehicle: Vehicle

    def torque(self, now: Situation) -> Array:
        damping = -self.law.P @ now.error.omega_BR_B
        return damping + feedforward(self.vehicle, now) if self.law.feedforward else damping
