"""`slewkit firmware`."""

import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fsw.records.errors import InputError, suggestion
from fsw.records.fields import choose
from ground.cli import options
from ground.cli.terminal import answer, complain
from sim.files.folder import write_folder
from sim.files.text import read_text
from sim.files.whole import naming, writing
from sim.report.summary import aligned

if TYPE_CHECKING:
    from hil.firmware.image import Image

EXAMPLES = "hil/firmware/examples"


def _devices(path: Path) -> str:
    """A bundled example's name will do."""
    from fsw.sources import ROOT

    bundled = ROOT / EXAMPLES / f"{path}.c"
    text = read_text(bundled if not path.exists() and bundled.is_file() else path)
    name = re.sub(r"[^\w .-]", "_", path.name, flags=re.ASCII)
    return f'#line 1 "{name}"\n{text}'  # for the compiler's messages


def _wired(image: "Image", crystal: str | None, pins: str | None, plant: str | None) -> "Image":
    from hil.firmware import stm32

    if (crystal or pins or plant) and image.port.name != "stm32f405":
        raise InputError("--crystal, --pins and --plant-pins are for the stm32f405.")
    ground = stm32.line(pins, "--pins") if pins else stm32.GROUND_LINE
    spare = stm32.GROUND_LINE if ground.name == stm32.PLANT_LINE.name else stm32.PLANT_LINE
    second = stm32.line(plant, "--plant-pins") if plant else spare
    if second.name == ground.name:
        raise InputError(f"must not be on the first line's {ground.name}.", "--plant-pins")
    hertz = stm32.crystal_hz(crystal) if crystal else None
    return dataclasses.replace(image, crystal=hertz, ground_line=ground, plant_line=second)


def _warnings(image: "Image") -> list[str]:
    hooks = {"device_set_up", "device_sense", "device_actuate", *image.handlers}
    defined = re.findall(r"(?m)^void\s+(device_\w+|\w+_(?:IRQ)?Handler)\s*\(", image.devices or "")
    found = [
        f"the devices define {name}, which the firmware never calls. {suggestion(name, hooks)[:80]}"
        for name in dict.fromkeys(defined)
        if name not in hooks
    ]
    if not image.scenario:
        return found
    found += options.not_aboard(image.scenario)
    if re.search(r"\bsensors_read\s*\(", image.devices or ""):
        found += [
            "the devices call sensors_read, whose models have nothing to sense off the bench."
        ]
    if not image.devices and (needed := image.plant_baud()) > image.baud:
        found += [f"a plant needs {needed} baud to answer within a tick. Give a higher --baud."]
    return found


def _facts(image: "Image", sizes: dict[str, int | None], binary: Path) -> list[tuple[str, str]]:
    from hil.firmware.image import STACK

    stack, ram = sizes["stack"], sizes["ram"] or 0
    deepest = f"{stack:,} bytes at worst" if stack else "not known, as the devices recurse"
    lines = [("Flash", f"{sizes['flash']:,} bytes")]
    if image.scenario:
        lines += [("RAM", f"{ram - STACK:,} bytes, beside the stack")]
    else:
        lines += [("RAM", f"{ram:,} bytes, which leaves {sizes['free']:,} for a scenario")]
    lines += [
        ("Stack", f"{deepest}, of {STACK:,} set aside"),
        ("Serial", f"{image.baud} baud, 8N1"),
    ]
    if image.scenario:
        lines += [("Devices", "yours" if image.devices else "`slewkit plant`, on the second line")]
    if image.port.name == "stm32f405":
        wiring = {"Pins": image.ground_line}
        wiring |= {"Plant's pins": image.plant_line} if image.scenario and not image.devices else {}
        lines += [
            (k, f"{u.name}: {u.sends} sends, {u.receives} receives") for k, u in wiring.items()
        ]
        source = f"a crystal of {image.crystal / 1e6:g} MHz" if image.crystal else "internal"
        lines += [("Oscillator", source), ("To flash", f"st-flash write {binary} 0x08000000")]
    return lines


def firmware(
    port: Annotated[str, typer.Argument(help="cortex-m7, stm32f405 or riscv32.")],
    scenario: Annotated[
        str | None, typer.Option(help="Fly this one alone, on the board's own timer.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for the .elf and .bin.")] = Path(),
    export: Annotated[
        Path | None,
        typer.Option(help="Write the C sources and a Makefile here, and build nothing."),
    ] = None,
    devices: Annotated[
        Path | None,
        typer.Option(help="Your own drivers in C, as in devices.h; or the example, imu-and-coils."),
    ] = None,
    baud: Annotated[
        int, typer.Option(min=2400, max=1_000_000, help="The serial lines' rate.")
    ] = 115200,
    crystal: Annotated[
        str | None, typer.Option(help="STM32F405: its crystal, as in 8MHz; by default none.")
    ] = None,
    pins: Annotated[
        str | None,
        typer.Option(metavar="SENDS,RECEIVES", help="STM32F405: its UART; by default PA9,PA10."),
    ] = None,
    plant_pins: Annotated[
        str | None,
        typer.Option(metavar="SENDS,RECEIVES", help="The same for a plant; by default PA2,PA3."),
    ] = None,
    waiting: options.Waiting = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Build a firmware image: one that serves any role on the bench, or one that flies alone."""
    from hil.errors import BenchError
    from hil.firmware import build, footprint
    from hil.firmware.image import STACK, Image
    from hil.firmware.ports import PORTS

    if (settings or waiting) and not scenario:
        raise InputError("--set and --waiting need --scenario.")
    chosen = PORTS[choose(port.removeprefix("qemu:"), tuple(PORTS))]
    flown = options.load(scenario, settings) if scenario else None
    image = Image(chosen, baud, _devices(devices) if devices else None, flown, waiting)
    image = _wired(image, crystal, pins, plant_pins)
    for warning in _warnings(image):
        complain(f"warning: {warning}")
    if export:
        write_folder(export, files := image.tree())
        text = f"Wrote {len(files)} files. Build them with: make -C {export}"
        answer(as_json, {"files": list(files)}, text)
        return
    with naming(out):
        out.mkdir(parents=True, exist_ok=True)
    images = {kind: out / f"slewkit-{chosen.name}.{kind}" for kind in ("elf", "bin")}
    with writing(images["elf"]) as elf, writing(images["bin"]) as binary:
        built = build.cached(image)
        sizes = footprint.footprint(chosen, built)
        if (sizes["stack"] or 0) > STACK:
            raise BenchError(
                f"the image may need {sizes['stack']:,} bytes of stack, and has {STACK:,}. "
                "Make the devices' large arrays static."
            )
        elf.write(built.read_bytes())
        binary.write(built.with_suffix(".bin").read_bytes())
    lines = [
        ("Images", f"{images['elf']} and {images['bin']}"),
        *_facts(image, sizes, images["bin"]),
    ]
    answer(
        as_json,
        {kind: str(path) for kind, path in images.items()} | sizes,
        f"{chosen.name}{f', flying {flown.name} alone' if flown else ''}\n{aligned(lines)}",
    )
