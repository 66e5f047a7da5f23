"""Which designs of a watched folder a scan runs."""

import errno
import os
import shutil
import time

import pytest

from aieda_core.base.errors import InputError
from aieda_core.base.settings import Settings
from aieda_core.execution.sweeps import watching
from aieda_core.execution.sweeps.process import CallFailed, CallLost
from aieda_core.execution.sweeps.watched_folders import watched_folders
from aieda_core.execution.sweeps.watching import Scan
from aieda_core.execution.sweeps.work import carry_out, prepare
from aieda_core.tables.sweep import read_index
from support.designs import TEXTS, snapshot, written


def in_this_process(_pool, point):
    return carry_out(point, prepare(point)[0])


@pytest.fixture
def incoming(tmp_path):
    written(tmp_path / "in/a")
    return tmp_path / "in"


def scan(folder, settle=0, retry_failed=False, run=in_this_process, output=None, **settings):
    found = Scan(folder, output or folder.parent / "out", Settings(export=(), **settings), settle, retry_failed)
    found.carry_out(1, run)
    return found


def statuses(folder):
    return dict(read_index(folder.parent / "out").select("design", "status").rows())


def test_content_decides_and_not_times(incoming, monkeypatch):
    assert scan(incoming).due == {"a": "new"}
    written(incoming / "a")
    (incoming / "a/notes.md").write_text("not an input")
    assert scan(incoming).due == {}
    before = (incoming / "a/top.def").stat()
    written(incoming / "a", top=("DESIGN top", "DESIGN pot"))
    os.utime(incoming / "a/top.def", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert scan(incoming).due == {"a": "changed"}

    results = snapshot(incoming.parent / "out")
    monkeypatch.setattr(watching, "_content", lambda _: pytest.fail("untouched files were read"))
    assert scan(incoming).unchanged == ["a"] and snapshot(incoming.parent / "out") == results


def test_a_file_outside_the_designs_folder_counts(incoming):
    written(incoming / "_library")
    (incoming / "b").mkdir()
    listing = (
        '{"def_input_path": "../_library/top.def", "lef_paths": ["../_library/tech.lef", "../_library/cells.lef"]}'
    )
    (incoming / "b/path.json").write_text(listing)
    assert scan(incoming).due.keys() == {"a", "b"} and statuses(incoming) == {"a": "ok", "b": "ok"}
    written(incoming / "_library", cells=TEXTS["cells.lef"] + "\n# a new release\n")
    assert scan(incoming).due == {"b": "changed"}


def test_a_copy_under_way_is_left_for_later_and_keeps_its_row(incoming, monkeypatch):
    scan(incoming)
    for name in ("a", "b"):
        written(incoming / name, top=TEXTS["top.def"][:900])
        os.utime(incoming / name / "top.def", (0, 0))
    found = scan(incoming, settle=3600)
    assert (found.due, found.unsettled, statuses(incoming)) == ({}, ["a", "b"], {"a": "ok"})

    written(incoming / "a")
    later = time.time() + 3601
    monkeypatch.setattr(time, "time", lambda: later)
    assert scan(incoming, settle=3600).due == {"b": "new"}
    assert statuses(incoming) == {"a": "ok", "b": "failed"}  # the copy has stalled
    written(incoming / "b")
    assert scan(incoming).due == {"b": "changed"} and statuses(incoming) == {"a": "ok", "b": "ok"}


def test_bad_input_stops_no_other_design_and_is_not_run_again(incoming):
    written(incoming / "0 bad", top=("- u/s INV", "- u/s NAND"))
    (incoming / "empty").mkdir()
    scan(incoming)
    assert statuses(incoming) == {"0 bad": "failed", "a": "ok", "empty": "failed"}
    again = scan(incoming)
    assert again.due == {} and "no LEF defines" in again.still_failed["0 bad"]
    assert scan(incoming, retry_failed=True).due.keys() == {"0 bad", "empty"}
    written(incoming / "empty")
    assert scan(incoming).due == {"empty": "changed"}


@pytest.mark.parametrize("fault", [CallLost("its process was killed"), CallFailed(f"f: {os.strerror(errno.ENOSPC)}")])
def test_a_fault_that_may_pass_gets_three_looks(incoming, fault):
    def fail(_pool, _point):
        raise fault

    assert [len(scan(incoming, run=fail).due) for _ in range(4)] == [1, 1, 1, 0]


def test_other_settings_lost_results_and_removed_designs(incoming):
    output = incoming.parent / "out"
    written(incoming / "b")
    scan(incoming)
    shutil.rmtree(incoming / "b")
    assert scan(incoming).gone == ["b"] and statuses(incoming) == {"a": "ok"} and (output / "b/report").is_dir()
    shutil.rmtree(output / "a")
    assert scan(incoming).due == {"a": "its results are gone"}
    (output / "a/output/iEDA/data/tables/route/nets.parquet").unlink()
    assert [scan(incoming).due for _ in range(2)] == [{"a": "its results are gone"}, {}]
    assert list(scan(incoming, patch_size=9).due) == ["a"] and read_index(output)["patch_size"].item() == 9
    (output / ".watched.json").write_text("{ damaged")
    assert scan(incoming, patch_size=9).due == {"a": "new"} and read_index(output)["steps_computed"].item() == 0
    shutil.rmtree(incoming / "a")
    assert scan(incoming).gone == ["a"] and statuses(incoming) == {}


def test_results_inside_the_watched_folder_are_no_design(incoming):
    assert [scan(incoming, output=incoming / "results").due for _ in range(2)] == [{"a": "new"}, {}]


def test_the_results_of_one_folder_are_not_given_to_another_unless_it_has_moved(tmp_path):
    for name in ("scheduled", "other"):
        (tmp_path / name).mkdir()
    output = scan(tmp_path / "scheduled").output
    with pytest.raises(InputError, match=r"holds the results of .*scheduled"):
        watched_folders(tmp_path / "other", output)
    renamed = (tmp_path / "scheduled").rename(tmp_path / "renamed")
    assert watched_folders(renamed, output) == (renamed, output)


def test_design_files_outside_any_designs_folder_are_named(tmp_path):
    written(tmp_path / "in")
    (tmp_path / "in/notes.md").write_text("not an input")
    (tmp_path / "in/tech.lef").rename(tmp_path / "in/_tech.lef")
    assert scan(tmp_path / "in").loose_files == ["cells.lef", "top.def"]
