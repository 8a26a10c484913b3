"""What flies. It knows nothing of the plant, files, links or clocks."""

from fsw.adaptive.any_plant import RetrospectiveController, markov_from_zeros
from fsw.control.law import Model, Situation
from fsw.devices.signals import Commands, Readings, Valid
from fsw.executive.flight import Flight
from fsw.records.errors import InputError

__all__ = [
    "Commands",
    "Flight",
    "InputError",
    "Model",
    "Readings",
    "RetrospectiveController",
    "Situation",
    "Valid",
    "markov_from_zeros",
]
