"""One table over many workspaces."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import orjson
import polars as pl

from aieda_core.base.errors import InputError, counted, one_of, warn
from aieda_core.datasets.published import PublishedDataset, PublishedWorkspace
from aieda_core.datasets.shards import RUN_ID
from aieda_core.datasets.sources import Found, Locations, Opened, find_workspaces
from aieda_core.formats import ALL
from aieda_core.steps import CATALOG
from aieda_core.tables.sweep import INDEX
from aieda_core.workspace import DEFAULT_TOOL

_CLASH_PREFIX = "run_"


class _Part(NamedTuple):
    """One run that has the table, with the columns that say where its rows are from."""

    workspace: Opened
    manifest: dict[str, Any]
    added: dict[str, pl.Expr]

    def dataset(self) -> PublishedDataset | None:
        return self.workspace.dataset if isinstance(self.workspace, PublishedWorkspace) else None

    def beside(self, own: pl.Schema) -> list[pl.Expr]:
        return [column.alias(_CLASH_PREFIX + name if name in own else name) for name, column in self.added.items()]


def scan(
    workspaces: Locations,
    table: str,
    *,
    stage: str | None = None,
    tool: str = DEFAULT_TOOL,
    scenario: str | None = None,
) -> pl.LazyFrame:
    """Return one table over many workspaces, as a lazy frame with columns that say where each row is from.

    The added columns are `workspace`, `design`, `stage`, the settings, and a sweep's `parameters.NAME`. Where the table
    has such a column itself, the added one starts with `run_`. Ids hold only within one workspace and design stage.

    Args:
        workspaces: A path, a glob pattern, a `Workspace`, a sweep's folder or index, a published dataset's path or URL,
            or a list of those.
        table: One of those that `aieda tables` lists, with their units; or a plug-in's.
        stage: One design stage. The default is all.
        tool: The folder under output/ that holds the results.
        scenario: The name of one, or "all" for the design stage's own rows and then those of each scenario. Either adds
            the column `scenario`, which is null for the design stage's own rows.

    Examples:
        >>> scan("datasets/*", "endpoints", stage="route").group_by("design").agg(pl.col("slack").min()).collect()
    """
    parts, lacking = [], []
    for found in find_workspaces(workspaces, tool):
        own = list(_parts(found, table, stage, scenario))
        parts += own
        lacking += [] if own else [found.workspace.root.name]
    of = f" of the scenario {scenario}" if scenario not in (None, ALL) else ""
    cause = f"no table {table}{f' at design stage {stage}' if stage else ''}{of} in {counted('workspace', lacking)}"
    if not parts:
        one_of(table, "table", CATALOG, "`aieda tables` lists them")
        raise InputError(cause)
    if lacking:
        warn(cause)
    frames: list[pl.LazyFrame] = []
    for dataset, group in groupby(parts, _Part.dataset):
        own = list(group)
        frames += [_published(dataset, own, table)] if dataset else [_stored(part, table) for part in own]
    return pl.concat(frames, how="diagonal_relaxed")


def _stored(part: _Part, table: str) -> pl.LazyFrame:
    rows = part.workspace.table(table, part.manifest["stage"], part.manifest.get("scenario"))
    return rows.with_columns(part.beside(CATALOG[table].schema if table in CATALOG else rows.collect_schema()))


def _published(dataset: PublishedDataset, parts: list[_Part], table: str) -> pl.LazyFrame:
    """Return the rows of many runs in one pass over the shards that they share."""
    own, runs = dataset.table(table).schema, [part.manifest[RUN_ID] for part in parts]
    facts = pl.concat((pl.select(part.beside(own)) for part in parts), how="diagonal_relaxed")
    facts = facts.with_columns(pl.Series(RUN_ID, runs, pl.Int32))
    return dataset.scan(table, runs).join(facts.lazy(), on=RUN_ID, how="left", maintain_order="left").drop(RUN_ID)


def _parts(found: Found, table: str, wanted: str | None, scenarios: str | None) -> Iterator[_Part]:
    workspace = found.workspace
    stages = [stage for stage in workspace.stages if wanted is None or stage.lower() == wanted.lower()]
    every = [(stage, name) for stage in stages for name in (None, *workspace.scenarios(stage))]
    for stage, scenario in (pair for pair in every if scenarios in (ALL, pair[1])):
        manifest = workspace.manifest(stage, scenario)
        if table in manifest["tables"]:
            facts = {"workspace": str(workspace.root), "design": found.design or manifest["design"], "stage": stage}
            facts |= manifest["settings"]
            added = {name: pl.lit(fact, INDEX.schema.get(name)) for name, fact in facts.items()}
            added |= {"scenario": pl.lit(scenario, pl.String)} if scenarios else {}
            added |= {f"parameters.{name}": _constant(value) for name, value in (found.parameters or {}).items()}
            yield _Part(workspace, manifest, added)


def _constant(value: object) -> pl.Expr:
    return pl.lit(orjson.dumps(value).decode() if isinstance(value, list | dict) else value)
