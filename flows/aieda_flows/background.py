"""Python programs that run behind a command, and tell it when they are ready."""

import os
import select
import socket
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aieda_core.base.children import Child

_GRACE_SECONDS = 45  # Prefect gives a cancelled run 30

#: Work for the time that a program takes to start. It is given a function that tells whether the wait is over.
Meanwhile = Callable[[Callable[[], bool]], object]


@dataclass(frozen=True)
class Background:
    """A handle on a background program, which sends a byte on `line` when it is ready. The line closes when it ends."""

    name: str
    line: socket.socket
    log: Path

    def fileno(self) -> int:
        return self.line.fileno()


class Ended(Exception):
    def __init__(self, program: Background) -> None:
        super().__init__(f"{program.name} has stopped; see {program.log}")


@contextmanager
def in_background(
    name: str,
    words: Sequence[str],
    log: Path,
    environment: Mapping[str, str],
    files: Sequence[int] = (),
    meanwhile: Meanwhile | None = None,
) -> Iterator[Background]:
    """Run `python -m *words` until it is ready, and stop it afterwards with all that it has started."""
    ours, theirs = socket.socketpair()
    with ours, theirs, log.open("ab") as output:
        command, program = [sys.executable, "-P", "-m", *words], Background(name, ours, log)
        options: dict[str, Any] = {"stdin": theirs, "stdout": output, "stderr": output, "pass_fds": files}
        with Child(command, _GRACE_SECONDS, stops_its_children=True, env={**os.environ, **environment}, **options):
            theirs.close()
            if meanwhile:
                meanwhile(lambda: bool(select.select([ours], [], [], 0)[0]))
            if not ours.recv(1):
                raise Ended(program)
            yield program


def watch_over(programs: Sequence[Background]) -> None:
    """Block while all the programs run, and raise `Ended` as soon as one stops."""
    raise Ended(select.select(programs, [], [])[0][0])


def line_to_command() -> Callable[[], object]:
    """Return the function with which the program says that it is ready. Its own children do not inherit the line."""
    line = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return lambda: os.write(line, b"!")
