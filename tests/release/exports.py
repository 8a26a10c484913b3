"""An exported library as its users depend on it: its header, its FMU and its saved state."""

import io
import re
import zipfile
from unittest import mock
from xml.etree import ElementTree

import cffi
import numpy as np
from pytest import approx

import sim
from hil.export import fmu
from sim.loop.loop import Loop
from sim.runner import InProcess

BUILT_BY_MAKE_TEST = ("cubesat-day", "rcac-wheels", "protected")  # `make release` builds the rest
LEARNED = ("gyro_bias", "field_bias", "lag")  # as telemetry has them


def scenario_of(folder):
    return sim.load(folder / "scenario.json")


def declarations(header):
    """Each function, member, enumerator and macro, with what a program may rely on of it.

    The sizes of flight's memory, of its saved state and of a telecommand's `values` may change,
    as a program has them from the header.
    """
    text = re.sub(r"(?s)/\*.*?\*/|#ifdef __cplusplus.*?#endif", "", header)
    found = {name: value.strip() for name, value in re.findall(r"(?m)^#define (\w+)(.*)", text)}
    if "SLEWKIT_SAVED_BYTES" in found:
        found["SLEWKIT_SAVED_BYTES"] = "a size"
    text = re.sub(r"(?m)^#.*|(?<=\[)(sizeof[^]]*|SLEWKIT_SAVED_BYTES)", "", text)
    (ffi := cffi.FFI()).cdef(text.replace("memory[]", "memory[1]"))
    library = ffi.dlopen(None)
    for name in dir(library):
        if name.isupper():
            found[name] = getattr(library, name)
    for result, name, arguments in re.findall(r"(?m)^(\w[\w *]*?)(slewkit_\w+)(\([^)]*\));", text):
        found[name] = " ".join(re.sub(r"\w+(?=(\[\])?[,)])", "", result + arguments).split())
    for name in ffi.list_types()[0]:
        found[name] = (kind := ffi.typeof(name)).kind
        for place, (member, field) in enumerate(kind.fields if kind.kind == "struct" else ()):
            form = field.type.cname
            found[f"{name}.{member}"] = place, form.split("[")[0] if member == "values" else form
    return found


def fmu_variables(scenario, library):
    """A line for each. The binary is left unbuilt: tests/export holds it to this description."""
    with mock.patch.object(fmu, "_binary", return_value=b""):
        archive = zipfile.ZipFile(io.BytesIO(fmu.fmu(scenario, library)))
    root = ElementTree.fromstring(archive.read("modelDescription.xml"))
    lines = [f"FMI {root.get('fmiVersion')} {root.find('CoSimulation').get('modelIdentifier')}"]
    for each in root.iter("ScalarVariable"):
        (kind,) = each
        words = each.get("name"), each.get("causality"), kind.tag, each.get("valueReference")
        lines.append(f"{' '.join(words)} {kind.get('unit', '')}".strip())
    return lines


def learned(computer):
    """What a computer that has just been restored shows, before it has any reading."""
    found, c = {"time": computer.c.slewkit_time(computer.flight), "coefficients": []}, computer.c
    while True:
        count = len(found["coefficients"])
        answer = computer.command(id=count + 1, code=c.SLEWKIT_DO_DOWNLOAD, index=count)
        found["coefficients"] += list(answer.values)[: answer.count]
        if not answer.count or count + answer.count >= answer.total:
            break
    c.slewkit_step(computer.flight, computer.new("Readings"), computer.new("Commands"))
    telemetry = computer.new("Telemetry")
    assert c.slewkit_telemetry(computer.flight, telemetry)
    for name in set(LEARNED) & set(dir(telemetry)):
        value = getattr(telemetry, name)
        found[name] = value if isinstance(value, float) else list(value)
    return dict(sorted(found.items()))


def assert_restores(computer, state, then):
    """From the state alone, and from today's SLEWKIT_SAVED_BYTES of the flash that holds it, which
    is what a program that was only built again passes."""
    room = computer.c.SLEWKIT_SAVED_BYTES
    for given in state, state.ljust(room, b"\xff")[:room]:
        assert computer.reset(given) == computer.c.SLEWKIT_RESTORED
        now = learned(computer)
        for name, value in then.items():
            assert now[name] == approx(value, rel=1e-9, abs=1e-15), name


def resumed(computer, scenario, state, seconds):
    """Resets a vehicle at the state's time. The RMS error over the last tenth of what follows."""
    assert computer.reset(state) == computer.c.SLEWKIT_RESTORED
    time = computer.c.slewkit_time(computer.flight)
    scenario = scenario.changed({"duration": max(time + seconds, scenario.description.duration)})
    loop, flight = Loop(scenario), InProcess(scenario)
    for tick in range(round(time * scenario.description.rate)):
        loop.prepare()
        flight.advance(loop, tick + 1)
    errors = computer.fly(loop, seconds)
    return {
        "error": float(np.sqrt(np.mean(np.square(errors[-len(errors) // 10 :])))),
        "probed": any(getattr(each, "probing", 0) for each in computer.telemetry),
    }
