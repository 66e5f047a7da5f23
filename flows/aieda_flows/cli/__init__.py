"""The `aieda` command. It imports Prefect, polars and numba only once a command needs them."""

import gc
import os
import sys
import threading
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

from aieda_core.base.errors import InputError
from aieda_core.base.process import tune_process
from aieda_core.base.version import VERSION
from aieda_flows.cli import build, commands, learn, publish, report, serve, sweep, workspace
from aieda_flows.cli.calibrate import calibrate
from aieda_flows.cli.evaluate import evaluate
from aieda_flows.cli.interrupts import INTERRUPTED, end_soon_after_interrupt, tell_of_interrupt
from aieda_flows.cli.messages import RunFailed, complain
from aieda_flows.cli.options import default_as_typed

DONE, FAILED, BAD_INPUT = 0, 1, 2
_EXIT_SECONDS = 5

app = App(
    name="aieda",
    help="Chip design files in, a machine-learning dataset out.",
    version=VERSION,
    default_parameter=Parameter(show_default=default_as_typed),
)
for module in (commands, build, workspace, sweep, serve, report, learn, publish):
    for function in module.COMMANDS:
        app.command(function)
app.command(calibrate)
app.command(evaluate, name="eval")


def main(words: Sequence[str] | None = None) -> int:
    """Without `words` this is the program itself, which is about to exit."""
    if words is not None:
        return _carry_out(words, owns_process=False)
    tune_process()
    status = _carry_out(sys.argv[1:], owns_process=True)
    _hasten_exit(status)
    return status


def _hasten_exit(status: int) -> None:
    gc.freeze()  # the last collection would walk all of numba and Prefect, for memory that the system takes back
    if "prefect" in sys.modules:  # its threads try for minutes to reach a server that has died
        sys.stdout.flush()
        deadline = threading.Timer(_EXIT_SECONDS, os._exit, [status])
        deadline.daemon = True
        deadline.start()


def _carry_out(words: Sequence[str], owns_process: bool) -> int:
    try:
        command, arguments, _ = app.parse_args(words, exit_on_error=False, print_error=True)
        if owns_process and command not in serve.COMMANDS:  # to which Ctrl-C is the ordinary end
            end_soon_after_interrupt(is_alone=command in commands.COMMANDS and bool(arguments.arguments.get("direct")))
        command(*arguments.args, **arguments.kwargs)
    except CycloptsError:
        return BAD_INPUT
    except InputError as error:
        complain(str(error))
        return BAD_INPUT
    except RunFailed as error:
        complain(str(error))
        return FAILED
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return FAILED
    except MemoryError:
        complain("out of memory; free some, or set AIEDA_THREADS=1 to need less")
        return FAILED
    except KeyboardInterrupt:
        tell_of_interrupt()
        return INTERRUPTED
    return DONE
