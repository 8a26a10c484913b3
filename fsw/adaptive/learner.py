"""RCAC for any plant (Cruz 2015, chapter 2): its settings, and its model."""

import collections

import numpy as np

from fsw.records.errors import InputError
from fsw.records.fields import MAX_UNITS, Array, choice, flag, real, whole
from fsw.records.record import Record

MAX_TAPS = 256
MAX_COEFFICIENTS = 4096
MAX_UNKNOWNS = 1024  # past controls that the two-step method solves for
MAX_LAG = 10_000


class Learning(Record):
    """The controller's form, and the cost that its coefficients minimise."""

    method: str = choice("Section 2.3 of the thesis, or 2.4.", "two-step", "one-step")
    form: str = choice(
        "Whether u(k) may use y(k), and whether it uses only that.",
        *("strictly-proper", "proper", "zeroth-order"),
    )
    order: int = whole("Past steps in the regressor.", 3, high=MAX_TAPS)
    fir: bool = flag("Leave past controls out of the regressor.")
    integrator: bool = flag("Add the summed performance to the regressor.")
    markov_count: int = whole("Markov parameters in the cost.", 1, low=1, high=MAX_TAPS)
    window: int = whole("Two-step: past performances in the cost.", 1, low=1, high=64)
    switch_on: int = whole("Ticks to wait before learning and acting.")
    covariance: float = real("", "P₀, the inverse of the penalty R_θ.", 100, low=1e-30)
    forgetting: float = real("", "λ, by which each step discounts the past.", 1, low=0.1, high=1)
    covariance_growth: float = real(
        "", "Forgetting lets P grow to about this many times P₀.", 1e12, low=1
    )
    drift: float = real("", "Q of the Kalman form, added to P each step.", 0, low=0)
    control_weight: float = real("", "R_u, the penalty on control.", 0, low=0)
    penalise_previous: bool = flag("One-step: R_u falls on Θφ(k−1), not on Θφ(k).")
    filtered_weight: float = real("", "One-step: the penalty on filtered control.", 0, low=0)
    change_weight: float = real("", "One-step: R_Δ, the penalty on changing Θ.", 0, low=0)

    def check_against(self, size: "Dimensions") -> None:
        """Raises InputError unless these settings suit a plant of that size."""
        if self.form == "strictly-proper" and not self.order:
            raise InputError('of 0 needs form = "zeroth-order".', "order")
        two_step = self.method == "two-step"
        for key in ("filtered_weight", "change_weight") if two_step else ("window",):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise InputError(f"has no meaning in the {self.method} method.", key)
        if self.change_weight and (self.forgetting < 1 or self.drift):
            raise InputError("cannot be used with forgetting or drift.", "change_weight")
        if (count := self.width(size) * size.inputs) > MAX_COEFFICIENTS:
            raise InputError(
                f"gives {count} coefficients; the limit is {MAX_COEFFICIENTS}.", "order"
            )
        if (
            two_step
            and (count := size.inputs * (self.markov_count + self.window - 1)) > MAX_UNKNOWNS
        ):
            raise InputError(
                f"gives {count} unknowns; the limit is {MAX_UNKNOWNS}.", "markov_count"
            )

    def lags(self) -> tuple[range, range]:
        """How many steps back each control, and each feedback, in the regressor lies."""
        order = 0 if self.form == "zeroth-order" else self.order
        return range(1, 1 if self.fir else order + 1), range(
            self.form == "strictly-proper", order + 1
        )

    def width(self, size: "Dimensions") -> int:
        controls, feedbacks = self.lags()
        summed = self.integrator * size.performances
        return len(controls) * size.inputs + len(feedbacks) * size.feedbacks + summed


class Dimensions(Record):
    """The size of the plant that a learner controls."""

    inputs: int = whole("Controls u.", 1, low=1, high=MAX_UNITS)
    performances: int = whole("Performances z, to be driven to zero.", 1, low=1, high=MAX_UNITS)
    feedbacks: int = whole("Measurements y that the controller uses.", 1, low=1, high=MAX_UNITS)
    lag: int = whole("Markov parameters before the first that is given, all zero.", high=MAX_LAG)
    poles: int = whole("The order of the one-step filter's denominator.", high=MAX_TAPS)


def stacked_markov(markov: Array, window: int) -> Array:
    """𝓗 of equation 2.46: how the last few controls enter the last `window` performances."""
    taps, rows, columns = markov.shape
    H = np.zeros((window * rows, (taps + window - 1) * columns))
    for q in range(window):
        H[q * rows : (q + 1) * rows, q * columns : (q + taps) * columns] = np.hstack(list(markov))
    return H


def check_solvable(settings: Learning, markov: Array, weights: Array) -> None:
    """The two-step method must be able to tell its past controls apart."""
    if settings.method == "two-step" and not settings.control_weight:
        H = stacked_markov(markov * np.sqrt(weights)[:, None], settings.window)
        if np.linalg.matrix_rank(H, tol=1e-6 * np.abs(H).max()) < H.shape[1]:
            raise InputError(
                "must be above zero here: these Markov parameters do not fix the retrospective "
                "controls. Or use fewer of them, or the one-step method.",
                "control_weight",
            )


