"""Running flows from a terminal: on the configured Prefect server, else on an embedded one, and quietly."""

import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from aieda_core.base.children import require_posix
from aieda_core.base.progress import progress
from aieda_flows.background import Ended, Meanwhile
from aieda_flows.cli.messages import RunFailed
from aieda_flows.server import listening_socket, local_server, plain_home

# Prefect reads its settings when it is imported. What the user has set wins.
_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_CLIENT_MAX_RETRIES": "3",  # a request to a server that has died takes 14 s, in place of a minute
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",  # the logs go to the server; the terminal has the progress
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}
_ANSWER_SECONDS = 10  # for each try; with Prefect's 60, a silent host would take minutes to report
_DELIVERY_SECONDS = 30


@contextmanager
def prefect_session(meanwhile: Meanwhile | None = None) -> Iterator[None]:
    """Let flows called inside reach a server and print nothing. Import them inside too, after Prefect is configured.

    `meanwhile` is called while an embedded server starts.
    """

    def prepare(is_ready: Callable[[], bool]) -> None:
        configured_server()
        if meanwhile:
            meanwhile(is_ready)

    _set_defaults()
    progress.info("Starting Prefect", extra={"activity": "Starting Prefect (--direct runs without it)"})
    with interruptible(), ExitStack() as stack:
        if address := None if "prefect" not in sys.modules and plain_home() else configured_server():
            require_answer(address, "unset PREFECT_API_URL, or add --direct")
        else:
            try:
                stack.enter_context(local_server(listening_socket(0), embedded=True, meanwhile=prepare))
            except Ended as error:
                raise RunFailed(f"{error}, or add --direct") from None
        stack.enter_context(
            _delivered(f"the Prefect server at {address}" if address else "the embedded Prefect server")
        )
        yield


def configured_server() -> str | None:
    """Import Prefect, quiet and without telemetry, and return the address of the API that it is set to use."""
    _set_defaults()
    logging.raiseExceptions = False  # or Prefect complains of each batch of logs that it cannot send
    gc.disable()  # collecting while Prefect builds its 500 models would add a quarter to the import, and free nothing
    try:
        from prefect.settings import get_current_settings

        return get_current_settings().api.url
    finally:
        gc.freeze()
        gc.enable()


def _set_defaults() -> None:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)


def require_answer(address: str, advice: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(httpx_settings={"timeout": _ANSWER_SECONDS}, sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise RunFailed(f"no Prefect server answers at {address} ({_first_line(fault)}); {advice}")


@contextmanager
def interruptible() -> Iterator[None]:
    """Make SIGTERM and SIGHUP unwind the block as Ctrl-C does."""
    require_posix()
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGTERM, signal.SIGHUP] if in_main_thread else []
    fatal = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]  # nohup stays in force
    for number in fatal:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _delivered(server: str) -> Iterator[None]:
    """Wait after the block until the server has the last log and event, and report a server that failed meanwhile."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    patience = _DELIVERY_SECONDS
    try:
        yield
    except Exception as error:
        if (fault := _failed_request(error)) is None:
            raise
        patience = 0
        advice = "the next run goes on from the last finished step"
        raise RunFailed(f"{server} failed during the run ({_first_line(fault)}); {advice}") from None
    finally:
        APILogWorker.drain_all(timeout=patience)
        EventsWorker.drain_all(timeout=patience)


def _failed_request(error: BaseException | None) -> BaseException | None:
    from httpx import HTTPError

    while error is not None and not isinstance(error, HTTPError):
        error = error.__cause__
    return error


def _first_line(fault: BaseException) -> str:
    return str(fault).partition("\n")[0] or type(fault).__name__
