"""Runs on this machine."""

from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from queue import Empty, Queue

from aieda_core.base.progress import progress
from aieda_core.execution.sweeps.points import Point
from aieda_core.execution.sweeps.pool import Pool
from aieda_core.execution.sweeps.resources import local_capacity
from aieda_core.execution.sweeps.rows import Row, row_of


def locally(
    workers: int | None, points: Sequence[Point], run: Callable[[Pool, Point], Row] = Pool.run
) -> Generator[tuple[int, Row], None, None]:
    """Run the points in processes on this machine. With `workers` bound, this is a `PointRunner`."""
    capacity = local_capacity(workers, len(points))
    progress.info("Starting workers: %d", capacity.workers, extra={"activity": f"0 of {len(points):,} runs have ended"})
    threads, pool = ThreadPoolExecutor(capacity.workers), Pool(capacity)
    try:
        places = {threads.submit(copy_context().run, run, pool, point): place for place, point in enumerate(points)}
        for future in _as_ended(places):
            yield places[future], row_of(points[places[future]], future.result)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()
        threads.shutdown()


def _as_ended(futures: Collection[Future[Row]]) -> Iterator[Future[Row]]:
    """Yield the futures as they end. It polls, since with polars' signal handler Ctrl-C does not end a plain wait."""
    ended = Queue[Future[Row]]()
    for future in futures:
        future.add_done_callback(ended.put)
    remaining = len(futures)
    while remaining:
        try:
            future = ended.get(timeout=0.2)
        except Empty:
            continue
        remaining -= 1
        yield future
