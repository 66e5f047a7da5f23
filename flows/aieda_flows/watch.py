"""The flow that a schedule starts: it runs the designs of a folder that are new or changed."""

from typing import Annotated

from prefect import flow, get_run_logger
from pydantic import Field

from aieda_core.base.advice import WATCH_FORM
from aieda_core.base.errors import counted
from aieda_core.base.settings import Settings
from aieda_core.execution import Scan, watched_folders
from aieda_flows.form import OptionalPath, RequiredPath, SomeSettings
from aieda_tasks.logs import advising, shape_run_logs
from aieda_tasks.sweep import report_sweep, run_locally

shape_run_logs()


@flow(name="aieda-watch", persist_result=False)
def watch_flow(
    folder: RequiredPath,
    output: OptionalPath = None,
    settle: Annotated[int, Field(ge=0)] = 30,
    retry_failed: bool = False,
    workers: Annotated[int, Field(ge=1)] | None = None,
    settings: SomeSettings = None,
) -> list[str]:
    """Run the designs of a folder that are new or have changed since the last scan.

    It returns their names. If one fails, the others go on, the index is written, and then the flow fails.

    Args:
        folder: It has a folder for each design. Names that start with . or _ are passed over.
        output: The folder for the workspaces and their index. If empty, the watched one's path with -datasets added.
        settle: Seconds for which a design's files must have been left alone before it is run.
        retry_failed: Also run the designs that failed and have not changed since.
        workers: Most runs at once. If left out, as many as cores and memory allow.
        settings: What to compute and export. An empty field takes its default.
    """
    with advising(WATCH_FORM):
        (folder, output), logger = watched_folders(folder, output), get_run_logger()
    scan = Scan(folder, output, settings or Settings(), settle, retry_failed, WATCH_FORM)
    logger.info("%s: %d to run into %s, %d unchanged", folder, len(scan.due), output, len(scan.unchanged))
    for name, reason in scan.due.items():
        logger.info("%s: %s", name, reason)
    if scan.unsettled:
        logger.info("Still being written, and left for a later scan: %s", counted("design", scan.unsettled))
    if scan.loose_files:
        logger.warning("Not run: %s. Put each design in a folder of its own.", counted("file", scan.loose_files))
    if scan.gone:
        logger.info("Gone, and taken off the index: %s", counted("design", scan.gone))
    for name, error in scan.still_failed.items():
        logger.warning("%s failed before, and has not changed: %s", name, error)
    if (rows := scan.carry_out(workers, run_locally)) is not None:
        report_sweep(rows, output, "aieda-watch", "The new and changed designs")
    return list(scan.due)
