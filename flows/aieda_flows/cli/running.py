"""Carrying out requests from the command line. Each way imports only its own code, which is quicker."""

from collections.abc import Sequence

from aieda_core.base.compile_ahead import compiling_ahead
from aieda_core.execution import run_logged, stage_requests
from aieda_core.workspace import Request
from aieda_flows.cli.display import progress_display, show_summary
from aieda_flows.cli.messages import RunFailed


def carry_out(requests: Sequence[Request], direct: bool) -> None:
    with progress_display(), compiling_ahead("run"):
        requests = [each for request in requests for each in stage_requests(request)]
        if direct:
            runs = [run_logged(request) for request in requests]
        else:
            from aieda_flows.cli.through_prefect import design_runs

            runs = design_runs(requests)
    for run in runs:
        show_summary(run)


def carry_out_flow(
    request: Request, redo_from: str | None, time_limit: float | None, direct: bool, command: str = "run"
) -> None:
    from aieda_core.execution import StepFailed, run_engines
    from aieda_flows.cli.status import show_steps
    from aieda_flows.cli.through_prefect import engine_runs

    try:
        with progress_display(), compiling_ahead(command):
            runs = (run_engines if direct else engine_runs)(request, redo_from, time_limit)
    except StepFailed as error:
        raise RunFailed(str(error)) from None
    for run in runs:
        show_summary(run)
    show_steps(request.folders)
