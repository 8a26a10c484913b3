"""Who may command a console: the token, where it is kept, and which requests are let in."""

import contextlib
import ipaddress
import os
import secrets
import socket
import urllib.parse
from collections.abc import Iterator
from pathlib import Path

DEFAULT_PORT = 8750


def token_path(port: int) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state) / "slewkit" / f"console-{port}.token"


@contextlib.contextmanager
def kept(token: str, port: int) -> Iterator[None]:
    """In a file that only this user can read, for as long as the console runs."""
    path = token_path(port)
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(token)
    try:
        yield
    finally:
        path.unlink(missing_ok=True)


def is_token(given: str, token: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), token.encode())


def _is_loopback(host: str) -> bool | None:
    """None for a name that is neither an address nor localhost."""
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return None


def is_ours(host_header: str, origin: str | None, bound: str) -> bool:
    """Another site's page sends its own Origin, and one that has rebound its name its own Host."""
    try:
        host = urllib.parse.urlsplit(f"//{host_header}").hostname or ""
    except ValueError:
        return False
    if _is_loopback(bound):
        known = bool(_is_loopback(host))
    else:
        known = _is_loopback(host) is not None or host in (
            bound.lower(),
            socket.gethostname().lower(),
        )
    return known and "@" not in host_header and origin in (None, f"http://{host_header}")
