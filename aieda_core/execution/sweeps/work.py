"""What a worker process does for one point."""

import time

from aieda_core.base.advice import respelling_errors
from aieda_core.execution.requests import run_logged
from aieda_core.execution.sweeps.builds import build_request, built
from aieda_core.execution.sweeps.points import Point
from aieda_core.execution.sweeps.resources import estimated_memory, peak_memory, reset_peak_memory
from aieda_core.execution.sweeps.rows import Row, finished_row
from aieda_core.execution.sweeps.sources import request_for
from aieda_core.workspace import ROUTE, Planner, Request


def prepare(point: Point) -> tuple[Request, int]:
    """Return the point's request, and an estimate of the memory that its run takes."""
    with respelling_errors(point.audience):
        request = build_request(point) if point.build else request_for(point)
        inputs = Planner(request).inputs(request.design_stage or ROUTE)
    return request, estimated_memory(inputs)


def carry_out(point: Point, request: Request) -> Row:
    if point.build:
        with respelling_errors(point.audience):
            request = built(point, request)
    reset_peak_memory()
    start, cpu_start = time.perf_counter(), time.process_time()
    with respelling_errors(point.audience):
        row = finished_row(point, run_logged(request))
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    return row | {"seconds": seconds, "cpu_seconds": cpu_seconds, "peak_memory": peak_memory()}
