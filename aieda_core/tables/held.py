"""The tables that a run has lately written or read, held in memory so that its next steps need not decode them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import polars as pl

MOST_BYTES = 700_000_000
_LARGEST_TABLE = MOST_BYTES // 4  # a design with a larger one needs its memory for its steps


class _HeldTables:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.is_given_up = False
        self.frames: dict[tuple[int, ...], tuple[pl.DataFrame, float]] = {}  # with sizes; the latest used is last


_held: ContextVar[_HeldTables | None] = ContextVar("held_tables", default=None)


@contextmanager
def holding_tables() -> Iterator[None]:
    """Hold tables until the outermost such block ends."""
    token = _held.set(_held.get() or _HeldTables())
    try:
        yield
    finally:
        _held.reset(token)


def hold(path: Path, frame: pl.DataFrame) -> None:
    """Remember that the file has this content, and forget the tables that have gone unused for longest."""
    if held := _held.get():
        with held.lock:
            held.frames[_identity(path)] = frame.clone(), frame.estimated_size()
            held.is_given_up |= frame.estimated_size() > _LARGEST_TABLE
            while held.frames and (held.is_given_up or sum(size for _, size in held.frames.values()) > MOST_BYTES):
                del held.frames[next(iter(held.frames))]


def held_table(path: Path) -> pl.DataFrame | None:
    if held := _held.get():
        with held.lock:
            if found := held.frames.pop(identity := _identity(path), None):
                held.frames[identity] = found
                return found[0].clone()
    return None


def _identity(path: Path) -> tuple[int, ...]:
    """Return what a published table shares with the cached one that it is a hard link to."""
    status = path.stat()
    return status.st_dev, status.st_ino or hash(path), status.st_size, status.st_mtime_ns
