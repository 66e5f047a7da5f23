"""Carrying out requests from the command line as flow runs."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib import import_module

from aieda_core.execution import check_flow, head_start
from aieda_core.pipeline import Step, import_code, step_digest
from aieda_core.steps import GRAPH, graph_with
from aieda_core.workspace import Planner, Request, Run
from aieda_flows.cli.orchestration import prefect_session


def design_runs(requests: Sequence[Request]) -> list[Run]:
    graph_with(requests[0].plugins)
    planner = Planner(requests[0])
    planner.plan(planner.stated_stage)  # a mistyped name should not have to wait for a server

    def start_early(is_ready: Callable[[], bool]) -> None:
        import_module("aieda_flows.design")
        stack.enter_context(head_start(requests[0], is_ready))

    with ExitStack() as stack, prefect_session(start_early):
        from aieda_flows.datasets import collect_runs
        from aieda_flows.design import design_flow

        with collect_runs() as runs:
            for request in requests:
                design_flow(
                    workspace=request.folders.root,
                    files=list(request.files),
                    paths=request.path_file,
                    stage=request.design_stage,
                    settings=request.settings,
                    rc=request.rc_file,
                    without=list(request.without),
                    tool=request.folders.tool,
                    force=request.force,
                    scenarios=request.scenario_files,
                )
        return runs


def engine_runs(request: Request, redo_from: str | None, time_limit: float | None) -> list[Run]:
    folders = request.folders
    check_flow(folders, redo_from, time_limit)  # before the wait for a server
    with prefect_session(_load_code):
        from aieda_flows.datasets import collect_runs
        from aieda_flows.engines import engine_flow

        without = list(request.without)
        with collect_runs() as runs:
            engine_flow(
                folders.root,
                redo_from,
                time_limit,
                request.settings,
                without,
                folders.tool,
                request.force,
                request.scenario_files,
            )
        return runs


def _load_code(_is_ready: Callable[[], bool]) -> None:
    """Import the flows and the steps, and take the steps' digests, all of which a run would otherwise wait for."""
    import_module("aieda_flows.design")
    steps = [step for step in GRAPH.steps.values() if isinstance(step, Step)]
    import_code(steps)
    for step in steps:
        step_digest(step)
