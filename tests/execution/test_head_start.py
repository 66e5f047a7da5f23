"""What is computed while a server starts counts as the run's own work."""

import pytest

from aieda_core import InputError
from aieda_core.execution import head_start
from aieda_core.execution.stages import run_directly
from aieda_core.workspace import Folders, Request
from support.designs import TEXTS, written


@pytest.mark.parametrize("stages", [0, 1, 4])
def test_the_run_is_the_same_however_far_it_got(tmp_path, stages):
    files = tuple(written(tmp_path))
    plain, request = run_directly(Request(Folders(tmp_path / "plain"), files)), Request(Folders(tmp_path / "ws"), files)
    with head_start(request, iter([False] * stages + [True]).__next__):
        ahead = {folder.name for folder in request.folders.cache.glob("steps/*")}
        assert not request.folders.output.exists()
        run = run_directly(request)
    assert ("design" in ahead, "graphs" in ahead) == (stages > 0, stages == 4)
    assert [(one.name, one.was_reused) for one in run.outcomes] == [(one.name, False) for one in plain.outcomes]
    assert [table.digest for _, table in sorted(run.tables.items())] == [
        table.digest for _, table in sorted(plain.tables.items())
    ]
    assert all(outcome.was_reused for outcome in run_directly(request).outcomes)


def test_bad_input_is_left_for_the_run_to_report_and_leaves_no_workspace(tmp_path):
    request = Request(Folders(tmp_path / "ws"), tuple(written(tmp_path, top=TEXTS["top.def"][:-200])))
    has_begun = False
    with pytest.raises(InputError, match="cut off"), head_start(request, lambda: False):
        has_begun = True
        run_directly(request)
    assert has_begun and not request.folders.root.exists()
