"""Runs on a Dask cluster. Each of its workers keeps a pool, so a run that crashes takes no worker with it."""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from itertools import islice
from socket import gethostname
from typing import Any

from aieda_core.base.errors import InputError
from aieda_core.base.limits import number_from_environment
from aieda_core.base.progress import progress
from aieda_core.base.version import source_digest
from aieda_core.execution.sweeps.points import Point
from aieda_core.execution.sweeps.pool import Pool
from aieda_core.execution.sweeps.process import CallFailed
from aieda_core.execution.sweeps.resources import Capacity, usable_memory
from aieda_core.execution.sweeps.rows import Row, row_of

_pools: dict[str, Pool] = {}  # by the address of the Dask worker
_pools_lock = threading.Lock()


def require_dask() -> None:
    if not all(map(find_spec, ("distributed", "prefect_dask"))):
        raise InputError("a Dask cluster needs prefect-dask; install it with: pip install 'aieda-pipeline[dask]'")


@contextmanager
def reaching(address: str) -> Iterator[None]:
    """Turn a failure to connect to the Dask scheduler into a clear message."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"expected a Dask scheduler's address, as in tcp://host:8786, not {address!r}") from error
    except OSError as error:
        raise OSError(f"no Dask scheduler answers at {address}") from error


def without_prefect(address: str, most: int | None, points: Sequence[Point]) -> Generator[tuple[int, Row], None, None]:
    """Run the points on Dask. With `address` and `most` (runs at once) bound, this is a `PointRunner`."""
    from distributed import Client

    with reaching(address):
        client = Client(address, set_as_default=False)
    with client:
        yield from on_cluster(client, partial(submit_plainly, client), most, points)


def submit_plainly(client: Any, point: Point) -> Any:
    return client.submit(run_on_worker, point, source_digest(), pure=False)


def is_on_this_machine(client: Any) -> bool:
    """Return whether all workers run on this machine. Until there are any, the scheduler's host decides."""
    hosts = client.run(gethostname).values() or [client.run_on_scheduler(gethostname)]
    return set(hosts) == {gethostname()}


def on_cluster(
    client: Any,
    submit: Callable[[Point], Any],
    most: int | None,
    points: Sequence[Point],
    unwrap: Callable[[Any], Row] = lambda result: result,
) -> Generator[tuple[int, Row], None, None]:
    """Submit the points and yield their rows as they end. Dask gives the runs of a worker that dies to another."""
    from distributed import as_completed

    if not client.nthreads():
        progress.warning("The Dask cluster has no workers yet; waiting for one.")
    waiting, places, ended = enumerate(points), {}, as_completed(loop=client.loop)

    def start(count: int | None) -> None:
        for place, point in islice(waiting, count):
            places[future := submit(point)] = place
            ended.add(future)

    try:
        start(most)
        for future in ended:
            place = places.pop(future)
            row = row_of(points[place], lambda: unwrap(future.result()))  # noqa: B023 - called at once
            future.release()  # or it would run again if its worker died
            start(1)
            yield place, row
    finally:
        with suppress(OSError, RuntimeError):  # the scheduler may be gone
            client.cancel(list(places))
            client.run(_stop_idle, on_error="ignore")


def run_on_worker(point: Point, program: str) -> Row:
    """Run a point on a Dask worker, whose source digest must equal `program`, that of the sweep's own release."""
    from distributed import get_worker

    worker = get_worker()
    if program != source_digest():
        raise CallFailed(f"the Dask worker {worker.address} has another release of aieda-pipeline")
    if not point.workspace.parent.is_dir():
        raise CallFailed(f"the Dask worker {worker.address} does not see {point.workspace.parent}; it must be shared")
    with _pools_lock:
        if worker.address not in _pools:
            memory = min(worker.memory_manager.memory_limit or usable_memory(), usable_memory())
            threads = number_from_environment("AIEDA_THREADS", 1)  # a worker has a thread for each core
            _pools[worker.address] = Pool(Capacity(worker.state.nthreads, threads, memory))
    return _pools[worker.address].run(point)


def _stop_idle() -> None:
    for pool in list(_pools.values()):
        pool.stop_idle()
