"""RCAC for a plant of your own, with no spacecraft."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fsw._native import ffi, lib
from fsw.adaptive.learner import Dimensions, Learning, check_solvable
from fsw.memory import block, pointer
from fsw.records import layout
from fsw.records.errors import InputError
from fsw.records.fields import Array, Spec


def markov_from_zeros(first: float, zeros: ArrayLike, relative_degree: int = 1) -> Array:
    """The filter of a single-input, single-output plant from its nonminimum-phase zeros.

    `first` is its first nonzero Markov parameter (Cruz 2015, section 2.4.3.2).
    """
    polynomial = np.atleast_1d(np.poly(np.atleast_1d(zeros)))
    if np.iscomplexobj(polynomial):
        raise InputError("complex zeros must come in conjugate pairs.", "zeros")
    if relative_degree < 1:
        raise InputError("must be at least 1.", "relative_degree")
    return np.concatenate([np.zeros(relative_degree - 1), first * polynomial])


def _numbers(key: str, value: ArrayLike, size: int | None = None, **limits: Any) -> Array:
    try:
        array = Spec("", **limits).numbers(value)
    except InputError as error:
        raise error.within(key) from None
    if size is not None and array.size != size:
        raise InputError(f"must have {size} numbers, not {array.size}.", key)
    return array


class RetrospectiveController:
    """The flight code's learner, for any discrete-time plant.

    `markov` is H₁, H₂, …: numbers, or matrices of performances × inputs. `denominator` is
    d₁, d₂, … of an IIR filter Σ Hᵢq⁻ⁱ / (1 + Σ dᵢq⁻ⁱ). `weights` is the diagonal of R_z.
    `feedbacks` is the length of y, if that is not z. Other keywords are those of `Learning`.
    """

    def __init__(
        self,
        markov: ArrayLike,
        *,
        denominator: ArrayLike = (),
        weights: ArrayLike | None = None,
        feedbacks: int | None = None,
        **settings: Any,
    ) -> None:
        taps = self._taps(markov)
        if not taps.any():
            raise InputError("are all zero, so no control has any effect.", "markov")
        lag = int(np.flatnonzero(taps.any(axis=(1, 2)))[0])
        _, performances, inputs = taps.shape
        self._denominator = _numbers("denominator", denominator).ravel()
        self.settings = Learning.read(
            {"method": "one-step", **settings, "markov_count": len(taps) - lag}
        )
        self.size = Dimensions.read(
            {
                "inputs": inputs,
                "performances": performances,
                "feedbacks": feedbacks or performances,
                "lag": lag,
                "poles": len(self._denominator),
            }
        )
        self.settings.check_against(self.size)
        if self.size.poles and self.settings.method == "two-step":
            raise InputError("needs the one-step method.", "denominator")
        given = np.ones(performances) if weights is None else weights
        self._weights = _numbers("weights", given, performances, positive=True).ravel()
        structs = layout.pack(self.settings), layout.pack(self.size)
        self._memory = block(lib.plant_learner_bytes(*map(pointer, structs)))
        lib.plant_learner_start(pointer(self._memory), *map(pointer, structs))
        self._u = np.zeros(inputs)
        self.retune(markov)

    @staticmethod
    def _taps(markov: ArrayLike) -> Array:
        taps = _numbers("markov", markov)
        return taps.reshape(-1, 1, 1) if taps.ndim < 2 else taps.reshape(-1, *taps.shape[-2:])

    def retune(self, markov: ArrayLike) -> None:
        """Takes new Markov parameters of the same shape, for a plant that changes."""
        taps, size = self._taps(markov)[self.size.lag :], self.size
        if taps.shape != (self.settings.markov_count, size.performances, size.inputs):
            raise InputError("must keep the shape that they first had.", "markov")
        check_solvable(self.settings, taps, self._weights)
        arrays = np.ascontiguousarray(taps), self._denominator, self._weights
        lib.plant_learner_tune(pointer(self._memory), *map(pointer, arrays))

    def step(
        self, z: ArrayLike, y: ArrayLike | None = None, applied: ArrayLike | None = None
    ) -> Array:
        """u(k), from z(k).

        If the plant did not get u(k−1) as asked, give what it got as `applied`.
        """
        size, anything = self.size, {"low": -np.inf, "high": np.inf}
        arrays = (
            _numbers("z", z, size.performances, **anything),
            _numbers("y", z if y is None else y, size.feedbacks, **anything),
            self._u.copy()
            if applied is None
            else _numbers("applied", applied, size.inputs, **anything),
        )
        lib.learner_step(pointer(self._memory), *map(pointer, arrays), 1, pointer(self._u))
        return self._u.copy()

    @property
    def coefficients(self) -> Array:
        """Θ, with a row for each input, in the order of the regressor of equation 2.28."""
        count = self.size.inputs * self.settings.width(self.size)
        values = ffi.unpack(lib.plant_learner_theta(pointer(self._memory)), count)
        return np.reshape(values, (self.size.inputs, -1))
