"""Computing a run's first tables while it waits for a Prefect server. Its tasks then find them in the cache."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from aieda_core.base.progress import progress
from aieda_core.execution.stages import TABLE_STAGES, run_stage, start
from aieda_core.pipeline import Outcome, counting_as_computed
from aieda_core.workspace import Request, exclusive


@contextmanager
def head_start(request: Request, is_over: Callable[[], bool]) -> Iterator[None]:
    """Run stages until the wait `is_over`, and hold the workspace for the block, which carries out the request.

    The block reports those steps as if it had computed them. It also meets any fault again, and reports that.
    """
    with exclusive(request.folders):
        outcomes: list[Outcome] = []
        with _without_progress(), suppress(Exception):
            run = None
            for stage in ("parse", *TABLE_STAGES):
                if is_over():
                    break
                run = run_stage(stage, run) if run else start(request)
                outcomes = list(run.all_outcomes)
        with counting_as_computed(outcomes):
            yield


@contextmanager
def _without_progress() -> Iterator[None]:
    def drop(_record: logging.LogRecord) -> bool:
        return False

    progress.filters.insert(0, drop)  # ahead of the one that copies records to Prefect
    try:
        yield
    finally:
        progress.removeFilter(drop)
