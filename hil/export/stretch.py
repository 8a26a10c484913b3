"""Records what flight was given over a stretch of simulated flight, for the self-test."""

from dataclasses import dataclass, field

from fsw._native import lib
from fsw.executive.telecommands import Answer, Telecommand
from fsw.records import layout
from sim.commanding.language import parse
from sim.director import Director
from sim.loop.loop import Loop
from sim.runner import InProcess
from sim.scenario.load import Scenario

USUAL_TICKS = 300
LAW_TICKS = 50  # for which a stretch goes on, as through commissioning,
LONGEST = 1500  # up to this many


@dataclass
class Stretch:
    name: str
    readings: list[layout.Struct] = field(default_factory=list)
    telecommands: list[tuple[int, Telecommand]] = field(default_factory=list)  # before that tick
    digest: str = ""
    law_ticks: int = 0  # on which the scenario's own law gave some command


class _Noting(InProcess):
    def __init__(self, scenario: Scenario, stretch: Stretch) -> None:
        super().__init__(scenario)
        self.stretch = stretch

    def command(self, tick: int, command: Telecommand) -> Answer:
        self.stretch.telecommands.append((tick, command))
        return super().command(tick, command)


def _fly(
    scenario: Scenario, plant: Scenario, name: str, ticks: int | None, order: str = ""
) -> Stretch:
    stretch, loop = Stretch(name), Loop(plant)
    flight = _Noting(scenario, stretch)
    director, commands = Director(loop, flight), loop.shared["commands"]
    if order:
        director.play(())
        director.order(parse(order, scenario.dictionary, director.uplink.law))
    while not loop.done and loop.tick < (ticks or LONGEST):
        enough = stretch.law_ticks >= LAW_TICKS or director.history.state.mode != "point"
        if not ticks and loop.tick >= USUAL_TICKS and enough:
            break
        loop.prepare()
        director.act()
        flight.advance(loop, loop.tick + 1)
        director.reports()
        stretch.readings.append(loop.shared["readings"].copy())
        moved = any(commands[name].any() for name in commands.dtype.names or ())
        stretch.law_ticks += moved and lib.flight_law_flew(flight.address)
    stretch.digest = loop.digest
    return stretch


def record(scenario: Scenario, ticks: int | None) -> list[Stretch]:
    """From the scenario's start. Where its law does not fly in that, also a stretch of pointing."""
    stretches = [_fly(scenario, scenario, "from the start", ticks)]
    if not stretches[0].law_ticks and scenario.flight.modes.start != "point":
        calm = scenario.changed({"initial.rate": [0, 0, 0]})
        stretches.append(_fly(scenario, calm, "of pointing from rest", ticks, "mode point"))
    return stretches
