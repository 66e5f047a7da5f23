"""How the library tells users about their input: one error type and one kind of warning."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path


class InputError(Exception):
    """A file, setting or workspace is wrong, and the user has to correct it. Running again will not help.

    Args:
        cause: What is wrong, and if possible what to do about it.
        path: The file or folder at fault, if there is one.
        line: The line in that file, counted from 1.

    All three are also attributes, and `str(error)` is "path:line: cause".

    Examples:
        >>> try:
        ...     load_design("tech.lef", "top.def")
        ... except InputError as error:
        ...     print(error.path, error.line, error.cause)
    """

    def __init__(self, cause: str, path: Path | None = None, line: int | None = None) -> None:
        super().__init__(cause, path, line)
        self.cause, self.path, self.line = cause, path, line

    def __str__(self) -> str:
        return _located(self.cause, self.path, self.line)


class InputWarning(UserWarning):
    """Something in the input is odd or missing, and the result was computed all the same.

    Examples:
        >>> warnings.simplefilter("error", InputWarning)  # raise these in place of printing them
    """


_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


def warn(cause: str, path: Path | None = None, line: int | None = None) -> None:
    """Add a warning to the enclosing `collect_warnings`, or issue a Python warning where there is none."""
    # Only the file's name: warnings are stored with the results, which may move.
    message = _located(cause, Path(path.name) if path else None, line)
    collected = _collected.get()
    if collected is None:
        from aieda_core.base.advice import PYTHON, respelled

        warnings.warn(respelled(message, PYTHON), InputWarning, stacklevel=2)
    else:
        collected.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def one_of(name: object, what: str, choices: Collection[str], advice: str = "") -> str:
    """Return `name` if it is among the choices, else raise InputError. `advice` replaces a long list of choices."""
    if not isinstance(name, str) or name not in choices:
        hint = "".join(f"did you mean {close!r}? " for close in get_close_matches(str(name), choices, 1))
        raise InputError(f"unknown {what} {name!r}; {hint}{advice or 'choose from ' + ', '.join(choices)}")
    return name


def counted(noun: str, names: Iterable[object], shown: int = 5) -> str:
    """Return a count of the distinct names with the first few of them, as in "7 cells (A, B, C, D, E, ...)"."""
    distinct = [_shortened(str(name)) for name in dict.fromkeys(names)]
    listed = ", ".join(distinct[:shown] + ["..."] * (len(distinct) > shown))
    return f"{len(distinct):,} {noun}{'' if len(distinct) == 1 else 's'} ({listed})"


def _shortened(name: str) -> str:
    """Cut the middle out of a long name, because paths and hierarchical names differ at their ends."""
    return name if len(name) <= 80 else f"{name[:20]}...{name[-57:]}"


def _located(cause: str, path: Path | None, line: int | None) -> str:
    if path is None:
        return cause
    return f"{path}: {cause}" if line is None else f"{path}:{line}: {cause}"
