"""Retrospective cost adaptive attitude control (Cruz 2015): its parameters and their defaults."""

from typing import Any, Self

import numpy as np

from fsw.adaptive.auto_tuning import AutoModel
from fsw.adaptive.fixed_tuning import FixedModel, FixedTuning, rigid_markov
from fsw.adaptive.learner import MAX_LAG, MAX_TAPS, Dimensions, check_solvable
from fsw.control.law import Law, Model
from fsw.devices.linkage import Linkage
from fsw.devices.vehicle import Vehicle
from fsw.guidance.target import Target
from fsw.records.errors import InputError
from fsw.records.fields import Array, choice, real

# The keys that automatic tuning honours. Any other key asks for a fixed tuning.
AUTO_KEYS = {"tuning", "delay", "switch_on"}
AUTO = {"form": "zeroth-order", "covariance": 1e3, "forgetting": 0.98, "covariance_growth": 1.0}
# Where the thesis's own values do not work, docs/thesis.md says what changed and why.
MAGNETIC = {
    "order": 10,
    "torque_unit": 1.0,
    "authority": 0.1,
    "control_weight": 10.0,
    "rate_weight": 0.1,
    "error_weight": 1e-6,
}
GIMBALS = {
    "method": "one-step",
    "form": "zeroth-order",
    "torque_unit": 1.0,
    "authority": 0.1,
    "control_weight": 0.01,
    "penalise_previous": True,
    "covariance": 1e5,
}
LINKAGE = {"method": "one-step", "control_weight": 0.1, "covariance": 1e3}


class Rcac(Law, FixedTuning):
    """u = Θφ, with Θ learned in flight so as to have made the past errors least."""

    name = "rcac"
    learns = True

    tuning: str = choice(
        "`auto` measures its own authority. Any key but `delay` and `switch_on` means `fixed`.",
        *("auto", "fixed"),
    )
    delay: float | None = real(
        "s", "The configured loop delay; by default the scenario's mean.", None, low=0
    )

    def resolved(self, vehicle: Vehicle, target: Target) -> Self:
        given = self.model_fields_set - {"use_inertia"} | (
            {"use_inertia"} if self.use_inertia else set()
        )
        if self.tuning == "auto" and "tuning" in given and (extra := sorted(given - AUTO_KEYS)):
            raise InputError('is set by tuning = "auto". Remove it, or use "fixed".', extra[0])
        if self.drive == "gimbals" and not vehicle.actuators.cmgs:
            raise InputError('"gimbals" needs actuators.cmgs.', "drive")
        delay = vehicle.delay if self.delay is None else self.delay
        if delay / vehicle.period > MAX_LAG:
            raise InputError(
                f"{delay:g} s is a history too long for memory: the limit is {MAX_LAG} ticks.",
                "delay",
            )
        law = self.but(delay=delay, rate_only=target.never_points)
        defaults = law._defaults(vehicle, self.tuning == "fixed" or bool(given - AUTO_KEYS))
        kept = given - {"tuning", "markov"}
        law = law.but(**{key: value for key, value in defaults.items() if key not in kept})
        law.check_against(law.size(vehicle))
        if law.plant == "linkage":
            check_solvable(law, law.markov[: law.markov_count, None, None], np.ones(1))
        elif law.plant != "governed":
            size = law.size(vehicle)
            G = np.eye(1 if law.plant == "axes" else 3, size.inputs)
            markov = rigid_markov(law, G, vehicle.period, size.performances, range(len(G)))
            check_solvable(law, markov, np.ones(size.performances))
        return law

    def _defaults(self, vehicle: Vehicle, fixed: bool) -> dict[str, Any]:
        if vehicle.linkage:
            return LINKAGE | self._linkage(vehicle.linkage, vehicle) | {"tuning": "fixed"}
        if {"markov", "markov_source"} & self.model_fields_set:
            raise InputError("markov and markov_source are for spacecraft.linkage only.")
        if not fixed:
            return AUTO | {"plant": "governed"}
        if self.drive == "gimbals":
            return GIMBALS | {"plant": "gimbals", "tuning": "fixed"}
        defaults: dict[str, Any] = {
            "order": 3 + self.lag(vehicle),
            "torque_unit": vehicle.reach.min(),
        }
        if vehicle.actuators.primary == "magnetorquers":
            defaults = dict(MAGNETIC)
        if self.method == "two-step":
            defaults["window"] = min(self.markov_count, 64)  # fewer leave the controls undecided
        else:  # its regressor is scaled by the Markov parameter, so P₀ must make up for that
            modelled = defaults["torque_unit"] * 3 / np.trace(vehicle.inertia)
            G = modelled if self.use_inertia else self.authority
            defaults["covariance"] = 10 / (vehicle.period * G) ** 2
        return defaults | {"plant": "axes" if self.decentralised else "body", "tuning": "fixed"}

    def _linkage(self, linkage: Linkage, vehicle: Vehicle) -> dict[str, Any]:
        markov = self.markov
        if "markov" not in self.model_fields_set:
            markov = linkage.markov_parameters(vehicle.period, MAX_TAPS)
        crossing = zero_crossing(markov)
        count = self.markov_count
        if "markov_count" not in self.model_fields_set:
            count = min(max(2 * crossing, 20), len(markov))
            if crossing > count:
                raise InputError(
                    f"the step response is still negative after {count} ticks, which is more "
                    "than the filter can hold. Lower the rate.",
                    "markov_count",
                )
        if count > len(markov):
            raise InputError(f"is more than the {len(markov)} values of `markov`.", "markov_count")
        unit = 0.95 / max(abs(markov[: max(count, 2 * crossing)].sum()), 1e-30)
        return {
            "plant": "linkage",
            "markov": markov,
            "markov_count": count,
            "order": min(count + self.lag(vehicle), MAX_TAPS),
            "torque_unit": unit,
        }

    def lag(self, vehicle: Vehicle) -> int:
        return int((self.delay or 0) / vehicle.period + 0.5)

    def size(self, vehicle: Vehicle) -> Dimensions:
        each = 1 if self.rate_only else 2
        inputs, outputs = {
            "governed": (3, 3),
            "body": (3, 3 * each),
            "axes": (1, each),
            "gimbals": (vehicle.actuators.count("cmgs"), 7),
            "linkage": (1, 1),
        }[self.plant]
        lag = 0 if self.plant == "governed" else self.lag(vehicle)  # there the predictor takes it
        return Dimensions.model_construct(
            inputs=inputs, performances=outputs, feedbacks=outputs, lag=lag, poles=0
        )

    def model(self, vehicle: Vehicle) -> Model:
        if self.plant == "governed":
            return AutoModel(self, self.size(vehicle), vehicle, self.delay or 0)
        return FixedModel(self, self.size(vehicle), vehicle)

    def warnings(self, vehicle: Vehicle) -> list[str]:
        if self.plant != "linkage" or self.markov_count >= (crossing := zero_crossing(self.markov)):
            return []
        return [
            f"controller.markov_count: {self.markov_count} is too short. The step response turns "
            f"positive at step {crossing}, and a shorter filter diverges. Use about {2 * crossing}."
        ]


def zero_crossing(markov: Array) -> int:
    """k₀ of equation 8.35: the step from which the step response stays positive."""
    return int(np.flatnonzero(np.cumsum([0, *markov]) <= 0)[-1]) + 1
