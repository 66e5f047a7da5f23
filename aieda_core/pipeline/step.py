"""What a step is. Order, skipping, keys, progress and the docs follow from its declaration, which imports no numba."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from aieda_core.formats import Inputs, Kind
from aieda_core.tables.schema import Table, Tables


@dataclass(frozen=True)
class Job:
    """All that a step gets to see, which is exactly what its key covers."""

    tables: Tables
    files: Inputs
    settings: Mapping[str, Any]
    rows: Callable[[str], int]  # a table's height, which on disk is known without reading it

    def file(self, kind: Kind) -> Path | None:
        return next(iter(self.files[kind]), None)


class Condition(NamedTuple):
    """What the tables or files of a step must hold for it to have anything to do."""

    needs: str  # as the user would say it, such as "a layout"
    holds: Callable[[Job], object]


@dataclass(frozen=True, kw_only=True)
class Declaration:
    """What steps and outputs have in common."""

    name: str
    does: str
    function: Callable[..., Any]
    reads: Collection[str] = ()  # without one of these tables the step is left out
    may_read: Collection[str] = ()
    #: For a small table that it reads, the only columns that it sees, and so the only ones that its key covers.
    columns: Mapping[str, Sequence[str | pl.Expr]] = field(default_factory=dict)
    #: For a large table of which it needs little, the only columns that it sees. The others are never decoded.
    uses: Mapping[str, Sequence[str]] = field(default_factory=dict)
    only_if: Condition | None = None
    files: Collection[Kind] = ()  # the kinds of input that it opens, if there are any
    settings: Collection[str] = ()
    writes: Collection[Table] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.reads, *self.may_read)


@dataclass(frozen=True, kw_only=True)
class Step(Declaration):
    """A function from a `Job` to the tables that it declares."""

    is_optional: bool = False  # past a limit it is left out with a warning, and the run goes on
    is_of_kit: bool = False  # it reads only a kit's files, so a user's workspaces share its result
    plugin: "PluginSource | None" = None


class PluginSource(NamedTuple):
    """The user's file that declares a step, and a digest of its code as it was loaded."""

    path: Path
    digest: str


@dataclass(frozen=True)
class StoredTable:
    path: Path
    digest: str
    rows: int


@dataclass(frozen=True)
class Outcome:
    """The result of one step or output."""

    name: str
    key: str
    was_reused: bool
    seconds: float
    warnings: tuple[str, ...] = ()
    tables: dict[str, StoredTable] = field(default_factory=dict)
    folder: Path | None = None

    @property
    def state(self) -> str:
        return "unchanged" if self.was_reused else f"{self.seconds:.2f} s"


def declare(*, writes: Collection[Table], **declared: Any) -> Callable[[Callable[[Job], Tables]], Step]:
    """Declare one of our own steps. Its function gives it its name and description, and imports its code inside."""
    return lambda function: Step(**described(function), writes=writes, **declared)


def described(function: Callable[..., Any]) -> dict[str, Any]:
    return {"name": function.__name__, "does": function.__doc__ or "", "function": function}


def names(*groups: Collection[Table]) -> tuple[str, ...]:
    return tuple(table.name for group in groups for table in group)
