"""The flow that runs many designs and settings."""

from collections.abc import Generator, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from prefect import flow, get_client, get_run_logger
from prefect.runtime import deployment
from prefect.settings import PREFECT_API_URL, temporary_settings
from pydantic import Field

from aieda_core.base.progress import progress
from aieda_core.base.version import source_digest
from aieda_core.execution import (
    Point,
    PointRunner,
    Row,
    is_on_this_machine,
    locally,
    on_cluster,
    reaching,
    read_sweep,
    require_dask,
    run_sweep,
    submit_plainly,
)
from aieda_core.tables.sweep import INDEX_FILE
from aieda_flows.form import OptionalText, RequiredPath
from aieda_tasks.sweep import report_sweep, run_locally, run_on_cluster

_LOOPBACK = ("127.0.0.1", "::1", "localhost")


@flow(name="aieda-sweep", persist_result=False)
def sweep_flow(
    file: RequiredPath, workers: Annotated[int, Field(ge=1)] | None = None, dask: OptionalText = None
) -> Path:
    """Run every design of a sweep file with every combination of its grid, and return the path of the index.

    Only what is missing is computed. If a run fails, the others go on, the index is written, and then the flow fails.

    Args:
        file: The sweep file, in TOML. Paths in it are relative to it.
        workers: Most runs at once. If left out, as many as cores and memory allow, or as the Dask cluster takes.
        dask: The address of a Dask scheduler, such as tcp://host:8786, whose workers see the same files. If left out,
            the runs use processes on this machine.
    """
    sweep = read_sweep(file, may_load_code=deployment.id is None)
    execute: PointRunner = partial(_on_dask, dask, workers) if dask else partial(locally, workers, run=run_locally)
    get_run_logger().info("%d to run into %s", len(sweep.points), sweep.output)
    report_sweep(run_sweep(sweep, execute), sweep.output, "aieda-sweep", "Summary of the sweep")
    return sweep.output / INDEX_FILE


def _on_dask(address: str, most: int | None, points: Sequence[Point]) -> Generator[tuple[int, Row], None, None]:
    require_dask()
    from prefect_dask import DaskTaskRunner

    def submit(point: Point) -> Any:
        # Without an address, each worker would start a temporary server of its own.
        with temporary_settings({PREFECT_API_URL: server}):
            return runner.submit(run_on_cluster, {"point": point, "program": source_digest()}).wrapped_future

    server = str(get_client(sync_client=True).api_url)
    with DaskTaskRunner(address=address) as runner:
        with reaching(address):
            client = runner.client
        if urlsplit(server).hostname in _LOOPBACK and not is_on_this_machine(client):
            progress.warning(
                "The Dask workers cannot reach the Prefect server on this machine, so it will not list each run. "
                "Set PREFECT_API_URL to a server that they can reach."
            )
            yield from on_cluster(client, partial(submit_plainly, client), most, points)
        else:
            yield from on_cluster(client, submit, most, points, unwrap=lambda state: state.result())
