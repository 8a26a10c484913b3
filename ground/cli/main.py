"""The entry point: the list of commands, and how failures become exit statuses."""

import gc
import os
import signal
import sys

import typer

from fsw.records.errors import InputError
from ground.cli import (
    USUAL_COLLECTION,
    bench,
    boards,
    campaign,
    console,
    design,
    export,
    firmware,
    flying,
    identify,
    scenarios,
)
from ground.cli.terminal import complain
from hil.errors import BenchError

app = typer.Typer(
    help="Spacecraft attitude control, from a paper to a board.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(scenarios.list_scenarios)
app.command()(scenarios.init)
app.command()(scenarios.schema)
app.command()(flying.run)
app.command()(bench.hil)
app.command()(export.export)
app.command()(boards.board)
app.command()(boards.plant)
app.command()(firmware.firmware)
app.command()(bench.verify)
app.command()(bench.replay)
app.command()(bench.convert)
app.command()(identify.identify)
app.command()(campaign.campaign)
app.command()(console.console)
app.command(context_settings={"ignore_unknown_options": True})(console.send)  # -4 is a value
app.command()(console.watch)
app.command()(console.dictionary)
app.add_typer(design.app, name="design")


def main() -> None:
    gc.freeze()  # the imports' objects, so that no search for garbage in a tick goes through them
    gc.set_threshold(*USUAL_COLLECTION)
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    for stop in signal.SIGINT, signal.SIGTERM:  # even in a background job, which ignores Ctrl-C
        signal.signal(stop, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)  # so that actuators are zeroed
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except InputError as error:
        complain(str(error))
        sys.exit(2)
    except BenchError as error:
        complain(str(error))
        sys.exit(3)
    except MemoryError:
        complain("out of memory. Make the scenario smaller, or allow the process more.")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # standard output may be what failed
        if not isinstance(error, BrokenPipeError):
            complain(f"{error.filename or 'output'}: {error.strerror or error}.")
        sys.exit(2)
