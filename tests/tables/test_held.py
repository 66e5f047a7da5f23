"""A table that is held in memory is what its file holds."""

import polars as pl
import pytest

from aieda_core import Workspace
from aieda_core.steps import GRAPH
from aieda_core.tables import held, store
from aieda_core.tables.schema import Table, integer
from aieda_core.tables.store import read_table, write_table

NUMBERS = Table("numbers", "Some numbers.", integer("value", "A number"))


def test_every_table_reads_alike_from_memory_and_from_groups_of_any_size(workspace, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_GROUP_ROWS", 1000)
    for name in Workspace(workspace).manifest()["tables"]:
        frame, path = Workspace(workspace).table(name).collect(), tmp_path / f"{name}.parquet"
        with held.holding_tables():
            write_table(GRAPH.tables[name], frame, path)
            assert (held.held_table(path) is not None) == (frame.height <= 1000)
            from_memory = read_table(path)
        for other in (from_memory, read_table(path)):
            assert other.schema == frame.schema and other.equals(frame), name
    assert held.held_table(path) is None


def test_a_file_that_has_changed_is_read_again(tmp_path):
    with held.holding_tables():
        write_table(NUMBERS, pl.DataFrame({"value": [1]}), path := tmp_path / "numbers.parquet")
        pl.DataFrame({"value": [2]}).write_parquet(path)
        assert read_table(path).item() == 2


@pytest.mark.parametrize(("last_rows", "expected"), [(10, [True, False, True]), (11, [False, False, False])])
def test_the_least_used_table_goes_first_and_a_large_one_ends_all_holding(tmp_path, monkeypatch, last_rows, expected):
    monkeypatch.setattr(held, "MOST_BYTES", 160)
    monkeypatch.setattr(held, "_LARGEST_TABLE", 80)
    paths = [tmp_path / name for name in "abc"]
    with held.holding_tables():
        for path, rows in zip(paths, (10, 10, last_rows), strict=True):
            write_table(NUMBERS, pl.DataFrame({"value": range(rows)}), path)
            read_table(paths[0], ["value"])
        assert [held.held_table(path) is not None for path in paths] == expected
