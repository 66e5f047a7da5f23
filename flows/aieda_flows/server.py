"""A Prefect server on loopback, for as long as a command needs it."""

import gc
import os
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock

from aieda_flows.background import Background, Meanwhile, in_background, line_to_command
from aieda_flows.database import database_file, waiting_while_busy

HOST = "127.0.0.1"
_SQLITE = "sqlite+aiosqlite:///"


def listening_socket(port: int) -> socket.socket:
    """Return a socket on the port (0 for any). The server inherits it, so nothing can take the port while it starts."""
    return socket.create_server((HOST, port))


def plain_home() -> Path | None:
    """Return Prefect's home if nothing can point Prefect to a server or database, which spares importing it to ask."""
    home, project = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser(), Path("pyproject.toml")
    if any(re.fullmatch(r"PREFECT_(API_URL|PROFILE.*|.*DATABASE.*)", name.upper()) for name in os.environ):
        return None
    has_files = any(file.exists() for file in (home / "profiles.toml", Path(".env"), Path("prefect.toml")))
    return None if has_files or (project.is_file() and b"tool.prefect" in project.read_bytes()) else home


@contextmanager
def local_server(
    listener: socket.socket, *, embedded: bool, meanwhile: Meanwhile | None = None
) -> Iterator[Background]:
    """Start a server, and point this process and its children at it. An embedded one has no UI and no scheduler.

    `meanwhile` is called while the server starts, which takes seconds.
    """
    (home, has_own_database), origin = _home_and_database(), f"http://{HOST}:{listener.getsockname()[1]}"
    home.mkdir(parents=True, exist_ok=True)
    defaults = {
        # Prefect's default lets any web page that the user opens start runs.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"{origin},{origin.replace(HOST, 'localhost')}",
        # Leases in memory die with the server, and the slot that one held would stay taken for good.
        "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # the installation may be read-only
        "PREFECT_SERVER_UI_API_URL": "/api",  # also right through a forwarded port
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    environment = {**defaults, **os.environ, "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"}
    if embedded:  # the flows use no blocks, and a later server must not take them for registered
        environment["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
        environment["PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION"] = "false"
    if not has_own_database:
        environment["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = f"{_SQLITE}{database_file(home)}"
    words = [__name__, str(listener.fileno()), "embedded" if embedded else "full", str(home / "aieda-server.lock")]
    with ExitStack() as stack:
        with listener:
            log = home / "aieda-server.log"
            server = stack.enter_context(
                in_background("the Prefect server", words, log, environment, [listener.fileno()], meanwhile)
            )
        stack.enter_context(_pointed_at(f"{origin}/api"))
        yield server


def _home_and_database() -> tuple[Path, bool]:
    """Return Prefect's home, and whether the user has chosen another database than the one there."""
    if "prefect" not in sys.modules and (home := plain_home()):
        return home, False
    from prefect.settings import get_current_settings

    home, url = get_current_settings().home, get_current_settings().server.database.connection_url
    return home, not (url and url.get_secret_value() == f"{_SQLITE}{home / 'prefect.db'}")


@contextmanager
def _pointed_at(address: str) -> Iterator[None]:
    from prefect.context import refresh_global_settings_context

    unproxied = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), HOST]))
    changes = {"PREFECT_API_URL": address, "no_proxy": unproxied}
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    refresh_global_settings_context()
    try:
        yield
    finally:
        for name in changes:
            del os.environ[name]
        os.environ.update(before)
        refresh_global_settings_context()


def _serve(listener: socket.socket, embedded: bool, lock: Path) -> None:
    say_ready = line_to_command()
    gc.disable()  # starting makes many objects that stay, and little garbage
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with FileLock(lock):  # two servers must not migrate one database at once
                await super().startup(sockets)
            if self.started:
                say_ready()

    app = create_app(ephemeral=embedded, final=not embedded)  # the last tidying pays only in a server that stays
    gc.freeze()
    gc.enable()
    Server(
        uvicorn.Config(waiting_while_busy(app), log_level="warning", lifespan="on", timeout_graceful_shutdown=3)
    ).run([listener])


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2] == "embedded", Path(sys.argv[3]))
