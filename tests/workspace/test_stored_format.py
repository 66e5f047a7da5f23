"""Every release must open a workspace and a sweep's index of format version 1.

The archive is never made again; a new format version gets one of its own. With DATA for tests/data, it came from:

    mkdir input && cp $DATA/*.?ef $DATA/beside/{cells.lib,top.sdc,top.sdf,top.spef} input
    printf 'output = "datasets"\\npatch_size = 100\\n[designs]\\ntop = "input"\\n' > sweep.toml
    aieda sweep sweep.toml --direct
    mv input datasets/top && aieda run datasets/top datasets/top/input --patch-size 100 --direct
    tar cJf format-1.tar.xz --owner=0 --group=0 --numeric-owner --exclude='.*cache' --exclude='*.html' datasets
"""

import pytest

from aieda_core import Workspace, scan
from aieda_core.tables.sweep import INDEX, read_index
from support.designs import aieda, named, read_json
from support.stored import TABLES, assert_still_there, columns_in, table, unpacked


@pytest.fixture
def root(tmp_path):
    return unpacked("format-1", tmp_path) / "datasets/top"


def stored_columns(root):
    return {path.stem: columns_in(path) for path in (root / TABLES / "route").glob("*.parquet")}


def assert_known_values(root):
    """As the input files have them."""
    assert table(root, "design").select("name", "dbu", "die_urx", "die_ury").row(0) == ("top", 1000, 30000, 20000)
    assert table(root, "nets")["name"].to_list() == ["in[0]", "u/a", r"d\[0\]", "q", "pad", "lonely"]
    instance = named(table(root, "instances"), "u/n")
    assert (instance["llx"], instance["lly"], instance["orientation"]) == (1000, 2000, "N")
    assert table(root, "net_wirelength")["routed"][0] == 1200 - 100
    assert named(table(root, "sdc_clocks"), "clk")["period"] == pytest.approx(2e-9, abs=0)


def test_it_opens_whole(root, capsys):
    manifest, stored = read_json(root / TABLES / "route/manifest.json"), stored_columns(root)
    assert manifest["format_version"] == 1 and len(stored) == 106 and Workspace(root).stages == ["route"]
    for name, columns in stored.items():
        frame = table(root, name)
        assert frame.height == manifest["tables"][name]["rows"]
        assert all(frame.schema[column] == dtype for column, (dtype, _) in columns.items()), name
    assert_known_values(root)
    assert aieda("status", root) == 0
    assert ["route", "output/iEDA", "106", "12", "6", "5"] in map(str.split, capsys.readouterr().out.splitlines())


def test_a_rerun_keeps_every_table_and_column_with_its_type_and_unit(root):
    before = stored_columns(root)
    assert aieda("run", root, "--direct") == 0
    after = stored_columns(root)
    for name, columns in before.items():
        assert_still_there(columns, after[name], name)
    assert_known_values(root)
    assert Workspace(root).manifest()["settings"]["patch_size"] == 100 and (root / "report/index.html").is_file()


def test_the_index_opens_and_leads_to_its_workspace(root):
    declared = {column.name: (column.dtype, column.unit) for column in INDEX.columns}
    assert_still_there(columns_in(root.parent / "index.parquet"), declared, "index")
    row = read_index(root.parent).select("design", "status", "patch_size", "instances", "nets").row(0)
    assert row == ("top", "ok", 100, 12, 6)
    assert scan(root.parent, "nets").collect()["design"].to_list() == ["top"] * 6
