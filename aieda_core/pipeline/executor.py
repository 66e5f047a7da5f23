"""The executor, which runs the steps of a graph over a store on disk or in memory."""

import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

import polars as pl

from aieda_core.base.limits import LimitError
from aieda_core.base.progress import progress
from aieda_core.formats import Inputs
from aieda_core.pipeline.code import import_code
from aieda_core.pipeline.graph import Graph
from aieda_core.pipeline.scheduling import run_in_order
from aieda_core.pipeline.step import Declaration, Job, Outcome, Step
from aieda_core.tables.schema import Tables


class Store(Protocol):
    """Where the tables of finished steps are."""

    def __contains__(self, table: object) -> bool: ...

    def read(self, table: str, columns: Sequence[str | pl.Expr] | None = None) -> pl.DataFrame: ...

    def rows(self, table: str) -> int: ...

    def keep(self, step: Step, job: Job, compute: Callable[[], Tables]) -> Outcome:
        """Have the step's tables from now on. `compute` is called unless they are known already."""


class MemoryStore:
    """A store that starts with the given tables, and holds all others as frames."""

    def __init__(self, given: Tables | None = None, names: Collection[str] | None = None) -> None:
        self._given = {} if given is None else given
        self._names = self._given if names is None else names
        self.computed: dict[str, pl.DataFrame] = {}

    def __contains__(self, table: object) -> bool:
        return table in self.computed or table in self._names

    def read(self, table: str, columns: Sequence[str | pl.Expr] | None = None) -> pl.DataFrame:
        frame = self.computed[table] if table in self.computed else self._given[table]
        return frame.select(columns) if columns else frame

    def rows(self, table: str) -> int:
        return self.read(table).height

    def keep(self, step: Step, job: Job, compute: Callable[[], Tables]) -> Outcome:
        start, frames = time.perf_counter(), compute()
        self.computed |= {table.name: table.conform(frames[table.name]) for table in step.writes}
        return Outcome(step.name, "", False, time.perf_counter() - start)


class Executor(Mapping[str, pl.DataFrame]):
    """The tables that the inputs allow, by name. Each is computed when it is first asked for, or by `run`."""

    def __init__(self, graph: Graph, store: Store, files: Inputs, settings: Mapping[str, Any]) -> None:
        self.graph, self.store, self.files, self.settings = graph, store, files, settings
        self.left_out: set[str] = set()  # the steps that are known to give no tables

    def run(self, steps: Sequence[Step]) -> list[Outcome]:
        """Run steps side by side as far as their tables allow, and return the outcomes of those that could run."""
        largest = max((self.store.rows(name) for name in self.graph.tables if name in self.store), default=0)
        return run_in_order(steps, partial(self._run_if_possible, steps), largest)

    def job(self, step: Declaration) -> Job:
        files = {kind: self.files.get(kind, ()) for kind in step.files}
        return Job(_Inputs(self, step), files, {name: self.settings[name] for name in step.settings}, self.rows)

    def lacks(self, step: Declaration) -> str | None:
        """Return what the step needs and does not have, or None if it can run."""
        for name in step.reads:
            if name not in self:
                return self.lacks(self.graph.writer[name]) or f"the table {name}"
        return step.only_if.needs if step.only_if and not step.only_if.holds(self.job(step)) else None

    def compute(self, step: Step, job: Job) -> Tables:
        return step.function(job)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.read(name)

    def read(self, name: str, columns: Sequence[str | pl.Expr] | None = None) -> pl.DataFrame:
        if name not in self.store:
            if name not in self:
                raise KeyError(name)
            job = self.job(step := self.graph.writer[name])
            import_code([step])
            self.store.keep(step, job, partial(self.compute, step, job))
        return self.store.read(name, columns)

    def __contains__(self, name: object) -> bool:
        if name in self.store:
            return True
        step = self.graph.writer.get(str(name))
        return step is not None and step.name not in self.left_out and not self.lacks(step)

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.graph.tables if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def rows(self, name: str) -> int:
        return self.store.rows(name) if name in self.store else self[name].height

    def _run_if_possible(self, together: Sequence[Step], step: Step) -> Outcome | None:
        def compute() -> Tables:
            import_code(together)
            return self.compute(step, job)

        if self.lacks(step):
            self.left_out.add(step.name)
            return None
        job, start = self.job(step), time.perf_counter()
        try:
            return announced(step, partial(self.store.keep, step, job, compute))
        except LimitError as error:
            if not step.is_optional:
                raise
            self.left_out.add(step.name)
            warning = f"left out the step {step.name}, so its labels are null: {error.cause}"
            return Outcome(step.name, "", False, time.perf_counter() - start, (warning,))


class _Inputs(Mapping[str, pl.DataFrame]):
    """The tables that one step declares. It holds each that was asked for, until the step ends."""

    def __init__(self, executor: Executor, step: Declaration) -> None:
        self._executor, self._names = executor, dict.fromkeys(step.inputs)
        self._columns: Mapping[str, Sequence[str | pl.Expr]] = {**step.uses, **step.columns}
        self._read: dict[str, pl.DataFrame] = {}
        self._lock = threading.Lock()

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._names:
            raise KeyError(f"the step does not declare that it reads {name}")
        with self._lock:  # or two of the step's threads would each read a copy
            if name not in self._read:
                self._read[name] = self._executor.read(name, self._columns.get(name))
            return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names and name in self._executor

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._names if name in self._executor)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def announced(step: Declaration, work: Callable[[], Outcome]) -> Outcome:
    """Do a step's work, and report its start and its end."""
    progress.info("%s: %s", step.name, step.does, extra={"activity": step.does})
    outcome = work()
    progress.info("%s: %s", step.name, outcome.state, extra={"outcome": outcome, "activity": step.does})
    return outcome
