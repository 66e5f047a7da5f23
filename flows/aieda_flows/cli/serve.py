"""Serving the deployments."""

import json
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter
from cyclopts.validators import Number

from aieda_core.base.errors import InputError
from aieda_core.base.settings import Settings
from aieda_flows.cli.messages import RunFailed, printable
from aieda_flows.cli.options import PluginOption

if TYPE_CHECKING:
    from aieda_flows.background import Background

_PORT, _INTERVAL = 4200, 300
# The runs start in the user's folder, whose Python files must not stand in for modules.
_RUNNER = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING", "PYTHONSAFEPATH": "1"}
_Settings = Annotated[Settings | None, Parameter(name="*", group="Settings for the watched designs", negative=())]


def serve(
    *,
    port: Annotated[int | None, Parameter(validator=Number(gte=0, lte=65535))] = None,
    watch: Path | None = None,
    output: Path | None = None,
    interval: Annotated[int | None, Parameter(validator=Number(gte=5, lte=10**8))] = None,
    cron: str | None = None,
    settle: Annotated[int | None, Parameter(validator=Number(gte=0))] = None,
    plugin: PluginOption = None,
    settings: _Settings = None,
) -> None:
    """Serve runs of a design, of a sweep and of a watched folder to Prefect's UI and scheduler, until Ctrl-C.

    Args:
        port: Of the server that starts on 127.0.0.1 if none is configured. The default is 4200; 0 is any free one.
        watch: A folder with a folder for each design. New and changed ones are run on a schedule.
        output: The folder for their results. The default is beside the watched one, with -datasets after its name.
        interval: Seconds from one scan of the watched folder to the next. The default is 300.
        cron: When to scan it, in place of an interval, such as "0 2 * * *". The times are UTC.
        settle: Seconds for which a design's files must have been left alone before it is run. The default is 30.
        settings: What to compute and export.
        plugin: A Python file with steps of your own. It may be given several times.
    """
    from aieda_core.pipeline import named_plugins, using_plugins
    from aieda_core.steps import graph_with
    from aieda_flows.background import Ended, in_background, watch_over
    from aieda_flows.cli.orchestration import configured_server, interruptible

    if watch is None and any(option is not None for option in (output, interval, cron, settle, settings)):
        raise InputError(
            "the options about results, schedule and settings are for a watched folder; add --watch FOLDER"
        )
    if interval and cron:
        raise InputError("give either --interval or --cron")
    parameters = _watch_parameters(watch, output, settle, settings) if watch else {}
    if watch and cron is None:
        interval = interval or _INTERVAL
    try:
        with using_plugins(plugin or ()), interruptible(), ExitStack() as stack:
            graph_with(named_plugins())  # a faulty one is refused before anything starts
            address = configured_server()
            _check_cron(cron)
            servers = _server(stack, address, port)
            order = json.dumps({"interval": interval, "cron": cron, "watch_parameters": parameters})
            runner = in_background("the process that starts the runs", ["aieda_deployments", order], _log(), _RUNNER)
            programs = [*servers, stack.enter_context(runner)]
            _announce(parameters, f"on the schedule {cron!r} (UTC)" if cron else f"every {interval} s")
            watch_over(programs)
    except Ended as error:
        raise RunFailed(str(error)) from None
    except KeyboardInterrupt:
        print("Stopped.")


def _watch_parameters(
    folder: Path, output: Path | None, settle: int | None, settings: Settings | None
) -> dict[str, Any]:
    from aieda_core.execution import watched_folders

    folder, results = watched_folders(folder, output)
    given = (settings or Settings()).model_dump(mode="json", exclude_unset=True, exclude_none=True)
    if given.get("export") == []:  # in the form, an empty list is one that was left out
        given["export"] = ["none"]
    parameters = {"folder": str(folder), "settings": given}
    if output:  # else it stays empty in the form, and follows the folder that a user fills in there
        parameters["output"] = str(results)
    return parameters if settle is None else parameters | {"settle": settle}


def _check_cron(cron: str | None) -> None:
    from prefect.schedules import Cron

    try:
        if cron is not None:
            Cron(cron)
    except ValueError:
        raise InputError(
            f'--cron takes minute, hour, day, month and weekday, as in "0 2 * * *", not {cron!r}'
        ) from None


def _server(stack: ExitStack, address: str | None, port: int | None) -> list["Background"]:
    """Return a list with the server that had to be started, or an empty one if a configured server is used."""
    from aieda_flows.cli.orchestration import require_answer
    from aieda_flows.server import HOST, listening_socket, local_server

    if address:
        if port is not None:
            raise InputError(f"--port is for a server of our own, but Prefect is set to use {address}")
        require_answer(address, "unset PREFECT_API_URL to start a local one")
        _require_unserved(address)
        return []
    _lock_database(stack)
    port = _PORT if port is None else port
    try:
        listener = listening_socket(port)
    except OSError as error:
        advice = "choose another --port, or set PREFECT_API_URL to use a server that is running"
        raise RunFailed(f"cannot listen on {HOST}:{port} ({os.strerror(error.errno or 0)}); {advice}") from None
    print("Starting a Prefect server ...", flush=True)
    return [stack.enter_context(local_server(listener, embedded=False))]


def _lock_database(stack: ExitStack) -> None:
    """Refuse a second server on one database: its deployments would replace those of the first."""
    from filelock import FileLock, Timeout

    from aieda_flows.database import database_file

    home = _log().parent
    try:
        stack.enter_context(FileLock(home / f"aieda-serve-{database_file(home).stem}.lock", timeout=0))
    except Timeout:
        advice = "stop it, or give this one another PREFECT_HOME and --port"
        raise RunFailed(f"another `aieda serve` is using {home}; {advice}") from None


def _require_unserved(address: str) -> None:
    """Refuse to take over deployments that another command or a work pool is serving."""
    from prefect.client.orchestration import get_client
    from prefect.exceptions import ObjectNotFound

    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        path = f"/deployments/{client.read_deployment_by_name('aieda-watch/watch').id}"
        watch = client.request("GET", path).json()  # type: ignore[arg-type]
        if watch["status"] == "READY" and not watch["paused"]:
            other = f"the work pool {watch['work_pool_name']}" if watch["work_pool_name"] else "another `aieda serve`"
            advice = "stop it first, or pause the deployment aieda-watch/watch if it has died"
            raise RunFailed(f"{other} serves the deployments at {address}; {advice}")


def _log() -> Path:
    from prefect.settings import get_current_settings

    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    return home / "aieda-serve.log"


def _announce(watched: dict[str, Any], when: str) -> None:
    from prefect.settings import get_current_settings

    from aieda_core.execution import watched_folders

    settings = get_current_settings()
    folders = watched and watched_folders(Path(watched["folder"]), watched.get("output") and Path(watched["output"]))
    lines = [
        f"Serving design, build, sweep and watch at {settings.ui_url}",
        f"Relative paths in the forms start at {Path.cwd()}",
        *([f"Looking at {folders[0]} {when}; the results go to {folders[1]}"] if folders else []),
        f"Other commands report to this server with PREFECT_API_URL={settings.api.url}",
        "Ctrl-C stops.",
    ]
    print(*map(printable, lines), sep="\n", flush=True)


COMMANDS = (serve,)
