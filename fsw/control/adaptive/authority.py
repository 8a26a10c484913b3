"""The model of authority.c: measures B in ω̇ = B u from readings and commands alone."""

import itertools
from collections.abc import Generator
from typing import TypeAlias

import numpy as np

from fsw.control.law import shortened
from fsw.devices.vehicle import Vehicle
from fsw.records.fields import Array

# Each tick it yields a command, and is sent the rate and the command that caused its last change.
Probing: TypeAlias = Generator[Array, tuple[Array, Array], None]

CLEARANCE, SMALLEST_TURN, MOST_TRIALS, LONGEST_PULSE = 12, 1e-4, 24, 300
CALM_TURN, PUSHED_TURN = 0.07, 1e-3  # rad over a block
MOST_BALANCING = 40  # blocks
SIGNS = (1, -1, -1, 1)  # of a trial's four blocks
norm = np.linalg.norm


class AuthorityModel:
    def __init__(self, vehicle: Vehicle, delay: float) -> None:
        self.vehicle, self.h, self.delay = vehicle, vehicle.period, delay
        self.scalar_only = vehicle.actuators.primary == "magnetorquers"
        self.B, self.known, self.noise = np.zeros((3, 3)), False, 0.0
        self.rate, self.longest_block = np.zeros(3), 0.0
        self.bias = np.zeros(3)  # cancels a steady torque; the caller adds it to each command
        self.stored = np.zeros(3)  # the rotors' momentum, which the caller keeps up to date

    def _ticks_in(self, seconds: float) -> int:
        return 1 + int(np.clip(seconds / self.h - 1e-6, 0, 1e6))

    def _plan(self, impulse: float) -> None:
        """A pulse grows in amplitude up to the limit, and then in length."""
        limited = self.vehicle.limited
        self.pulse = max(self._ticks_in(0.1), limited * self._ticks_in(min(impulse, LONGEST_PULSE)))
        self.amplitude = min(impulse / (self.pulse * self.h), 1 if limited else 1e12)
        self.block = self.pulse + self._ticks_in(0.15 + self.delay)

    def _threshold(self, noise_gain: float) -> float:
        speed, block = float(norm(self.rate)), self.block * self.h
        gyroscopic = 2 * speed * (speed * block) ** 3
        return max(CLEARANCE * max(noise_gain * self.noise, gyroscopic), SMALLEST_TURN / block)

    def run(self) -> Probing:
        gentle = (1 / 16 if self.vehicle.limited else 1e-4) * self._ticks_in(0.1) * self.h
        while not self.known:
            self.rate, _ = yield np.zeros(3)
            self._plan(gentle)
            self.longest_block = max(self.longest_block, self.block * self.h)
            yield from self._calm()
            self._plan(gentle)
            yield from self._listen()
            self._plan(gentle)
            yield from self._probe()
        yield from self._follow()

    def _calm(self) -> Probing:
        before = np.zeros(3)
        while True:
            start = norm(self.rate)
            for tick in range(self.block):
                speed = norm(self.rate)
                gyroscopic = self.vehicle.limited * speed * norm(self.stored / self.vehicle.reach)
                calm = speed * self.longest_block < CALM_TURN and gyroscopic < 0.3
                if calm or self.rate @ before < 0:
                    return
                before = self.rate
                self.rate, _ = yield -before / norm(before) * self.amplitude * (tick < self.pulse)
            self._plan(
                (2 if norm(self.rate) > 0.8 * start else 0.8) * self.amplitude * self.pulse * self.h
            )

    def _listen(self) -> Probing:
        rates = [self.rate]
        for _ in range(9 + self._ticks_in(self.delay)):
            self.rate, _cause = yield np.zeros(3)
            rates.append(self.rate)
        self.noise = float(np.sqrt(np.mean(np.diff(rates[-10:], 3, axis=0) ** 2) / 20))
        change = rates[-1] - rates[-8]
        pushed = norm(change) / (7 * self.h) * self.longest_block**2 > PUSHED_TURN
        clear = norm(change) > CLEARANCE * self.noise
        if pushed and clear and self.vehicle.limited and not self.scalar_only:
            yield from self._balance(change / (7 * self.h))

    def _balance(self, acceleration: Array) -> Probing:
        """Broyden's method, for the steady command that keeps the body at rest."""
        self.block = self._ticks_in(self.longest_block + 2 * self.delay)
        block, before = self.block * self.h, np.array([self.bias, acceleration])
        self.bias = self.bias - 0.25 * acceleration / norm(acceleration)
        for count in range(1, MOST_BALANCING + 1):
            latest = (yield from self._block(np.zeros(3))) / block
            (x, y), (command, acceleration), before = latest - before, latest, latest
            if count == 1:
                inverse = np.eye(3) * abs(x @ y) / (y @ y + 1e-300)
            if norm(y) * block > CLEARANCE * self.noise and x @ y > 0:
                inverse = inverse + np.outer(x - inverse @ y, y) / (y @ y)
            steady = norm(acceleration) * block**2 < PUSHED_TURN + 4 * self.noise * block
            done = count == MOST_BALANCING or (steady and norm(self.rate) * block < CALM_TURN / 2)
            unwanted = acceleration + (0 if done else 0.25 / block) * self.rate
            self.bias = shortened(command - inverse @ unwanted, 1.5)
            if done:
                return

    def _block(self, pulse: Array) -> Generator[Array, tuple[Array, Array], Array]:
        """Returns the block's impulse, and its change in rate."""
        start, impulse = self.rate, np.zeros(3)
        for tick in range(self.block):
            self.rate, cause = yield pulse * (tick < self.pulse)
            impulse = impulse + self.h * cause
        return np.array([impulse, self.rate - start])

    def _probe(self) -> Probing:
        X, Y, axes, direction = np.zeros((3, 0)), np.zeros((3, 0)), 0, np.eye(3)[0]
        for trials in itertools.count(1):
            sums = np.zeros((2, 3))
            for sign in SIGNS:
                sums += sign * (yield from self._block(sign * self.amplitude * direction))
            x, y = sums
            X, Y = np.column_stack([X, x]), np.column_stack([Y, y])
            needed, impulse = self._threshold(np.sqrt(10)), self.amplitude * self.pulse * self.h
            answer = norm(y) / (4 * impulse)
            along_field = self.scalar_only and norm(x) < 2 * impulse
            axes += bool(
                axes < 3 and (norm(y) > needed / 2 or along_field or trials > MOST_TRIALS - 6)
            )
            if axes < 3:
                direction = np.eye(3)[axes]
            elif (push := self._conclude(X, Y, needed, trials >= MOST_TRIALS)) is None:
                return
            else:
                direction, answer = push / norm(push), 1 / norm(push)
            enough = impulse if along_field else 1.3 * needed / (4 * answer)
            self._plan(
                float(np.clip(enough, impulse, (16 if self.vehicle.limited else 64) * impulse))
            )

            block = self.block * self.h
            if norm(self.rate) * block > 2 * CALM_TURN and block > self.longest_block:
                self.longest_block = block
                return

    def _conclude(self, X: Array, Y: Array, needed: float, last: bool) -> Array | None:
        """The input that shows the least-known direction, or None if probing is over."""
        if self.scalar_only:
            self.B = np.eye(3) * np.sum(X * Y) / np.sum(X * X)
            self.known = bool(self.B[0, 0] > 0)
            return None
        try:
            self.B = Y @ X.T @ np.linalg.inv(X @ X.T)
            doubt, inverse = np.linalg.inv(Y @ Y.T), np.linalg.inv(self.B)
        except np.linalg.LinAlgError:
            return None
        if last or np.trace(doubt) * needed**2 < 3:
            self.known = bool(np.linalg.det(self.B) > 0)
            return None
        dominant = np.linalg.matrix_power(doubt / np.trace(doubt), 16)
        weakest = dominant[np.argmax(np.diag(dominant))]
        push: Array = inverse @ weakest / norm(weakest)
        return push

    def _follow(self) -> Probing:
        before = yield from self._block(np.zeros(3))
        while True:
            latest = yield from self._block(np.zeros(3))
            (x, y), before = latest - before, latest
            expected, speed, block = self.B @ x, norm(self.rate), self.block * self.h
            size = float(norm(expected))
            gyroscopic = speed * block * (speed**2 * block + norm(latest[1]))
            if not self.scalar_only and size >= max(2 * float(gyroscopic), self._threshold(2)):
                miss = shortened(y - expected, size)
                self.B = self.B + 0.3 / size**2 * np.outer(miss, expected) @ self.B
