"""Carrying out runs: one request, sweeps, watched folders and the user's engine scripts."""

from typing import TYPE_CHECKING

from aieda_core.base.imports import offered_on_first_use

if TYPE_CHECKING:
    from aieda_core.execution.ahead import head_start
    from aieda_core.execution.building import Build, prepare_build, with_system_verilog
    from aieda_core.execution.calibration import write_calibration
    from aieda_core.execution.engines.flow import check_flow, run_engines
    from aieda_core.execution.engines.job import StepJob
    from aieda_core.execution.engines.status import step_statuses
    from aieda_core.execution.engines.step import StepFailed, log_tail, run_step
    from aieda_core.execution.locations import result_locations
    from aieda_core.execution.requests import run_logged, stage_requests
    from aieda_core.execution.sweeps.cluster import (
        is_on_this_machine,
        on_cluster,
        reaching,
        require_dask,
        run_on_worker,
        submit_plainly,
        without_prefect,
    )
    from aieda_core.execution.sweeps.local import locally
    from aieda_core.execution.sweeps.points import Point
    from aieda_core.execution.sweeps.pool import Pool
    from aieda_core.execution.sweeps.process import CallFailed, CallStopped
    from aieda_core.execution.sweeps.rows import Row
    from aieda_core.execution.sweeps.running import PointRunner, SweepFailed, run_sweep
    from aieda_core.execution.sweeps.summary import finished_runs, headline, sweep_locations, sweep_markdown
    from aieda_core.execution.sweeps.sweep_file import read_sweep
    from aieda_core.execution.sweeps.watched_folders import watched_folders
    from aieda_core.execution.sweeps.watching import Scan

__all__ = [
    "Build",
    "CallFailed",
    "CallStopped",
    "Point",
    "PointRunner",
    "Pool",
    "Row",
    "Scan",
    "StepFailed",
    "StepJob",
    "SweepFailed",
    "check_flow",
    "finished_runs",
    "head_start",
    "headline",
    "is_on_this_machine",
    "locally",
    "log_tail",
    "on_cluster",
    "prepare_build",
    "reaching",
    "read_sweep",
    "require_dask",
    "result_locations",
    "run_engines",
    "run_logged",
    "run_on_worker",
    "run_step",
    "run_sweep",
    "stage_requests",
    "stages",
    "step_statuses",
    "submit_plainly",
    "sweep_locations",
    "sweep_markdown",
    "watched_folders",
    "with_system_verilog",
    "without_prefect",
    "write_calibration",
]

__getattr__ = offered_on_first_use(__name__)
