"""Compiling on the other cores during a machine's first run.

numba compiles one function at a time in a process, and only once it has seen the arguments. So helper processes
work backwards through a list of the calls that a run makes, while the run itself works forwards, until they meet.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from subprocess import DEVNULL

from aieda_core.base.children import Child
from aieda_core.base.threads import thread_count
from aieda_core.base.user_cache import chosen_folder, kernels_folder

_MOST_HELPERS = 5  # beyond that, the longest kernel sets the time

_command: ContextVar[tuple[str, ExitStack] | None] = ContextVar("compiling_for", default=None)


@contextmanager
def compiling_ahead(command: str) -> Iterator[None]:
    """Let helpers compile the kernels of `run` or `build`, should the block have to compile. They end with it."""
    with ExitStack() as helpers:
        helpers.callback(_command.reset, _command.set((command, helpers)))
        yield


def start_helpers() -> None:
    """Start the helpers, if a command has asked for them and they can hand their code over through the cache."""
    if (asked := _command.get()) and kernels_folder(quiet=True) == chosen_folder("kernels"):
        (command, helpers), count = asked, min(thread_count() - 1, _MOST_HELPERS)
        for number in range(count):
            words = [sys.executable, "-P", "-m", "aieda_core.base.kernel_calls", command, str(number), str(count)]
            with suppress(OSError):  # the run then compiles alone
                helper = Child(words, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
                helpers.enter_context(helper)
