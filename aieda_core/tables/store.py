"""Tables as Parquet files that describe themselves."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from aieda_core.base.errors import InputError
from aieda_core.base.files import writing
from aieda_core.tables.held import held_table, hold
from aieda_core.tables.schema import Column, Table

FORMAT_VERSION = 1
DAMAGED = "is missing or damaged; `aieda run` on its design stage makes it again"
_VERSION_KEY = "aieda_pipeline.format_version"
_MEANING_KEY = "aieda_pipeline.meaning"
_GROUP_ROWS = 2**21  # a table of one group is read without joining chunks, which is a third quicker


def write_table(table: Table, frame: pl.DataFrame, path: Path) -> None:
    """Write a table with its declaration, so that the file can be understood without this program."""
    writer = None
    with writing(path), path.open("wb") as file, ExitStack() as stack:
        # A group at a time, since its types and layout may take a copy.
        for start in range(0, max(frame.height, 1), _GROUP_ROWS):
            group = table.conform(frame.slice(start, _GROUP_ROWS)).rechunk()
            arrow = group.to_arrow(compat_level=pl.CompatLevel.oldest())  # the types that every reader knows
            writer = writer or stack.enter_context(_writer(table, arrow.schema, file))
            writer.write_table(pa.Table.from_arrays(arrow.columns, schema=writer.schema), _GROUP_ROWS)
    if group.height == frame.height:
        hold(path, group)


def _writer(table: Table, schema: pa.Schema, file: BinaryIO) -> pq.ParquetWriter:
    fields = [
        field.with_metadata((field.metadata or {}) | _described(column))
        for field, column in zip(schema, table.columns, strict=True)
    ]
    return pq.ParquetWriter(
        file,
        pa.schema(fields, {_VERSION_KEY: str(FORMAT_VERSION), _MEANING_KEY: table.meaning}),
        compression="zstd",
        compression_level=1,
        write_batch_size=2**16,
        # Ids mostly count up. For other numbers, a dictionary takes longer than the compression and saves nothing.
        column_encoding={field.name: "DELTA_BINARY_PACKED" for field in fields if field.type == pa.int32()},
        use_dictionary=[field.name for field in fields if pa.types.is_dictionary(field.type)],
    )


def _described(column: Column) -> dict[str, str]:
    more = {"null": column.null, "refers_to": column.refers_to, "is_key": "true" * column.is_key}
    return {"meaning": column.meaning, "unit": column.unit} | {name: text for name, text in more.items() if text}


def read_declaration(path: Path) -> Table:
    """Return the declaration that a table was written with."""
    with path.open("rb") as file:
        footer = pq.read_metadata(file)
    schema, columns = footer.schema.to_arrow_schema(), []
    for field, dtype in zip(schema, pl.Schema(schema).values(), strict=True):
        meaning, unit, null, refers_to, is_key = (
            (field.metadata or {}).get(name, b"").decode()
            for name in (b"meaning", b"unit", b"null", b"refers_to", b"is_key")
        )
        columns.append(Column(field.name, dtype, meaning, unit, null, refers_to, bool(is_key)))
    return Table(path.stem, footer.metadata.get(_MEANING_KEY.encode(), b"").decode(), *columns)


def read_table(path: Path, columns: Sequence[str | pl.Expr] | None = None) -> pl.DataFrame:
    """Return a table, or some of its columns, each in one piece."""
    if (frame := held_table(path)) is not None:
        return frame.select(columns) if columns else frame
    pieces = scan_table(path).select(columns or pl.all()).collect().to_dict()
    frame = pl.DataFrame([pieces.pop(name).rechunk() for name in list(pieces)])  # so one column alone is held twice
    if not columns:
        hold(path, frame)
    return frame


def scan_table(path: Path) -> pl.LazyFrame:
    if (frame := held_table(path)) is not None:
        return frame.lazy()
    with path.open("rb") as file:
        check_version(int(pl.read_parquet_metadata(file).get(_VERSION_KEY, FORMAT_VERSION)), path)
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def check_version(version: object, path: Path) -> None:
    if isinstance(version, int) and version > FORMAT_VERSION:
        cause = f"has format version {version}, and this release reads up to {FORMAT_VERSION}; upgrade aieda-pipeline"
        raise InputError(cause, path)


class StoredTables(Mapping[str, pl.DataFrame]):
    """Reads each file when it is first asked for."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self._paths = paths
        self._read: dict[str, pl.DataFrame] = {}

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._read:
            self._read[name] = read_table(self._paths[name])
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)
