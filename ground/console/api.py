"""The console's routes, and the guard in front of them and of the page."""

import asyncio
import dataclasses
import json
import time
from typing import Any

from fastapi import FastAPI, HTTPException, Request
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ground.console import access
from ground.console.desk import Desk

MAX_BODY = 1 << 20  # bytes
LONG_POLL = 1.0  # s
FEEDS = {"telemetry": "frame", "events": "event", "history": "fate"}
HEADERS = {
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Turns away any request or socket with a foreign Host or Origin."""

    def __init__(self, app: ASGIApp, bound: str) -> None:
        self.app, self.bound = app, bound

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        headers = Headers(raw=scope.get("headers", []))
        if scope["type"] == "lifespan" or access.is_ours(
            headers.get("host", ""), headers.get("origin"), self.bound
        ):
            await self.app(scope, receive, marked)
        elif scope["type"] == "http":
            await PlainTextResponse("This console answers only its own Host and Origin.", 403)(
                scope, receive, send
            )
        else:
            await send({"type": "websocket.close", "code": 1008})


def routes(desk: Desk, token: str) -> FastAPI:
    app = FastAPI(openapi_url=None)

    async def orders(request: Request, **kinds: type) -> dict[str, Any]:
        if not access.is_token(
            request.headers.get("authorization", "").removeprefix("Bearer "), token
        ):
            raise HTTPException(
                403, "the token is wrong or missing. It is in the URL that the console printed."
            )
        data = b""
        async for piece in request.stream():
            if len(data := data + piece) > MAX_BODY:
                raise HTTPException(413, f"a request is at most {MAX_BODY} bytes.")
        try:
            body = json.loads(data)
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict) or not all(
            isinstance(body.get(key), kind) for key, kind in kinds.items()
        ):
            raise HTTPException(
                400, f"the body must be a JSON object{' with ' * bool(kinds)}{', '.join(kinds)}."
            )
        return body

    @app.post("/api/command")
    async def command(request: Request) -> Any:
        text = (await orders(request, text=str))["text"]
        return _finite(
            dataclasses.asdict(await desk.command(text.encode(errors="replace").decode()))
        )

    @app.post("/api/sequence")
    async def sequence(request: Request) -> Any:
        text = (await orders(request, text=str))["text"]
        return dataclasses.asdict(
            await desk.sequence(text.encode(errors="replace").decode().splitlines())
        )

    @app.post("/api/control")
    async def control(request: Request) -> Any:
        return dataclasses.asdict(await desk.control(await orders(request)))

    @app.get("/api/status")
    async def status() -> Any:
        return {"scenario": desk.scenario.name, "stale": desk.stale, **desk.about, **desk.status}

    @app.get("/api/dictionary")
    async def dictionary() -> Any:
        return desk.scenario.dictionary.to_json()

    @app.get("/api/{name}")
    async def feed(name: str, after: int = -1, wait: bool = False) -> Any:
        """Those numbered past `after`, or with no `after` just the latest."""
        if name not in FEEDS:
            raise HTTPException(404, "no such route.")
        source, until = desk.feeds[FEEDS[name]], time.monotonic() + LONG_POLL * wait
        while source.count <= max(after, 0) and time.monotonic() < until:
            await asyncio.sleep(0.01)
        return {
            "items": source.after(after if after >= 0 else source.count - 1),
            "state": desk.status["state"],
        }

    return app


def _finite(value: Any) -> Any:
    """JSON has no infinity, which is what an absent limit is."""
    return json.loads(json.dumps(value), parse_constant=lambda name: None)
