"""Recording changes, so that a trial can take them back and each analysis can ask what is new."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from aieda_core.base.arrays import NO_IDS, Array, Ints
from aieda_core.base.errors import InputError


class Trial:
    """The edits of one `with evaluator.trial()` block, which are undone at its end unless `keep` is called."""

    def __init__(self) -> None:
        self.is_kept, self._is_open = False, True

    def keep(self) -> None:
        """Keep all edits of this block. A trial around it can still undo them.

        Examples:
            >>> with evaluator.trial() as trial:
            ...     evaluator.resize("u1", "NAND2_X2")
            ...     trial.keep()
        """
        if not self._is_open:
            raise InputError("the trial has ended; call keep() inside its `with` block")
        self.is_kept = True


class History:
    """The record of edits. Its `time` goes up with every change, and with every change that is taken back."""

    def __init__(self) -> None:
        self.time, self._depth = 0, 0
        self._undo: list[Callable[[], object]] = []

    @property
    def is_in_trial(self) -> bool:
        return self._depth > 0

    def tick(self) -> int:
        self.time += 1
        return self.time

    def on_undo(self, action: Callable[[], object]) -> None:
        if self._depth:
            self._undo.append(action)

    def assign(self, owner: object, name: str, value: object) -> None:
        """Set an attribute until the trial is undone."""
        old = getattr(owner, name)
        self.on_undo(lambda: setattr(owner, name, old))
        setattr(owner, name, value)

    def append(self, items: list[Any], item: object) -> None:
        """Add to a list until the trial is undone."""
        self.on_undo(items.pop)
        items.append(item)

    @contextmanager
    def trial(self) -> Iterator[Trial]:
        trial, mark = Trial(), len(self._undo)
        self._depth += 1
        try:
            yield trial
        finally:
            self._depth, trial._is_open = self._depth - 1, False
            while not trial.is_kept and len(self._undo) > mark:
                self._undo.pop()()
                self.tick()
            if not self._depth:
                self._undo.clear()


class Columns:
    """Arrays of one length that can grow. The rows from `count` on hold each column's blank value."""

    def __init__(self, history: History, watched: tuple[str, ...], **columns: tuple[Array, int | bool]) -> None:
        """Each column comes with its blank value. For those that are `watched`, each row's last change is known."""
        self._history, self._blanks = history, {name: blank for name, (_, blank) in columns.items()}
        self._values = {name: values for name, (values, _) in columns.items()}
        self.count = self.capacity = self.loaded = len(next(iter(self._values.values())))
        self._changed_at = {name: np.zeros(self.count, np.int64) for name in watched}
        self.last_change = dict.fromkeys(columns, 0)

    def __getitem__(self, name: str) -> Array:
        """Return a column with its blank rows. It is for reading, and holds until the next `append`."""
        return self._values[name]

    def used(self, name: str) -> Array:
        """Return a copy of a column, without the blank rows."""
        return self._values[name][: self.count].copy()

    def set(self, rows: Ints | int, **columns: Array | int | bool) -> None:
        if isinstance(rows, np.ndarray) and not len(rows):
            return
        if self._history.is_in_trial:
            old = {name: self._values[name][rows] for name in columns}
            self._history.on_undo(lambda: self._write(rows, old))
        self._write(rows, columns)

    def append(self, **columns: int | bool) -> int:
        """Add a row, and return its id."""
        if self.count == self.capacity:
            more = (0, self.count // 4 + 16)
            self._values = {
                name: np.pad(values, more, constant_values=self._blanks[name]) for name, values in self._values.items()
            }
            self._changed_at = {name: np.pad(times, more) for name, times in self._changed_at.items()}
            self.capacity += more[1]
        self._history.assign(self, "count", self.count + 1)
        self.set(self.count - 1, **columns)
        return self.count - 1

    def changed_since(self, time: int, name: str) -> Ints:
        """Return the rows in which a watched column was written after `time`."""
        return np.flatnonzero(self._changed_at[name] > time) if self.last_change[name] > time else NO_IDS

    def _write(self, rows: Ints | int, columns: dict[str, Any]) -> None:
        time = self._history.tick()
        for name, values in columns.items():
            self._values[name][rows], self.last_change[name] = values, time
            if name in self._changed_at:
                self._changed_at[name][rows] = time
