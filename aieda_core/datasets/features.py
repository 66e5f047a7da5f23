"""Reading columns of several tables as one matrix, with a row for each row of one table."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aieda_core.base.arrays import NONE, Flags, Ints, gather
from aieda_core.base.errors import InputError
from aieda_core.datasets.stage import Stage, choice_code, rows_with
from aieda_core.steps import CATALOG
from aieda_core.tables.schema import Table

Singles = NDArray[np.float32]
Catalog = Mapping[str, Table]

#: The tables of results by id, and those of the pins, nets and so on that they are about.
_LABELLED = {
    name for table in CATALOG.values() if table.key and table.key.refers_to for name in (table.name, table.rows_of)
}
#: What a path's pin leads to besides the pin tables.
_THROUGH_PINS = {"net_id": "nets", "instance_id": "instances"}


class Features(NamedTuple):
    """Named columns of numbers, as one array.

    Attributes:
        names: The columns, in order.
        values: A float32 array whose last axis has one entry for each name, in the tables' units. NaN is null.

    Examples:
        >>> nodes = load_graph("ws").nodes
        >>> nodes.values[:, nodes.names.index("x")]
    """

    names: tuple[str, ...]
    values: Singles

    @property
    def mask(self) -> Flags:
        """Return an array shaped like `values` that is True where there is a value."""
        return ~np.isnan(self.values)


def read_features(stage: Stage, base: str, names: Sequence[str]) -> Features:
    """Return the named columns for each row of `base`. An absent table gives nulls, so all designs have one shape."""
    wanted: dict[str, dict[int, str]] = defaultdict(dict)
    for place, (table, column) in enumerate(resolve(stage.catalog, base, names)):
        wanted[table][place] = column
    values = np.full((len(names), stage.height(base)), np.nan, np.float32)
    for table, columns in wanted.items():
        if stage.offers(table):
            rows = None if table == base else _linked_rows(stage, base, table)
            for place, numbers in zip(columns, stage.numbers(table, *columns.values()), strict=True):
                values[place] = numbers if rows is None else gather(numbers, rows, np.nan)
    return Features(tuple(names), np.ascontiguousarray(values.T))


def resolve(catalog: Catalog, base: str, names: Sequence[str]) -> list[tuple[str, str]]:
    """Return the table and column of each name. `table.column` is needed only where a bare name has several."""
    return [_resolved(catalog, base, name) for name in names]


def columns_by_name(catalog: Catalog, base: str, names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Return what `resolve` does, as a dictionary by name."""
    return dict(zip(names, resolve(catalog, base, names), strict=True))


def column_names(names: Sequence[str] | None, default: tuple[str, ...] = ()) -> tuple[str, ...]:
    """Return the columns that a user chose as a tuple. A string is one name, and None is the default."""
    return default if names is None else (names,) if isinstance(names, str) else tuple(names)


def edge_keys(stage: Stage, table: str, renumbered: Ints | None = None) -> Ints:
    """Return a key for each row of an edge table, after mapping its ends by `renumbered`; NONE if an end has no id."""
    source, target = stage.ids(table, "source_id", "target_id")
    if renumbered is not None:
        source, target = renumbered[source], renumbered[target]
    keys = source << 32 | target << 1
    # A cell's output may be wired to its own input, so two pins can have both kinds of edge.
    if table == "pin_edges":
        keys |= stage.ids(table, "kind")[0] == choice_code(table, "kind", "net")
    elif is_by_arc(CATALOG[table]):
        keys |= stage.ids(table, "is_net")[0]
    return np.where((source == NONE) | (target == NONE), NONE, keys)


def is_by_arc(table: Table) -> bool:
    """Return whether the table has at most one row for each edge of the pin graph."""
    starts_at_pin = any(column.name == "source_id" and column.refers_to == "pins" for column in table.columns)
    return starts_at_pin and "is_net" in table.schema and table.name != "timing_edges"


def _links(catalog: Catalog, base: str) -> dict[str, str | None]:
    """Return the tables that `base` leads to, each with the id that joins it."""
    ids = {
        column.name: column.refers_to or base for column in catalog[base].columns if column.refers_to or column.is_key
    }
    if base == "path_pins":
        ids |= _THROUGH_PINS
    links: dict[str, str | None] = {base: None} | ({"arc_timing": "pair_id"} if base == "timing_edges" else {})
    links |= {
        name: each.key.name for name, each in catalog.items() if each.key and ids.get(each.key.name) == each.rows_of
    }
    return links | {name: None for name, table in catalog.items() if base == "pin_edges" and is_by_arc(table)}


def _resolved(catalog: Catalog, base: str, name: str) -> tuple[str, str]:
    tables = list(_links(catalog, base))
    prefix, _, column = name.rpartition(".")
    holders = [table for table in tables if prefix in ("", table) and column in catalog[table].schema]
    direct = [table for table in tables if base != "path_pins" or catalog[table].rows_of not in _THROUGH_PINS.values()]
    for preferred in (
        {base},
        direct,
        CATALOG,
        _LABELLED,
    ):  # so that neither a plug-in nor a side table takes a name away
        holders = [table for table in holders if table in preferred] or holders
    if not holders:
        raise InputError(f"no column {name!r} in {', '.join(tables)}; `aieda tables NAME` lists a table's columns")
    if len(holders) > 1:
        raise InputError(f"{name!r} could be {' or '.join(f'{table}.{column}' for table in holders)}")
    if not ((dtype := catalog[holders[0]].schema[column]).is_numeric() or isinstance(dtype, pl.Enum | pl.Boolean)):
        raise InputError(f"{holders[0]}.{column} is not a number, a flag or a choice")
    return holders[0], column


def _linked_rows(stage: Stage, base: str, table: str) -> Ints:
    key = _links(stage.catalog, base)[table]
    if key is None:
        return rows_with(edge_keys(stage, table), edge_keys(stage, base))
    if key in stage.catalog[base].schema:
        (wanted,) = stage.ids(base, key)
    else:
        wanted = stage.ids("pins", key)[0][stage.ids(base, "pin_id")[0]]
    if key not in stage.catalog[table].schema:  # the ids are its row numbers
        return wanted
    (held,) = stage.ids(table, key)
    row_of_id = np.full(max(held.max(initial=0), wanted.max(initial=0)) + 2, NONE)
    row_of_id[held] = np.arange(len(held))
    return row_of_id[wanted]
