"""A library that one workspace has read is not read again for the next."""

import shutil

import pytest

from aieda_core.execution.stages import start
from aieda_core.formats.liberty import reader
from aieda_core.pipeline import kit_cache
from aieda_core.tables.store import read_table
from aieda_core.workspace import Folders, Request


@pytest.fixture
def parsed(example, tmp_path, monkeypatch):
    """Return a function that parses the example in a new workspace, and says whether that read the library."""
    monkeypatch.setattr(kit_cache, "chosen_folder", lambda name: tmp_path / name)
    monkeypatch.setattr(kit_cache, "_FEWEST_BYTES", 0)
    reads, sound = [], reader.read_liberty
    monkeypatch.setattr(reader, "read_liberty", lambda paths: reads.append(paths) or sound(paths))

    def parse(library=example / "cells.lib"):
        reads.clear()
        files = (library, *(example / name for name in ("tech.lef", "cells.lef", "mac_place.def.gz")))
        return start(Request(Folders(tmp_path / f"ws{len(list(tmp_path.glob('ws*')))}"), files)), bool(reads)

    return parse


def test_the_second_workspace_gets_its_own_copy(parsed, tmp_path):
    (first, was_read), (second, was_read_again) = parsed(), parsed()
    assert (was_read, was_read_again) == (True, False)
    assert not any(outcome.was_reused for outcome in second.outcomes) and second.warnings == first.warnings
    shutil.rmtree(tmp_path / "kits")
    assert all(read_table(second.tables[name].path).equals(read_table(one.path)) for name, one in first.tables.items())


def test_a_changed_or_renamed_library_is_read_and_old_ones_are_dropped(parsed, example, tmp_path, monkeypatch):
    monkeypatch.setattr(kit_cache, "_MOST_RESULTS", 2)
    changed = tmp_path / "cells.lib"
    changed.write_text((example / "cells.lib").read_text() + "\n")
    assert [parsed()[1], parsed(changed)[1], parsed(changed.rename(tmp_path / "other.lib"))[1]] == [True] * 3
    assert len(list((tmp_path / "kits").iterdir())) == 2


def test_a_damaged_result_is_replaced(parsed, tmp_path):
    parsed()
    next((tmp_path / "kits").glob("*/lib_cells.parquet")).write_bytes(b"damaged")
    assert [parsed()[1], parsed()[1]] == [True, False]


def test_a_run_needs_no_place_for_the_cache(parsed, tmp_path):
    (tmp_path / "kits").write_text("a file is in the way")
    assert [parsed()[1], parsed()[1]] == [True, True]
