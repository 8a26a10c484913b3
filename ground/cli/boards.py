"""`slewkit board` and `slewkit plant`: this computer at the far end of a link."""

import contextlib
from typing import Annotated, Any

import typer

from fsw.records.errors import InputError
from fsw.records.fields import choose
from ground.cli import options
from ground.cli.flying import Outputs, check_distinct
from ground.cli.terminal import complain, say
from hil.errors import BenchError
from sim.report import summary


def _stream(place: str) -> tuple[Any, str]:
    """A serial line to serve, and its name for the other end."""
    from hil.links import children
    from hil.links.serial_line import SerialPort
    from hil.remote import places

    at = places.parse_place(place)
    if at.kind == "serial":
        return SerialPort(at.where, at.number), at.text
    if at.text == "emulated:serial":
        if terminal := children.open_terminal():
            return children.Descriptor(terminal[0]), f"serial:{terminal[2]}"
        server = children.open_socket()
        return server, f"serial:socket://{children.LOOPBACK}:{server.port}"
    raise InputError(f"nothing can be served at {at.text}. See --help for the places that can.")


def board(
    role: Annotated[str, typer.Argument(help="sensors, flight or actuators.")],
    place: Annotated[
        str,
        typer.Argument(
            help="serial:DEVICE[?baud=N], udp://HOST:PORT, or emulated:serial|udp to be given one."
        ),
    ],
    devices: Annotated[
        str | None,
        typer.Option(
            metavar="FILE.py:CLASS", help="Your own class's sense(tick) or actuate(commands)."
        ),
    ] = None,
) -> None:
    """Serve one role as a board, until Ctrl-C. UDP with no host is loopback."""
    from ground.cli.own_devices import OwnDevices
    from hil.boards.emulated import Board
    from hil.links import children
    from hil.links.udp import udp_socket
    from hil.remote import places
    from hil.wire.frames import ROLES

    role, at = choose(role, ROLES), places.parse_place(place)
    served = Board(role, say)
    if devices:
        served.use(OwnDevices(devices, role, complain))
    try:
        if "udp" in (at.kind, at.where):
            host = at.where if at.kind == "udp" else children.LOOPBACK
            listening = udp_socket(host, at.number, listen=True)
            host, port = listening.getsockname()[:2]
            say(f"Serving {role} at udp://{f'[{host}]' if ':' in host else host}:{port}")
            served.serve_socket(listening)
        else:
            stream, name = _stream(place)
            say(f"Serving {role} at {name}")
            served.serve_stream(stream)
    except KeyboardInterrupt:
        pass
    except BenchError as error:
        raise BenchError(f"{at.text}: {error}") from None
    finally:
        served.rest()


def plant(
    name: options.ScenarioName,
    place: Annotated[
        str, typer.Argument(help="The board's second line: serial:DEVICE[?baud=N] or serial:URL.")
    ],
    settings: options.Settings = None,
    as_json: options.Json = False,
    log: options.LogPath = None,
    report: options.ReportPath = None,
    plot: options.PlotPath = None,
) -> None:
    """Be the vehicle for a board that flies alone, in real time, and judge it by the truth."""
    from hil.alone.plant import Plant

    scenario = options.load(name, settings)
    check_distinct(name, log, report, plot)
    for warning in options.not_aboard(scenario):
        complain(f"warning: {warning}")
    with contextlib.ExitStack() as stack:
        try:
            stream, where = _stream(place)
            vehicle = Plant(scenario, stream)
            outputs = Outputs(stack, vehicle.loop.scenario, log, report, plot)
            complain(f"Waiting for the board at {where}")
            result = outputs.fly(vehicle.loop, vehicle, coefficients=False)
        except (BenchError, ConnectionError) as error:
            raise BenchError(f"{place}: {error}") from None
        asked = f"{vehicle.requests} readings asked for, {vehicle.rejected} frames rejected"
        if vehicle.differs:
            complain("warning: the board was built from other values than this scenario's.")
        facts = [*summary.facts(scenario, result, "the board's"), ("Board", asked)]
        outputs.draw(result, facts)
    outputs.finish(result, facts, as_json)
