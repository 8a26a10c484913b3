"""The web server's process. It talks to the loop on its standard input and output."""

import asyncio
import contextlib
import os
import queue
import socket
import sys
from collections.abc import Callable
from typing import Any

import nicegui
import uvicorn
from nicegui import run, ui

import sim
from fsw.records import units
from ground.console import api, page
from ground.console.desk import Desk
from ground.console.pipe import Message, Pipe
from hil.errors import BenchError


def _drop_process_pool() -> None:
    """NiceGUI's, which nothing here uses. Its semaphores would leak when we are killed."""
    if run.process_pool:
        run.process_pool.shutdown()
        run.process_pool = None


async def serve(pipe: Pipe, inbox: "queue.SimpleQueue[Message]", start: dict[str, Any]) -> None:
    host, port = start["host"], start["port"]
    try:
        listening = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, UnicodeError) as error:
        reason = (
            os.strerror(error.errno or 0)
            if isinstance(error, OSError) and (error.errno or 0) > 0
            else error
        )
        pipe.send(
            "failed",
            f"the console cannot listen on {host} port {port}: {reason}. "
            "Choose another with --port.",
        )
        await asyncio.sleep(10)  # the loop ends this process once it has heard
        return
    desk = Desk(sim.load(start["document"], name=start["name"]), start["about"], pipe.send)
    tasks = []
    listeners: list[Callable[[Message], None]] = [desk.receive]
    if desk.about.get("ccsds_out") or desk.about.get("ccsds_in"):
        from ground.ccsds.bridge import Bridge

        try:
            bridge = Bridge(
                desk.scenario.dictionary, desk.about["ccsds_out"], desk.about["ccsds_in"]
            )
        except BenchError as error:
            pipe.send("failed", f"a CCSDS port cannot be opened: {error}")
            await asyncio.sleep(10)
            return
        desk.about |= {"ccsds": bridge.counts, "ccsds_port": bridge.port}
        tasks.append(bridge.serve(desk.command))
        listeners.append(lambda message: bridge.tell(*message))
    app = api.routes(desk, start["token"])
    page.register(desk, start["token"])
    nicegui.app.on_startup(_drop_process_pool)
    ui.run_with(
        app,
        title="slewkit console",
        favicon="🛰",
        dark=True,
        show_welcome_message=False,
        message_history_length=100,
    )
    config = uvicorn.Config(api.Guard(app, host), log_level="error", ws_max_size=api.MAX_BODY)
    running = asyncio.create_task(uvicorn.Server(config).serve([listening]))
    pipe.send("ready", listening.getsockname()[1])
    loop = asyncio.get_running_loop()

    def relay() -> None:
        units.factor("deg/min", "rad/s")  # loads pint now, not at the first command with a unit
        while True:
            message = inbox.get()
            for listener in listeners:
                loop.call_soon_threadsafe(listener, message)

    await asyncio.gather(running, asyncio.to_thread(relay), *tasks)


def main() -> None:
    to_loop = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may get into the pipe
    if hasattr(os, "nice"):
        os.nice(5)  # where cores are few, ticks come first
    inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
    pipe = Pipe(sys.stdin.buffer, to_loop, inbox.put)
    kind, start = inbox.get()
    with contextlib.suppress(KeyboardInterrupt):
        if kind == "start":
            asyncio.run(serve(pipe, inbox, start))
    os._exit(0)


if __name__ == "__main__":
    main()
