"""Checks of what callers pass in. Kernels do not check bounds, so all that reaches them comes through here."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from aieda_core.base.arrays import Array, Floats, Ints
from aieda_core.base.errors import InputError, counted
from aieda_core.editing.history import History

#: One id or name, or several.
Selection = int | str | Sequence[int] | Sequence[str] | Array | pl.Series
Box = tuple[int, int, int, int]


class Unanswerable(InputError):
    """The question is sound, but the design's files do not hold what it takes."""


def coordinates(values: ArrayLike, what: str, shape: tuple[int | None, ...]) -> Ints:
    """Return numbers of a given shape, rounded to whole DBU. None in `shape` allows any length."""
    given = _array(values, what)
    if given.size == 0 and len(shape) == 2:
        given = given.reshape(0, shape[1] or 0)
    if given.ndim != len(shape) or any(size not in (None, got) for size, got in zip(shape, given.shape, strict=True)):
        expected = ", ".join("n" if size is None else str(size) for size in shape)
        raise InputError(f"expected {what} of shape [{expected}], not {list(given.shape)}")
    if given.dtype.kind not in "iuf" or not all(
        abs(float(pick(given, initial=0))) < 2**31 for pick in (np.min, np.max)
    ):
        raise InputError(f"expected {what} to be finite numbers within ±2^31 DBU")
    return (np.rint(given) if given.dtype.kind == "f" else given).astype(np.int64)


def box_of(values: ArrayLike, what: str) -> Box:
    left, bottom, right, top = coordinates(values, what, (4,)).tolist()
    if left > right or bottom > top:
        raise InputError(f"expected {what} as left, bottom, right and top")
    return left, bottom, right, top


def ids_of(values: ArrayLike, what: str, count: int, lowest: int = 0) -> Ints:
    given = np.atleast_1d(_array(values, what))
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise InputError(f"expected {what} as a list of whole numbers")
    if given.size and not lowest <= given.min() <= given.max() < count:
        raise InputError(f"expected {what} from {lowest} to {count - 1}, not from {given.min()} to {given.max()}")
    return given.astype(np.int64)


class Names:
    """The rows of a table, to be picked by id or by name. Rows can be added, and a retired one loses its name."""

    def __init__(self, noun: str, count: int, names: pl.Series | None = None) -> None:
        self._noun, self._loaded = noun, count
        self._names = pl.Series(dtype=pl.String) if names is None else names
        self._added: list[str] = []

    @cached_property
    def _ids(self) -> dict[str, int]:
        return dict(zip(self._names.to_list(), range(self._loaded), strict=False))

    def __len__(self) -> int:
        return self._loaded + len(self._added)

    def __contains__(self, name: str) -> bool:
        return name in self._ids

    def ids(self, chosen: Selection | None) -> Ints:
        """Return the ids of the chosen rows. None picks every row."""
        if chosen is None:
            return np.arange(len(self))
        given = np.atleast_1d(_array(chosen, f"{self._noun}s"))
        if given.dtype.kind not in "UOT" or given.ndim != 1:
            return ids_of(given, f"{self._noun} ids", len(self))
        names = given.tolist()
        try:
            return np.fromiter(map(self._ids.__getitem__, names), np.int64, len(names))
        except KeyError:
            unknown = counted(f"unknown {self._noun}", (name for name in names if name not in self._ids))
            raise InputError(unknown) from None

    def one(self, chosen: int | str) -> int:
        if not isinstance(chosen, int | str | np.integer):
            raise InputError(f"expected the name or id of one {self._noun}")
        return int(self.ids(chosen)[0])

    def each(self, chosen: Selection, count: int, what: str) -> Ints:
        """Return `count` ids: those of a list of that length, or a single one repeated."""
        ids = self.ids(chosen)
        if not np.isscalar(chosen) and len(ids) != count:
            raise InputError(f"expected {count:,} {what}, not {len(ids):,}")
        return ids.repeat(count) if np.isscalar(chosen) else ids

    def of(self, ids: Ints | Sequence[int]) -> list[str]:
        """Return the names of some rows, retired or not."""
        rows = np.asarray(ids).tolist()
        return [self._names[row] if row < self._loaded else self._added[row - self._loaded] for row in rows]

    def all(self) -> pl.Series:
        return pl.concat([self._names, pl.Series(self._added, dtype=pl.String)], rechunk=True)

    def add(self, name: str, history: History) -> None:
        self._ids[name] = len(self)
        history.append(self._added, name)
        history.on_undo(lambda: self._ids.pop(name))

    def retire(self, ids: Ints, history: History) -> None:
        retired = {name: self._ids.pop(name) for name in self.of(ids) if name in self._ids}
        history.on_undo(lambda: self._ids.update(retired))


def shaped(chosen: Selection | None, values: Floats) -> Any:
    """Return a number if one row was chosen by itself, and else the array."""
    return float(values[0]) if np.isscalar(chosen) else values


def _array(values: Any, what: str) -> Array:
    try:
        return np.asarray(values)
    except ValueError:
        raise InputError(f"expected {what} as an array with rows of one length") from None
