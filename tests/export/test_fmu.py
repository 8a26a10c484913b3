"""The FMU, in FMPy."""

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import sim
from sim.loop.loop import Loop
from sim.runner import InProcess
from tests.export.toolchains import WARNINGS, run
from tests.support import slewkit

pytestmark = pytest.mark.xdist_group("fmu")


def flown(name, ticks):
    """Each tick's readings and commands."""
    loop, rows = Loop(scenario := sim.load(name)), []
    flight = InProcess(scenario)
    for tick in range(ticks):
        loop.prepare()
        flight.advance(loop, tick + 1)
        rows.append({part: loop.shared[part].copy() for part in ("readings", "commands")})
    return rows


def value(row, variable):
    part, _, name = variable.name.partition(".")
    name, _, index = name.rstrip("]").partition("[")
    return row[part][name][int(index) - 1] if index else row[part][name]


@pytest.fixture(scope="module", params=["rcac-wheels", "cubesat-one-wheel"])
def exported(request, tmp_path_factory):
    slewkit("export", request.param, "--fmu", path := tmp_path_factory.mktemp("fmu") / "flight.fmu")
    return request.param, str(path), fmpy.read_model_description(str(path))


def test_fmpy_validates_it_and_its_ports_have_units(exported):
    _, path, about = exported
    assert validate_fmu(path) == []
    units = {x.name: x.unit for x in about.modelVariables}
    assert (units["readings.rate[3]"], units["commands.wheel_torques[1]"]) == ("rad/s", "N.m")
    base = next(x.baseUnit for x in about.unitDefinitions if x.name == "N.m")
    assert (base.kg, base.m, base.s, base.factor) == (1, 2, -2, 1)


def test_fed_a_runs_readings_it_gives_that_runs_commands_to_the_bit(exported):
    name, path, about = exported
    rows, step = flown(name, 600), float(about.defaultExperiment.stepSize)
    inputs = [x for x in about.modelVariables if x.causality == "input"]
    outputs = [x for x in about.modelVariables if x.name.startswith("commands.")]
    unit = fmpy.instantiate_fmu(fmpy.extract(path), about)
    unit.setupExperiment(startTime=100)
    unit.enterInitializationMode()
    unit.exitInitializationMode()
    time = 100.0
    for tick, row in enumerate(rows):
        for x in inputs:
            (unit.setReal if x.type == "Real" else unit.setInteger)(
                [x.valueReference], [value(row, x).item()]
            )
        if tick == 300:  # a master that tries a step, and takes it back
            kept = unit.getFMUState()
            unit.doStep(time, step)
            unit.setFMUState(kept)
        for _ in range(4):
            unit.doStep(time, step / 4)
            time += step / 4
        found = np.array(unit.getReal([x.valueReference for x in outputs]))
        assert found.tobytes() == np.array([value(row, x) for x in outputs]).tobytes(), tick
    assert any(value(row, x) for row in rows for x in outputs)
    with pytest.raises(FMICallException):
        unit.setReal([outputs[0].valueReference], [1.0])
    unit.freeInstance()


def test_a_step_longer_than_a_tick_is_warned_of(exported, capfd):
    result = fmpy.simulate_fmu(exported[1], stop_time=10, output_interval=5)
    assert result["telemetry.time"][-1] > 9 and "longer than flight's tick" in "".join(
        capfd.readouterr()
    )


def test_its_sources_build_alone_without_a_warning(exported):
    _, path, about = exported
    sources = about.buildConfigurations[0].sourceFileSets[0].sourceFiles
    run(
        "clang",
        "-shared",
        "-fPIC",
        "-I.",
        *WARNINGS.split(),
        *sources,
        folder=f"{fmpy.extract(path)}/sources",
    )
