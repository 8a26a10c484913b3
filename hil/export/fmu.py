"""The exported library as a functional mock-up unit, for FMI 2.0 co-simulation."""

import hashlib
import io
import math
import os
import shlex
import subprocess
import sys
import tempfile
import uuid
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fsw.devices.signals import Commands, Readings, Valid
from fsw.executive.telecommands import Telemetry
from fsw.generators import header
from fsw.records import units
from fsw.records.fields import Spec
from fsw.records.text import printable
from hil.errors import BenchError
from hil.export.interface import FOLDER, Interface
from hil.export.library import Library
from sim.scenario.load import Scenario

IDENTIFIER = "slewkit_flight"
PLATFORMS = {"linux": "linux64/{}.so", "darwin": "darwin64/{}.dylib", "win32": "win64/{}.dll"}
BASE_UNITS = {"gram": "kg", "meter": "m", "second": "s", "ampere": "A", "radian": "rad"}
BITS = {"readings.valid": {int(bit): str(bit.name).lower() for bit in Valid}}
# Each record, its member in fmu.c's State, and how its variables' names begin.
PORTS = (
    (Readings, "readings", "readings."),
    (Commands, "commands", "commands."),
    (Telemetry, "telemetry", "telemetry."),
)


@dataclass(frozen=True)
class Variable:
    name: str
    member: str
    spec: Spec
    start: float | None  # of an input


def _variables(interface: Interface) -> Iterator[Variable]:
    spares = interface.spares.values()
    starts = {("valid", 0): sum(interface.channels), ("attitude", 0): 1}
    starts[("extra_valid", 0)] = sum(place.bit for place in spares)
    starts |= {(x.field, x.first): 1 for x in spares if x.field == "extra_attitudes"}
    for record, member, prefix in PORTS:
        for name, spec in interface.fields(record).items():
            for n in range(math.prod(spec.shape)):
                own, theirs = (f"[{n + first}]" * bool(spec.shape) for first in (0, 1))
                yield Variable(
                    prefix + name + theirs,
                    f"{member}.{name}{own}",
                    spec,
                    starts.get((name, n), 0) if record is Readings else None,
                )


def _unit(spec: Spec) -> str:
    """As Modelica writes it."""
    return spec.unit.replace("*", ".").replace("^", "")


def _description(
    scenario: Scenario, variables: list[Variable], guid: str, sources: list[str]
) -> bytes:
    d = scenario.description
    root = Element("fmiModelDescription", fmiVersion="2.0", guid=guid, generationTool="slewkit")
    root.attrib |= {
        "modelName": printable(Path(scenario.name).stem),
        "description": printable(d.description),
        "variableNamingConvention": "structured",
    }
    able = (
        "canHandleVariableCommunicationStepSize",
        "canGetAndSetFMUstate",
        "canNotUseMemoryManagementFunctions",
    )
    kind = SubElement(root, "CoSimulation", dict.fromkeys(able, "true"), modelIdentifier=IDENTIFIER)
    SubElement(kind, "SourceFiles").extend(Element("File", name=name) for name in sources)
    defined = SubElement(root, "UnitDefinitions")
    for name, spec in {_unit(x.spec): x.spec for x in variables if x.spec.unit}.items():
        powers = {BASE_UNITS[base]: f"{n:g}" for base, n in units.powers(spec.unit).items()}
        SubElement(SubElement(defined, "Unit", name=name), "BaseUnit", powers)
    SubElement(
        root,
        "DefaultExperiment",
        startTime="0",
        stopTime=repr(d.duration),
        stepSize=repr(1 / d.rate),
    )
    listed, structure = SubElement(root, "ModelVariables"), SubElement(root, "ModelStructure")
    outputs, counts = SubElement(structure, "Outputs"), {"Real": 0, "Integer": 0}
    for index, each in enumerate(variables, 1):
        kind_name, is_input = (
            "Real" if each.spec.kind == "real" else "Integer",
            each.start is not None,
        )
        words = dict(enumerate(each.spec.choices)) | BITS.get(each.name, {})
        choices = "".join(f" {n}: {word}." for n, word in words.items())
        about = {
            "name": each.name,
            "valueReference": str(counts[kind_name]),
            "description": each.spec.doc + choices,
            "causality": "input" if is_input else "output",
            "variability": "continuous" if is_input and kind_name == "Real" else "discrete",
        }
        variable = SubElement(
            listed, "ScalarVariable", about | ({} if is_input else {"initial": "exact"})
        )
        unit = {"unit": _unit(each.spec)} if each.spec.unit else {}
        SubElement(variable, kind_name, unit, start=str(each.start or 0))
        counts[kind_name] += 1
        if not is_input:
            SubElement(outputs, "Unknown", index=str(index), dependencies="")
    indent(root)
    text: bytes = tostring(root, "UTF-8", xml_declaration=True)
    return text


def _ports(variables: list[Variable], guid: str) -> str:
    macros: dict[str, object] = {"FMU_GUID": f'"{guid}"'}
    for name, is_real in ("REAL", True), ("INTEGER", False):
        own = [each for each in variables if (each.spec.kind == "real") == is_real]
        macros[f"FMU_{name}S(X)"] = " \\\n    ".join(f"X({each.member})" for each in own)
        macros[f"FMU_{name}_INPUTS"] = sum(each.start is not None for each in own)
    starts = (
        f"(r){each.member.removeprefix('readings')} = {each.start}"
        for each in variables
        if each.start
    )
    return header.header(
        "fmu_ports.h", [], [header.defines(macros | {"FMU_STARTS(r)": ", ".join(starts)})]
    )


def _binary(files: dict[str, str], sources: list[str]) -> bytes:
    compiler = shlex.split(os.environ.get("CC") or ("gcc" if sys.platform == "win32" else "cc"))
    flags = "-shared -fPIC -O2 -std=c99 -ffp-contract=off -fno-math-errno -fvisibility=hidden -I."
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            (path := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
        command = [*compiler, *flags.split(), *sources, "-lm", "-o", "built.bin"]
        try:
            done = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, errors="replace"
            )
        except OSError:
            raise BenchError(
                f"an FMU's binary needs a C compiler, and {compiler[0]} was not found. Install GCC "
                "or Clang, or name one in CC."
            ) from None
        if done.returncode:
            raise BenchError(f"the FMU's binary did not build: {done.stderr[-400:]}")
        return Path(folder, "built.bin").read_bytes()


def fmu(scenario: Scenario, library: Library) -> bytes:
    """The archive."""
    files = {
        k.removeprefix("src/"): x
        for k, x in library.files.items()
        if k.startswith(("src/", "slewkit_"))
    }
    files["fmu.c"] = (FOLDER / "fmu.c").read_text("utf-8")
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(repr(files).encode()).digest()[:16])}}}"
    variables = list(_variables(Interface(scenario.flight, library.core)))
    files["fmu_ports.h"] = _ports(variables, guid)
    sources = [name for name in files if name.endswith(".c")]
    binary = PLATFORMS.get(sys.platform, PLATFORMS["linux"]).format(IDENTIFIER)
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("modelDescription.xml", _description(scenario, variables, guid, sources))
        archive.writestr(f"binaries/{binary}", _binary(files, sources))
        for name, text in files.items():
            archive.writestr(f"sources/{name}", text)
    return data.getvalue()
