"""What a run's page shows beside Prefect's own lines, and in whose words."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from prefect import get_run_logger
from prefect.context import FlowRunContext
from prefect.exceptions import MissingContextError, ParameterTypeError

from aieda_core.base.advice import Audience, respelling_errors
from aieda_core.base.errors import InputError
from aieda_core.base.progress import progress
from aieda_core.execution import CallFailed, SweepFailed

_FAILED = "Finished in state Failed"


def if_deployed(form: Audience) -> Audience | None:
    """Return `form` in a run of a deployment, and None in one that a command has started."""
    context = FlowRunContext.get()
    return form if context and context.flow_run and context.flow_run.deployment_id else None


@contextmanager
def advising(form: Audience) -> Iterator[None]:
    """In a run of a deployment, have bad input's message name the form's fields in place of flags."""
    with respelling_errors(if_deployed(form)):
        yield


def _copy_to_run(record: logging.LogRecord) -> bool:
    """Copy the library's progress to the run's log, and let through what the user's own log level would have."""
    if not hasattr(record, "row"):  # each run of a sweep has a task to speak for it
        with suppress(MissingContextError):
            get_run_logger().log(record.levelno, "%s", record.getMessage())
    return logging.getLogger("aieda_core").isEnabledFor(record.levelno)


def _once_and_plainly(record: logging.LogRecord) -> bool:
    """Keep only the first record of an error, which Prefect logs for the task, the flow and the state of each."""
    error = record.exc_info[1] if record.exc_info else None
    if record.getMessage().startswith("Finished in state Running"):  # said of a run that is being cancelled
        return False
    if record.getMessage().startswith(_FAILED):
        record.msg, record.args = _FAILED, None
    elif isinstance(error, InputError | CallFailed | SweepFailed | ParameterTypeError):
        record.msg, record.args, record.exc_info = "%s", (str(error),), None
        is_first = not vars(error).get("was_logged")
        vars(error)["was_logged"] = True
        return is_first
    return True


@cache
def shape_run_logs() -> None:
    """Have each step reach the run's page as it starts and ends, and bad input take one line there."""
    progress.setLevel(logging.INFO)
    for name in (progress.name, "aieda_core.base.jit", "aieda_core.base.user_cache"):  # those tell of compiling
        logging.getLogger(name).addFilter(_copy_to_run)
    for name in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
        logging.getLogger(name).addFilter(_once_and_plainly)
