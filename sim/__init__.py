"""The truth model and the run: `sim.run(sim.load("pd-regulator", {"controller.K": 5}))`."""

from fsw.records.errors import InputError
from sim.result import Result
from sim.runner import run
from sim.scenario.load import Scenario, load

__all__ = ["InputError", "Result", "Scenario", "load", "run"]
