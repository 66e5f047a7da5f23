"""One design stage's tables as numpy arrays.

The files are read with pyarrow. Once polars has started its threads, it hangs in a forked process, which is what a
DataLoader's workers are; so nothing that builds arrays may call it.
"""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from aieda_core.base.arrays import NONE, Floats, Ints
from aieda_core.base.errors import InputError, warn
from aieda_core.datasets.published import PublishedWorkspace
from aieda_core.datasets.shards import RUN_ID
from aieda_core.datasets.sources import Location, open_workspace
from aieda_core.steps import CATALOG
from aieda_core.tables.schema import Table
from aieda_core.tables.store import DAMAGED
from aieda_core.workspace import Folders, is_intact, plugin_tables

_HOW_TO_PUBLISH = "`aieda publish` takes it with --tables, or a kit's tables with --with-kit"


class Stage:
    """A reader of one design stage's tables.

    It holds no data, so it is cheap to keep and to send to another process.
    """

    def __init__(self, location: Location, stage: str | None = None, scenario: str | None = None) -> None:
        self.workspace = workspace = open_workspace(location)
        self.root, self.manifest = workspace.root, workspace.manifest(stage, scenario)
        self.scenario = scenario
        self.design: str = self.manifest["design"]
        self.name: str = self.manifest["stage"]
        self._dataset = workspace.dataset if isinstance(workspace, PublishedWorkspace) else None
        self._left_out: dict[str, int] = self.manifest.get("left_out", {})  # of a published run, with their rows

    @property
    def siblings(self) -> list[str]:
        """Return the design stages of the same workspace."""
        return self.workspace.stages

    def sibling(self, stage: str) -> "Stage":
        return Stage(self.workspace, stage, self.scenario)

    @cached_property
    def folder(self) -> Path:
        return Folders(self.root, self.manifest["tool"], self.scenario).tables(self.name)

    @cached_property
    def catalog(self) -> dict[str, Table]:
        """Return our own tables, and those that plug-ins have added to this design stage."""
        if self._dataset:
            return CATALOG | {name: self._dataset.table(name) for name in self.manifest["tables"]}
        return CATALOG | plugin_tables(self.folder, self.manifest)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in self.__dict__.items() if name != "catalog"}

    def __contains__(self, table: str) -> bool:
        return table in self.manifest["tables"]

    def offers(self, table: str) -> bool:
        """Return whether a table is there to read, with a warning if it was made but not published."""
        if table in self._left_out:
            warn(f"the table {table} was not published, so its columns are null; {_HOW_TO_PUBLISH}")
        return table in self

    def height(self, table: str) -> int:
        if table in self._left_out:
            return self._left_out[table]
        if table not in self:
            cause = f"design stage {self.name} has no table {table!r}; its report says what was left out, and why"
            raise InputError(cause, self.root)
        return self.manifest["tables"][table]["rows"]

    def read(self, table: str, columns: Sequence[str]) -> pa.Table:
        self.height(table)  # refuses one that the design stage lacks
        if table in self._left_out:
            raise InputError(f"the table {table} was not published; {_HOW_TO_PUBLISH}", self.root)
        wanted = list(dict.fromkeys(columns))
        read = (
            self._dataset.read(table, self.manifest[RUN_ID], wanted) if self._dataset else self._stored(table, wanted)
        )
        if lacking := [name for name in wanted if name not in read.column_names]:
            cause = f"an earlier release wrote {table} without {lacking[0]}; `aieda run` on its design stage adds it"
            raise InputError(cause, self.root)
        return read

    def whole(self, table: str) -> pa.Table:
        """Return all columns that a workspace's table was stored with."""
        return self._stored(table, None)

    def _stored(self, table: str, columns: list[str] | None) -> pa.Table:
        path = self.folder / f"{table}.parquet"
        try:
            with pq.ParquetFile(path) as file:
                read = file.read(columns)
        except (FileNotFoundError, pa.ArrowInvalid):
            raise InputError(DAMAGED, path) from None
        if not is_intact(path, self.manifest):
            raise InputError("is damaged, or has changed since its workspace was opened; open it again", path)
        return read

    def ids(self, table: str, *columns: str) -> list[Ints]:
        """Return columns of whole numbers, flags or enum codes as int64, with NONE for null."""
        return [pc.fill_null(column.cast(pa.int64()), NONE).to_numpy() for column in self._coded(table, columns)]

    def numbers(self, table: str, *columns: str) -> list[Floats]:
        """Return columns as float64, with NaN for null. An enum gives its code."""
        return [column.cast(pa.float64(), safe=False).to_numpy() for column in self._coded(table, columns)]

    def _coded(self, table: str, columns: Sequence[str]) -> list[pa.ChunkedArray]:
        read = self.read(table, columns)
        return [_codes(read[name], _choices(self.catalog[table], name)) for name in columns]


def choice_code(table: str, column: str, choice: str) -> int:
    return (_choices(CATALOG[table], column) or []).index(choice)


def _choices(table: Table, column: str) -> list[str] | None:
    dtype = table.schema[column]
    return dtype.categories.to_list() if isinstance(dtype, pl.Enum) else None


def rows_with(keys: Ints, wanted: Ints) -> Ints:
    """Return, for each wanted key, the first row of `keys` that has it, or NONE."""
    return pc.index_in(pa.array(wanted), pa.array(keys, mask=keys == NONE)).fill_null(NONE).to_numpy().astype(np.int64)


def _codes(column: pa.ChunkedArray, choices: list[str] | None) -> pa.ChunkedArray:
    """Return an enum column's codes in their declared order. A Parquet file numbers the values as it meets them."""
    if choices is None:
        return column
    if not pa.types.is_dictionary(column.type):  # as in a published dataset
        return pc.index_in(column, pa.array(choices))
    chunks = [pc.index_in(chunk.dictionary, pa.array(choices)).take(chunk.indices) for chunk in column.chunks]
    return pa.chunked_array(chunks, pa.int32())
