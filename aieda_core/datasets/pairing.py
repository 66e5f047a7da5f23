"""Matching the rows of two design stages by name, since ids hold only within one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from aieda_core.base.arrays import NONE, Ints, gather
from aieda_core.base.errors import InputError
from aieda_core.datasets.features import Features, edge_keys, is_by_arc, read_features
from aieda_core.datasets.sources import Location, Opened, open_workspace
from aieda_core.datasets.stage import Stage, rows_with

_NAMED = ("pins", "instances", "nets")


class Pairing(NamedTuple):
    """The rows of two design stages, matched by name.

    Each frame starts with the column `name`, or for edges with `source` and `target`.

    Examples:
        >>> pairs, removed, added = pair_stages("ws", "instances")
    """

    pairs: pl.DataFrame  # the other columns end in their design stage, as in `hpwl_place`
    removed: pl.DataFrame  # the first design stage's rows without a partner
    added: pl.DataFrame  # the second one's, such as inserted buffers

    def __repr__(self) -> str:
        return f"Pairing({self.pairs.height:,} pairs, {self.removed.height:,} removed, {self.added.height:,} added)"


def pair_stages(
    workspace: Location,
    table: str,
    labels: str | None = None,
    *,
    stages: tuple[str, str] = ("place", "route"),
    scenario: str | None = None,
) -> Pairing:
    """Match a table's rows at one design stage with rows at another, by the names of their pins, nets or instances.

    Args:
        workspace: A workspace that holds both design stages, or the path of one.
        table: The table to read at the first design stage.
        labels: The table to read at the second. The default is the same table.
        stages: The two design stages.
        scenario: A scenario that both have. The default is their own files.

    Returns:
        The matched rows side by side, and each design stage's rows that have no partner.

    Examples:
        >>> pair_stages("ws", "net_wirelength").pairs.select("name", "hpwl_place", "routed_route")
    """
    workspace, labels = open_workspace(workspace), labels or table
    first, second = (Stage(workspace, stage, scenario) for stage in stages)
    if first.name == second.name:
        raise InputError(f"pairing takes two design stages, not {first.name} twice")
    rows = partner_rows(first, table, second, labels)
    (names, left), (later_names, right) = _named(workspace, first, table), _named(workspace, second, labels)
    is_paired, partners = pl.Series(rows != NONE), rows[rows != NONE]
    parts = (
        names.filter(is_paired),
        left.filter(is_paired).select(pl.all().name.suffix(f"_{first.name}")),
        right[partners].select(pl.all().name.suffix(f"_{second.name}")),
    )
    is_added = pl.Series(np.bincount(partners, minlength=right.height) == 0)
    return Pairing(
        pl.DataFrame([column for part in parts for column in part]),
        names.hstack(left).filter(~is_paired),
        later_names.hstack(right).filter(is_added),
    )


def paired_features(stage: Stage, other: Stage, base: str, names: Sequence[str]) -> Features:
    """Return the columns of design stage `other` for the rows of `base` in `stage`; null for a row with no partner."""
    features = read_features(other if names else stage, base, names)
    if other.name == stage.name or not names:
        return features
    nulls = np.full((1, len(names)), np.nan, np.float32)
    return Features(features.names, np.vstack([features.values, nulls])[partner_rows(stage, base, other, base)])


def partner_rows(first: Stage, table: str, second: Stage, other: str) -> Ints:
    """Return, for each row of `table`, the row of `other` that is about the same thing, or NONE."""
    owner, keys = _naming(first, table)
    if (owner, keys) != _naming(second, other):
        raise InputError(f"the rows of {table} and {other} are not about the same things")
    renumbered = _namesakes(*(stage.read(owner, ["name"])["name"] for stage in (first, second)))
    if len(keys) == 2:
        return rows_with(edge_keys(second, other), edge_keys(first, table, renumbered))
    return rows_with(second.ids(other, *keys)[0], gather(renumbered, first.ids(table, *keys)[0], NONE))


def _naming(stage: Stage, name: str) -> tuple[str, tuple[str, ...]]:
    """Return the table that names this table's rows, and the columns that refer to it."""
    named: dict[str, tuple[str, tuple[str, ...]]] = {"instance_edges": ("instances", ("source_id", "target_id"))}
    for table in stage.catalog.values():
        if table.key and table.rows_of in _NAMED:
            named[table.name] = table.rows_of, (table.key.name,)
        elif table.name == "pin_edges" or is_by_arc(table):
            named[table.name] = "pins", ("source_id", "target_id")
    if name not in named:
        raise InputError(f"the rows of {name!r} have no names to pair by; choose from {', '.join(named)}")
    return named[name]


def _namesakes(names: pa.ChunkedArray, others: pa.ChunkedArray) -> Ints:
    """Return each name's row in `others`, or NONE. Tools escape differently, so a second try ignores backslashes."""
    rows = pc.index_in(names, others).fill_null(NONE).to_numpy().astype(np.int64)
    single, free = np.flatnonzero(rows == NONE), np.setdiff1d(np.arange(len(others)), rows)
    bare, bare_others = (pc.replace_substring(part, "\\", "") for part in (names.take(single), others.take(free)))
    rows[single] = gather(free, pc.index_in(bare, bare_others).fill_null(NONE).to_numpy(), NONE)
    return rows


def _named(workspace: Opened, stage: Stage, table: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the names of a table's rows, and its other columns."""
    (owner, keys), frame = _naming(stage, table), workspace.table(table, stage.name, stage.scenario).collect()
    names = workspace.table(owner, stage.name).select("name").collect().to_series()
    titles = ("name",) if len(keys) == 1 else ("source", "target")
    named = pl.DataFrame({title: names.gather(frame[key]) for title, key in zip(titles, keys, strict=True)})
    return named, frame.drop("name", "pin", "instance", strict=False)
