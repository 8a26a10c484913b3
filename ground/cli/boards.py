"""`slewkit board` and `slewkit firmware`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from fsw.records.errors import InputError
from fsw.records.fields import choose
from ground.cli import options
from ground.cli.terminal import answer, say
from ground.report.summary import aligned
from hil.errors import BenchError
from sim.files.text import read_text
from sim.files.whole import naming, writing


def board(
    role: Annotated[str, typer.Argument(help="sensors, flight or actuators.")],
    place: Annotated[
        str,
        typer.Argument(
            help="serial:DEVICE[?baud=N], udp://HOST:PORT, or emulated:serial|udp to be given one."
        ),
    ],
) -> None:
    """Serve one role as an emulated board, until Ctrl-C. UDP with no host is loopback."""
    from hil.boards.emulated import Board
    from hil.links import places, transports
    from hil.wire.frames import ROLES

    role, at = choose(role, ROLES), places.parse_place(place)
    served = Board(role, say)
    try:
        if "udp" in (at.kind, at.where):
            host = at.where if at.kind == "udp" else places.LOOPBACK
            listening = transports.udp_socket(host, at.number, listen=True)
            host, port = listening.getsockname()[:2]
            say(f"Serving {role} at udp://{f'[{host}]' if ':' in host else host}:{port}")
            with contextlib.suppress(KeyboardInterrupt):
                served.serve_socket(listening)
            return
        if at.kind == "serial":
            stream, name = transports.SerialPort(at.where, at.number), at.text
        elif at.kind == "emulated":
            ours, _, device = places.posix().open_terminal()
            stream, name = places.posix().Descriptor(ours), f"serial:{device}"
        else:
            raise InputError(
                f"a board cannot be served at {at.text}: give a serial port or a UDP address."
            )
        say(f"Serving {role} at {name}")
        with contextlib.suppress(KeyboardInterrupt):
            served.serve_stream(stream)
    except BenchError as error:
        raise BenchError(f"{at.text}: {error}") from None


def firmware(
    port: Annotated[str, typer.Argument(help="cortex-m7 or stm32f405.")],
    out: Annotated[Path, typer.Option(help="The folder for the .elf and .bin.")] = Path(),
    export: Annotated[
        Path | None,
        typer.Option(help="Write the C sources and a Makefile here, and build nothing."),
    ] = None,
    devices: Annotated[
        Path | None, typer.Option(help="Your own device_sense and device_actuate, in C.")
    ] = None,
    baud: Annotated[
        int, typer.Option(min=2400, max=1_000_000, help="The serial line's rate.")
    ] = 115200,
    as_json: options.Json = False,
) -> None:
    """Build a firmware image that serves any role, and flies any scenario that fits."""
    from hil.firmware import build, footprint

    chosen = build.PORTS[choose(port.removeprefix("qemu:"), tuple(build.PORTS))]
    own = read_text(devices) if devices else None
    if export:
        files = build.tree(chosen, baud, own)
        for name, text in files.items():
            if (export / name).exists() and read_text(export / name) != text:
                raise InputError(
                    "exists and differs. Export to an empty folder.", source=str(export / name)
                )
        build.export(files, export)
        answer(
            as_json,
            {"files": list(files)},
            f"Wrote {len(files)} files. Build them with: make -C {export}",
        )
        return
    with naming(out):
        out.mkdir(parents=True, exist_ok=True)
    images = {kind: out / f"slewkit-{chosen.name}.{kind}" for kind in ("elf", "bin")}
    with writing(images["elf"]) as elf, writing(images["bin"]) as binary:
        built = build.cached(chosen, baud, own)
        elf.write(built.read_bytes())
        binary.write(built.with_suffix(".bin").read_bytes())
    sizes = footprint.footprint(built)
    lines = [
        ("Images", f"{images['elf']} and {images['bin']}"),
        ("Flash", f"{sizes['flash']:,} bytes"),
        ("RAM", f"{sizes['ram']:,} bytes, which leaves {sizes['free']:,} for a scenario"),
        ("Stack", f"{sizes['stack']:,} bytes at worst"),
        ("Serial", f"{baud} baud, 8N1"),
    ]
    if chosen.name == "stm32f405":
        lines += [
            ("Pins", "USART1: PA9 sends, PA10 receives"),
            ("To flash", f"st-flash write {images['bin']} 0x08000000"),
        ]
    answer(
        as_json,
        {kind: str(path) for kind, path in images.items()} | sizes,
        f"{chosen.name}\n{aligned(lines)}",
    )