class LearnerModel:
    """u(k) = Θ(k) φ(k), with Θ updated in the covariance form that the thesis prints."""

    def __init__(self, settings: Learning, size: Dimensions, markov: Array, weights: Array) -> None:
        self.settings, self.size = settings, size
        self.markov, self.weights = markov, weights  # [tap, z, u] from H(lag + 1); diag R_z
        self.denominator = np.zeros(size.poles)
        width = settings.width(size)
        unknowns = width if settings.method == "two-step" else width * size.inputs
        self.Theta, self.change = np.zeros((size.inputs, width)), np.zeros(unknowns)
        self.P = np.eye(unknowns) / (1 / settings.covariance + settings.change_weight)
        self.k, self.anchored, self.gamma = 0, 0, np.zeros(size.performances)

        def history(*shape: int) -> collections.deque[Array]:
            depth = size.lag + size.poles + settings.markov_count + settings.window + settings.order
            return collections.deque([np.zeros(shape)] * depth, depth)  # [i] is i steps back

        self.u, self.phi = history(size.inputs), history(width)
        self.z, self.y = history(size.performances), history(size.feedbacks)
        self.filtered = history(size.performances, unknowns + 1)

    def step(self, z: Array, y: Array, applied: Array, attention: float = 1) -> Array:
        s = self.settings
        self.u[0] = applied
        self.u.appendleft(np.zeros_like(applied))
        self.z.appendleft(z)
        self.y.appendleft(y)
        self.gamma = self.gamma + z
        controls, feedbacks = s.lags()
        past = [self.u[i] for i in controls] + [self.y[i] for i in feedbacks]
        self.phi.appendleft(np.concatenate(past + [self.gamma] * s.integrator))
        if s.method == "one-step":
            self._filter()
        self.k += 1
        if self.k <= s.switch_on:
            return np.zeros_like(applied)
        if attention:
            if s.forgetting < 1:
                self._forget()
            self.P += s.drift * np.eye(len(self.P))
            (self._two_steps if s.method == "two-step" else self._one_step)(attention)
        return self.Theta @ self.phi[0]

    def _gain(self, x: Array, weight: float) -> Array:
        """Equations 2.58 and 2.59, with P in Joseph's form so that rounding keeps it symmetric."""
        gain: Array = weight * self.P @ x / (1 + weight * x @ self.P @ x)
        kept = np.eye(len(x)) - np.outer(gain, x)
        self.P = kept @ self.P @ kept.T + np.outer(gain, gain) / weight
        return gain

    def _forget(self) -> None:
        s, n = self.settings, len(self.P)
        self.P, self.anchored = self.P / s.forgetting, (self.anchored + 1) % n
        self._gain(
            np.eye(n)[self.anchored], n * (1 - s.forgetting) / (s.covariance_growth * s.covariance)
        )

    def _two_steps(self, attention: float) -> None:
        s, H = self.settings, stacked_markov(self.markov, self.settings.window)
        ages = self.size.lag + np.arange(1, s.markov_count + s.window)
        U = np.concatenate([self.u[g] for g in ages])
        Z = np.concatenate([self.z[q] for q in range(s.window)])
        HR = H.T * np.tile(self.weights, s.window)
        better = np.linalg.solve(
            HR @ H + s.control_weight * np.eye(len(U)), HR @ (H @ U - Z)
        )  # 2.52
        for g, u_hat in zip(ages, better.reshape(len(ages), -1), strict=True):
            residual = u_hat - self.Theta @ self.phi[g]
            self.Theta = self.Theta + np.outer(residual, self._gain(self.phi[g], attention))

    def _filter(self) -> None:
        """[Φ_f, u_f] of equations 2.68 and 2.69."""
        out = np.zeros_like(self.filtered[0])
        for age, H in enumerate(self.markov, self.size.lag + 1):
            out += np.column_stack([np.kron(H, self.phi[age]), H @ self.u[age]])
        for age, d in enumerate(self.denominator):
            out -= d * self.filtered[age]
        self.filtered.appendleft(out)

    def _one_step(self, attention: float) -> None:
        s, before = self.settings, self.Theta.ravel()
        theta = before + s.change_weight * self.P @ self.change
        rows = [
            (row[:-1], (row[-1] - z) * R / (R + s.filtered_weight), R + s.filtered_weight)
            for row, z, R in zip(self.filtered[0], self.z[0], self.weights, strict=True)
            if R + s.filtered_weight
        ]
        if s.control_weight:
            Phi = np.kron(np.eye(self.size.inputs), self.phi[s.penalise_previous])
            rows += [(x, 0, s.control_weight) for x in Phi]
        for x, target, weight in rows:
            theta = theta + self._gain(x, attention * weight) * (target - x @ theta)
        self.Theta, self.change = theta.reshape(self.Theta.shape), theta - before
